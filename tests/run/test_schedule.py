import json
from types import SimpleNamespace

import pytest

import mpc_cc
from mpc_cc.graph.generators import duplicates
from mpc_cc.options.running import Options
from mpc_cc.run.certify import solving_clock
from mpc_cc.runtime import clock
from tests.graphs import load

EDGES = duplicates(500, 0)[0]


def passes(counts):
    return counts and dict(zip(("search", "flip"), counts))


@pytest.mark.parametrize(
    ("options", "across", "within"),
    [
        ({}, (1, 1), None),
        ({"machines": 3}, (1, 0), (1, 1)),
        ({"machines": 3, "refine": "quick"}, (1, 0), (6, 3)),
        ({"machines": 3, "algorithm": "local-search"}, (1, 0), (1, 0)),
        ({"machines": 3, "search_rounds": 2, "flip_rounds": 1}, (2, 1), None),
        ({"machines": 3, "refine": "off"}, (6, 3), None),
        ({"algorithm": "pivot"}, None, None),
    ],
)
def test_the_stats_hold_the_schedule_that_the_rounds_follow(options, across, within):
    stats = mpc_cc.cluster(EDGES, **options).stats
    schedule, stages = stats["schedule"], [record["stage"] for record in stats["trace"]]
    assert schedule["across_machines"] == passes(across)
    assert schedule["within_machines"] == passes(within)
    for phase, most in passes(across or (0, 0)).items():
        assert min(most, 2) <= stages.count(f"{phase}/verdicts") <= most
    assert any(stage.endswith("within-machines") for stage in stages) == bool(within)
    assert ("refine/move" in stages) == bool(schedule["refinement"])


def test_an_effort_with_no_end_is_stored_as_valid_json():
    schedule = mpc_cc.cluster(EDGES, time_limit=0).stats["schedule"]
    assert json.loads(json.dumps(schedule, allow_nan=False))["refinement"]["epochs"] is None


@pytest.mark.parametrize(("loading", "left"), [(0.2, 3.7), (10, 3.52)])
def test_time_is_kept_for_the_output_by_what_loading_took(loading, left, monkeypatch):
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: 0))
    graph = load(EDGES)
    for record in graph.engine.trace:
        record.seconds = loading / len(graph.engine.trace)
    solving = solving_clock(graph, Options(time_limit=4), clock.Clock(4))
    assert solving.remaining == pytest.approx(left)

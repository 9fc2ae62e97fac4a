import re

import numpy as np
import pytest

import mpc_cc
from mpc_cc.graph.generators import planted, power_law
from mpc_cc.objective.loading import plan
from tests.api.runs import SHORT, labels

LEAVES = np.arange(30_000)
GRAPHS = {
    "hub": np.column_stack([np.append(LEAVES * 0 + 50_000, LEAVES), np.append(LEAVES, LEAVES ^ 1)]),
    "atom": planted(np.array([400, 5, 5]), 0.99, 0.001, 0)[0],
    "giant cluster": planted(np.array([400, 5, 5]), 0.7, 0.001, 0)[0],
    "power law": power_law(4000, 40_000, 2.5, 0),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_the_bound_holds_in_every_round_and_changes_no_cluster(name):
    edges, budget = GRAPHS[name], 600 << 10
    free = mpc_cc.cluster(edges, refine="off")
    bounded = mpc_cc.cluster(edges, refine="off", machine_memory=budget)
    assert labels(bounded).tolist() == labels(free).tolist()
    assert free.stats["peak_machine_bytes"] > 2 * budget
    full = mpc_cc.cluster(edges, machine_memory=budget, certify=True, review=True)
    assert full.lower_bound <= full.cost <= free.cost
    for stats in (bounded.stats, full.stats):
        assert max(each["peak_machine_bytes"] for each in stats["trace"]) <= budget


@pytest.mark.parametrize("options", [{}, {"machines": 2}])
@pytest.mark.parametrize("name", ["hub", "power law"])
def test_a_budget_that_cannot_work_is_refused_naming_one_that_can(name, options):
    with pytest.raises(mpc_cc.InputError, match="too small") as raised:
        mpc_cc.cluster(GRAPHS[name], machine_memory="1KB", **options)
    size = int(re.search(r"machine_memory='(\d+)MB'", str(raised.value))[1])
    result = mpc_cc.cluster(GRAPHS[name], machine_memory=f"{size}MB", **options, **SHORT)
    assert result.stats["peak_machine_bytes"] <= size << 20


def test_a_plan_that_proves_too_tight_is_made_again(monkeypatch, caplog):
    for rate in ("ARC_BYTES", "GHOST_BYTES", "VERTEX_BYTES"):
        monkeypatch.setattr(plan, rate, 8)
    result = mpc_cc.cluster(GRAPHS["power law"], machine_memory="600KB", **SHORT)
    assert "starting again with more machines" in caplog.text
    assert result.stats["peak_machine_bytes"] <= 600 << 10

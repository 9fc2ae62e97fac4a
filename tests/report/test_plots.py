import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from mpc_cc.report import plots
from mpc_cc.report.plots.graphs import shown_clusters
from mpc_cc.report.plots.layout import SPACING, positions
from tests.report.runs import LADDER, STAGES, cluster, run, streaming_run

PLOTS = [getattr(plots, name) for name in plots.__all__]

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def labelled(ax, start):
    return next(item for item in ax.get_children() if str(item.get_label()).startswith(start))


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def row_lengths(ax, bars=0):
    names = [label.get_text() for label in ax.get_yticklabels()]
    return dict(zip(names, (bar.get_width() for bar in ax.containers[bars])))


@pytest.mark.parametrize("plot", PLOTS)
def test_a_plot_shows_itself_in_a_notebook_and_draws_on_given_axes(plot):
    stats = run(ladder=LADDER)
    image, _ = plot(stats)._repr_png_()
    assert image.startswith(b"\x89PNG")
    ax = Figure().add_subplot()
    assert plot(stats, ax=ax) is ax.figure and ax.has_data()


@pytest.mark.parametrize("plot", PLOTS)
def test_a_plot_that_does_not_apply_says_why(plot):
    figure = plot(streaming_run() | {"cluster_sizes": None})
    assert any(text.startswith("This run ") for text in texts(figure))


def test_costs_stand_at_their_rounds_with_the_flip_and_the_bound_marked():
    (ax,) = plots.cost_by_round(run()).axes
    known = [[turn, cost] for turn, (_, cost) in enumerate(STAGES, 1) if cost]
    assert labelled(ax, "cost").get_xydata()[:-1].tolist() == known
    assert labelled(ax, "lower bound").get_ydata()[0] == 960 > ax.get_ylim()[0]
    flip = [turn for turn, (stage, _) in enumerate(STAGES, 1) if stage.startswith("flip")]
    band = labelled(ax, "flip").get_paths()[0].get_extents()
    assert band.intervalx.tolist() == [flip[0] - 0.5, flip[-1] + 0.5]


def test_memory_is_the_peak_of_a_stage_and_traffic_is_its_sum():
    rounds = [("a/x", 3072, 2048), ("b", 512, 512), ("a/x", 1024, 1024)]
    trace = [
        {"stage": stage, "bytes_sent": size, "peak_machine_bytes": size, "mean_machine_bytes": mean}
        for stage, size, mean in rounds
    ]
    stats = run(trace=trace, options={})
    assert row_lengths(plots.memory_by_stage(stats).axes[0]) == {"a/x": 3, "b": 0.5}
    assert row_lengths(plots.memory_by_stage(stats).axes[0], 1) == {"a/x": 2, "b": 0.5}
    assert row_lengths(plots.traffic_by_stage(stats).axes[0]) == {"a/x": 4, "b": 0.5}


def test_the_memory_plots_draw_the_budget():
    ax = plots.memory_by_stage(run()).axes[0]
    assert labelled(ax, "budget 4 MB").get_xdata()[0] == 4 < ax.get_xlim()[1]
    ax = plots.machine_skew(run()).axes[0]
    assert labelled(ax, "budget 4 MB").get_ydata()[0] == 4 < ax.get_ylim()[1]


def test_one_full_machine_among_very_many_stays_visible():
    peaks = [100] * 50_000
    peaks[31_337] = 900
    ax = plots.machine_skew(run(machine_peaks=peaks, options={})).axes[0]
    (tall,) = (bar for bar in ax.containers[0] if bar.get_height() == 900)
    assert tall.get_x() <= 31_337 <= tall.get_x() + tall.get_width()


def test_large_sizes_are_counted_in_ranges():
    counts = row_lengths(plots.cluster_sizes(run()).axes[0])
    assert counts == {"1": 500, "2": 400, "3": 300, "9\N{EN DASH}16": 33, "33\N{EN DASH}64": 1}


def test_the_least_certain_member_comes_first_and_its_pairs_follow_it():
    listed = [("out", False, 0), ("hub", True, None), ("firm", True, 2), ("weak", True, 1)]
    records = [{"id": name, "inside": inside, "lead": lead} for name, inside, lead in listed]
    given = {"cluster_id": "firm", "records": records, "pairs": [[0, 3, 0.5], [1, 2, -1]]}
    (shown,) = shown_clusters(run(uncertain_clusters=[given]))
    assert [(record["id"], record["role"]) for record in shown["records"]] == [
        ("weak", "least certain"),
        ("firm", "member"),
        ("hub", "member"),
        ("out", "outside"),
    ]
    assert shown["pairs"] == {(0, 3): 0.5, (1, 2): -1}


def test_ids_are_drawn_as_they_are_written_or_as_escapes():
    stats = run(uncertain_clusters=[cluster(["$\\broken{$", "<script>", "東", "a\nb\ud800"], 3)])
    figure = plots.uncertain_clusters(stats)
    figure.draw_without_rendering()
    assert {"$\\broken{$", "<script>", "\\u6771", "a\\nb\\ud800"} <= set(texts(figure))


@pytest.mark.parametrize("density", [0, 0.1, 0.5, 1])
def test_no_vertex_hides_another(density):
    for count in (2, 3, 10, 30):
        linked = np.triu(np.random.default_rng(count).random((count, count)) < density, 1)
        points = positions(np.where(linked | linked.T, 1, np.inf))
        gaps = [np.hypot(*(one - other)) for one, other in itertools.combinations(points, 2)]
        assert min(gaps) > 0.8 * SPACING and np.abs(points).max() <= 1

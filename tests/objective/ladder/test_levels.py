from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import mpc_cc
from mpc_cc.cli.main import main
from mpc_cc.options.reading import InputOptions
from mpc_cc.run.evaluation import price
from tests.objective.lists import above, frame, labels_of, nearest, records
from tests.oracles import as_sets, disagreements, optimum

SCORES, TRUTH = records(0, entities=40)


def values_by_the_manual(pairs, size, objective):
    """For a list in which every horizon is 1."""
    likeness, listed = np.zeros((size, size)), (pairs["src"], pairs["dst"])
    gaps = (objective["certain"] - pairs["score"]) / objective["reach"]
    likeness[listed] = likeness[listed[::-1]] = (1 - gaps).clip(0.0005, 1)
    best = likeness.max(axis=1).clip(0.0005)
    pulls = likeness**2 / np.sqrt(np.outer(best, best))
    rivals = (pulls * ((best[:, None] - likeness - 0.1) / 0.2).clip(0, 1)).sum(axis=1)
    masses = ((1 + np.minimum(pulls.sum(axis=1), 1 + 16 * rivals)) / 2) ** (1 / 8)
    values = pulls - (objective["level"] / 32) ** 2 * np.outer(masses, masses)
    np.fill_diagonal(values, 0)
    return values


@pytest.mark.parametrize("level", [5, 14, 24])
@pytest.mark.parametrize("seed", range(3))
def test_a_level_has_the_manuals_cost_and_is_solved_and_certified(seed, level):
    rng = np.random.default_rng(seed)
    pairs = frame([(u, v, rng.random()) for u, v in combinations(range(8), 2) if v - u < 4])
    result = mpc_cc.cluster(pairs, level=level, certify=True)
    values = values_by_the_manual(pairs, 8, result.stats["objective"])
    assert result.cost == pytest.approx(disagreements(values, labels_of(result, 8)), abs=0.03)
    assert result.cost == pytest.approx(optimum(values), abs=0.03)
    assert result.lower_bound <= result.cost
    other = pd.DataFrame({"id": range(8), "cluster_id": np.arange(8) // 3})
    priced = price(pairs, other, InputOptions(level=level), print)["cost"]
    assert priced == pytest.approx(disagreements(values, np.arange(8) // 3), abs=0.04)


def test_pricing_a_result_finds_its_level_and_its_cost():
    result = mpc_cc.cluster(nearest(SCORES))
    priced = price(nearest(SCORES), result.to_pandas(), InputOptions(), print)
    assert (priced["cost"], priced["objective"]) == (result.cost, result.stats["objective"])


@pytest.mark.parametrize("machines", [1, 4])
@pytest.mark.parametrize("floor", [None, 0.8])
def test_level_0_gives_the_components_above_the_floor(machines, floor):
    chain = [(1000 + i, 1001 + i, 0.8) for i in range(300)]
    pairs = pd.concat([above(SCORES, 0.55), frame(chain)])
    kept = pairs[pairs["score"] >= (floor or 0)]
    graph = coo_array((np.ones(len(kept)), (kept["src"], kept["dst"])), shape=(1301, 1301))
    result = mpc_cc.cluster(pairs, level=0, threshold=floor, machines=machines, certify=True)
    assert as_sets(labels_of(result, 1301)) == as_sets(connected_components(graph)[1])
    assert (result.cost, result.lower_bound, result.stats["edges"]) == (0, 0, len(kept))


def test_level_0_obeys_labels_at_the_least_cost():
    pairs = frame([(0, 1, 0.9), (1, 2, 0.5), (2, 3, 0.9), (4, 5, 0.1)])
    no = pd.DataFrame({"src": [0], "dst": [3], "match": ["no"]})
    result = mpc_cc.cluster(pairs, level=0, labels=no, certify=True, review=True)
    assert labels_of(result, 6).tolist() == [0, 0, 2, 2, 4, 4]
    assert result.lower_bound <= result.cost


@pytest.mark.parametrize(("count", "level"), [(12, 31), (200, 31), (1500, 28)])
def test_copies_hold_together_at_strict_levels(count, level):
    copies = [(1000 + u, 1000 + v, 1.0) for v in range(count) for u in range(min(v, 10))]
    result = mpc_cc.cluster(pd.concat([nearest(SCORES), frame(copies)]), level=level)
    assert result.stats["largest_cluster"] == count


def test_the_table_has_a_row_for_each_level_and_the_pairs_beside_it_are_true_ones():
    pairs = above(SCORES)
    result = mpc_cc.cluster(pairs, level=3, review=True)
    table, ladder = result.to_pandas("ladder"), result.stats["ladder"]
    assert table["level"].tolist() == list(range(32))
    assert table.query("chosen")["level"].tolist() == [3]
    assert table["clusters"].is_monotonic_increasing and table["score"].is_monotonic_increasing
    assert table["joined_pairs"].is_monotonic_decreasing
    loosest, clear = mpc_cc.cluster(pairs, level=0).stats, table.iloc[ladder["suggested"]]
    assert all(table[key][0] == loosest[key] for key in ("clusters", "largest_cluster"))
    sizes = np.bincount(TRUTH)
    assert clear["joined_pairs"] == (sizes * (sizes - 1) // 2).sum()
    assert ladder["looser"] and ladder["stricter"]
    overruled = result.to_pandas("overruled").to_dict("records")
    for pair in ladder["looser"] + ladder["stricter"] + overruled:
        assert pair["score"] == SCORES[int(pair["src"]), int(pair["dst"])]


def test_the_command_writes_the_ladder_and_speaks_in_the_users_scores(tmp_path, capsys):
    pairs, ladder = tmp_path / "pairs.csv", tmp_path / "ladder.csv"
    above(SCORES).eval("score = (100 - 100 * score)").round(2).to_csv(pairs, index=False)
    main(["cluster", str(pairs), "--distance", "score", "--ladder", str(ladder)])
    (chosen,) = pd.read_csv(ladder).query("chosen").to_dict("records")
    said = (
        f"level {chosen['level']} of 31 joins pairs up to a distance of about {chosen['score']:.3g}"
    )
    assert said in capsys.readouterr().err and 10 < chosen["score"] < 50


def test_an_unclear_level_is_called_so(caplog):
    mpc_cc.cluster(nearest(records(0, entities=60, noise=1.3)[0]))
    assert "the level is unclear" in caplog.text and "Twenty answers" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 32}, "from 0 to 31"),
        ({"level": "high"}, "from 0 to 31"),
        ({"level": 3, "coverage": "blocked"}, "goes with neither"),
        ({"level": 3, "unweighted": True}, "needs scores"),
        ({"level": 3, "algorithm": "sequential"}, "cannot weigh records"),
        ({"distance": "score", "algorithm": "streaming"}, "needs a threshold"),
    ],
)
def test_what_has_no_level_is_refused(options, message):
    with pytest.raises(mpc_cc.InputError, match=message):
        mpc_cc.cluster(above(SCORES), **options)


def test_the_sequential_algorithm_keeps_the_linear_objective():
    result = mpc_cc.cluster(frame([(0, 1, 0.9), (1, 2, 0.8)]), algorithm="sequential")
    assert result.cost == pytest.approx(0.6)
    with pytest.raises(mpc_cc.InputError, match="no ladder"):
        result.to_arrow("ladder")

from functools import cache

import numpy as np
import pytest

import mpc_cc
from mpc_cc.graph.block import HUB_DEGREE
from tests.api.runs import frame, labels
from tests.graphs import noisy_clusters, random_scores, with_hub
from tests.oracles import pair_values

pytestmark = [
    pytest.mark.parametrize("machines", [1, 4]),
    pytest.mark.parametrize("hub", [False, True]),
]


@cache
def reviewed(hub, machines):
    size, edges = (1500, with_hub(0)) if hub else (60, noisy_clusters(0))
    scores = random_scores(0, len(edges))
    scores = np.where(scores == 0.5, 0.4, scores)  # A tie is worth one unit of fixed point.
    result = mpc_cc.cluster(
        frame(edges, size, scores), machines=machines, review=True, coverage="complete"
    )
    return result, labels(result), pair_values(size, edges, 2 * scores - 1)


def test_clusters_have_their_size_density_and_disagreements(hub, machines):
    result, found, values = reviewed(hub, machines)
    table = result.to_pandas("clusters")
    assert table["cluster_id"].tolist() == np.unique(found).tolist()
    for row in table.itertuples():
        members = found == row.cluster_id
        inside, across = values[members][:, members], values[members][:, ~members]
        pairs, edges = row.size * (row.size - 1) // 2, (inside > 0).sum() // 2
        assert (row.size, row.cut_edges) == (members.sum(), (across > 0).sum())
        assert (row.missing_edges, row.density) == (pairs - edges, edges / pairs if pairs else 1)
        assert row.disagreements == pytest.approx(
            across.clip(0).sum() - inside.clip(max=0).sum() / 2
        )


def test_records_have_their_margin_and_the_best_other_cluster(hub, machines):
    result, found, values = reviewed(hub, machines)
    for row in result.to_arrow("records").to_pylist():
        earned = np.bincount(found, values[row["id"]])
        rivals = sorted(set(found[values[row["id"]] > 0]) - {row["cluster_id"]})
        assert row["margin"] == pytest.approx(earned[row["cluster_id"]], abs=1e-9)
        if rivals:
            best = pytest.approx(earned[rivals].max(), abs=1e-6)
            assert row["runner_up_margin"] == best
            assert earned[row["runner_up_id"]] == best
        else:
            assert row["runner_up_id"] is row["runner_up_margin"] is None


def test_a_clusters_lead_is_the_least_that_moving_one_member_costs(hub, machines):
    result, found, values = reviewed(hub, machines)
    table = result.to_pandas("clusters").set_index("cluster_id")
    assert table["lead"][table["size"] == 1].isna().all()
    for label, row in table[table["size"] > 1].iterrows():
        leads = []
        for member in np.flatnonzero(found == label):
            earned = np.bincount(found, values[member], minlength=len(found) + 1)  # last: alone
            if (values[member] > -1).sum() <= HUB_DEGREE:
                leads.append(earned[label] - np.delete(earned, label).max())
        assert row["lead"] == pytest.approx(min(leads), abs=1e-9)
    for each in result.stats["uncertain_clusters"]:
        assert each["lead"] == table["lead"][int(each["cluster_id"])]


def test_clusters_are_ranked_by_their_most_doubtful_member(hub, machines):
    result, found, values = reviewed(hub, machines)
    doubts = {}
    for member, label in enumerate(found):
        mates = np.flatnonzero((found == label) & (np.arange(len(found)) != member))
        if len(mates) and (values[member] > -1).sum() <= HUB_DEGREE:
            earned = np.bincount(found, values[member], minlength=len(found) + 1)
            lead = max(earned[label] - np.delete(earned, label).max(), 0)
            paid = -values[member, mates].clip(max=0).sum()
            doubt = (paid * (len(mates) + 1) ** 0.5 + 0.5) / (lead + 0.5) ** 0.5
            doubts[label] = max(doubts.get(label, 0), doubt)
    listed = [doubts[int(each["cluster_id"])] for each in result.stats["uncertain_clusters"]]
    assert listed == pytest.approx(sorted(doubts.values(), reverse=True)[:12])


def test_a_missed_merge_gives_its_true_cost_and_its_strongest_pair(hub, machines):
    result, found, values = reviewed(hub, machines)
    shares = []
    for each in result.stats["missed_merges"]:
        one, other = (found == int(side["cluster_id"]) for side in (each, each["merge"]))
        between = values[np.ix_(one, other)]
        assert (each["size"], each["merge"]["size"]) == between.shape
        assert each["merge"]["rise"] == pytest.approx(-between.sum())
        src, dst = (int(each["records"][place]["id"]) for place in each["merge"]["link"])
        assert one[src] and other[dst] and values[src, dst] == between.max()
        shares.append(round(between.mean(), 9))
    assert shares and shares == sorted(shares, reverse=True)


def test_overruled_pairs_are_the_listed_ones_that_disagree(hub, machines):
    result, found, values = reviewed(hub, machines)
    wrong = np.where(found[:, None] == found, (values < 0) & (values > -1), values > 0)
    expected = {
        (u, v, round((values[u, v] + 1) / 2, 6), "cut" if values[u, v] > 0 else "joined")
        for u, v in np.argwhere(np.triu(wrong))
    }
    rows = list(result.to_pandas("overruled").itertuples(index=False, name=None))
    assert (len(rows), set(rows)) == (len(expected), expected)


def test_the_least_certain_clusters_come_with_their_true_pairs(hub, machines):
    result, found, values = reviewed(hub, machines)
    drawn = result.stats["uncertain_clusters"]
    assert len(drawn) >= 10
    for cluster in drawn:
        ids = [int(record["id"]) for record in cluster["records"]]
        inside = [record["inside"] for record in cluster["records"]]
        assert inside == (found[ids] == int(cluster["cluster_id"])).tolist()
        assert len(cluster["pairs"]) == np.triu(values[np.ix_(ids, ids)] > -1, 1).sum()
        for (one, other, weight), score in zip(cluster["pairs"], cluster["scores"], strict=True):
            assert weight == pytest.approx(values[ids[one], ids[other]])
            assert score == pytest.approx((weight + 1) / 2)


def test_the_largest_clusters_are_among_the_excerpts(hub, machines):
    result, _, _ = reviewed(hub, machines)
    drawn = result.stats["uncertain_clusters"] + result.stats["large_clusters"]
    assert len({each["cluster_id"] for each in drawn}) == len(drawn)
    largest = result.to_pandas("clusters")["size"].nlargest(3).tolist()
    assert sorted((each["size"] for each in drawn), reverse=True)[:3] == largest

import itertools
from collections import Counter

import numpy as np
import pytest

import mpc_cc


def edges_of(clusters):
    return [pair for c in clusters for pair in itertools.combinations_with_replacement(c, 2)]


def kept(clusters, initial, **options):
    result = mpc_cc.cluster(edges_of(clusters), initial=initial, keep_ids=True, **options)
    table = result.to_arrow().to_pydict()
    ids = dict(zip(table["id"], table["cluster_id"]))
    assert all(len({ids[member] for member in cluster}) == 1 for cluster in clusters)
    return [ids[cluster[0]] for cluster in clusters], result


def test_a_cluster_keeps_its_id_when_records_join_or_leave():
    assert kept([["c9", "m7", "p2"]], {"m7": "m7", "p2": "m7"})[0] == ["m7"]
    assert kept([["p2", "q1"]], {"m7": "m7", "p2": "m7", "gone": "gone"})[0] == ["m7"]


def test_labels_of_the_users_own_are_kept_as_written():
    initial = {1: "CUST-007", 2: "CUST-007", 3: "007"}
    assert kept([[0, 1, 2], [3], [4, 5]], initial)[0] == ["CUST-007", "007", "4"]


def test_the_id_follows_the_larger_overlap_and_the_changes_are_listed():
    initial = dict(zip("abcdefg", "XYYZZZW"))
    ids, result = kept(["abc", "d", "ef", "g"], initial, review=True)
    assert ids == ["Y", "d", "Z", "W"]
    assert [tuple(row.values()) for row in result.to_arrow("changes").to_pylist()] == [
        ("X", "Y", 1, "merged"),
        ("Y", "Y", 2, "merged"),
        ("Z", "d", 1, "split"),
        ("Z", "Z", 2, "split"),
    ]
    assert result.to_arrow("clusters")["cluster_id"].to_pylist() == ids
    assert result.to_arrow("records")["cluster_id"].to_pylist() == list("YYYdZZW")
    assert {each["cluster_id"] for each in result.stats["uncertain_clusters"]} == {"Y", "Z"}


def test_a_new_cluster_never_takes_an_earlier_id():
    assert kept(["a", "bc"], dict.fromkeys("abc", "a"))[0] == ["a~1", "a"]
    assert kept([["a"], ["a~1"], ["b", "c"]], dict.fromkeys("abc", "a"))[0] == ["a~2", "a~1", "a"]
    assert kept([[1], [2, 3]], {2: 1, 3: 1})[0] == [4, 1]
    assert kept([[1], [2]], {9: 1, 2: 2})[0] == [3, 2]  # 1 named a cluster that has gone


@pytest.mark.parametrize("own_labels", [False, True])
def test_records_with_sources(own_labels):
    def pairs(*rows):
        names = ["source_dataset_l", "unique_id_l", "source_dataset_r", "unique_id_r"]
        return [dict(zip(names, (row[0], int(row[1]), row[2], int(row[3])))) for row in rows]

    initial = mpc_cc.cluster(pairs("b1c1")).to_arrow()
    if own_labels:
        initial = initial.select(["id", "source_dataset"]).append_column("entity", [[1, 1]])
    later = pairs("a1b1", "a1c1", "b1c1", "a2b2")
    table = mpc_cc.cluster(later, initial=initial, keep_ids=True, machines=2).to_arrow().to_pydict()
    if own_labels:
        assert table["cluster_id"] == ["1", "a-__-2", "1", "a-__-2", "1"]
    else:
        assert table["cluster_id"] == [1, 2, 1, 2, 1]
        assert table["cluster_id_source_dataset"] == list("babab")


@pytest.mark.parametrize("seed", range(6))
def test_ids_follow_the_rule_on_any_number_of_machines(seed):
    rng, name = np.random.default_rng(seed), str if seed % 2 else int
    new, old = rng.integers(0, 25, 60), rng.integers(0, 30, 70)
    clusters = [[name(v) for v in np.flatnonzero(new == label)] for label in np.unique(new)]
    initial = {name(v): name(old[v]) for v in range(10, 70)}
    ids, _ = kept(clusters, initial)
    assert len(set(ids)) == len(ids)
    assert kept(clusters, initial, machines=4)[0] == ids
    overlaps = [Counter(initial[v] for v in cluster if v in initial) for cluster in clusters]
    for own, given in zip(overlaps, ids):
        largest = {id: max(other[id] for other in overlaps) for id in own}
        if given in initial.values():
            assert own[given] == largest[given] > 0
        else:
            assert all(sum(other[id] >= own[id] for other in overlaps) > 1 for id in own)


def test_keep_ids_needs_an_initial_clustering():
    with pytest.raises(mpc_cc.InputError, match="needs initial"):
        mpc_cc.cluster([(1, 2)], keep_ids=True)

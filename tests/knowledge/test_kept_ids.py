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
    assert ids == ["Y", fresh := ids[1], "Z", "W"] and fresh.startswith("d~")
    assert [tuple(row.values()) for row in result.to_arrow("changes").to_pylist()] == [
        ("X", "Y", 1, "merged"),
        ("Y", "Y", 2, "merged"),
        ("Z", fresh, 1, "split"),
        ("Z", "Z", 2, "split"),
    ]
    assert result.to_arrow("clusters")["cluster_id"].to_pylist() == ids
    assert result.to_arrow("records")["cluster_id"].to_pylist() == [*"YYY", fresh, *"ZZW"]
    assert {each["cluster_id"] for each in result.stats["uncertain_clusters"]} == {"Y", "Z"}


def test_a_new_cluster_never_takes_an_earlier_id():
    (fresh, same), _ = kept(["a", "bc"], dict.fromkeys("abc", "a"))
    assert fresh.startswith("a~") and same == "a"
    (fresh, same), _ = kept([[1], [2, 3]], {2: 1, 3: 1})
    assert 10**14 <= fresh < 10**15 and same == 1


@pytest.mark.parametrize("name", [int, "r{}".format])
def test_a_retired_id_never_comes_back(name):
    """Only the clusters pass from day to day, and they start with ids that records will take."""
    rng, retired = np.random.default_rng(0), set()
    entities = {record: record // 3 for record in range(24)}
    ids = {name(record): 24 + entity for record, entity in entities.items()}
    for day in range(25):
        if day % 3 == 1:  # The newest cluster goes, so that the file is as it was before.
            del entities[max(entities)]
        else:
            entities[24 + day] = 100 + day
        if day % 3 == 2:
            entities[rng.choice(24)] = rng.choice(10)
        members = [[name(r) for r in entities if entities[r] == e] for e in {*entities.values()}]
        today = dict(zip(kept(members, ids)[0], members))
        assert len(today) == len(members) and not retired & {*map(str, today)}
        retired |= {*map(str, ids.values())} - {*map(str, today)}
        ids = {record: id for id, records in today.items() for record in records}
    assert len(retired) >= 8


def test_a_stamp_whose_ids_are_in_use_is_passed_over(monkeypatch):
    monkeypatch.setattr("mpc_cc.knowledge.kept_ids.derive", lambda digest, attempt: 5 * attempt)
    assert kept([[1], [2], [3]], {3: 10**14 + 1})[0] == [10**14 + 5, 10**14 + 6, 10**14 + 1]


@pytest.mark.parametrize("machines", [1, 3])
def test_new_and_vanished_clusters_are_listed(machines):
    _, result = kept(["ab", "cd", "xyz"], dict(zip("abcdef", "AABBCC")), machines=machines)
    rows = {tuple(row.values()) for row in result.to_arrow("changes").to_pylist()}
    assert rows == {(None, "x", 3, "new"), ("C", None, 2, "vanished")}


@pytest.mark.parametrize("vertices", [None, list("abcdefx")])
def test_the_days_new_pairs_alone_are_refused_and_a_folder_of_days_is_not(tmp_path, vertices):
    (tmp_path / "1.csv").write_text("src,dst\na,b\nc,d\ne,f\n")
    (tmp_path / "2.csv").write_text("src,dst\na,x\nb,x\n")
    options = {"initial": dict(zip("abcdef", "AABBCC")), "keep_ids": True, "vertices": vertices}
    with pytest.raises(mpc_cc.InputError, match=r"3 of the 3 earlier .* needs all pairs"):
        mpc_cc.cluster(tmp_path / "2.csv", **options, machines=2)
    table = mpc_cc.cluster(tmp_path, **options).to_arrow()
    assert table["cluster_id"].to_pylist() == list("AABBCCA")


def test_cluster_key_alone_tells_clusters_apart_and_reads_back():
    rows = [("a", "1", "b", "7"), ("b", "1", "c", "9"), ("a-__", "1", "d", "1")]
    rows += [("a", "__-1", "e", "1")]
    names = ["source_dataset_l", "unique_id_l", "source_dataset_r", "unique_id_r"]
    pairs = [dict(zip(names, row)) for row in rows]
    result = mpc_cc.cluster(pairs, review=True)
    table = result.to_arrow()
    assert Counter(Counter(table["cluster_key"].to_pylist()).values()) == {2: 4}
    assert result.to_arrow("records")["cluster_key"] == table["cluster_key"]
    assert {*result.to_arrow("clusters")["cluster_key"]} == {*table["cluster_key"]}
    initial = table.drop_columns("cluster_id_source_dataset")
    again = mpc_cc.cluster(pairs, initial=initial, keep_ids=True)
    assert again.to_arrow()["cluster_key"] == table["cluster_key"]
    assert again.to_arrow("changes").num_rows == 0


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
        assert table["cluster_id"] == table["cluster_key"] == ["1", "a-__-2", "1", "a-__-2", "1"]
    else:
        assert table["cluster_id"] == [1, fresh := table["cluster_id"][1], 1, fresh, 1]
        assert table["cluster_key"] == ["b-__-1", f"a-__-{fresh}"] * 2 + ["b-__-1"]
        assert table["cluster_id_source_dataset"] == list("babab")


@pytest.mark.parametrize("seed", range(6))
def test_ids_follow_the_rule_on_any_number_of_machines(seed):
    rng, name = np.random.default_rng(seed), str if seed % 2 else int
    old = rng.integers(0, 20, 70)
    new = np.where(rng.random(60) < 0.7, old[:60] % 17, rng.integers(0, 25, 60))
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

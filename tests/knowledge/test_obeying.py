import itertools
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpc_cc
from mpc_cc.objective.constraints import linked, tags_of
from tests.api.runs import assignment
from tests.oracles import all_clusterings, as_sets, disagreements, pair_values, random_edges

TIES = 1e-3  # A pair exactly at the threshold is worth a millionth.


def clique(members, score=0.9):
    return [(u, v, score) for u, v in itertools.combinations(members, 2)]


def scored(rows):
    return [{"src": u, "dst": v, "score": score} for u, v, score in rows]


def case(seed, size, answers, share_of_yeses=0.4):
    """A random scored graph, with labels and sources that one hidden clustering obeys."""
    rng, edges = np.random.default_rng(seed), random_edges(seed, size, min(0.55, 6 / size))
    scores = rng.integers(1, 20, len(edges)) / 20
    hidden = rng.integers(0, max(3, size // 3), size)
    sources = np.array([np.count_nonzero(hidden[:v] == hidden[v]) for v in range(size)])
    pairs = np.array(list(itertools.combinations(range(size), 2)))
    yes = hidden[pairs[:, 0]] == hidden[pairs[:, 1]]
    odds = np.where(yes, share_of_yeses / yes.sum(), (1 - share_of_yeses) / (~yes).sum())
    chosen = rng.choice(len(pairs), answers, False, odds / odds.sum())
    labels = [(*pairs[row].tolist(), bool(yes[row])) for row in chosen]
    options = {
        "edges": {"src": edges[:, 0], "dst": edges[:, 1], "score": scores},
        "vertices": {"id": np.arange(size), "shop": sources},
        "labels": labels,
        "coverage": "complete",
        "one_per": "shop" if seed % 2 else None,
    }
    values = pair_values(size, edges, 2 * scores - 1)
    return options, values


def obeying(clusterings, options):
    """Which of these rows of labels break no constraint."""
    fine, sources = np.ones(len(clusterings), bool), options["vertices"]["shop"]
    for u, v, yes in options["labels"]:
        fine &= (clusterings[:, u] == clusterings[:, v]) == yes
    if options["one_per"]:
        u, v = np.nonzero(np.triu(sources[:, None] == sources, 1))
        fine &= (clusterings[:, u] != clusterings[:, v]).all(axis=1)
    return fine


def checked(options, values, **more):
    result = mpc_cc.cluster(**options, **more)
    found = np.array(list(assignment(result).values()))
    assert obeying(found[None], options).all()
    assert result.cost == pytest.approx(disagreements(values, found), abs=TIES)
    return result


def least_cost(options, values):
    clusterings = all_clusterings(len(values))
    return min(disagreements(values, each) for each in clusterings[obeying(clusterings, options)])


@pytest.mark.parametrize("seed", range(30))
def test_noes_and_sources_give_the_constrained_optimum(seed):
    options, values = case(seed, 7, 4, share_of_yeses=0)
    assert checked(options, values).cost == pytest.approx(least_cost(options, values), abs=TIES)


@pytest.mark.parametrize("seed", range(30))
def test_exact_is_optimal_or_keeps_what_a_yes_joined_and_its_bound_holds(seed):
    options, values = case(seed, 7, 4)
    result, least = checked(options, values, exact=True), least_cost(options, values)
    assert result.lower_bound <= least + TIES
    assert result.cost <= checked(options, values).cost + 1e-9
    if max(Counter(assignment(mpc_cc.cluster(**options | {"labels": None})).values()).values()) < 3:
        assert result.cost == pytest.approx(least, abs=TIES)


@pytest.mark.parametrize("algorithm", ["flip", "iterated", "local-search", "pivot", "sequential"])
@pytest.mark.parametrize("refine", ["off", "quick", "standard"])
def test_constraints_hold_after_every_algorithm(algorithm, refine):
    machines = 1 if algorithm == "sequential" else 3
    for seed in (0, 1):
        checked(*case(seed, 40, 25), algorithm=algorithm, refine=refine, machines=machines)


@pytest.mark.parametrize("seed", range(6))
def test_without_refinement_neither_machines_nor_row_order_matter(seed):
    options, values = case(seed, 60, 30)
    alone = assignment(checked(options, values, refine="off"))
    options["labels"] = [(v, u, yes) for u, v, yes in options["labels"][::-1]]
    for machines in (2, 7):
        assert assignment(checked(options, values, refine="off", machines=machines)) == alone


@pytest.mark.parametrize("machines", [1, 3])
@pytest.mark.parametrize("exact", [False, True])
def test_a_yes_about_central_records_joins_their_clusters(machines, exact):
    pairs = scored(clique("abcde") + clique("vwxyz"))
    result = mpc_cc.cluster(
        pairs, labels=[("c", "x", "yes")], machines=machines, exact=exact, coverage="complete"
    )
    assert as_sets(assignment(result)) == {frozenset("abcdevwxyz")}
    assert result.cost == 25


def test_a_yes_about_a_record_at_the_rim_moves_it_alone():
    rim = [(member, "r", 0.55) for member in "abcde"]
    pairs = scored(clique("abcde") + clique("vwxyz") + rim)
    result = mpc_cc.cluster(pairs, labels=[("r", "x", "yes")], coverage="complete")
    assert as_sets(assignment(result)) == {frozenset("abcde"), frozenset("rvwxyz")}


@pytest.mark.parametrize("machines", [1, 3])
def test_a_yes_joins_clusters_only_while_yeses_about_them_outnumber_noes(machines):
    def sizes(*labels):
        result = mpc_cc.cluster(
            scored(clique("abcde") + clique("vwxyz")), labels=labels, machines=machines
        )
        return sorted(map(len, as_sets(assignment(result))))

    assert max(sizes(("c", "x", "yes"), ("a", "z", "no"))) <= 6
    assert max(sizes(("c", "x", "yes"), ("c", "z", "no"), ("c", "y", "no"))) <= 6
    assert sizes(("c", "x", "yes"), ("a", "z", "no"), ("b", "w", "yes")) == [1, 9]


@pytest.mark.parametrize("third", ["ABCDE", "jklmn", "vwxyz"])
def test_a_yes_stays_outvoted_when_its_record_also_matches_a_third_cluster(third):
    one, other, (_, _, partner, *_) = "abcde", "pqrst", third
    labels = [("c", "r", "yes"), ("a", "t", "no"), ("c", partner, "yes")]
    result = mpc_cc.cluster(scored(clique(one) + clique(other) + clique(third)), labels=labels)
    found = assignment(result)
    assert found["b"] != found["q"] and found["c"] == found["r"] == found[partner]


def test_a_no_leaves_one_record_out_of_a_join():
    pairs = scored(clique("abcde") + clique("vwxyz"))
    result = mpc_cc.cluster(pairs, labels=[("c", "x", "yes"), ("c", "z", "no")])
    assert as_sets(assignment(result)) == {frozenset("abcdevwxy"), frozenset("z")}


@pytest.mark.parametrize("machines", [1, 2])
def test_one_record_per_source(machines):
    rows = "a1 b1 .99, a1 b2 .98, a1 c1 .99, b1 c1 .99, b2 c1 .98"
    names = [
        "source_dataset_l",
        "unique_id_l",
        "source_dataset_r",
        "unique_id_r",
        "match_probability",
    ]
    pairs = [dict(zip(names, (*u, *v, float(p)))) for u, v, p in map(str.split, rows.split(","))]
    table = mpc_cc.cluster(pairs, one_per="source_dataset", machines=machines).to_arrow()
    found = {
        row["source_dataset"] + row["id"]: row["cluster_id_source_dataset"] + row["cluster_id"]
        for row in table.to_pylist()
    }
    assert found == {"a1": "a1", "b1": "a1", "c1": "a1", "b2": "b2"}


@pytest.mark.parametrize("machines", [1, 3])
@pytest.mark.parametrize(
    ("shops", "sizes"), [("aaabbb", [2, 2, 2]), ("abcabcaa", [1, 1, 3, 3]), ("aaa", [1, 1, 1])]
)
def test_identical_documents_are_paired_across_shops(shops, sizes, machines):
    ids = np.arange(len(shops))
    rows = {"doc_id": ids.repeat(4), "bucket_id": np.tile(np.arange(4), len(ids))}
    records = {"id": ids, "shop": list(shops)}
    result = mpc_cc.cluster(rows, vertices=records, one_per="shop", machines=machines)
    clusters = as_sets(assignment(result))
    assert sorted(len({shops[id] for id in cluster}) for cluster in clusters) == sizes
    assert len(clusters) == len(sizes)


@pytest.mark.parametrize(("strangers", "share"), [(0, 0.6), (200, 1)])
def test_sources_loosen_the_level_only_where_most_records_have_a_partner(strangers, share):
    rng, size = np.random.default_rng(0), 100 + strangers
    rows = [(u, u, rng.uniform(0.8, 1)) for u in range(100)]
    rows += [(u, (u + 1) % size, rng.uniform(0.2, 0.4)) for u in range(size)]
    free, linked = (
        mpc_cc.cluster(scored(rows), two_tables=True, one_per=column, machines=2).stats
        for column in (None, "source_dataset")
    )
    assert linked["objective"]["level"] == round(share * free["objective"]["level"]) > 0


def test_a_record_with_no_source_is_free():
    records = {"id": list("abcd"), "shop": ["NA", "NA", None, ""]}
    pairs = scored([("a", "b", 0.9), *clique("acd", 1.0), ("b", "c", 0.8), ("b", "d", 0.8)])
    result = mpc_cc.cluster(pairs, vertices=records, one_per="shop")
    assert as_sets(assignment(result)) == {frozenset("acd"), frozenset("b")}


def test_an_initial_clustering_that_obeys_is_never_made_dearer():
    options, values = case(3, 40, 25, share_of_yeses=0)
    good = checked(options, values, refine="thorough")
    again = checked(options, values, refine="off", algorithm="pivot", initial=assignment(good))
    assert again.cost <= good.cost


def test_a_checkpoint_resumes_under_its_own_labels_only(tmp_path):
    options, values = case(1, 20, 8)
    first = checked(options, values, checkpoint=tmp_path)
    assert assignment(checked(options, values, checkpoint=tmp_path)) == assignment(first)
    for other in ({"labels": options["labels"][1:]}, {"one_per": None, "labels": None}):
        with pytest.raises(mpc_cc.InputError, match="other labels or sources"):
            mpc_cc.cluster(**(options | other), checkpoint=tmp_path)


def test_released_answers_open_and_their_checkpoint_resumes(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "released", tmp_path / "released"))
    options = {"vertices": "records.csv", "one_per": "shop", "labels": "answered.csv"}
    result = mpc_cc.cluster("pairs.csv", **options, checkpoint="checkpoint")
    assert assignment(result) == dict(pd.read_csv("clusters.csv").to_numpy())
    assert result.cost == 9 and "resum" in caplog.text


@pytest.mark.parametrize("algorithm", ["sublinear", "streaming"])
def test_the_sampling_algorithms_refuse_labels(algorithm):
    with pytest.raises(mpc_cc.InputError, match="cannot be used with labels"):
        mpc_cc.cluster([(1, 2)], labels=[(1, 2, "no")], algorithm=algorithm)


@pytest.mark.parametrize("seed", range(5))
def test_links_are_followed_in_turn_unless_a_tag_is_in_the_way(seed):
    rng = np.random.default_rng(seed)
    held = rng.random((30, 12)) < 0.06
    links, clusters = rng.integers(0, 30, (2, 60), np.int32), np.arange(30)
    for u, v in clusters[links].T:
        both = np.isin(clusters, clusters[[u, v]])
        if held[both].sum(axis=0).max() <= 1:
            clusters[both] = clusters[u]
    assert as_sets(linked(tags_of(*np.nonzero(held), 30), *links)) == as_sets(clusters)


def test_constraints_hold_within_a_memory_bound():
    options, values = case(1, 700, 300)
    stats = checked(
        options, values, machine_memory="128KB", algorithm="pivot", refine="quick"
    ).stats
    assert stats["machines"] > 4 and stats["peak_machine_bytes"] <= 128 << 10

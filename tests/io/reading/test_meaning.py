"""Tables as other tools write them are read rightly, or refused with the flags for each reading."""

import tracemalloc
import uuid

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse

import mpc_cc
from mpc_cc.errors import InputError
from mpc_cc.io.reading import read_local, stream_edges
from mpc_cc.options.reading import InputOptions
from mpc_cc.run.evaluation import compare, price
from tests.io.reading.views import distributed, local, saved

SPLINK = "match_weight,match_probability,"
SYSTEMS = "system_l,system_r,unique_id_l,unique_id_r\ncrm,web,1,2\ncrm,web,2,1\n"
TABLES = "ltable_id,rtable_id\n0,1\n1,2\n2,0\n"
PEOPLE = "person_id_l,person_id_r\n1,2\n"
FOUR = {(("crm", 1), ("web", 2)), (("crm", 2), ("web", 1))}
SCORED = {(1, 2, 0.9), (3, 4, 0.1)}
INDEX = pd.MultiIndex.from_tuples([(1, 2), (3, 4)])


def pairs(seen):
    return {row for row in seen.rows if row[0] != row[1]}


@pytest.mark.parametrize(
    "text",
    [
        SPLINK + "pid_l,pid_r,name_l,name_r\n3.2,0.9,1,2,a,b\n",
        SPLINK + "pid_l,pid_r,name_l,name_r,household_id_l,household_id_r\n3.2,0.9,1,2,a,b,7,8\n",
        SPLINK + "ref_l,ref_r,tax_id_l,tax_id_r,gamma_tax_id\n3.2,0.9,1,2,7,8,0\n",
        SPLINK + "system_l,system_r,ref_l,ref_r\n3.2,0.9,crm,web,1,2\n",
        SPLINK + "name_l,name_r,unique_id_l,unique_id_r\n3.2,0.9,,b,1,2\n",
        SPLINK + "ref_l,ref_r,home_id_l,home_id_r,match_key\n3.2,0.9,1,2,7,8,0\n",
        "zip_r,zip_l,gamma_tax_id,tax_id_r,tax_id_l,pid_r,pid_l,match_probability\n"
        "5,5,0,7,8,2,1,0.9\n",
        "Report\nMade,today\nfirm,match,score\n1,2,0.9\n",
        "rec_id_1,rec_id_2,soc_sec_id_1,soc_sec_id_2,score\n1,2,7,8,0.9\n",
        "user_id,lat1,lat2,friend_id,score\n1,7,8,2,0.9\n",
        "query,k,neighbor,score\n1,0,2,0.9\n",
        "level_0,level_1,0\n1,2,0.9\n",
        "id,qid1,qid2,score\n7,1,2,0.9\n",
        "id,question1,question2,score\n7,1,2,0.9\n",
        "date,sender,receiver,score\n7,1,2,0.9\n",
        "user_id,friend_id,lat1,lat2,score\n1,2,-7,8,0.9\n",
        "id,team_id,id_right,team_id_right,score\n1,7,2,8,0.9\n",
        ",,score\n1,2,0.9\n",
        ",,0\n1,2,0.9\n",
        "rec_id_1,rec_id_2,0\n1,2,0.9\n",
        "Unnamed: 0,Unnamed: 1,name,city,score\n1,2,0,1,0.9\n",
    ],
)
def test_the_ids_are_found_among_other_columns(tmp_path, text):
    assert pairs(local(saved(tmp_path, text))) == {(1, 2, 0.9)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,user,friend\n7,1,2\n", "--src id --dst user, or --src user --dst friend"),
        ("home_id1,home_id2,pid1,pid2\n7,8,1,2\n", "--src home_id1 .*, or --src pid1 --dst pid2"),
        (SPLINK + "area_l,area_r,pid_l,pid_r\n3,0.9,n,s,1,2\n", "or --src pid_l --dst pid_r"),
        (SPLINK + "area_l,area_r,ref_l,ref_r\n3,1,n,s,1,2\n3,1,n,s,2,1\n", "--sources area_l,"),
        ("Ford Motor Company,Ford Group\nAcme Inc,Acme\n", "--header or --no-header"),
        ("Left Bank,Right Bank\nAcme Inc,Acme\n", "--header or --no-header"),
        (" ".join(map(str, range(500))), "rows of 500 integers"),
        (SPLINK + "pid_l,pid_r,id_l,id_r\n3,1,1,2,7,8\n", "--src pid_l .*, or --src id_l"),
        ("id,line1,line2,dup_id\n1,x,y,2\n", "--src id --dst dup_id, or --src line1"),
        ("doc_id,group\n1,0\n2,0\n3,1\n", "--dst group.* --bucket group --src doc_id"),
        ("Cluster ID,confidence_score,Id\n0,0.9,1\n", "--bucket 'Cluster ID' --src Id"),
        ("dataset_id,doc_id,_bucket_id\n9,1,b\n", "--bucket _bucket_id --src doc_id"),
        ("_id,l_id,r_id,gold,predicted\n0,1,2,1,1\n1,3,4,1,0\n", "--score predicted"),
        ("addr_1,addr_2,rec_1,rec_2\n1,0,5,6\n0,0,5,7\n1,1,6,7\n", "only 0 and 1"),
        ("Pier 1,Pier 2\nGate 7,Acme\n", "--header or --no-header"),
        ("firm,match,score\n-,-,-\n1,2,0.9\n", "line 2: .*'-', which is no number"),
        ("0.9,1,2\n0.8,3,4\n", "column 1 holds fractions"),
        (TABLES, "'0' comes in both ltable_id and rtable_id. Pass --two-tables .* --one-table"),
        ("shop_l,shop_r,id_l,id_r\na,b,1,2\na,b,2,3\n", "--sources shop_l,shop_r .* --one-table"),
        ("1,2,5,1600000000\n3,4,-10,1600000001\n", "line 2: .*-10.*--unweighted.*--score 3"),
        ("id1,id2,label\n1,2,1\n3,4,0\n", "--score label"),
        ("id1,id2,note,gold\n1,2,x,1\n3,4,y,0\n", "--score gold"),
        ("id1,id2,alike,seen\n1,2,True,yes\n3,4,False,yes\n", "--score alike"),
        ('{"src":1,"dst":2,"ok":true}\n{"src":3,"dst":4,"ok":false}\n', "--score ok"),
        ("1 2 1 99\n3 4 0 98\n", "--score 3"),
        ("idA,idB,distCol\n1,2,0.0\n3,4,0.9\n", "--distance distCol"),
        ("a,b,distance_score\n1,2,0.5\n", "--distance distance_score"),
        ("doc,band,hash\n1,0,77\n2,0,77\n", "--bucket COLUMN"),
        ("*Vertices 2\n1 a\n2 b\n*Edges\n1 2\n", "Pajek.*read_pajek"),
        ("graph [\n  node [ id 1 ]\n]\n", "GML.*read_gml"),
        ('Creator "igraph"\ngraph\n[\n]\n', "GML"),
        ("strict graph {\n1 -- 2;\n}\n", "DOT"),
    ],
)
def test_a_table_with_two_readings_is_refused_with_the_way_forward(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        local(saved(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "src,dst,count\n1,2,0\n3,4,7\n",
        "src,dst,rank\n1,2,0\n3,4,1\n",
        "pair_id,src,dst\n0,1,2\n1,3,4\n",
        "src,dst,lat,lon\n1,2,-3.5,4\n3,4,0,-1\n",
        "1,2,1\n3,4,1\n",
        "j,k,w\n1,2,5\n3,4,6\n",
        "pred,succ,cost\n1,2,5\n3,4,6\n",
        "firm,match,note\n1,2,x\n3,4,y\n",
        "id,cluster_id\n1,2\n3,4\n",
        "1,2" + ",0.5" * 30 + "\n3,4" + ",0.25" * 30 + "\n",
        "src,dst,match_key\n1,2,0\n3,4,1\n",
        "src,dst,language\n1,2,no\n3,4,sv\n",
        "src,dst,label\n1,2,1\n3,4,1\n",
        "src,dst,lon_a,lon_b\n1,2,-3,-4\n3,4,0,1\n",
        "Company Name,Matched Name\n1,2\n3,4\n",
    ],
)
def test_a_column_that_denies_no_pair_is_ignored(tmp_path, text):
    assert pairs(local(saved(tmp_path, text))) == {(1, 2), (3, 4)}


def test_a_threshold_with_no_score_to_apply_it_to_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"--distance cosine .* --score cosine"):
        local(saved(tmp_path, "src,dst,cosine\n1,2,0.1\n"), threshold=0.8)
    assert pairs(local(saved(tmp_path, "src,dst,note\n1,2,seen\n"), threshold=0.8)) == {(1, 2)}


def test_numbered_names_above_other_text_are_a_header(tmp_path):
    assert pairs(local(saved(tmp_path, "Drug 1,Drug 2\nDB01,aspirin\n"))) == {("DB01", "aspirin")}


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (np.nonzero(np.ones((2, 2))), "column_stack"),
        ([((1, 2), (0.9, 0.9)), ((3, 4), (1.0, 1.0))], "several scores"),
        (pl.DataFrame(np.eye(5, 4)), "only 0 and 1"),
        (pl.DataFrame({"src": [1], "dst": [2]}).cast(pl.Int128), "Cast it to text"),
        (pd.DataFrame({"name_a": ["x", "y"], "name_b": ["z", "w"]}, INDEX), "reset_index"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_values_whose_rows_are_no_pairs_are_refused(edges, message):
    with pytest.raises(InputError, match=message):
        local(edges)


@pytest.mark.parametrize("algorithm", ["streaming", "sublinear"])
def test_an_algorithm_for_plain_edges_says_that_it_was_given_buckets(tmp_path, algorithm):
    with pytest.raises(InputError, match="the input has buckets"):
        mpc_cc.cluster(saved(tmp_path, "id,bucket\n1,7\n2,7\n"), algorithm=algorithm)


@pytest.mark.parametrize("piece", ["xx", "77", "aB", "é"])
def test_a_word_of_megabytes_is_refused_as_an_id_and_ignored_elsewhere(tmp_path, piece):
    word = piece * 1_500_000
    with pytest.raises(InputError, match=r"line 1: .* has 3,000,000 bytes"):
        local(saved(tmp_path, f"1,{word}\n"))
    assert pairs(local(saved(tmp_path, f"src,dst,text\n1,2,{word}\n"))) == {(1, 2)}


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("True", "False"), ("match", "non-match")])
def test_labels_can_be_named_as_the_score(tmp_path, yes, no):
    path = saved(tmp_path, f"id1,id2,label\n1,2,{yes}\n3,4,{no}\n")
    assert pairs(local(path, score="label")) == {(1, 2, 1), (3, 4, 0)}


def test_a_match_weight_is_read_as_its_probability(tmp_path):
    path = saved(tmp_path, "match_weight,pid_l,pid_r,match_key\n2,1,2,0\n-2,3,4,1\n")
    assert pairs(local(path)) == {(1, 2, 0.8), (3, 4, 0.2)}
    with pytest.raises(InputError, match="--score match_weight"):
        local(path, threshold=5)


@pytest.mark.parametrize(
    "edges",
    [
        pd.DataFrame({"name": [1, 0], "score": [0.9, 0.1]}, INDEX),
        pd.Series([0.9, 0.1], INDEX),
        pd.DataFrame({"address_1": [1, 0], "address_2": [1, 0], "score": [0.9, 0.1]}, INDEX),
        pd.concat({"x": pd.DataFrame({"person": [1, 3], "other": [2, 4], "score": [0.9, 0.1]})}),
        pd.DataFrame({"src": [1, 3], "dst": [2, 4], "score": [0.9, 0.1]}, INDEX[::-1]),
        pd.DataFrame({"src": [1, 3], "dst": [2, 4], "score": [0.9, 0.1]}).set_index("src"),
        [((1, 2), 0.9), ((3, 4), 0.1)],
        {(1, 2): 0.9, (3, 4): 0.1},
        np.array([((1, 2), 0.9), ((3, 4), 0.1)], [("pairs", int, 2), ("score", "f4")]),
        pl.LazyFrame({"src": [1, 3], "dst": [2, 4], "score": [0.9, 0.1]}),
        nx.Graph([(1, 2, {"score": 0.9}), (3, 4, {"score": 0.1})]).edges,
        nx.MultiGraph([(1, 2, {"score": 0.9}), (3, 4, {"score": 0.1})]).edges(data=True),
        igraph.Graph([(1, 2), (3, 4)], edge_attrs={"score": [0.9, 0.1]}),
    ],
    ids=lambda edges: type(edges).__name__,
)
def test_scored_pairs_are_read_from_what_other_libraries_return(edges):
    assert pairs(local(edges)) == SCORED


@pytest.mark.parametrize(
    ("titles", "flags"), [("ab", {}), (["query_id", "doc_id"], {}), ("pq", {"src": 1, "dst": 2})]
)
def test_the_index_that_concat_leaves_does_not_hold_the_pairs(titles, flags):
    frame = pd.concat({"x": pd.DataFrame([[0, 2], [1, 4]], [7, 9], list(titles))})
    assert pairs(local(frame, **flags)) == {(0, 2), (1, 4)}


def test_a_saved_array_of_indices_lists_each_rows_neighbours(tmp_path):
    rows = [[0, 1, 2], [1, 0, 2], [2, 3, 1], [3, 2, -1]]
    expected = {(0, 1), (0, 2), (1, 0), (1, 2), (2, 3), (2, 1), (3, 2)}
    np.savetxt(tmp_path / "indices.txt", rows, "%d")
    assert pairs(local(np.array(rows))) == pairs(local(tmp_path / "indices.txt")) == expected


def test_a_path_with_several_attributes_is_no_list_of_neighbours():
    assert local([(i, i + 1, 70, 80, 90) for i in range(5)]).vertices == set(range(6))


def test_an_index_of_two_levels_holds_the_pairs_however_it_is_saved(tmp_path):
    features = pd.DataFrame([[1, 0], [1, 1]], INDEX)
    features.to_csv(tmp_path / "f.csv")
    features.rename(columns=str).to_parquet(tmp_path / "f.parquet")
    for edges in (INDEX, features, tmp_path / "f.csv", tmp_path / "f.parquet"):
        assert pairs(local(edges)) == {(1, 2), (3, 4)}


def test_a_square_frame_is_a_matrix_or_refused():
    frame = pd.DataFrame([[0, 0.9, 0], [0.9, 0, 0], [0, 0, 0]], list("abc"), list("abc"))
    with pytest.raises(InputError, match="as a matrix has"):
        local(np.arange(16).reshape(4, 4))
    seen = local(frame[["c", "a", "b"]], threshold=0.5)
    assert (pairs(seen), seen.vertices) == ({("a", "b", 0.9), ("b", "a", 0.9)}, set("abc"))
    assert ("a", "c", 0) in local(frame, distance=True, threshold=0.5).rows


def test_a_field_of_a_struct_can_be_named(tmp_path, spark):
    rows = [{"datasetA": {"id": 1, "v": [0.5]}, "datasetB": {"id": 2, "v": [1.5]}, "d": 0.25}]
    table = pa.Table.from_pylist(rows)
    pq.write_table(table, tmp_path / "t.parquet")
    table.to_pandas().to_json(tmp_path / "t.jsonl", orient="records", lines=True)
    flags = {"src": "datasetA.id", "dst": "datasetB.id", "distance": "d", "threshold": 1}
    frame = spark.createDataFrame(table)
    assert pairs(distributed(spark, frame, **flags)) == {(1, 2, 0.25)}
    assert pairs(local(frame.collect(), **flags)) == {(1, 2, 0.25)}
    for edges in (rows, table, table.to_pandas(), tmp_path / "t.parquet", tmp_path / "t.jsonl"):
        assert pairs(local(edges, **flags)) == {(1, 2, 0.25)}
        with pytest.raises(InputError, match=r"--src datasetA\.id"):
            local(edges)
    with pytest.raises(InputError, match=r"--src datasetA\.id"):
        distributed(spark, frame)
    with pytest.raises(InputError, match="datasetA has no field key"):
        local(table, **flags | {"src": "datasetA.key"})


def test_a_list_is_no_id():
    with pytest.raises(InputError, match="--bucket hashes"):
        local(pd.DataFrame({"id": [1], "hashes": [[7, 8]]}))


def test_splinks_own_frame_is_read_with_its_own_names():
    splink = pytest.importorskip("splink", minversion="5")
    from splink.comparison_library import ExactMatch

    settings = splink.SettingsCreator(
        link_type="link_only",
        unique_id_column_name="ref",
        source_dataset_column_name="system",
        comparisons=[ExactMatch("name")],
        blocking_rules_to_generate_predictions=[splink.block_on("name")],
        additional_columns_to_retain=["household_id"],
    )
    database = splink.DuckDBAPI()
    tables = [
        database.register(
            pa.table({"ref": [1, 2], "name": names, "household_id": [7, 7], "system": [system] * 2})
        )
        for system, names in (("crm", ["a", "b"]), ("web", ["b", "a"]))
    ]
    prediction = splink.Linker(tables, settings).inference.predict()
    assert {row[:2] for row in local(prediction).rows} == FOUR


def test_sources_count_where_they_tell_records_apart(tmp_path):
    path = saved(tmp_path, SYSTEMS)
    assert pairs(local(path)) == pairs(local(path, sources="system_l,system_r")) == FOUR
    assert pairs(local(path, two_tables=False)) == {(1, 2), (2, 1)}
    vertices = saved(tmp_path, "system,unique_id\ncrm,1\nweb,9\n", "v.csv")
    assert ("web", 9) in local(path, vertices=vertices).vertices


def test_two_tables_keep_equal_ids_apart(tmp_path):
    path = saved(tmp_path, TABLES)
    assert len(local(path, two_tables=True).vertices) == 6
    assert local(path, two_tables=False).vertices == {0, 1, 2}
    assert local(saved(tmp_path, "ltable_id,rtable_id\n1,2\n")).vertices == {1, 2}
    seen = local(sparse.coo_array([[1, 0]]), two_tables=True)
    assert seen.vertices == {("left", 0), ("right", 0), ("right", 1)}


@pytest.mark.parametrize("text", ["name,person_id\nAnn,1\nCy,3\n", "id,person_id\n8,1\n9,3\n"])
def test_a_side_table_is_read_by_the_name_that_the_pairs_use(tmp_path, text):
    seen = local(saved(tmp_path, PEOPLE), vertices=saved(tmp_path, text, "v.csv"))
    assert seen.vertices == {1, 2, 3}


@pytest.mark.parametrize("heading", ["source,target", "user1,user2"])
def test_a_column_called_id_comes_before_one_that_is_only_named_like_the_pairs(tmp_path, heading):
    vertices = saved(tmp_path, "source,user,id\nweb,ann,1\nweb,cy,3\n", "v.csv")
    assert local(saved(tmp_path, f"{heading}\n1,2\n"), vertices=vertices).vertices == {1, 2, 3}


def test_a_side_table_that_shares_no_id_is_refused_until_its_column_is_named(tmp_path):
    path, side = saved(tmp_path, PEOPLE), saved(tmp_path, "name,number\nAnn,1\nCy,3\n", "v.csv")
    for options in ({"vertices": side}, {"vertices": ["Ann"]}, {"initial": {7: 1}}):
        with pytest.raises(InputError, match=r"is in any pair\. Pass --id-column"):
            local(path, **options)
    assert local(path, vertices=side, id_column="number").vertices == {1, 2, 3}


@pytest.mark.parametrize("others", [{}, {"name": list("abcd")}])
def test_a_column_of_ages_is_not_taken_for_ids_where_the_pairs_number_the_rows(others):
    people = pd.DataFrame({"age": [1, 3, 40, 2], **others})
    with pytest.raises(InputError, match="column age lacks some ids"):
        local([(0, 1), (2, 3)], vertices=people)
    assert local([(0, 1)], vertices=people, id_column="index").vertices == {0, 1, 2, 3}
    assert local([(1, 2)], vertices=people, id_column="age").vertices == {1, 2, 3, 40}


def test_a_side_table_whose_ids_are_beyond_doubt_need_share_none(tmp_path):
    path, side = saved(tmp_path, PEOPLE), saved(tmp_path, "person_id,name\n8,Ann\n", "v.csv")
    assert local(path, vertices=side).vertices == {1, 2, 8}
    assert local(path, initial=saved(tmp_path, "id,cluster_id\n8,8\n", "c.csv")).clusters
    other = saved(tmp_path, "number,cluster\n8,8\n", "c.csv")
    assert local(path, initial=other, id_column="number").clusters == {frozenset([8])}
    with pytest.raises(InputError, match="is in any pair"):
        local(pa.table({"src": [b"\xff"], "dst": [b"\xfe"]}), vertices=["ff"])


def test_spark_and_a_stream_settle_records_as_one_process_does(tmp_path, spark):
    systems, tables = saved(tmp_path, SYSTEMS), saved(tmp_path, TABLES, "t.csv")
    assert distributed(spark, systems) == local(systems)
    side = saved(tmp_path, "name,number\nAnn,1\n", "v.csv")
    for edges, options, message in (
        (tables, {}, "--two-tables"),
        (saved(tmp_path, PEOPLE, "p.csv"), {"vertices": side}, "--id-column"),
        (saved(tmp_path, "a,b,gold\n1,2,0\n3,4,1\n", "g.csv"), {}, "--score gold"),
        (saved(tmp_path, "x1,x2,p,q\n1,0,5,6\n0,0,5,7\n1,1,6,7\n", "f.csv"), {}, "only 0 and 1"),
        (saved(tmp_path, "a,b,cosine\n1,2,0.3\n", "c.csv"), {"threshold": 0.5}, "--score cosine"),
    ):
        with pytest.raises(InputError, match=message):
            distributed(spark, edges, **options)
        with pytest.raises(InputError, match=message):
            list(stream_edges(edges, InputOptions(**options), print))
    with pytest.raises(InputError, match="--sources system_l,system_r"):
        list(stream_edges(systems, InputOptions(), print))


def test_a_uuid_is_one_record_as_bytes_and_as_text(tmp_path):
    ids = [uuid.uuid5(uuid.NAMESPACE_OID, name) for name in "abc"]
    column = pa.array([each.bytes for each in ids], pa.uuid())
    pq.write_table(
        pa.table({"src": column[:1], "dst": column[1:2]}), path := tmp_path / "p.parquet"
    )
    assert local(path).vertices == set(ids[:2])
    side = saved(tmp_path, "".join(f"{each}\n" for each in ("id", *ids)))
    assert local(path, vertices=side).vertices == set(map(str, ids))
    found = read_local(path, InputOptions(initial={str(ids[1]): 0}), print)
    assert found.ids.to_python(found.rows.members) == [ids[1]]
    assert local([ids[:2]], initial=dict.fromkeys(ids[:2], ids[0])).clusters == {frozenset(ids[:2])}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.col", "p col 3 2\nn 1 5\nn 2 7\ne 1 2\ne 2 3\n"),
        ("g.col", "p col 3 4\ne 1 2\ne 2 3\n"),
        ("g.graph", "3 2 010 0\n9 2\n9 1 3\n9 2\n"),
    ],
)
def test_published_quirks_of_graph_formats_are_read(tmp_path, name, text):
    assert local(saved(tmp_path, text, name)).edges == {frozenset([1, 2]), frozenset([2, 3])}


@pytest.mark.parametrize(
    ("start", "cell", "line"),
    [("", ",", 1), ("", "7 ", 1), ("1,2\n" * 300_000, '"",', 300_001)],
    ids=["commas", "numbers", "late"],
)
def test_a_row_of_millions_of_cells_is_refused_in_little_memory(tmp_path, start, cell, line):
    path = saved(tmp_path, start + cell * (6_000_000 // len(cell)))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"line {line}: .* the limit of 100,000"):
            local(path)
        assert tracemalloc.get_traced_memory()[1] < 7 * path.stat().st_size
    finally:
        tracemalloc.stop()


def test_the_truth_may_name_its_columns_as_the_pairs_do(tmp_path):
    edges = saved(tmp_path, SYSTEMS)
    clusters = saved(
        tmp_path, "id,source_dataset,cluster_id\n1,crm,1\n2,web,1\n2,crm,2\n1,web,2\n", "c.csv"
    )
    truth = saved(
        tmp_path, "unique_id,system,entity\n1,crm,a\n2,web,a\n2,crm,b\n1,web,c\n", "t.csv"
    )
    assert price(edges, clusters, InputOptions(), print, truth)["precision"] == 0.5


def test_a_truth_without_the_sources_of_the_clusters_is_told_which_column_it_lacks(tmp_path):
    clusters = saved(tmp_path, "id,source_dataset,cluster_id\n1,a,1\n1,b,1\n")
    truth = saved(tmp_path, "id,source,entity\n1,a,7\n1,b,7\n", "truth.csv")
    with pytest.raises(InputError, match=r"truth\.csv: .*id, source, entity.* source_dataset"):
        compare(clusters, truth, print)

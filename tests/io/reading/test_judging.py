"""Tables as matchers write them give the right clusters, at once or by following the advice.

Unless a case says otherwise, its records 1 and 2 belong together, as do 3 and 4, and 5 is alone.
"""

import csv
import io
import json
import re
import shlex
from collections import defaultdict

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse

import mpc_cc
from mpc_cc.cli.main import main
from mpc_cc.errors import InputError
from tests.io.reading.views import distributed, local, saved

RIGHT = [["1", "2"], ["3", "4"], ["5"]]
NAMES = [f"r{i}" for i in range(1, 6)]
PLACES = np.array([0, 0.02, 0.5, 0.53, 0.95])
GAPS = np.abs(PLACES - PLACES[:, None])
DISTANCES = np.where(GAPS < 0.1, GAPS, 0.85 + GAPS / 10).round(3)
SCORES = (1 - DISTANCES).round(3)
NEAREST = DISTANCES.argsort(axis=1)[:, :3]
NEAR = np.take_along_axis(DISTANCES, NEAREST, axis=1)
LISTS = {"r1": ["r2"], "r2": ["r1"], "r3": ["r4"], "r4": ["r3"], "r5": []}
GROUPS = {"9f3a": ["r1", "r2"], "0c7e": ["r3", "r4"], "b21d": ["r5"]}
HUGE = "3.4028235e+38"


def table(header, rows, delimiter=","):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows([*filter(None, [header.split()]), *rows])
    return out.getvalue()


def every_pair(header, values, *more):
    rows = [(NAMES[i], NAMES[j], values[i, j], *more) for i, j in np.ndindex(5, 5)]
    return table(header, rows, "\t")


def judged(header, yes, no, doubt):
    return table(header, [(1, 2, yes), (3, 4, yes), (2, 3, no), (4, 5, doubt)])


def listed(spell, header="id neighbors"):
    return table(header, [(key, spell(row)) for key, row in LISTS.items()])


def named_rows(values, header):
    return table(header, [(name, *row) for name, row in zip(NAMES, values)], "\t")


FORMS = {
    "python lists": (listed(str), ""),
    "json lists": (listed(json.dumps, "file found"), ""),
    "sql arrays": (listed(lambda row: "{" + ",".join(row) + "}"), ""),
    "r vectors": (listed(lambda row: f'c("{row[0]}")' if row else "character(0)"), ""),
    "numpy lists": (
        table(
            "id nn",
            [
                (i + 1, np.array(row) + 1)
                for i, row in enumerate([[0, 1], [1, 0], [2, 3], [3, 2], [4]])
            ],
        ),
        "",
    ),
    "numpy scalars": ("id,nn\n1,[np.int64(2)]\n3,[np.int64(4)]\n5,[]\n", ""),
    "bare lists": ("id,duplicates\nr1,r1;r2\nr3,r4\nr5,\n", ""),
    "scored lists": (
        listed(lambda row: str([(each, 0.9) for each in row] + [("r5", 0.1)])),
        "--score value",
    ),
    "lists side by side": (
        table("id neighbors distances", zip(range(1, 6), (NEAREST + 1).tolist(), NEAR.tolist())),
        "--distance distances --threshold 0.1",
    ),
    "a column each": (
        table(
            "id nn1 nn2 dist1 dist2", [(i + 1, *NEAREST[i, 1:] + 1, *NEAR[i, 1:]) for i in range(5)]
        ),
        "--distance dist1 --threshold 0.1",
    ),
    "lines of hits": (
        "".join(
            json.dumps({"id": key, "hits": [{"id": each, "score": 0.9} for each in row]}) + "\n"
            for key, row in LISTS.items()
        ),
        "",
    ),
    "members": (
        table("bucket_id size doc_ids", [(key, len(row), row) for key, row in GROUPS.items()]),
        "",
    ),
    "named members": (table("h docs", GROUPS.items()), "--bucket h"),
    "joined members": ('cluster_id,members\n0,"1,2"\n1,"3,4"\n2,5\n', ""),
    "document of lists": (json.dumps(LISTS), ""),
    "document of groups": (json.dumps(GROUPS, indent=2), ""),
    "document of scores": (
        json.dumps({key: dict.fromkeys(row, 0.9) for key, row in LISTS.items()}),
        "--score value",
    ),
    "document of records": (
        json.dumps(
            {"made": "today", "pairs": [{"a": 1, "b": 2}, {"a": 3, "b": 4}, {"a": 5, "b": None}]},
            indent=1,
        ),
        "",
    ),
    "document of arrays": ("[[1, 2, 0.9], [3, 4, 0.9],\n [4, 5, 0.1]]", "--score 3"),
    **{
        f"document by {orient}": (
            pd.DataFrame({"src": [1, 3, 5], "dst": [2, 4, 5]}).to_json(orient=orient),
            "",
        )
        for orient in ("columns", "index", "records", "split", "table")
    },
    "matrix with a corner": (named_rows(DISTANCES, " ".join(["#query", *NAMES])), ""),
    "matrix with no corner": (named_rows(SCORES, " ".join(NAMES)), "--threshold 0.5"),
    "matrix with no row names": (table(" ".join(NAMES), SCORES), ""),
    "matrix with a count": ("5\n" + named_rows(DISTANCES, ""), "--threshold 0.1"),
    "triangle": (
        "\t5\n" + named_rows([row[:i] for i, row in enumerate(DISTANCES)], ""),
        "--distance 3 --threshold 0.1",
    ),
    "upper triangle": (
        pd.DataFrame(np.where(np.tri(5, k=-1), np.nan, SCORES), range(1, 6), range(1, 6)).to_csv(),
        "--threshold 0.5",
    ),
    "adjacency matrix": (pd.DataFrame((SCORES > 0.5) - np.eye(5), NAMES, NAMES).to_csv(), ""),
    "empty partner": ("from,to,similarity\n1,2,0.9\n3,4,0.9\n5,,0.0\n", ""),
    "left join in R": (
        '"a.x","a.y","dist"\n"r1","r2",1\n"r3","r4",0\n"r5",NA,NA\n',
        "--distance dist --threshold 2",
    ),
    "left join in pandas": ("id_x,id_y\n1,2.0\n3,4.0\n5,\n", ""),
    "no match at 0": ("src,dst,score\nr1,r2,.9\nr3,r4,.9\nr5,None,0\n", ""),
    "outer join": ("id_x,id_y,score\n1,2,0.9\n3,4,0.9\n,5,\n", ""),
    "null partner": ('{"src":1,"dst":2,"score":1}\n{"src":3,"dst":4,"score":1}\n{"src":5}\n', ""),
    "padded floats": (
        f"q,i,d\n1,2,-2e-4\n3,4,0.1\n5,-1,{HUGE}\n1,-1,{HUGE}\n",
        "--distance d --threshold 1",
    ),
    "padded scores": (f"src,dst,score\n1,2,0.9\n3,4,0.9\n5,-1,-{HUGE}\n", ""),
    "padded integers": ("src,dst,d\n1,2,1\n3,4,2\n5,-1,2147483647\n", "--distance d --threshold 5"),
    "padded ids": ("src,dst,d\n1,2,1\n3,4,2\n5,4294967295,inf\n", "--distance d --threshold 5"),
    "padded neighbours": ("query_id,neighbor_id\n1,2\n3,4\n5,-1\n", ""),
    "e-values": (
        "1\t2\t1e-170\n3\t4\t0.0\n2\t3\t2.5\n4\t5\t0.3\n",
        "--distance 3 --threshold 1e-10",
    ),
}

MISREADINGS = {
    "a name and its hash": (
        "q_name,q_md5,m_name,m_md5,score\nr1,aa11,r2,bb22,.9\nr3,cc33,r4,dd44,.9\nr5,ee55,r1,aa11,.1\n",
        "",
    ),
    "a name and its length": ("r1\t900\tr2\t870\nr3\t400\tr4\t410\nr5\t77\tr5\t77\n", ""),
    "a row number": ("n,name,other\n0,r1,r2\n1,r2,r1\n2,r3,r4\n3,r5,r5\n", ""),
    "scores first": ("0.9,1,2\n0.8,3,4\n0.85,5,5\n", ""),
    "features first": ("p_1,p_2,q_1,q_2\n1,0,r1,r2\n0,1,r3,r4\n1,1,r5,r5\n", "--unweighted"),
    "distances called scores": (every_pair("a b score", DISTANCES), "--threshold 0.1"),
    "scores called distances": (every_pair("a b distance", SCORES), ""),
    "scores taken for distances": (every_pair("a b d", SCORES), "--distance d --threshold 0.5"),
    "nearest by distance": (
        table(
            "a b score", [(i + 1, NEAREST[i, k] + 1, NEAR[i, k]) for i in range(5) for k in (1, 2)]
        ),
        "--threshold 0.1",
    ),
    "a matrix of scores": (named_rows(SCORES, " ".join(NAMES)), "--distance 3 --threshold 0.5"),
    "a matrix of distances": (named_rows(DISTANCES, " ".join(NAMES)), "--score 3 --threshold 0.1"),
    "unnamed distances": (every_pair("", DISTANCES, "634/1000"), ""),
    "a posterior": (judged("inds.a inds.b posterior", 0.99, 0.01, 0.02), ""),
    "a percentage": (judged("", 99.1, 31.5, 30.2), ""),
    "a ratio": (judged("a b ratio", 97, 31, 30), ""),
    "e-values": (judged("query hit evalue", 1e-80, 2.5, 3.1), "--threshold 1e-5"),
    "judgements": (judged("", "positive", "negative", "unsure"), ""),
    "results": (judged("a b result", "MATCH", "NO_MATCH", "POSSIBLE_MATCH"), ""),
    "reviews": (judged("a b status", "accepted", "rejected", "pending"), ""),
    "open labels": (judged("a b is_match", 1, 0, ""), ""),
    "NA": ("name.x,name.y\nr1,r2\nr3,r4\nr5,NA\nr5,NA\n", ""),
    "NA on both sides": ("src,dst\n1,2\n3,4\n5,NA\n2,NA\nNA,1\nNA,3\n", ""),
    "late markers on both sides": ("src,dst\n" + "1,2\n3,4\n" * 600 + "5,NA\nNA,1\n" * 50, ""),
    "0 among names": ("src,dst\nr1,r2\nr3,r4\nr5,0\nr2,0\n", ""),
    "a spreadsheet's truths": (judged("a b x", "WAHR", "FALSCH", "FALSCH"), ""),
    "-1": ("src,dst,score\n1,2,0.9\n3,4,0.9\n1,-1,-1\n5,-1,-1\n", ""),
    "a path and its digest": (
        "path_name,file_key\nr1,9f3aa0b1\nr2,9f3aa0b1\nr3,0c7e11ff\nr4,0c7e11ff\nr5,b21d00aa\n",
        "--header",
    ),
    "a place in a list": (
        "query,pos,hit,score\nr1,1,r2,.9\nr1,2,r5,.1\nr2,1,r1,.9\nr3,1,r4,.9\n",
        "",
    ),
    "lines of groups": ("r1 r2\nr3 r4\nr5\n", "--no-header"),
    "percent signs": (judged("a b p", "99%", "3%", "2%"), ""),
    "late markers": ("src,dst\n" + "r1,r2\nr3,r4\n" * 600 + "r5,None\n" * 100, ""),
    "neighbours as buckets": (listed(json.dumps), "--bucket neighbors"),
    "numbered lists": ('n,items\n0,"[1, 2]"\n1,"[3, 4]"\n2,[5]\n', ""),
    "a percentage as threshold": (judged("a b score", 0.95, 0.3, 0.2), "--threshold 90"),
    "a share as threshold": (judged("a b score", 95, 30, 20), "--threshold 0.9"),
    "a weight as threshold": (
        "match_weight,match_probability,id_l,id_r\n120,1,1,2\n110,1,3,4\n8,0.99,4,5\n",
        "--threshold 100",
    ),
}


def clusters_of(rows):
    members = defaultdict(list)
    for record, cluster in rows:
        members[cluster].append(str(record).removeprefix("r"))
    return sorted(map(sorted, members.values()))


def command(path, flags, capsys):
    """The clusters, or the message of the refusal."""
    out = path.with_name("out.csv")
    status = main(["cluster", str(path), "-o", str(out), *flags])
    message = capsys.readouterr().err
    if status:
        assert status == 2, message
        return message
    return clusters_of(pd.read_csv(out, dtype=str, na_filter=False)[["id", "cluster_id"]].values)


def following(advice, flags):
    """The flags that end a refusal, in place of earlier ones that say what the same column is."""
    pasted = shlex.split(re.search(r"(?: --[a-z-]+(?: (?!--)\S+)?)+$", advice.strip())[0])
    meanings = {"--score", "--distance", "--bucket"}
    replaced = meanings if meanings & {*pasted} or "in place of" in advice else set()
    kept = re.findall(r"--\S+(?: (?!--)\S+)?", flags)
    return [
        *shlex.split(" ".join(each for each in kept if each.split()[0] not in replaced)),
        *pasted,
    ]


@pytest.mark.parametrize("name", FORMS)
def test_an_ordinary_form_is_read(tmp_path, capsys, name):
    text, flags = FORMS[name]
    assert command(saved(tmp_path, text, "input"), flags.split(), capsys) == RIGHT


@pytest.mark.parametrize("name", MISREADINGS)
def test_a_misreading_is_refused_with_flags_that_give_the_right_clusters(tmp_path, capsys, name):
    text, flags = MISREADINGS[name]
    path = saved(tmp_path, text, "input")
    advice = command(path, flags.split(), capsys)
    assert isinstance(advice, str)
    assert command(path, following(advice, flags), capsys) == RIGHT, advice


def test_an_id_within_a_file_is_refused_with_flags_that_keep_the_files_apart(tmp_path):
    path = saved(tmp_path, "file1,doc1,file2,doc2\n0,5,1,7\n1,5,2,9\n")
    with pytest.raises(InputError, match=r"--sources file1,file2 --src doc1 --dst doc2$"):
        local(path)
    assert len(local(path, sources="file1,file2", src="doc1", dst="doc2").vertices) == 4
    assert local(path, unchecked=True).vertices == {0, 1, 2}


@pytest.mark.parametrize(
    ("text", "sources", "src", "dst"),
    [
        ("crm,1,web,2\ncrm,2,web,1\n", "1,3", 2, 4),
        ("1,crm,2,web\n2,crm,1,web\n", "2,4", 1, 3),
    ],
)
def test_a_source_and_an_id_without_a_header_are_refused_with_flags(
    tmp_path, text, sources, src, dst
):
    path = saved(tmp_path, text)
    with pytest.raises(InputError, match=f"--sources {sources} --src {src} --dst {dst}$"):
        local(path)
    expected = {(source, number) for source in ("crm", "web") for number in (1, 2)}
    assert local(path, sources=sources, src=src, dst=dst).vertices == expected


@pytest.mark.parametrize("row", ["7", '"cd"', '["c", "d", "e"]'])
def test_a_documents_row_that_does_not_fit_its_columns_is_refused(tmp_path, row):
    path = saved(tmp_path, f'{{"columns": ["src", "dst"], "data": [["a", "b"], {row}]}}', "e.json")
    with pytest.raises(InputError, match=r"e.json, row 1 \(from 0\): expected 2 values"):
        local(path)


def test_a_documents_rows_may_repeat_the_names_of_its_columns(tmp_path):
    text = '{"columns": ["src", "dst"], "data": [{"src": "a", "dst": "b"}]}'
    assert local(saved(tmp_path, text, "e.json")).vertices == {"a", "b"}


def test_a_document_of_an_unclear_shape_is_refused_by_its_name(tmp_path):
    with pytest.raises(InputError, match=r"shape\.json: the edges are a dict, and it could hold"):
        local(saved(tmp_path, '{"a": ["e"], "c": ["d"]}', "shape.json"))


def test_a_document_that_is_called_lines_is_refused_with_its_format(tmp_path):
    path = saved(tmp_path, json.dumps([{"src": "a", "dst": "b"}], indent=1), "e.jsonl")
    with pytest.raises(InputError, match=r"line 1: .*--format json$"):
        local(path)
    assert local(path, format="json").vertices == {"a", "b"}


def nearest_graph(values):
    return sparse.csr_array((values[:, 1:].ravel(), NEAREST[:, 1:].ravel(), 2 * np.arange(6)))


FRAME = pd.DataFrame({"id": list(LISTS), "duplicates": list(LISTS.values())})
PADDED = np.c_[NEAR, np.full(5, 3.4028235e38)].astype("f4"), np.c_[NEAREST, np.full(5, -1)]
OBJECTS = {
    "dict of lists": (LISTS, {}),
    "dict of groups": (GROUPS, {}),
    "dict of scored lists": (
        {k: [(each, 2) for each in v] for k, v in LISTS.items()},
        {"distance": True, "threshold": 5},
    ),
    "sets": ([{"r1", "r2"}, {"r3", "r4"}, {"r5"}], {}),
    "lists of hits": (
        [[{"corpus_id": j, "score": SCORES[i, j]} for j in row] for i, row in enumerate(NEAREST)],
        {"threshold": 0.5},
    ),
    "lists beside the index": (pd.DataFrame({"flag": True, "sets": [[1], [0], [3], [2], []]}), {}),
    "pandas lists": (FRAME, {}),
    "series of lists": (pd.Series(LISTS), {}),
    "polars lists": (pl.from_pandas(FRAME), {}),
    "left join": (
        pd.DataFrame({"id_x": [1, 3, 5], "id_y": [2, 4, None], "score": [1, 1, None]}),
        {},
    ),
    "distances and indices": (PADDED, {"distance": True, "threshold": 0.1}),
    "indices and distances": ((NEAREST, NEAR - 1e-4), {"threshold": 0.1}),
    "scores and indices": ((1 - NEAR, NEAREST), {"threshold": 0.9}),
    "distance matrix": (DISTANCES, {"threshold": 0.1}),
    "blanked diagonal": (SCORES - np.eye(5), {"threshold": 0.5}),
    "nested lists": (SCORES.tolist(), {"threshold": 0.5}),
    "named rows": (pl.DataFrame({"name": NAMES} | dict(zip(NAMES, SCORES))), {"threshold": 0.5}),
    "nearest by score": (nearest_graph(1 - NEAR), {"threshold": 0.9}),
}


def clustered(edges, **options):
    rows = mpc_cc.cluster(edges, **options).to_pandas().values
    return clusters_of(rows + 1 if 0 in rows else rows)


@pytest.mark.parametrize("name", OBJECTS)
def test_an_ordinary_object_is_read(name):
    edges, options = OBJECTS[name]
    assert clustered(edges, **options) == RIGHT


@pytest.mark.parametrize(
    ("edges", "options"),
    [
        (nearest_graph(NEAR), {"threshold": 0.1}),
        (nearest_graph(NEAR).sorted_indices(), {"threshold": 0.1}),
        (sparse.csr_array(DISTANCES), {"threshold": 0.1}),
        (sparse.csr_array(DISTANCES * (DISTANCES < 0.1)), {"threshold": 0.1}),
        ((1 - NEAR, NEAREST), {"threshold": 0.9, "distance": True}),
        ({"person": [1, 3, 5], "friend": [2, 4, 5]}, {}),
        ({"r1": "x", "r2": "x", "r3": "y", "r4": "y", "r5": "z"}, {}),
        (np.array([[1, 2], [3, 4], [5, -1], [5, -1]]), {}),
    ],
)
def test_a_misread_object_is_refused_with_keywords_that_give_the_right_clusters(edges, options):
    with pytest.raises(InputError) as refusal:
        mpc_cc.cluster(edges, **options)
    pasted = re.search(r"(?:,? \w+='[^']*')+$", str(refusal.value))[0]
    advice = dict(re.findall(r"(\w+)='([^']*)'", pasted))
    assert clustered(edges, threshold=options.get("threshold"), **advice) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        "src,dst,weight\n1,2,0.9\n3,4,0.1\n",
        "1 2 7 1600000000\n3 4 100 1600000001\n",
        "src,dst,type\n1,2,friend\n3,4,colleague\n",
        "src,dst,label\n1,2,friend\n3,4,colleague\n",
        "src,dst,sex\n1,2,M\n3,4,F\n",
        "src,dst\nZA,NA\nBW,NA\nAO,ZM\n",
        "src,dst\nAnn,NA\nBob,NA\nAnn,Bob\n",
        "src,dst\nAnn,NA\nNA,Bob\nCy,NA\n",
        "src,dst\nAnn,NA\nNA,Ann\nBob,NA\nNA,Bob\nCy,Di\n",
        "src,dst\n1,0\n2,0\n3,4\n",
        "src,dst\n0,-1\n1,-1\n0,1\n1,2\n",
        "src,dst\n0,-1\n1,-1\n2,-2\n",
        "src,dst,score\n1,2,0.9\n3,3,0\n4,4,0\n",
        "src,dst,score\n1,2,0.2\n1,3,0.9\n2,3,0.3\n2,4,0.8\n3,4,0.1\n3,5,0.7\n",
        'src,dst\n"(0, 1)","(0, 2)"\n"(0, 2)","(1, 2)"\n',
        'src,dst\nAnn,"Smith, John"\nBob,[deleted]\n',
        'user,friend,tags\nr1,r2,"[7, 8]"\nr3,r4,[9]\n',
        "abt,buy,name\n1,101,tv\n2,102,radio\n",
        "name1,name2,city1,city2\nAnn,Bob,Rome,Oslo\nBob,Cy,Oslo,Rome\n",
        'name,other\nNY,NYC\nNY,"NY,"\nNYC,"NY,"\nYork,NY York\n',
        'name,matches\nAcme,"Acme, Inc"\nBolt,Bolt Ltd\n',
        "1,2,3\n2,3,1\n3,1,2\n",
    ],
)
def test_an_awkward_but_valid_table_is_read_as_its_first_two_columns(tmp_path, text):
    rows = list(csv.reader(io.StringIO(text), delimiter="," if "," in text else " "))
    expected = {tuple(row[:2]) for row in rows[text[0].isalpha() :]}
    assert {
        tuple(map(str, row[:2]))
        for row in local(saved(tmp_path, text), header=text[0].isalpha()).rows
    } == expected


def test_a_document_that_found_no_duplicates_lists_its_records(tmp_path):
    seen = local(saved(tmp_path, '{"a.jpg": [], "b.jpg": []}'))
    assert (seen.vertices, seen.edges) == ({"a.jpg", "b.jpg"}, set())


def test_every_run_shows_its_reading_and_keeps_it_in_the_stats(tmp_path, capsys):
    path, stats = saved(tmp_path, "d,from,to\n0.25,007,b\n"), tmp_path / "stats.json"
    assert main(["cluster", str(path), "--distance", "d", "--stats", str(stats)]) == 0
    line = "read ids from and to, score d (lower is more alike); first row: '007', 'b', 0.25"
    assert line in capsys.readouterr().err
    reading = json.loads(stats.read_text())["reading"]
    assert (reading["summary"], reading["first_row"]) == (line, ["007", "b", 0.25])


@pytest.mark.parametrize("twin", ["a\N{NO-BREAK SPACE}b", "a b\N{ZERO WIDTH SPACE}", "a b "])
def test_an_id_with_an_invisible_character_gets_a_notice(twin):
    assert "invisible character" in local([("a b", "é"), (twin, "c")]).notices[0]
    assert not local([("a b", "é"), ("a\N{EN DASH}b", "c")]).notices


def test_a_threshold_that_no_pair_reaches_gets_a_notice():
    assert "none attracts" in local({(1, 2): 0.4}, threshold=0.9).notices[0]


def test_spark_reads_and_refuses_as_one_process_does(tmp_path, spark):
    for name in ("document of groups", "matrix with a corner", "lines of hits", "null partner"):
        path = saved(tmp_path, FORMS[name][0], "input")
        assert distributed(spark, path) == local(path)
    pq.write_table(pa.table(FRAME), tmp_path / "lists.parquet")
    expected = local(FRAME).rows
    assert local(tmp_path / "lists.parquet").rows == expected
    assert distributed(spark, spark.createDataFrame(FRAME)).rows == expected
    frame = pd.read_csv(io.StringIO(every_pair("a b score", DISTANCES)), sep="\t")
    with pytest.raises(InputError, match=r"with itself.*--distance score$"):
        distributed(spark, spark.createDataFrame(frame).repartition(3))
    with pytest.raises(InputError, match="--sources file1,file2"):
        distributed(
            spark,
            spark.createDataFrame(
                [(0, 5, 1, 7), (1, 5, 2, 9)], "file1 int, doc1 int, file2 int, doc2 int"
            ),
        )

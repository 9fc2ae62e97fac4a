import numpy as np
import pandas as pd
import pytest

import mpc_cc
from mpc_cc import InputError
from mpc_cc.io.reading import read_local
from mpc_cc.options.reading import InputOptions
from tests.oracles import as_sets

PAIRS = [("a", "b"), ("c", "d")]


def clusters(labels, pairs=PAIRS, **options):
    table = mpc_cc.cluster(pairs, labels=labels, **options).to_arrow().to_pydict()
    found = as_sets(dict(zip(table["id"], table["cluster_id"])))
    return sorted("".join(sorted(map(str, members))) for members in found)


def written(folder, text, name="labels.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("src,dst,match\na,b,no\nc,d,\nb,c,yes\n", "utf-8"),
        ("src,dst,match,note\r\na,b, NO ,x\r\n,,,\r\nb,c,Yes,\r\n", "utf-8-sig"),
        ("sep=;\nsrc;dst;Match\na;b;FALSE\nb;c;TRUE\n", "cp1252"),
        ("src\tdst\tmatch\na\tb\t0\nb\tc\t1\n", "utf-16"),
        (",src,dst,match\n0,a,b,0.0\n1,b,c,1.0\n", "utf-8"),
        ("a,b,no\nb,c,yes\n", "utf-8"),
        ("first,second,match\na,b,n\nb,c,y\n", "utf-8"),
        ('{"src":"a","dst":"b","match":false}\n{"src":"b","dst":"c","match":true}\n'
         '{"src":"a","dst":"d","match":null}\n', "utf-8"),
        ("unique_id_l,source_dataset_l,unique_id_r,source_dataset_r,clerical_match_score\n"
         "a,x,b,x,0.0\nb,x,c,x,0.9\n", "utf-8"),
    ],
)  # fmt: skip
def test_answers_are_read_as_spreadsheets_save_them(tmp_path, text, encoding):
    found = clusters(written(tmp_path, text, encoding=encoding))
    assert found in (["a", "bcd"], ["a", "bc", "d"])


def test_frames_rows_and_several_files_are_labels(tmp_path):
    frame = pd.DataFrame({"src": list("acb"), "dst": list("bdd"), "match": [False, False, None]})
    frame.to_parquet(tmp_path / "labels.parquet")
    files = [written(tmp_path, f"src,dst,match\n{u},{v},no\n", f"{u}.csv") for u, v in PAIRS]
    for labels in (frame, [frame[:1], frame[1:]], tmp_path / "labels.parquet", files):
        assert clusters(labels) == list("abcd")


@pytest.mark.parametrize("text", ["src,dst,match\n", "src,dst,match\na,c,\n"])
def test_a_form_that_nobody_filled_in_changes_nothing(tmp_path, text):
    assert clusters(written(tmp_path, text)) == ["ab", "cd"]


def test_a_word_that_is_no_answer_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match=r"labels.csv, line 4: 'maybe' in column match"):
        clusters(written(tmp_path, "src,dst,match\na,b,yes\n\nb,c,maybe\n"))
    with pytest.raises(InputError, match="needs two ids and an answer"):
        clusters(written(tmp_path, "src,dst,score\na,b,1\n"))


def test_a_contradiction_is_refused_with_the_lines_that_clash(tmp_path):
    text = 'src,dst,match,note\na,b,yes,"two\nlines"\nx,y,yes,\n\nb,d,,\nb,c,yes,\n'
    files = [written(tmp_path, text), written(tmp_path, "src,dst,match\na,c,no\n", "more.csv")]
    with pytest.raises(InputError) as caught:
        clusters(files)
    assert str(caught.value).replace(f"{tmp_path}/", "").splitlines() == [
        "the labels contradict one another:",
        "  labels.csv, line 2: 'a' and 'b', yes",
        "  labels.csv, line 7: 'b' and 'c', yes",
        "  more.csv, line 2: 'a' and 'c', no",
    ]
    with pytest.raises(InputError, match=r"row 0 \(from 0\): 'a' and 'a', no"):
        clusters([("a", "a", "no")])


def test_a_yes_within_one_source_contradicts_one_per():
    records = {"id": list("abcd"), "shop": list("xyxz")}
    with pytest.raises(InputError, match=r"'a' and 'c' have the same shop(.|\n)*row 0(.|\n)*row 1"):
        clusters([("a", "b", 1), ("b", "c", 1)], vertices=records, one_per="shop")


def test_one_per_needs_its_column():
    with pytest.raises(InputError, match="needs vertices"):
        clusters(None, one_per="shop")
    with pytest.raises(InputError, match=r"is no column. The columns are id, city"):
        clusters(None, one_per="shop", vertices={"id": ["a"], "city": ["x"]})
    with pytest.raises(InputError, match="no record has a value"):
        clusters(None, one_per="shop", vertices={"id": ["a"], "shop": [""]})


def test_a_labelled_record_in_no_pair_is_added_unless_the_records_are_listed(caplog):
    labels = [("a", "z", "yes"), ("z", "c", "yes")]
    assert any({*"acz"} <= {*found} for found in clusters(labels))
    assert "1 record(s) are in no pair, such as 'z'" in caplog.text
    listed = clusters(labels, vertices=list("abcd"), machines=2)
    assert any({*"ac"} <= {*found} for found in listed) and "z" not in "".join(listed)
    assert clusters([(1, "x", "yes")], [(1, 2)], vertices=[1, 2]) == ["12"]


@pytest.mark.parametrize(
    ("known", "written_as"),
    [
        ("1001", "1001.0"),
        ("1001", '"1,001"'),
        ("1001", "1.001"),
        ("1001", '"1\N{NO-BREAK SPACE}001,00"'),
        ("007", "7"),
        ("2.10", "2.1"),
        ("123456789012345678", "1.23457E+17"),
        ("123456789012345678", "123456789012345000"),
    ],
)
@pytest.mark.parametrize("listed", [False, True])
def test_an_id_that_a_spreadsheet_changed_is_refused(tmp_path, known, written_as, listed):
    labels = written(tmp_path, f"src,dst,match\n5,6,no\n{written_as},5,yes\n")
    pairs = written(tmp_path, f"src,dst\n5,6\n{known},9\n", "pairs.csv")
    with pytest.raises(InputError, match=f"line 3: no record .* one has '{known}'. A spreadsheet"):
        clusters(labels, pairs, vertices=["5", "6", "9", known] if listed else None)


def test_a_word_among_integer_ids_is_refused():
    with pytest.raises(InputError, match="are integers, and '#N/A' is none"):
        clusters([("1", "2", "no"), ("#N/A", "1", "yes")], [(1, 2)])


def test_labels_of_no_known_record_are_refused_until_the_records_are_listed():
    with pytest.raises(InputError, match=r"no label names a record.*vertices=FILE"):
        clusters([("x", "y", "yes")])
    assert clusters([("x", "y", "yes")], vertices=list("abcdxy")) == ["ab", "cd", "xy"]
    assert clusters([("x", "y", "yes")], [*PAIRS, ("x", "x")]) == ["ab", "cd", "xy"]
    assert clusters([("7", "07", "no")], [("07", "8")], vertices=["7", "07"]) == ["078", "7"]


@pytest.mark.parametrize("column", ["judgement", "what Ann thinks"])
def test_answers_may_be_positive_negative_or_unsure(tmp_path, column):
    text = f"left,right,{column}\na,b,negative\nc,d,unsure\nd,e,Positive\n"
    assert clusters(written(tmp_path, text), [*PAIRS, ("c", "e")]) == ["a", "b", "cde"]


@pytest.mark.parametrize("mark", ["\x01", "\x1b[0m", "\x7f", "\x0c", "\t", "\r", "\x85", "=", "'-"])
def test_questions_read_back_whatever_the_ids_hold(tmp_path, mark):
    ids = [f"{mark}a", f"b{mark}", f"c{mark}c", mark]
    pairs, form = [ids[:2], ids[1:3], ids[::2], ids[2:]], tmp_path / "form.csv"
    asked = mpc_cc.cluster(pairs, questions=form).to_pandas("questions")
    form.write_bytes(form.read_bytes().replace(b",,merge", b",yes,merge"))
    stats = mpc_cc.cluster(pairs, labels=form).stats
    assert "merge" in {*asked["about"]} and (stats["vertices"], stats["clusters"]) == (4, 1)


def test_splinks_own_labels_give_its_entities(data):
    folder = data / "pairs" / "fake_1000"
    labels = data / "forms" / "fake_1000_labels.csv"
    table = mpc_cc.cluster(folder / "pairs.csv.gz", labels=labels).to_pandas().set_index("id")
    rows = pd.read_csv(labels)
    left, right = (table["cluster_id"][rows[f"unique_id_{side}"]].to_numpy() for side in "lr")
    assert ((left == right) == (rows["clerical_match_score"] > 0.5)).all()


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"two_tables": True}, {"src": [1], "dst": [1], "match": ["no"]}),
        ({"sources": "p,q"}, {"src": [1], "dst": [1], "p": ["x"], "q": ["y"], "match": ["no"]}),
        (
            {"sources": "p,q"},
            {"src": [1], "dst": [1], "match": [0]}
            | {"src_source_dataset": ["y"], "dst_source_dataset": ["x"]},
        ),
    ],
)
def test_labels_name_records_as_the_pairs_do(options, labels):
    pairs = {"src": [1, 2], "dst": [1, 2], "p": ["x", "x"], "q": ["y", "y"]}
    result = mpc_cc.cluster(pairs, labels=labels, **options)
    assert (result.stats["vertices"], result.stats["clusters"], result.cost) == (4, 3, 1)


def test_a_bare_id_is_refused_where_records_have_sources():
    pairs = {"src": [1], "dst": [1], "p": ["x"], "q": ["y"]}
    with pytest.raises(InputError, match=r"labels.*an id alone names none"):
        mpc_cc.cluster(pairs, labels=[(1, 1, "no")], sources="p,q")


def test_an_added_record_need_not_fit_the_type_of_the_pairs():
    pairs = np.array([[1, 2]], np.uint8)
    assert mpc_cc.cluster(pairs, labels={(2, 3): True}).to_arrow()["id"].type == "uint8"
    assert mpc_cc.cluster(pairs, labels={(2, 300): True}).to_arrow()["id"][2].as_py() == 300


def test_a_refusal_of_labels_names_keywords_in_python(tmp_path):
    with pytest.raises(InputError, match="labels= needs two ids and an answer"):
        clusters(written(tmp_path, "src,dst,score\na,b,0.5\n"))


def test_a_table_of_nothing_but_doubts_counts_beside_another(tmp_path):
    texts = {"sure.csv": "src,dst,match\na,b,no\n", "open.csv": "src,dst,match\nc,d,unsure\n"}
    files = [written(tmp_path, text, name) for name, text in texts.items()]
    labels = read_local(PAIRS, InputOptions(labels=files), print).known.labels
    assert [ids.text.to_pylist() for ids in labels.unsure] == [["c"], ["d"]]
    assert clusters(files) == ["a", "b", "cd"]

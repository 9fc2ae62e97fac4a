import bz2
import gzip
import lzma
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mpc_cc.errors import InputError
from tests.io.reading.views import FORMS, local, saved

PATH = {frozenset([1, 2]), frozenset([2, 3])}


@pytest.mark.parametrize("name", FORMS)
def test_published_files_give_their_known_counts(data, name):
    seen = local(data / "forms" / name)
    assert (len(seen.vertices), len(seen.edges)) == FORMS[name]


def test_splinks_labels_have_their_known_matches(data):
    seen = local(data / "forms" / "fake_1000_labels.csv")
    assert len({frozenset(row[:2]) for row in seen.rows if row[2] > 0.5}) == 2031


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("graph", "c note\np cep 4 2\n1 2\nc more\n2 3\n"),
        ("graph.col", "p edge 4 2\ne 1 2\ne 2 3\n"),
        ("a.graph", "% note\n4 2\n2\n1 3\n% note\n2\n\n"),
        ("a.metis", "4 2 11\n9 2 5\n9 1 5 3 7\n9 2 7\n9\n"),
        ("matrix", "%%MatrixMarket matrix coordinate real symmetric\n4 4 2\n2 1 .5\n3 2 7\n"),
        ("out.net", "% sym positive\n% 2 4 4\n1  2 3\n2\t3 1 \n"),
    ],
)
def test_a_declared_vertex_count_keeps_isolated_vertices(tmp_path, name, text):
    seen = local(saved(tmp_path, text, name))
    assert (seen.vertices, seen.edges) == ({1, 2, 3, 4}, PATH)


def test_vertices_without_edges_are_a_graph(tmp_path):
    seen = local(saved(tmp_path, "p cep 3 0\n"))
    assert (seen.vertices, seen.edges) == ({1, 2, 3}, set())


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3",
        "u,v\n1,2\n2,3\n",
        "FROM;TO\n1;2\n;\n2;3\n",
        "Erste,Zweite\n1,2\n2,3\n",
        "note,Target,Source\nx,2,1\ny,3,2\n",
        ",id1,id2\n0,1,2\n1,2,3\n",
        '"a" "b"\n"1" 1 2\n"2" 2 3\n',
        "sep=|\nsrc|dst\n1|2\n2|3\n",
        "Pairs of May\n\n1,2\n2,3\n",
        "# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
        "src,dst\n1,2\nsrc,dst\n2,3\n",
        "src,dst,\n1,2,\n2,3,\n\x1a",
        "1 2 {}\n2 3 {'weight': 4}\n",
        '{"source": 1, "target": 2}\n\n{"target": "3", "source": 2}\n',
        '// exported\n{"src":1,"dst":2}\n{"src":2,"dst":3}\n',
        "[1, 2]\n[2, 3]\n",
    ],
)
def test_a_table_is_found_in_whatever_surrounds_it(tmp_path, text):
    seen = local(saved(tmp_path, text, "edges"))
    assert (seen.vertices, seen.edges) == ({1, 2, 3}, PATH)


@pytest.mark.parametrize(
    "text",
    [
        "a,b\nc,d\n",
        "ann,bob\nbob,cy\n",
        "p1,p2\np3,p4\n",
        "x,1\n2,3\n",
        "x_17,y_17\nz_3,w_4\n",
        "Ann A,Ann B\nAnn B,Cy\n",
        "a@x.io,b@x.io\nc@y.io,d\n",
    ],
)
def test_a_headerless_file_keeps_its_first_pair(tmp_path, text):
    pairs = [tuple(line.split(",")) for line in text.splitlines()]
    assert list(local(saved(tmp_path, text)).rows) == pairs


def test_the_header_flag_settles_what_is_ambiguous(tmp_path):
    path = saved(tmp_path, "ann,bob\ncy,dee\n")
    assert local(path, header=True).vertices == {"cy", "dee"}
    assert local(path, header=False).vertices == {"ann", "bob", "cy", "dee"}


def test_ids_are_kept_as_written(tmp_path):
    seen = local(saved(tmp_path, "src,dst\n007,7\nNA,null\n9007199254740993,#tag\n"))
    assert seen.vertices == {"007", "7", "NA", "null", "9007199254740993", "#tag"}


@pytest.mark.parametrize("odd", ["2.0", "NaN", "#N/A", "#DIV/0!"])
def test_a_stray_word_among_integers_is_kept_with_a_notice(tmp_path, odd):
    seen = local(saved(tmp_path, f"src,dst\n{odd},1\n1,2\n2,3\n"))
    assert seen.vertices == {odd, "1", "2", "3"}
    assert [f"1 are not, such as '{odd}'" in notice for notice in seen.notices] == [True]


@pytest.mark.parametrize("name", ["score", "Similarity", "match_probability", "Name Score"])
def test_the_score_is_found_by_its_name(tmp_path, name):
    path = saved(tmp_path, f"{name},src,dst\n0.25,1,2\n")
    assert local(path).rows == {(1, 2, 0.25): 1}
    assert local(path, unweighted=True).rows == {(1, 2): 1}


def test_another_column_is_ignored_with_a_notice_until_it_is_named(tmp_path):
    path = saved(tmp_path, "src,dst,weight\n1,2,0.25\n")
    assert local(path).rows == {(1, 2): 1}
    assert "ignoring column weight" in local(path).notices[0]
    assert local(path, score="weight").rows == local(path, score=3).rows == {(1, 2, 0.25): 1}


def test_a_signed_network_is_read_once_its_signs_are_named(tmp_path):
    path = saved(tmp_path, "1 2 -1\n2 3 1\n")
    assert local(path, score=3, threshold=0, missing=-1).rows == {(1, 2, -1): 1, (2, 3, 1): 1}


def test_equal_ids_from_different_sources_are_different_records(tmp_path):
    path = saved(
        tmp_path,
        "match_weight,match_probability,source_dataset_l,source_dataset_r,"
        "unique_id_l,unique_id_r,name_l,name_r\n-1.5,0.25,crm,web,1,1,Ann,Anne\n",
    )
    assert local(path).rows == {(("crm", 1), ("web", 1), 0.25): 1}


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, lzma.compress, lambda data: pa.compress(data, "zstd", True)],
)
def test_compression_is_known_by_content(tmp_path, pack):
    assert local(saved(tmp_path, pack(b"1 2\n2 3\n"), "edges")).edges == PATH


def test_a_stated_code_page_is_used(tmp_path):
    path = saved(tmp_path, "src,dst\nЭля,Юля\n".encode("cp1251"))
    assert local(path, encoding="cp1251").vertices == {"Эля", "Юля"}
    assert "--encoding" in local(path).notices[0]


def test_a_folder_or_a_glob_is_one_table_with_the_header_in_any_parts(tmp_path):
    saved(tmp_path, "score,src,dst\n0.5,1,2\n", "part-0.csv")
    saved(tmp_path, "1,2,3\n", "part-1.csv")
    saved(tmp_path, "dst,src,score\n4,3,0\n", "part-2.csv")
    for name in ("_SUCCESS", ".part-0.csv.crc", "README.md"):
        saved(tmp_path, "not data", name)
    expected = {(1, 2, 0.5): 1, (2, 3, 1): 1, (3, 4, 0): 1}
    assert local(tmp_path).rows == local(tmp_path / "part-*").rows == expected


def test_parquet_keeps_the_type_of_its_ids(tmp_path):
    pq.write_table(pa.table({"src": ["1"], "dst": ["2"]}), tmp_path / "part")
    assert local(tmp_path).rows == {("1", "2"): 1}


def test_a_pipe_is_read_without_importing_pandas_or_pyspark():
    script = (
        "import sys; from mpc_cc.options.reading import InputOptions as Options;"
        "from mpc_cc.io.reading import read_local;"
        "found = read_local('-', Options(), lambda notice: None);"
        "print(found.ids.to_python(found.rows.dst), {'pandas', 'pyspark'} & set(sys.modules))"
    )
    text = gzip.compress(b'src;dst;score\nann;"bob";0,5\n')
    result = subprocess.run([sys.executable, "-c", script], input=text, capture_output=True)
    assert result.stdout.strip() == b"['bob'] set()"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_line_breaks_within_quoted_ids_are_kept_as_written(tmp_path, end):
    ids = ["a\rb", "a\nb", "a\r\nb", "\x01\x02\x03\x04" * 3]
    text = end.join(["src,dst,note", *(f'"{each}",z,5" disk' for each in ids), ""])
    assert local(saved(tmp_path, text)).vertices == {*ids, "z"}


@pytest.mark.parametrize("piece", ["some words\n", "some words\r\n"])
def test_a_quoted_field_of_megabytes_is_read_or_named_by_its_line(tmp_path, piece):
    text = 'src,dst,note\n1,2,x\n3,4,"' + piece * 400_000 + '"\n5,6,y\n'
    assert local(saved(tmp_path, text)).vertices == {1, 2, 3, 4, 5, 6}
    with pytest.raises(InputError, match=r"line 3: the id in column note has 4,"):
        local(saved(tmp_path, text), src="src", dst="note")

import gzip
import tracemalloc

import pytest

from mpc_cc.errors import InputError
from mpc_cc.io.ids import MAX_ID_BYTES
from mpc_cc.io.reading.decoding.text import blocks
from mpc_cc.options.reading import InputOptions
from tests.io.reading.views import local, saved


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("e.csv", "", "the input is empty"),
        ("e.csv", "src,dst\n", "lists no pairs"),
        ("e.csv", "src,dst\n1,2\n\n,3\n", "line 4: the id in column src is empty"),
        ("e.csv", "src,dst,score\na,b,1\nTotal,,1\n", "line 3: the id in column dst is empty"),
        ("e.csv", "doc_id,bucket\n1,7\n2,7\nTotal,14\n", "line 4: .*a row of totals"),
        ("e.json", '{"a": ["b"],\n "b": [}\n', "line 2: expected one whole JSON document"),
        ("e.csv", "n,a,b,c\na,0,1,9\nb,1,0,9\nc,9,9,0\nall,1,1,1\n", "called as the columns"),
        ("e.csv", "src,dst\n1,2,3\n", "line 2: expected 2 columns, and found 3"),
        ("e.csv", "1,2\n3\n", "line 2: expected 2 columns, and found 1"),
        ("e.csv", "ann\nann,bob\nbob,cy\n", "line 1: expected 2 columns"),
        ("e.csv", 'src,dst\n1,2\n3,"4\n5,6\n', "line 3: the quote .* is not closed"),
        ("e.csv", "src,dst\nZoë,b\0\n", "line 2: .* NUL"),
        ("e.csv", "src,dst,score\n1,2,NaN\n", "line 2: the score in column score is NaN"),
        ("e.csv", "src,dst,score\n1,2,high\n", "line 2: .*'high', which is no number"),
        ("e.csv", "src;dst;score\n1;2;1,250\n", "line 2: .*--decimal"),
        ("e.csv", "src,dst,weight\n1,2,1\n2,3,-1\n", "line 3: .*--unweighted.*--score weight"),
        ("e.csv", "src,dst,a_score,b_score\n1,2,0,0\n", "could be the score. Pass --score"),
        ("e.csv", "ann,bob\ncy,dee\n", "line 1: .*--header or --no-header"),
        ("e.csv", b"src,dst\nZo\xc3\xab,a\nZo\xeb,b\n", "line 3: .*--encoding"),
        ("e.csv", "1,2\n".encode("utf-16")[:-1], "truncated"),
        ("e.csv", bytes(range(256)), "not text"),
        ("e.xlsx", b"PK\x03\x04rest", "save the sheet as CSV"),
        ("e.gz", gzip.compress(b"1 2\n" * 99)[:-5], "truncated"),
        ("e.parquet", b"PAR1\x15\x04", "damaged or truncated"),
        ("e.jsonl", '{"src":1,"dst":2}\n{"src":null,"dst":2}\n', "line 2: .*src is empty"),
        ("e.jsonl", '{"src":1,"dst":2}\n{"src":1,"d', "line 2: expected one whole JSON record"),
        ("g.gr", "p cep 3 2\n1 2\n", "declares 2 edges.* lists 1"),
        ("g.gr", "p cep 3 1\n1 2\n2 3\n", "declares 1 edges.* lists 2"),
        ("g.gr", "p cep 3 1\n1 4\n", "line 2: '4' is not among the header's vertices"),
        ("g.graph", "2 1\n2\n1\n1\n", "line 4: the header declares 2 vertices"),
        ("g.txt", "4 3\n2 3 4\n1\n1\n1\n", "--format metis"),
        ("g.mtx", "%%MatrixMarket matrix coordinate real general\n2 3 0\n", "must be square"),
        ("g.konect", "% bip unweighted\n1 1\n", "bipartite"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        local(saved(tmp_path, content, name))


def test_an_absent_file_or_column_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        local(tmp_path / "absent.csv")
    with pytest.raises(InputError, match=r"--score p is no column\. The columns are src, dst"):
        local(saved(tmp_path, "src,dst\n1,2\n"), score="p")


def test_parts_with_and_without_scores_are_not_one_table(tmp_path):
    saved(tmp_path, "src,dst,score\n1,2,0\n", "a.csv")
    saved(tmp_path, "src,dst\n1,2\n", "b.csv")
    with pytest.raises(InputError, match=r"a\.csv has a score column and .*b\.csv has not"):
        local(tmp_path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.gr", "p cep 1000000000000 0\n"),
        ("g.gr", "p cep 2000000000 0\n"),
        ("g.gr", "p cep 2000000000 1000000000\n1 2\n"),
        ("g.graph", "1000000000000 1\n2\n1\n"),
        ("g.mtx", "%%MatrixMarket matrix coordinate real general\n999999999 999999999 0\n"),
        ("g.konect", "% sym\n% 1 999999999 999999999\n1 2\n"),
    ],
)
def test_a_few_bytes_cannot_claim_much_memory(tmp_path, name, text):
    path = saved(tmp_path, text, name)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the header declares"):
            local(path)
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


def test_an_id_may_be_as_long_as_the_limit_and_no_longer(tmp_path):
    longest = "9" * MAX_ID_BYTES
    assert longest in local(saved(tmp_path, f"src,dst\n1,{longest}\n")).vertices
    with pytest.raises(InputError, match=r"line 2: .* the limit is 10,000"):
        local(saved(tmp_path, f"src,dst\n1,{longest}9\n"))


def test_an_endless_line_is_refused_at_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 100)
    monkeypatch.setattr(blocks, "MAX_LINE_BYTES", 1000)
    with pytest.raises(InputError, match="line 2: the line is longer than the limit"):
        local(saved(tmp_path, "1,2\n" + "x" * 2000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "xls"}, "--format must be one of"),
        ({"src": "a"}, "--src and --dst go together"),
        ({"score": "a", "unweighted": True}, "contradict"),
        ({"threshold": float("nan")}, "finite"),
        ({"threshold": 0}, "Pass a lower --missing"),
        ({"delimiter": "::"}, "one ASCII character"),
        ({"encoding": "klingon"}, "no known encoding"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        InputOptions(**options)

import io
import sys
from collections import Counter
from types import SimpleNamespace

import pyarrow as pa
import pytest

from mpc_cc import InputError
from mpc_cc.io.reading import stream, stream_edges
from mpc_cc.options.reading import InputOptions
from tests.io.reading.views import local, saved


@pytest.mark.parametrize("text", ["src,dst,score\n007,a,0.5\n7,a,1\n", "p cep 4 1\n1 2\n"])
def test_the_stream_holds_the_rows_of_a_whole_read_as_text(tmp_path, text):
    path = saved(tmp_path, text)
    table = pa.Table.from_batches(stream_edges(path, InputOptions(vertices=[9]), print))
    rows = local(path, vertices=[9]).rows.elements()
    expected = Counter((str(row[0]), str(row[1]), *row[2:]) for row in rows)
    assert Counter(zip(*table.to_pydict().values())) == expected


def test_a_pipe_is_read_only_a_little_ahead_of_its_batches(monkeypatch):
    line = b"100 200\n"
    pipe = io.BytesIO(line * 1_500_000)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=pipe))
    rows = 0
    for batch in stream_edges("-", InputOptions(), print):
        assert pipe.tell() - rows * len(line) < 3 << 20
        rows += len(batch)
    assert rows == 1_500_000


def test_a_table_that_is_cut_into_batches_is_counted_once(monkeypatch):
    monkeypatch.setattr(stream, "_BATCH_ROWS", 2)
    notices = []
    table = {"src": list("abcde"), "dst": ["b", "c", None, "a", "a"]}
    assert sum(map(len, stream_edges(table, InputOptions(), notices.append))) == 5
    assert "the edges: 1 row(s) name no partner, and only declare their records" in notices


def test_the_stream_asks_whether_ids_are_row_numbers():
    pairs, records = {"src": [0, 1], "dst": [1, 2]}, {"age": [1, 30, 40], "town": list("xyz")}
    with pytest.raises(InputError, match="could all be row numbers"):
        list(stream_edges(pairs, InputOptions(vertices=records), print))

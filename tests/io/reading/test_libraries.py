"""What differs between versions of Arrow. `make test-oldest` runs this at the declared bounds."""

import uuid

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mpc_cc.graph import buffers
from tests.io.reading.views import local, saved


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical, pl.Enum(["a", "b"])])
def test_text_ids_are_read_in_every_layout_of_polars(kind):
    frame = pl.DataFrame({"src": ["a"], "dst": ["b"]}).cast(kind)
    assert local(frame, vertices=frame["src"]).edges == {frozenset("ab")}
    assert local(pa.table(frame)).edges == {frozenset("ab")}


def test_a_uuid_that_only_parquet_declares_is_the_record_that_its_text_names(tmp_path):
    duckdb = pytest.importorskip("duckdb")
    ids = [uuid.uuid5(uuid.NAMESPACE_OID, name) for name in "abc"]
    path = tmp_path / "p.parquet"
    duckdb.sql(f"SELECT '{ids[0]}'::UUID src, '{ids[1]}'::UUID dst").write_parquet(str(path))
    assert b"ARROW:schema" not in (pq.read_metadata(path).metadata or {})
    side = saved(tmp_path, "".join(f"{each}\n" for each in ("id", *ids)))
    assert local(path).vertices == set(ids[:2])
    assert local(path, vertices=side).vertices == set(map(str, ids))


@pytest.mark.parametrize("value", ["ab", b"ab", ["ab"]])
def test_chunks_too_large_for_one_plain_array_are_widened_before_they_are_joined(
    monkeypatch, value
):
    monkeypatch.setattr(buffers, "SMALL_OFFSETS", 5)
    joined = buffers.whole(pa.chunked_array([[value]] * 3))
    assert str(joined.type).startswith("large_")
    assert joined.to_pylist() == [value] * 3

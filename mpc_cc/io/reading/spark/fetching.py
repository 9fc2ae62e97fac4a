"""Spark fetches a file's bytes, lines or columns, and Python parses them."""

import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby, pairwise
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrameReader, functions
from pyspark.sql.pandas.types import from_arrow_schema

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import text_buffers, to_numpy
from mpc_cc.io.filesystems import hadoop_uri, literal_uri
from mpc_cc.io.reading.decoding.parquet import ParquetLayout
from mpc_cc.io.reading.decoding.parts import Parts
from mpc_cc.io.reading.decoding.text.blocks import BLOCK_BYTES, line_blocks
from mpc_cc.io.reading.decoding.text.layout import Layout
from mpc_cc.io.reading.decoding.text.reader import read_blocks
from mpc_cc.io.reading.kinds import SIGNED_IN_SPARK
from mpc_cc.io.reading.pairs import Pairs
from mpc_cc.io.reading.spark.reports import Part, Report, Scanned, in_runs, reported, stored_pairs
from mpc_cc.mpc.spark.backend import SparkBackend

_LARGEST_VALUE = 2**31 - 1  # a byte array of the JVM
_SPLIT = ("_metadata.file_path", "_metadata.file_block_start")
_PLAIN_TYPES = re.compile(r"int\d+|float|double|bool|string|binary|date32.*|decimal128.*")
_AS_SPARK_READS = SIGNED_IN_SPARK | {pa.large_string(): pa.string(), pa.large_binary(): pa.binary()}


def fetch_whole(
    backend: SparkBackend, roots: list[str], files: list[Part], parts: Parts
) -> Scanned:
    """Each file as one value. Spark would make requests for each path, so it gets the roots."""
    for part in files:
        if part.file.size > _LARGEST_VALUE:
            raise InputError(
                f"{part.file.path}: this file cannot be read in pieces, and Spark fetches at "
                "most 2 GB at once. Save it as several parts"
            )
    sizes = ", ".join({str(part.file.size) for part in files})
    found = _reader(backend).load(list(map(literal_uri, roots)), "binaryFile")
    # Spark prunes by size before it reads. Tasks drop any other file that has such a size.
    wanted = found.where(f"_metadata.file_size IN ({sizes})").select(_SPLIT[0], "content")
    return backend.scan(wanted, partial(_read_whole, files=_by_place(files), parts=parts), Pairs)


def fetch_lines(backend: SparkBackend, files: list[Part]) -> Scanned:
    """Text files, cut after line feeds."""
    lines = _reader(backend).text([literal_uri(part.file.path) for part in files], lineSep="\n")
    frame = lines.select(functions.col("value").cast("binary"), *_SPLIT)
    return backend.scan(frame, partial(_read_lines, files=_by_place(files)), Pairs)


def has_plain_columns(layout: ParquetLayout) -> bool:
    """Whether Spark gives the values that Arrow would. It has no UUIDs, for one."""
    return all(_in_spark(field.type) is not None for field in layout.fields)


def fetch_columns(backend: SparkBackend, files: list[Part]) -> list[Scanned]:
    """Parquet files, cut between row groups. Spark is told of the used columns alone."""
    alike: dict[tuple[pa.Field, ...], list[Part]] = defaultdict(list)
    for part in files:
        assert isinstance(part.content, ParquetLayout)
        alike[tuple(pa.field(f.name, _in_spark(f.type)) for f in part.content.fields)].append(part)
    found = []
    for fields, group in alike.items():
        reader = _reader(backend).schema(from_arrow_schema(pa.schema(fields)))
        frame = reader.parquet(*(literal_uri(part.file.path) for part in group))
        frame = frame.select("*", "_metadata.row_index", *_SPLIT)
        found.append(backend.scan(frame, partial(_read_columns, files=_by_place(group)), Pairs))
    return found


def _in_spark(kind: pa.DataType) -> pa.DataType | None:
    """The type as which Spark reads this one, if it does."""
    if pa.types.is_dictionary(kind):
        return _in_spark(kind.value_type)
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        item = _in_spark(kind.value_type)
        return None if item is None else pa.list_(item)
    if pa.types.is_struct(kind):
        fields = {field.name: _in_spark(field.type) for field in kind}
        return None if any(each is None for each in fields.values()) else pa.struct(fields)
    return kind if _PLAIN_TYPES.fullmatch(str(kind)) else _AS_SPARK_READS.get(kind)


def _reader(backend: SparkBackend) -> DataFrameReader:
    """A session may be set to skip damaged files, which would lose edges silently."""
    return backend.spark.read.options(
        ignoreCorruptFiles=False, ignoreMissingFiles=False, recursiveFileLookup=True
    )


def _place(uri: str) -> str:
    """Without the scheme and host, which Spark and Hadoop spell differently."""
    return re.sub(r"^[^:]+:(//[^/]*)?", "", uri)


def _by_place(files: list[Part]) -> dict[str, Part]:
    return {_place(hadoop_uri(part.file.path)): part for part in files}


def _read_whole(
    batches: Iterable[pa.RecordBatch], files: dict[str, Part], parts: Parts
) -> Iterator[Pairs | Report]:
    for path, content in (row for batch in batches for row in zip(*batch.columns)):
        if part := files.get(_place(unquote(path.as_py()))):
            report = Report(part.number, 0)
            pairs = stored_pairs(io.BytesIO(content.as_buffer()), part, parts, report)
            yield from reported(report, part.file.path, pairs)


def _read_lines(
    batches: Iterable[pa.RecordBatch], files: dict[str, Part]
) -> Iterator[Pairs | Report]:
    for part, start, runs in _splits(batches, files):
        assert isinstance(part.content, Layout)
        report = Report(part.number, start, text=part.content)
        texts = (_as_text(run.column(0)) for run in runs)
        blocks = line_blocks(map(b"".join, in_runs(texts, len, BLOCK_BYTES)), None)
        pairs = read_blocks(blocks, part.content, report.read, at_start=start == 0)
        yield from reported(report, part.file.path, pairs)


def _read_columns(
    batches: Iterable[pa.RecordBatch], files: dict[str, Part]
) -> Iterator[Pairs | Report]:
    for part, start, runs in _splits(batches, files):
        assert isinstance(part.content, ParquetLayout)
        pairs = map(partial(_column_pairs, part.content), runs)
        yield from reported(Report(part.number, start), part.file.path, pairs)


def _column_pairs(layout: ParquetLayout, run: pa.RecordBatch) -> Pairs:
    types = [f.type.value_type if pa.types.is_dictionary(f.type) else f.type for f in layout.fields]
    values = [column.cast(kind) for column, kind in zip(run.columns, types)]
    return layout.pairs(values, first_row=run.column(len(types))[0].as_py())


def _splits(
    batches: Iterable[pa.RecordBatch], files: dict[str, Part]
) -> Iterator[tuple[Part, int, Iterator[pa.RecordBatch]]]:
    """Each split's file, its offset, and its rows. The last two columns say where a row is from."""

    def runs() -> Iterator[pa.RecordBatch]:
        for batch in filter(len, batches):
            moves = (pc.not_equal(column[1:], column[:-1]) for column in batch.columns[-2:])
            cuts = np.flatnonzero(to_numpy(pc.or_(*moves), bool)) + 1
            yield from (batch[a:b] for a, b in pairwise([0, *cuts.tolist(), len(batch)]))

    def origin(run: pa.RecordBatch) -> list[Any]:
        return [column[0].as_py() for column in run.columns[-2:]]

    for (path, start), rows in groupby(runs(), origin):
        yield files[_place(unquote(path))], start, rows


def _as_text(lines: pa.Array) -> bytes:
    offsets, data = text_buffers(lines.cast(pa.large_binary()))
    return np.insert(data[offsets[0] : offsets[-1]], offsets[1:] - offsets[0], ord("\n")).tobytes()

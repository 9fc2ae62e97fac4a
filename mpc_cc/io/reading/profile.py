"""What a whole input is like, summed from its batches. Both engines choose the codec from it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import text_buffers, to_numpy
from mpc_cc.graph.rows import Kind
from mpc_cc.io.ids import Form, IdCodec, Ids
from mpc_cc.io.reading.checks.tallies import Tally
from mpc_cc.io.reading.columns import Columns
from mpc_cc.io.reading.columns.id_columns import Sources
from mpc_cc.io.reading.pairs import Pairs, edge_rows, key_bytes
from mpc_cc.options.reading import SOURCE_COLUMN, InputOptions
from mpc_cc.spelling import option


@dataclass
class Profile:
    rows: int = 0
    form: Form = Form.INT64
    kinds: set[Kind] = field(default_factory=set)
    declared: bool = False
    types: set[pa.DataType | None] = field(default_factory=set)
    has_sources: bool = False
    sources: set[str] = field(default_factory=set)  # enough of them to tell one from many
    words: int = 0  # ids in text files that are no integers
    first_word: str | None = None
    first_row: list[Any] | None = None
    columns: Columns | None = None  # of the first file
    tally: Tally = field(default_factory=Tally)
    # On Spark: rows and the bytes of their keys, by the form and whether keys hold a source.
    measured: dict[tuple[Form, bool], np.ndarray] = field(default_factory=dict)

    @property
    def has_unsure_sources(self) -> bool:
        return self.columns is not None and self.columns.id_columns.sources != Sources.CERTAIN

    def for_side_tables(self, options: InputOptions) -> InputOptions:
        """Lists of these records may name their columns as the pairs do."""
        if self.columns is None:
            return options.for_records
        id_columns = self.columns.id_columns
        source_name = id_columns.source_name if self.has_sources else SOURCE_COLUMN
        return replace(options.for_records, id_names=id_columns.id_names, source_name=source_name)

    @property
    def kind(self) -> Kind:
        """Scores are probabilities only if all of them are."""
        scored = [kind for kind in Kind if kind in self.kinds and kind != Kind.UNSCORED]
        return scored[0] if scored else Kind.UNSCORED

    def count(self, pairs: Pairs) -> None:
        self.rows += pairs.size
        self.kinds.add(pairs.kind)
        self.declared |= pairs.declared
        self.types.add(pairs.type)
        self.columns = self.columns or pairs.columns
        self.tally.add(pairs.tally or Tally())
        if pairs.size and not (pairs.declared or self.first_row):
            ends = [ids.take(np.arange(1)).text.view(pa.large_binary()) for ids in pairs[:2]]
            scores = [] if pairs.scores is None else pairs.scores[:1].tolist()
            self.first_row = [end[0].as_py().decode(errors="replace") for end in ends] + scores
        for ids in (pairs.src, pairs.dst):
            if self.form != Form.TEXT:
                self.form = max(self.form, ids.form)
            if ids.sources is not None:
                self.has_sources = True
                if len(self.sources) < 2:
                    self.sources.update(pc.unique(ids.sources)[:2].to_pylist())
        if self.form == Form.TEXT and pairs.type is None:
            self._count_words(pairs)

    def measure(self, pairs: Pairs) -> None:
        """Size the keys of counted pairs, as they would be if the rest of the input were alike."""
        codec = IdCodec(self.form, has_sources=pairs.src.sources is not None)
        if not codec.has_integer_keys:
            size = np.array([pairs.size, key_bytes(edge_rows(pairs, codec, Kind.UNSCORED))])
            self._add_measured({(codec.form, codec.has_sources): size})

    def _add_measured(self, measured: dict[tuple[Form, bool], np.ndarray]) -> None:
        self.measured |= {key: self.measured.get(key, 0) + size for key, size in measured.items()}

    def _count_words(self, pairs: Pairs) -> None:
        src, dst = _is_word(pairs.src), _is_word(pairs.dst)
        self.words += int(np.count_nonzero(src) + np.count_nonzero(dst))
        if self.words and self.first_word is None:
            row = int((src | dst).argmax())
            self.first_word = (pairs.src if src[row] else pairs.dst).values[row].as_py()

    def add(self, other: "Profile") -> None:
        self.rows += other.rows
        self.form = max(self.form, other.form)
        self.kinds |= other.kinds
        self.declared |= other.declared
        self.types |= other.types
        self.has_sources |= other.has_sources
        self.sources |= other.sources
        self.words += other.words
        self.first_word = self.first_word or other.first_word
        self.first_row = self.first_row or other.first_row
        self.columns = self.columns or other.columns
        self.tally.add(other.tally)
        self._add_measured(other.measured)


def _is_word(ids: Ids) -> np.ndarray:
    if isinstance(ids.values, np.ndarray):
        return np.zeros(len(ids.values), bool)
    offsets, data = text_buffers(ids.values)
    starts = data[offsets[:-1]]
    if starts.min(initial=255) > ord("9"):  # Most text shows so at once.
        return np.ones(len(starts), bool)
    signed = np.isin(starts, list(b"+-")).any()
    digits = pc.ascii_ltrim(ids.values, "+-") if signed else ids.values
    return ~to_numpy(pc.ascii_is_decimal(digits), bool)


def choose_codec(edges: Profile, vertices: Profile, options: InputOptions) -> IdCodec:
    """The codec for these edges and further vertices."""
    form = max(edges.form, vertices.form)
    sources = edges.sources | vertices.sources
    only_source = next(iter(sources)) if edges.has_sources and len(sources) == 1 else None
    types = edges.types | vertices.types if edges.rows or not vertices.rows else vertices.types
    codec = IdCodec(form, common_type(types, form), edges.has_sources, only_source=only_source)
    require_sources(codec, vertices, option("vertices"))
    return replace(codec, side_tables=edges.for_side_tables(options))


def require_sources(codec: IdCodec, records: Profile, place: str) -> None:
    if records.rows and codec.has_sources and not records.has_sources and not codec.only_source:
        found = f" The columns are {records.columns.heading.listed()}." if records.columns else ""
        raise InputError(
            f"{place}: the records come from several data sets, so an id alone names none of them."
            f"{found} Add a column {SOURCE_COLUMN}, or give that name to the one with the sources"
        )


def holds_bytes(types: set[pa.DataType | None]) -> bool:
    return any("binary" in str(kind) for kind in types)


def common_type(types: set[pa.DataType | None], form: Form) -> pa.DataType:
    """The type that all ids came in, else the plainest that holds them."""
    if len(types) == 1 and (only := next(iter(types))) is not None:
        return only
    if holds_bytes(types):  # such ids need not be valid text
        return pa.binary()
    numbers = all(t is None or pa.types.is_integer(t) or pa.types.is_floating(t) for t in types)
    return pa.int64() if numbers and form == Form.INT64 else pa.string()

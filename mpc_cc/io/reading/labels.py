"""Pairs that a person has judged. They are few beside the graph, so the driver holds them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.io.ids import Form, IdCodec, Ids, compact
from mpc_cc.io.reading.adapters.memory import InMemory
from mpc_cc.io.reading.answers import FORMULA, NO, UNSURE, YES
from mpc_cc.io.reading.decoding.files import display_name, is_path
from mpc_cc.io.reading.decoding.parts import lines_of_rows
from mpc_cc.io.reading.pairs import Pairs, join_pairs, one_source
from mpc_cc.io.reading.profile import Profile, require_sources
from mpc_cc.mpc.collection import NOTHING, Collection
from mpc_cc.options.reading import InputOptions
from mpc_cc.spelling import option


class Table(NamedTuple):
    """One file or frame of labels."""

    source: Any
    options: InputOptions
    rows: np.ndarray  # those that hold an answer, counted from 0
    is_form: bool  # whether it was written as questions


@dataclass(frozen=True)
class Labels:
    pairs: Pairs  # the answered rows of all tables
    tables: list[Table]
    objects: dict[str, Any]
    unsure: tuple[Ids, Ids]  # the pairs that a person could not judge
    for_integers: bool  # whether all ids of the input are integers

    @property
    def yes(self) -> np.ndarray:
        return np.asarray(self.pairs.scores) == YES

    @property
    def has_forms(self) -> bool:
        return any(table.is_form for table in self.tables)

    def as_vertices(self, edges: Profile) -> tuple[list[Pairs], Profile]:
        """The labelled records, as a list of vertices would give them."""
        loops, profile = [Pairs(ids, ids) for ids in (self.pairs.src, self.pairs.dst)], Profile()
        for loop in loops:
            profile.count(loop._replace(type=pa.string()))
        if edges.has_sources and len(edges.sources) > 1:
            require_sources(IdCodec(has_sources=True), profile, option("labels"))
        fits = all(_fits(loop.src, kind) for loop in loops for kind in edges.types)
        profile.types = set(edges.types) if fits and profile.form <= edges.form else {None}
        return loops, profile

    def places(self, labels: Sequence[int]) -> list[str]:
        """Where these labels were written, for a message."""
        found: dict[int, str] = {}
        start = 0
        for source, options, rows, _ in self.tables:
            own = [label for label in labels if start <= label < start + len(rows)]
            numbers = [int(rows[label - start]) for label in own]
            if not is_path(source):
                texts = [f"row {row} (from 0)" for row in numbers]
            elif own and (lines := lines_of_rows(source, options, numbers)):
                texts = [f"{display_name(str(source))}, line {line}" for line in lines]
            else:
                texts = [f"{display_name(str(source))}, row {row + 1}" for row in numbers]
            found |= dict(zip(own, texts))
            start += len(rows)
        return [found[label] for label in labels]


class SideTables(NamedTuple):
    """What a user gave beside the pairs."""

    labels: Labels | None = None
    has_vertices: bool = False  # if not, every labelled record is a vertex
    records: Collection[Pairs] = NOTHING  # batches of --vertices, with their fields
    initial: Collection[Pairs] = NOTHING  # batches of --initial


def read_labels(
    options: InputOptions, edges: Profile, load: Callable[[Any, InputOptions], InMemory]
) -> Labels | None:
    """None if no row holds an answer. `load` reads one table, as the engine can reach it."""
    parts, unsure, tables, objects = [], [], [], dict[str, Any]()
    for source in label_sources(options.labels):
        try:
            held = load(source, options.for_labels)
        except InputError as error:
            message = re.sub(r"^(the|cannot read) edges", r"\1 labels", error.args[0])
            raise InputError(message) from None
        if not held.batches:
            continue
        pairs = join_pairs(held.batches)
        answers = np.asarray(pairs.scores)
        rows, doubts = (
            np.flatnonzero(np.isin(answers, (YES, NO))),
            np.flatnonzero(answers == UNSURE),
        )
        two_tables = bool(edges.columns and edges.columns.id_columns.two_tables)
        ends = labelled_ends(pairs, rows, source, edges.has_sources, two_tables)
        if len(rows) or len(doubts):
            parts.append(Pairs(ends[0], ends[1], answers[rows], kind=pairs.kind))
            columns = held.batches[0].columns
            is_form = columns is not None and "about" in columns.heading.names
            tables.append(Table(source, options.for_labels, rows, is_form))
            src, dst = labelled_ends(pairs, doubts, source, edges.has_sources, two_tables)
            unsure.append(Pairs(src, dst))
            objects |= held.objects or {}
    if len({part.src.sources is None for part in parts}) > 1:
        raise InputError(
            f"{option('labels')}: some tables name their records' sources, and others do not. "
            "Give each the columns src_source_dataset and dst_source_dataset"
        )
    if not any(part.size for part in parts):
        return None
    for_integers = edges.rows > 0 and edges.form != Form.TEXT
    return Labels(join_pairs(parts), tables, objects, join_pairs(unsure)[:2], for_integers)


def labelled_ends(
    pairs: Pairs, rows: np.ndarray, table: Any, has_sources: bool, two_tables: bool
) -> list[Ids]:
    """The src and dst of these rows, named as the pairs name records."""
    ends = [ids.take(rows) for ids in (pairs.src, pairs.dst)]
    if is_path(table):
        ends = list(map(_as_written, ends))
    if not has_sources:
        return [Ids(ids.values) for ids in ends]
    if two_tables and ends[0].sources is None:
        return list(map(one_source, ends, ("left", "right")))
    return ends


def label_sources(labels: Any) -> list[Any]:
    """A list of paths or frames is several tables. Any other list is the rows of one."""
    if labels is None:
        return []
    if isinstance(labels, Mapping) and all(isinstance(key, tuple) for key in labels):
        return [[(*pair, answer) for pair, answer in labels.items()]]
    several = isinstance(labels, list | tuple) and all(
        is_path(item) or hasattr(item, "columns") for item in labels
    )
    return list(labels) if several else [labels]


def _fits(ids: Ids, kind: pa.DataType | None) -> bool:
    if kind is None or not pa.types.is_integer(kind):
        return True
    try:
        ids.text.cast(kind)
    except pa.ArrowInvalid:
        return False
    return True


def _as_written(ids: Ids) -> Ids:
    """Without the apostrophe that kept a spreadsheet from running an id."""

    def bare(text: pa.Array) -> pa.Array:
        return pc.replace_substring_regex(text, f"^'({FORMULA})", r"\1", max_replacements=1)

    values = ids.values if isinstance(ids.values, np.ndarray) else compact(bare(ids.values))
    return Ids(values, None if ids.sources is None else bare(ids.sources))

"""Turn labels, sources and earlier ids into the rows that a job deals out to its machines."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph.hashing import buckets
from mpc_cc.graph.rows import Keys
from mpc_cc.io.ids import Form, IdCodec, qualified_text
from mpc_cc.io.reading.labels import Known
from mpc_cc.io.reading.pairs import Pairs, no_keys, with_source
from mpc_cc.io.reading.records import Records, field_tags, key_tags
from mpc_cc.knowledge.cluster_ids import ClusterIds, record_ids
from mpc_cc.knowledge.informed import Knowledge
from mpc_cc.knowledge.judged import Judged, judge, record_name, refuse_shared_sources
from mpc_cc.mpc.collection import Backend, Collection
from mpc_cc.mpc.machine import take
from mpc_cc.options.reading import SOURCE_COLUMN, InputOptions

MOST_ANSWERS = 1000
"""A threshold is fitted to a sample of so many labels. More would hardly move it."""

Batch = dict[str, tuple[Keys, Any]]


class Notes(NamedTuple):
    """Batches for `stages.marks.attach`."""

    knowledge: Knowledge | None = None
    here: Batch | None = None  # the rows of the labels
    spread: tuple[Collection[Batch], ...] = ()  # further batches

    def on(self, backend: Backend) -> Collection[Batch] | None:
        return backend.union([backend.spread([self.here]), *self.spread]) if self.here else None


def notes_of(known: Known, codec: IdCodec, options: InputOptions) -> Notes:
    one_per = options.one_per
    if known.labels is None and one_per is None and not (options.keep_ids or options.fit_threshold):
        return Notes()
    sources, spread = None, []
    if one_per == SOURCE_COLUMN and codec.has_sources:
        sources = partial(key_tags, codec=codec)
    elif one_per is not None and not known.has_vertices:
        or_sources = ", or pairs that name their sources" if one_per == SOURCE_COLUMN else ""
        raise InputError(f"--one-per {one_per} needs --vertices with that column{or_sources}")
    elif one_per is not None:
        spread.append(known.records.map(partial(_source_batch, codec=codec)))
    spelling = _cluster_ids(known.initial, codec) if options.keep_ids else None
    if spelling is not None:
        spread.append(known.initial.map(partial(_previous_batch, spelling=spelling)))
    here, labels = _batch(codec), 0
    if known.labels is not None:
        judged = judge(known.labels, codec)
        fitting, keys = judged.keys(codec)
        if sources is not None:
            refuse_shared_sources(judged, fitting, sources(keys), SOURCE_COLUMN)
        elif one_per is not None:
            places, tags = Records(known.records, codec).sources(keys)
            refuse_shared_sources(judged, fitting[places], tags, one_per)
        here, labels = _label_batch(judged, fitting, keys, codec), known.labels.pairs.size
    declares = known.labels is not None and not known.has_vertices
    knowledge = Knowledge(
        partial(_name, codec=codec),
        labels,
        declares,
        one_per,
        sources,
        spelling,
        options.fit_threshold,
    )
    return Notes(knowledge, here, tuple(spread))


def _batch(codec: IdCodec, **channels: tuple[Keys, Any]) -> Batch:
    """Every batch has every channel."""
    keys, numbers = no_keys(codec), np.empty(0, np.int64)
    empty = dict.fromkeys(("groups", "tags", "answers"), (keys, numbers))
    return {**empty, "previous": (keys, pa.nulls(0, pa.large_string())), **channels}


def _label_batch(judged: Judged, fitting: np.ndarray, keys: Keys, codec: IdCodec) -> Batch:
    places = np.full(len(judged.groups), -1)
    places[fitting] = np.arange(len(fitting))

    def rows(pairs: np.ndarray, values: np.ndarray) -> tuple[Keys, np.ndarray]:
        ends = places[pairs].ravel()
        return take(keys, ends[ends >= 0]), np.repeat(values, 2)[ends >= 0]

    yeses, noes = judged.pairs(True), judged.pairs(False)
    answers, numbers = np.concatenate([yeses, noes]), np.arange(len(yeses) + len(noes))
    drawn = np.argsort(buckets(0, numbers, 1 << 30), kind="stable")[:MOST_ANSWERS]
    return _batch(
        codec,
        groups=(keys, ~judged.groups[fitting].astype(np.int64)),
        tags=rows(noes, ~np.arange(len(noes))),
        answers=rows(answers[drawn], 2 * np.arange(len(drawn)) + (drawn < len(yeses))),
    )


def _source_batch(pairs: Pairs, codec: IdCodec) -> Batch:
    return _batch(codec, tags=field_tags(pairs, codec))


def _previous_batch(pairs: Pairs, spelling: ClusterIds) -> Batch:
    codec = spelling.records
    members = with_source(pairs.src, codec)
    rows = codec.fitting(members)
    clusters = spelling.of_ids(pairs.dst.take(rows))
    return _batch(codec, previous=(codec.encode(members.take(rows)), clusters))


def _cluster_ids(initial: Collection[Pairs], codec: IdCodec) -> ClusterIds:
    looks = initial.map(_look).collect()
    integers = codec.form == Form.INT64 and all(form == Form.INT64 for form, _ in looks)
    has_sources = codec.has_sources and all(has_sources for _, has_sources in looks)
    return ClusterIds(codec, integers and has_sources == codec.has_sources, has_sources)


def _look(pairs: Pairs) -> tuple[Form, bool]:
    return pairs.dst.form, pairs.dst.sources is not None or not pairs.size


def _name(keys: Keys, codec: IdCodec) -> str:
    return record_name(qualified_text(record_ids(keys, codec)))

"""Turn labels, sources and earlier ids into facts: rows of a record's key and a value.

| Channel       | Value                                                          |
| ------------- | -------------------------------------------------------------- |
| `groups`      | For each labelled record, the number of those that match it    |
| `noes`        | The number of a no, for each of its two records                |
| `sources`     | A hash of the record's value in the column of --one-per        |
| `earlier_ids` | The id of the record's earlier cluster, as text                |
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from mpc_cc.errors import InputError
from mpc_cc.graph.hashing import buckets
from mpc_cc.graph.rows import Keys
from mpc_cc.io.ids import Form, IdCodec
from mpc_cc.io.reading.columns import Notify
from mpc_cc.io.reading.driver import Input
from mpc_cc.io.reading.pairs import Pairs, no_keys, with_source
from mpc_cc.io.reading.records import Records, field_tags, key_tags
from mpc_cc.knowledge.cluster_ids import ClusterIds
from mpc_cc.knowledge.judged import Judged, judge, refuse_shared_sources
from mpc_cc.knowledge.unknown import check_labelled_records
from mpc_cc.mpc.collection import Collection
from mpc_cc.mpc.engine import Batch
from mpc_cc.mpc.machine import concatenate, take
from mpc_cc.options.reading import SOURCE_COLUMN, InputOptions
from mpc_cc.spelling import option

MOST_ANSWERS = 1000
"""A level or a threshold is fitted to a sample of so many labels. More would hardly move it."""


@dataclass(frozen=True)
class Knowledge:
    """What the facts are about. It is small, and can go to an executor."""

    codec: IdCodec
    one_per: str | None = None
    cluster_ids: ClusterIds | None = None  # under --keep-ids
    fits_threshold: bool = False
    has_forms: bool = False  # whether any labels are answers to our questions
    # With labels: both keys of some answered pairs and then of some unsure ones, and the answers.
    drawn: tuple[Keys, np.ndarray] | None = None

    @property
    def constrains(self) -> bool:
        return self.drawn is not None or self.one_per is not None

    @property
    def sources_in_keys(self) -> bool:
        return self.one_per == SOURCE_COLUMN and self.codec.has_sources


def gather(
    found: Input, options: InputOptions, notify: Notify
) -> tuple[Knowledge, Collection[Batch]] | tuple[None, None]:
    """Labels that contradict one another or the sources are refused here."""
    tables, codec, one_per = found.known, found.ids, options.one_per
    if not (tables.labels or one_per is not None or options.keep_ids or options.fit_threshold):
        return None, None
    knowledge = Knowledge(replace(codec, objects=None), one_per, None, options.fit_threshold)
    labelled, facts = _batch(codec), []
    if one_per is not None and not knowledge.sources_in_keys:
        if not tables.has_vertices:
            or_sources = ", or pairs that name their sources" * (one_per == SOURCE_COLUMN)
            needed = f"needs {option('vertices')} with that column{or_sources}"
            raise InputError(f"{option('one_per', one_per)} {needed}")
        facts.append(tables.records.map(partial(_source_facts, codec=codec)))
    if options.keep_ids:
        cluster_ids = _cluster_ids(tables.initial, codec)
        knowledge = replace(knowledge, cluster_ids=cluster_ids)
        facts.append(tables.initial.map(partial(_earlier_facts, ids=cluster_ids)))
    if tables.labels is not None:
        judged = judge(tables.labels, codec)
        check_labelled_records(judged, found, notify)
        fitting, keys = judged.keys(codec)
        if knowledge.sources_in_keys:
            refuse_shared_sources(judged, fitting, key_tags(keys, codec), SOURCE_COLUMN)
        elif one_per is not None:
            places, tags = Records(tables.records, codec).sources(keys)
            refuse_shared_sources(judged, fitting[places], tags, one_per)
        labelled, drawn = _label_facts(judged, fitting, keys, codec)
        knowledge = replace(knowledge, drawn=drawn, has_forms=tables.labels.has_forms)
    backend = found.batches.backend
    return knowledge, backend.union([backend.spread([labelled]), *facts])


def _batch(codec: IdCodec, **channels: tuple[Keys, Any]) -> Batch:
    """Every batch has every channel."""
    keys, numbers = no_keys(codec), np.empty(0, np.int64)
    empty = dict.fromkeys(("groups", "noes", "sources"), (keys, numbers))
    return {**empty, "earlier_ids": (keys, pa.nulls(0, pa.large_string())), **channels}


def _label_facts(
    judged: Judged, fitting: np.ndarray, keys: Keys, codec: IdCodec
) -> tuple[Batch, tuple[Keys, np.ndarray]]:
    places = np.full(len(judged.groups), -1)
    places[fitting] = np.arange(len(fitting))
    yeses, noes = places[judged.pairs(True)], places[judged.pairs(False)]
    ends, numbers = noes.ravel(), np.arange(len(noes)).repeat(2)
    batch = _batch(
        codec,
        groups=(keys, judged.groups[fitting].astype(np.int64)),
        noes=(take(keys, ends[ends >= 0]), numbers[ends >= 0]),
    )
    answers = np.concatenate([yeses, noes])
    drawn = np.argsort(buckets(0, np.arange(len(answers)), 1 << 30), kind="stable")[:MOST_ANSWERS]
    drawn = drawn[(answers[drawn] >= 0).all(axis=1)]
    both = [take(keys, answers[drawn].ravel()), judged.unsure_keys(codec)[: 2 * MOST_ANSWERS]]
    return batch, (concatenate(both), drawn < len(yeses))


def _source_facts(pairs: Pairs, codec: IdCodec) -> Batch:
    return _batch(codec, sources=field_tags(pairs, codec))


def _earlier_facts(pairs: Pairs, ids: ClusterIds) -> Batch:
    codec = ids.records
    members = with_source(pairs.src, codec)
    rows = codec.fitting(members)
    clusters = ids.of_ids(pairs.dst.take(rows))
    return _batch(codec, earlier_ids=(codec.encode(members.take(rows)), clusters))


def _cluster_ids(initial: Collection[Pairs], codec: IdCodec) -> ClusterIds:
    looks = initial.map(_look).collect()
    integers = codec.form == Form.INT64 and all(form == Form.INT64 for form, _ in looks)
    has_sources = codec.has_sources and all(has_sources for _, has_sources in looks)
    return ClusterIds(codec, integers and has_sources == codec.has_sources, has_sources)


def _look(pairs: Pairs) -> tuple[Form, bool]:
    return pairs.dst.form, pairs.dst.sources is not None or not pairs.size

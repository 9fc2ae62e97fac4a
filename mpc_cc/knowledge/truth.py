"""Pairwise precision, recall and F1 of a clustering, by a table of clusters or of pairs.

A record that the clustering lacks is alone, as one with no pair would be.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.graph.buffers import whole
from mpc_cc.graph.keys import positions, ranked
from mpc_cc.graph.partitions import components
from mpc_cc.io.ids import IdCodec, qualified_text
from mpc_cc.io.reading.answers import NO, YES
from mpc_cc.io.reading.clusters import as_assignment, load_clusters
from mpc_cc.io.reading.columns import Notify, Role, names, say_nothing
from mpc_cc.io.reading.columns.choice import ListsPairs, NoAnswers
from mpc_cc.io.reading.labels import labelled_ends
from mpc_cc.io.reading.pairs import Pairs, join_ids, join_pairs, with_source
from mpc_cc.io.reading.profile import Profile, choose_codec, require_sources
from mpc_cc.io.reading.records import is_read_once
from mpc_cc.io.reading.sources import load
from mpc_cc.options.reading import InputOptions
from mpc_cc.spelling import option


def compare(
    clusters: Any,
    truth: Any,
    notify: Notify,
    options: InputOptions | None = None,
    loaded: tuple[Pairs, Profile] | None = None,
) -> dict[str, float]:
    """The truth names its records as the clusters do, with a source or without.

    `loaded` is what `load_clusters` gave, if the clusters have been read already.
    """
    options = options or InputOptions()
    if loaded is None:
        held, profile = load(clusters, Role.CLUSTERS, options, notify)
        loaded = join_pairs(held.batches), profile
    given, profile = loaded
    codec = replace(choose_codec(profile, Profile(), options), side_tables=options)
    found = as_assignment(given, clusters)
    records, labels = whole(found["id"]), ranked(whole(found["cluster"]))[1]
    try:
        wanted, listed = load_clusters(truth, codec, notify)
    except ListsPairs:
        ends, yes = _read_pairs(truth, codec, profile.sources == {"left", "right"})
        named, codes = ranked(ends)
        places = _places(named, records, truth, clusters)
        own = np.where(places >= 0, labels[places], len(labels) + np.arange(len(named)))
        src, dst = np.split(codes, 2)
        if yes is not None:
            return _by_judged_pairs(own, src, dst, yes, truth, notify)
        notify(f"{truth} is taken for all true pairs, with those that follow from them")
        true = pairs_within(entities := components(len(named), src, dst))
        joined = pairs_within(labels)
        return _figures(pairs_within(entities.astype(np.int64) << 32 | own), joined, true)
    _refuse_pairs(wanted, listed, given, truth)
    table = as_assignment(wanted._replace(src=with_source(wanted.src, codec)), truth)
    places = _places(records, whole(table["id"]), truth, clusters)
    if unjudged := np.count_nonzero(places < 0):
        notify(f"{unjudged:,} records are not in {truth}, and are not judged")
    entities, labels = ranked(whole(table["cluster"]))[1].astype(np.int64), labels[places >= 0]
    both = entities[places[places >= 0]] << 32 | labels
    return _figures(*map(pairs_within, (both, labels, entities)))


def pairs_within(labels: np.ndarray) -> int:
    sizes = np.unique(labels, return_counts=True)[1]
    return int((sizes * (sizes - 1) // 2).sum())


def _read_pairs(truth: Any, codec: IdCodec, two_tables: bool) -> tuple[pa.Array, np.ndarray | None]:
    """Every src and then every dst, and the answers. Two ids and nothing else are a true pair."""
    if is_read_once(truth):  # Its start has been read, to learn that it lists pairs.
        raise InputError(f"{truth}: a truth of pairs cannot come from a pipe. Save it as a file")
    try:
        held, profile = load(truth, Role.EDGES, InputOptions().for_labels, say_nothing)
    except NoAnswers as no_answers:
        held, profile = load(truth, Role.EDGES, InputOptions(unweighted=True), say_nothing)
        columns = profile.columns
        if columns and len(names.data_columns(columns.heading.titles)) > len(columns.used):
            raise no_answers from None
    pairs = join_pairs(held.batches)
    answers = np.full(pairs.size, YES) if pairs.scores is None else pairs.scores
    rows = np.flatnonzero(np.isin(answers, (YES, NO)))
    if not len(rows):
        raise InputError(f"{truth}: no pair has an answer. Write yes or no under match")
    ends = join_ids(labelled_ends(pairs, rows, truth, codec.has_sources, two_tables))
    require_sources(codec, replace(profile, has_sources=ends.sources is not None), str(truth))
    yes = None if pairs.scores is None else answers[rows] == YES
    return qualified_text(with_source(ends, codec)), yes


def _by_judged_pairs(
    labels: np.ndarray, src: np.ndarray, dst: np.ndarray, yes: np.ndarray, name: Any, notify: Notify
) -> dict[str, float]:
    rows = np.unique([np.minimum(src, dst), np.maximum(src, dst), yes], axis=1)
    src, dst, yes = rows[:, rows[0] != rows[1]]
    no_noes = ". None is a no, so precision says nothing" * bool(yes.all())
    notify(f"the figures are of the {len(yes):,} pairs that {name} judges{no_noes}")
    joined = labels[src] == labels[dst]
    return _figures(int(yes[joined].sum()), int(joined.sum()), int(yes.sum()))


def _places(records: pa.Array, among: pa.Array, truth: Any, clusters: Any) -> np.ndarray:
    places = positions(records, among)
    if len(places) and places.max() < 0:
        raise InputError(
            f"{truth} and {clusters} have no id in common. Check how each writes its ids, or pass "
            + option("id_column", like="COLUMN")
        )
    return places


def _refuse_pairs(wanted: Pairs, listed: Profile, given: Pairs, truth: Any) -> None:
    """A cluster that is named after a record lists that record. The second of a pair does not."""
    columns, ids, values = listed.columns, wanted.src.text, pc.unique(wanted.dst.text)
    if not columns or columns.id_columns.dst in names.named(names.CLUSTER, columns.heading.names):
        return
    are_records = 2 * pc.is_in(values, value_set=given.src.text).true_count > len(values)
    unlisted = 2 * pc.is_in(values, value_set=ids).false_count > len(values)
    names_itself = 10 * pc.equal(ids, wanted.dst.text).true_count > len(values)
    if are_records and not names_itself and (unlisted or len(values) == len(ids)):
        raise InputError(
            f"{truth}: column {columns.heading.label(columns.id_columns.dst)} names records, "
            "so the rows look like pairs. If they are, give them the header src,dst, with match "
            "for a column of answers. If they are records and their clusters, use id,cluster_id"
        )


def _figures(right: int, joined: int, true: int) -> dict[str, float]:
    precision, recall = right / joined if joined else 1.0, right / true if true else 1.0
    f1 = 2 * right / (joined + true) if joined + true else 1.0
    return {"precision": precision, "recall": recall, "f1": f1}

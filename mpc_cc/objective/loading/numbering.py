"""Number the ids by sorted rank, with a sample sort. Three rounds, the deal included.

Each machine sends its distinct ids to the machines whose ranges they fall in. Those keep the ids
of their range (the names) and reply with ranks. Row order and partitioning cannot change a rank.
"""

import bisect
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.csr import MAX_VERTICES
from mpc_cc.graph.keys import ranked
from mpc_cc.graph.rows import Keys, Rows
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.machine import Machine, Mail, Outbox, Parcel, concatenate, take

SAMPLES_PER_MACHINE = 32


class Names(NamedTuple):
    """The ids of a range of vertices, and what a given clustering says of them."""

    keys: Keys
    listed: np.ndarray  # bool
    clusters: np.ndarray  # int64, where listed


class Coded(NamedTuple):
    """A machine's rows, over positions in its own sorted distinct ids."""

    codes: np.ndarray  # int32: every src, then every dst
    scores: np.ndarray | None
    ids: Keys
    members: Keys  # of a given clustering, sorted
    clusters: np.ndarray


class Numbering(NamedTuple):
    rows: Held  # Coded. They wait here, since on Spark what a round keeps is shuffled.
    mail: Held  # for `numbered_rows`; it keeps Names
    starts: np.ndarray  # the first rank of each machine's names, and the vertex count
    strays: int  # members of the given clustering that are not in the graph
    extremes: list[float]  # each machine's lowest and highest score


def channels(rows: Rows) -> dict[str, tuple[Any, ...]]:
    """A batch of input, as the engine deals it."""
    scores = () if rows.scores is None else (rows.scores,)
    return {"pairs": (rows.src, rows.dst, *scores), "members": (rows.members, rows.clusters)}


def number_ids(engine: Engine, batches: Any, machines: int) -> Numbering:
    """`batches` is the engine's kind of collection, of `channels`."""
    rows = engine.local(_encode_rows, engine.deal("load/read", batches, machines))
    splitters = _splitters([survey.sample for survey in rows.reports])
    extremes = [score for survey in rows.reports for score in survey.scores]
    mail = engine.round("load/number", _send_ids, rows, splitters)
    mail = engine.round("load/number", _reply_ranks, mail)
    starts = np.cumsum([0] + [count for count, _ in mail.reports])
    if starts[-1] > MAX_VERTICES:
        raise InputError(f"the graph has {starts[-1]:,} vertices; the limit is {MAX_VERTICES:,}")
    return Numbering(rows, mail, starts, sum(strays for _, strays in mail.reports), extremes)


class Survey(NamedTuple):
    sample: list[tuple[Any, int]]  # ids at even steps, each with its machine's count of ids
    scores: tuple[float, ...]  # the lowest and the highest


def _encode_rows(machine: Machine, dealt: Mail) -> Outbox:
    src, dst, *scores = dealt.received["pairs"].columns
    ids, codes = ranked(concatenate([src, dst]))
    members, clusters = dealt.received["members"].columns
    if len(members):
        members, ranks = ranked(members)
        clusters = clusters[np.unique(ranks, return_index=True)[1]]
    steps = (np.arange(SAMPLES_PER_MACHINE) + machine.number / machine.count) / SAMPLES_PER_MACHINE
    picks = (steps * len(ids)).astype(int).tolist() if len(ids) and machine.count > 1 else []
    extremes = (scores[0].min(), scores[0].max()) if scores and len(src) else ()
    survey = Survey([(_item(ids, pick), len(ids)) for pick in picks], extremes)
    coded = Coded(codes, scores[0] if scores else None, ids, members, clusters)
    return Outbox(coded, report=survey)


def numbered_rows(coded: Coded, mail: Mail, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertex numbers of this machine's src and dst."""
    bounds, (positions,) = mail.received["ranks"]
    ends = coded.codes
    if len(starts) > 2:
        ends = (positions + np.repeat(starts[:-1], np.diff(bounds)).astype(np.int32))[ends]
    return ends[: len(ends) // 2], ends[len(ends) // 2 :]


def keep_names(machine: Machine, mail: Mail) -> Outbox:
    return Outbox(mail.kept)


def _item(keys: Keys, position: int) -> Any:
    return int(keys[position]) if isinstance(keys, np.ndarray) else keys[position].as_py()


def _splitters(samples: list[list[tuple[Any, int]]]) -> list[Any]:
    merged = sorted(entry for sample in samples for entry in sample)
    if not merged:
        return []
    weights = np.cumsum([weight for _, weight in merged])
    cuts = np.searchsorted(weights, np.arange(1, len(samples)) * weights[-1] / len(samples))
    return [merged[cut][0] for cut in cuts]


def _by_range(machine: Machine, splitters: list[Any], keys: Keys, *others: np.ndarray) -> Parcel:
    if isinstance(keys, np.ndarray):
        cuts = np.searchsorted(keys, np.array(splitters, np.int64)).tolist()
    else:
        cuts = [bisect.bisect_left(keys, cut, key=lambda key: key.as_py()) for cut in splitters]
    return Parcel(np.array([0, *cuts] + [len(keys)] * (machine.count - len(cuts))), (keys, *others))


def _send_ids(machine: Machine, coded: Coded, splitters: list[Any]) -> Outbox:
    send = {
        "ids": _by_range(machine, splitters, coded.ids),
        "members": _by_range(machine, splitters, coded.members, coded.clusters),
    }
    return Outbox(send=send)


def _reply_ranks(machine: Machine, mail: Mail) -> Outbox:
    bounds, (ids,) = mail.received["ids"]
    members, clusters = mail.received["members"].columns
    keys, ranks = ranked(concatenate([ids, members]) if len(members) else ids)
    names = Names(keys, np.zeros(len(keys), bool), np.zeros(len(keys), np.int64))
    if len(members):
        names.listed[ranks[len(ids) :]], names.clusters[ranks[len(ids) :]] = True, clusters
        present = np.zeros(len(keys), bool)
        present[ranks[: len(ids)]] = True
        ranks = (np.cumsum(present, dtype=np.int32) - 1)[ranks[: len(ids)]]
        names = Names(*(take(column, np.flatnonzero(present)) for column in names))
    report = (len(names.keys), len(keys) - len(names.keys))
    return Outbox(names, {"ranks": Parcel(bounds, (ranks,))}, report)

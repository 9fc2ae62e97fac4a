"""Weigh a list that the user has named as each record's k nearest neighbours.

A record's cut-off is the score of its k-th best pair. Its absent pairs score at most that, so a
record whose cut-off is near a sure match has not ruled anything out, and weighs little.

A checkpoint of format 2 also needs the test for such lists, and the guessed threshold, that its
release had. survey.py and the ladder have taken their place.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import HUB_DEGREE, Block, primary_arcs
from mpc_cc.graph.csr import MAX_WEIGHT
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.halo import to_ghosts, with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.objective.coverage import Settings
from mpc_cc.objective.scores import Objective
from mpc_cc.objective.weights import affinities_at, arc_values, reweighed

STEP, STEP_SHARE = 3, 0.01
"""Exactly k pairs must be this many times as common as one fewer, and this common in all."""

FEWEST_ONE_SIDED = 20
STRAY_SHARE = 0.1
"""Approximate searches list a few pairs that are among the k best of neither record."""

UNRELATED_QUANTILE = 0.98
"""The most distant cut-offs, but for outliers, show what unrelated records score."""

THRESHOLD_SHARE = 1 / 3
"""The guessed threshold lies this share of the way from a sure match to unrelated records."""

LEAST_REACH = 0.1
"""If every cut-off is closer than this, the list shows no unrelated records to guess from."""

_BINS_PER_OCTAVE = 64
_SHORT, _CROWDED = np.iinfo(np.int32).min, np.iinfo(np.int32).max  # cut-offs of no pair


class Evidence(NamedTuple):
    one_sided: int  # pairs among the k best of just one record
    stray: int  # of neither
    short: int  # between records that both have fewer than k pairs
    gaps: Counter[int]  # records, by the logarithm of the gap between cut-off and sure match


def weigh_nearest(
    engine: Engine,
    blocks: Held,
    degree_counts: np.ndarray,
    settings: Settings,
    loaded: Objective,
    certain: float,
) -> tuple[Held, Objective] | None:
    """The blocks and objective of a nearest-neighbour list, or None if the list is not one."""
    named = settings.coverage == "nearest"
    count = _list_length(degree_counts)
    if count == 1 and not named:
        return None
    mail = engine.round("load/cut-offs", _share_cutoffs, blocks, count)
    reports = engine.local(_evidence, mail, blocks, loaded, certain).reports
    evidence = Evidence(*(sum(column[1:], column[0]) for column in zip(*reports)))
    if not named and not _is_nearest(evidence):
        return None
    objective = _objective(evidence, count, settings, loaded, certain)
    return engine.local(_weigh, mail, blocks, loaded, objective), objective


def _list_length(degree_counts: np.ndarray) -> int:
    """The degree at which the number of records steps up the most, or 1 if it never does."""
    fewer, exactly = degree_counts[1:-1], degree_counts[2:]
    steps = (exactly >= STEP * fewer) & (exactly > STEP_SHARE * degree_counts[1:].sum())
    return int(((exactly - fewer) * steps).argmax()) + 2 if steps.any() else 1


def _is_nearest(evidence: Evidence) -> bool:
    one_sided = evidence.one_sided
    return one_sided >= FEWEST_ONE_SIDED and evidence.stray <= STRAY_SHARE * one_sided


def _objective(
    evidence: Evidence, count: int, settings: Settings, loaded: Objective, certain: float
) -> Objective:
    bins, records = np.array(sorted(evidence.gaps.items()) or [(0, 1)]).T
    chosen = np.searchsorted(np.cumsum(records), UNRELATED_QUANTILE * records.sum())
    reach = float(f"{2 ** (bins[chosen] / _BINS_PER_OCTAVE):.3g}")
    threshold = loaded.threshold
    # Short lists mean that the user has dropped the distant pairs, which a guess would need.
    is_uncut = evidence.short <= STRAY_SHARE * evidence.one_sided
    guessed = settings.released and not settings.has("threshold") and is_uncut
    if guessed:
        reach = max(reach, LEAST_REACH)
        threshold = round(certain - THRESHOLD_SHARE * reach, 3)
    span = threshold - certain
    missing = certain + span * max(2, reach / abs(span))
    reason = f"each record lists its {count} nearest neighbours"
    return Objective(
        "nearest",
        threshold,
        round(missing, 12),
        certain,
        full_weight=MAX_WEIGHT,
        neighbors=count,
        reach=reach,
        reason=None if settings.has("coverage") else reason,
        guessed_threshold=guessed,
        ties=loaded.ties,
    )


def _share_cutoffs(machine: Machine, block: Block, count: int) -> Outbox:
    degrees, (cutoffs,) = block.degrees[: block.size], affinities_at(block, count)
    cutoffs = np.where(degrees > HUB_DEGREE, _CROWDED, cutoffs - block.unit)  # A hub lacks arcs.
    cutoffs[degrees < count] = _SHORT
    return Outbox(cutoffs, {"cutoffs": to_ghosts(block, cutoffs)})


def _evidence(
    machine: Machine, mail: Mail, block: Block, loaded: Objective, certain: float
) -> Outbox:
    cutoffs = with_ghosts(mail.kept, mail.received["cutoffs"])
    tails, heads, values = primary_arcs(block)
    beyond = (values < cutoffs[tails]).astype(np.int8) + (values < cutoffs[heads])
    known = (cutoffs != _SHORT) & (cutoffs != _CROWDED)
    beyond[~(known[tails] & known[heads])] = 0
    short = (cutoffs[tails] == _SHORT) & (cutoffs[heads] == _SHORT)
    gaps = _gaps(mail.kept[mail.kept != _SHORT], loaded, certain)
    bins = np.rint(np.log2(gaps.clip(1e-12)) * _BINS_PER_OCTAVE).astype(np.int64)
    found, records = np.unique(bins, return_counts=True)
    counts = (int(pairs.sum()) for pairs in (beyond == 1, beyond == 2, short))
    return Outbox(report=(*counts, Counter(dict(zip(found.tolist(), records.tolist())))))


def _gaps(cutoffs: np.ndarray, loaded: Objective, certain: float) -> np.ndarray:
    gaps = np.abs(loaded.scores(cutoffs) - certain)
    gaps[cutoffs == _SHORT], gaps[cutoffs == _CROWDED] = np.inf, 0
    return gaps


def _weigh(
    machine: Machine, mail: Mail, block: Block, loaded: Objective, objective: Objective
) -> Outbox:
    assert objective.certain is not None and objective.reach is not None
    gaps = _gaps(with_ghosts(mail.kept, mail.received["cutoffs"]), loaded, objective.certain)
    weights = (MAX_WEIGHT * gaps / objective.reach).clip(1, MAX_WEIGHT)
    values = objective.affinity(loaded.scores(arc_values(block))) - objective.scale
    return reweighed(block, objective, weights, values)

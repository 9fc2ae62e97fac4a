"""What kind of list this is: where its scores end, and whether counts or scores cut it off.

Every finding is a quantile or a share of records, and acts by degrees. So a few records more or
fewer change little. The driver sees a row for each of a bounded number of records.
"""

from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.block import HUB_DEGREE, Block
from mpc_cc.graph.hashing import buckets
from mpc_cc.mpc.engine import Engine, Held
from mpc_cc.mpc.halo import with_ghosts
from mpc_cc.mpc.machine import Machine, Mail, Outbox
from mpc_cc.objective.coding import closeness_of
from mpc_cc.objective.weights import affinities_at, arcs_of

SURVEYED_RECORDS = 20_000

SHORTEST_LIST, MEDIAN_SHARE = 0.1, 0.75
"""This quantile of the degrees is taken for k, since deleted records leave some lists shorter.
Where only one table's records have lists, this share of the median is nearer."""

STRAY_SHARES = (0.1, 0.35)
"""A stray pair is among the best of neither record. Of records with many pairs, next to none have
one in a list of nearest neighbours, and most do in a list that was cut at a score."""

STAR_SHARES = (0.8, 0.95)
"""Of records with several pairs, those whose partners mostly have no other."""

UNRELATED_QUANTILE = 0.02
"""The most distant horizons, but for outliers, show what unrelated records score."""

FEWEST_FOR_OUTLIERS = 50  # records
OUTLYING = 0.1
"""Of the span. The best few records' scores are outliers if they lie this far beyond the rest."""

PLAIN_SCORES = "the pairs are neither match probabilities nor nearest neighbours"

LEAST_HORIZON = 0.01
_DOUBT = 5  # Shares of fewer records than about this many show little.
_SEED = 1


class Lengths(NamedTuple):
    """What the degrees say."""

    records: int  # that have a pair
    shortest: int
    median: int

    @staticmethod
    def of(degree_counts: np.ndarray, vertices: int, neighbors: int | None) -> "Lengths":
        records = vertices - int(degree_counts[0])
        ranks = np.searchsorted(
            np.cumsum(degree_counts[1:]), records * np.array([SHORTEST_LIST, 0.5])
        )
        shortest, median = (ranks + 1).clip(max=HUB_DEGREE).tolist()
        return Lengths(records, neighbors or max(shortest, round(MEDIAN_SHARE * median)), median)


class Profiles(NamedTuple):
    """The closeness of some of each own record's pairs. A short list gives its worst instead."""

    best: np.ndarray
    cutoff: np.ndarray  # the pair at `Lengths.shortest`
    bar: np.ndarray  # the pair at `Lengths.median`
    worst: np.ndarray


class Survey(NamedTuple):
    best: float = 0.0  # the closeness of a sure match
    far: float = 0.0  # of a record's worst pair, where that is far
    reach: float = 0.0  # from `best` to unrelated records
    length: int = 1  # of a record's list, if counts cut the lists off
    nearest: float = 0.0  # from 0, if a score cut the lists off, to 1, if counts did
    stars: float = 0.0  # 1 if each group is written as a star
    leafy: float = 0.0  # the share of records that lie in stars or lone pairs

    @property
    def description(self) -> dict[str, Any]:
        """For an Objective: the nearest word for the coverage, and why."""
        if self.nearest >= 0.5:
            reason = f"each record lists about its {self.length} nearest neighbours"
            return {"coverage": "nearest", "neighbors": self.length, "reason": reason}
        if self.stars >= 0.5:
            return {"coverage": "blocked", "reason": "each group is written as a star"}
        return {"coverage": "complete", "reason": PLAIN_SCORES}

    def horizons(self, cutoffs: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """How far from a sure match each record's absent pairs must be, as a share of the reach."""
        if self.reach == 0:
            return np.ones(len(degrees), np.float32)
        with np.errstate(over="ignore"):
            shares = self.gaps(cutoffs, degrees) / np.float32(self.reach)
        return np.where(degrees > 0, shares.clip(LEAST_HORIZON, 1), np.float32(1))

    def gaps(self, cutoffs: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """A full list rules out only what is closer than its cut-off. A short one rules out all."""
        gaps = (np.float32(self.best) - cutoffs).clip(0)
        fullness = (2 * degrees / self.length - 0.5).clip(0, 1)
        beyond = (np.float32(self.best - self.far) - gaps).clip(0)
        return gaps + beyond * (1 - np.minimum(fullness, self.nearest)).astype(np.float32)

    def firmness(self, horizons: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """How much a record's absent pairs count. A star's leaves were never compared."""
        return np.where(degrees == 1, horizons * np.float32(1 - self.stars), horizons)


def profiles_of(block: Block, lengths: Lengths) -> Profiles:
    """The block's affinities are codes. A hub that stores no arc counts as a sure match of all."""
    stored = np.diff(block.offsets)
    found = affinities_at(block, 1, lengths.shortest, lengths.median, stored)
    return Profiles(*(np.where(stored > 0, closeness_of(codes), np.inf) for codes in found))


def survey(engine: Engine, mail: Held, blocks: Held, lengths: Lengths, is_nearest: bool) -> Survey:
    """The mail keeps Profiles first, and "profiles" begins with the ghosts' bars. No round."""
    stride = 1 + lengths.records // SURVEYED_RECORDS
    reports = engine.local(_surveyed, mail, blocks, stride).reports
    best, cutoff, worst, degrees, is_long, is_stray, is_leafy = map(np.concatenate, zip(*reports))
    known = np.isfinite(best)
    if not known.any():
        return Survey()
    strays = (is_stray.sum() + _DOUBT) / (is_long.sum() + _DOUBT)
    nearest = 1.0 if is_nearest else (1 - ramp(strays, *STRAY_SHARES)) * (lengths.median > 2)
    stars = ramp(is_leafy[degrees > 1].sum() / max(1, (degrees > 1).sum()), *STAR_SHARES)
    far = _low_end(worst[known])
    found = Survey(_high_end(best[known], far), far, 0, lengths.shortest, nearest, stars)
    gaps = found.gaps(cutoff[known], degrees[known])
    reach = -_low_end(-gaps[gaps > 0]) if gaps.any() else 0.0  # A list of copies shows no scale.
    return found._replace(reach=reach, leafy=float(is_leafy.mean()))


def ramp(value: float, start: float, end: float) -> float:
    """0 up to the start, and 1 from the end."""
    return float(np.clip((value - start) / (end - start), 0, 1))


def _low_end(values: np.ndarray) -> float:
    """An outlying pair marks two records."""
    skipped = max(2, int(UNRELATED_QUANTILE * len(values)))
    return float(np.sort(values)[skipped if len(values) >= FEWEST_FOR_OUTLIERS else 0])


def _high_end(values: np.ndarray, far: float) -> float:
    """True matches may be rare, so far fewer are passed over than at the other end."""
    values = np.sort(values)[::-1].astype(np.float64)
    top = values[2 + len(values) // 5000 if len(values) >= FEWEST_FOR_OUTLIERS else 0]
    return float(values[values <= top + OUTLYING * max(top - far, 0)][0])


def _surveyed(machine: Machine, mail: Mail, block: Block, stride: int) -> Outbox:
    profiles: Profiles = mail.kept[0]
    bars, own = with_ghosts(profiles.bar, mail.received["profiles"]), block.vertices[: block.size]
    is_drawn = buckets(_SEED, own.astype(np.int64), stride) == 0
    rows = np.flatnonzero(is_drawn & (block.degrees[: block.size] > 0))
    best, cutoff, bar, worst = (column[rows] for column in profiles)
    places, arcs = arcs_of(block, rows)
    heads, degrees = block.neighbors[arcs], block.degrees[rows]

    def count(flags: np.ndarray) -> np.ndarray:
        return np.bincount(places[flags], minlength=len(rows))

    is_worst = closeness_of(block.affinity[arcs]) == worst[places]
    is_long = worst < bar
    is_stray = is_long & (count(is_worst & (worst[places] < bars[heads])) > 0)
    is_leafy = (degrees == 1) | (2 * count(block.degrees[heads] > 1) < degrees)
    return Outbox(report=(best, cutoff, worst, degrees, is_long, is_stray, is_leafy))

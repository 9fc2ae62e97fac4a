"""Choose the level whose clusters stand out the most.

Clusters stand out in two ways. Tight ones have wide margins: a record is much nearer to its
cluster than to any outsider. Large, loose ones have none, but they enclose nearly all the pairs
of their records.
"""

from typing import NamedTuple

import numpy as np

from mpc_cc.objective.coding import closeness_of
from mpc_cc.objective.ladder import LEVELS, STRICTNESS
from mpc_cc.objective.ladder.measures import Scale
from mpc_cc.objective.ladder.sampling import Sample
from mpc_cc.objective.survey import LEAST_HORIZON

STRICT_BIAS, NEAREST_BIAS = 0.85, 0.25
"""The more distant the listed pairs are, the more of them are false, which favours strictness. It
does so more among nearest neighbours, where a record with no match has pairs all the same."""

ALL_IN_ONE = 0.3
"""A record with no listed outsider has one at its horizon; less this share if its cluster holds
everything, since then there are none."""

ENCLOSURE, ENCLOSURE_POWER = 0.5, 8
"""With this power, enclosure counts only where few pairs leave the clusters."""

SEALING, SEALING_POWER = 5, 32
"""Among nearest neighbours, clusters that next to no pair leaves, at two levels running, are
rare by chance. They outweigh the wide margins of near copies inside them."""

DENSITY_POWER, GROWTH_POWER = 0.15, 0.7
"""Margins count records, but errors count pairs. So margins are discounted where few of the joined
pairs are listed, and where their number changes fast from level to level."""

TOLERANCE = 0.95
"""The loosest level that is this near the best is taken: margins favour splitting a little."""

COPIES_LEVEL, MOST_VOTES = 28, 30
"""A cluster of this level holds at nearly all, so it says little. It counts as so many records at
most, lest one page with thousands of copies decide for the rest."""

MOST_COPIES = 300  # that count for an original in buckets, for the same reason
SWARM = 100  # records
SAME = 1.001  # in joined pairs


class Signs(NamedTuple):
    """Of each level, as means over the records."""

    margins: np.ndarray  # squared; a record that is alone has none
    clustered: np.ndarray  # whether a record is not alone
    enclosed: np.ndarray  # the share of a record's pairs that lie inside its cluster
    mates: np.ndarray  # the other records in a record's cluster
    listed_mates: np.ndarray
    gap: float  # of a listed pair
    records: float


def choose_level(
    sample: Sample, scale: Scale, pairs: tuple[np.ndarray, ...], labels: np.ndarray
) -> tuple[int, np.ndarray]:
    """The level, and the clarity of each: the root mean square of its clustered records' margins.

    `pairs` holds the tails, the heads, the gaps and the levels that part them.
    """
    if len(sample.vertices) == 0:
        return 1, np.zeros(LEVELS)
    signs = _signs(sample, scale, pairs, labels)
    quality = _quality(signs, scale.nearest)[1:]  # Components are never chosen.
    chosen = 1 + int(np.argmax(quality >= TOLERANCE * quality.max()))
    # Where looser levels give the same clusters, the middle one is safest for unsampled records.
    chosen = (chosen + max(1, int(np.argmax(signs.mates <= SAME * signs.mates[chosen])))) // 2
    return chosen, np.sqrt(signs.margins / signs.clustered.clip(1e-12))


def _quality(signs: Signs, nearest: float) -> np.ndarray:
    one_pair = 2 / signs.records
    density = (signs.listed_mates + one_pair) / (signs.mates + one_pair)
    growth = -np.append(0, np.gradient(np.log(signs.mates[1:] + one_pair)))
    bias = (STRICT_BIAS + NEAREST_BIAS * nearest) * signs.gap
    tight = signs.margins * np.exp(bias * STRICTNESS - GROWTH_POWER * growth)
    # Any loose level encloses its pairs, and so does one cluster of everything.
    surprise = np.sqrt(np.arange(LEVELS) / LEVELS) * (1 - signs.mates / signs.records) ** 4
    loose = ENCLOSURE * signs.enclosed**ENCLOSURE_POWER
    sealed = (signs.enclosed * np.append(signs.enclosed[1:], 0)) ** SEALING_POWER
    loose += SEALING * nearest * sealed
    return tight * density**DENSITY_POWER + loose * surprise


def _signs(
    sample: Sample, scale: Scale, pairs: tuple[np.ndarray, ...], labels: np.ndarray
) -> Signs:
    """Level by level, arcs move from inside the clusters to outside."""
    tails, heads, gaps, parting = pairs
    size, counts, horizons = len(sample.counts), sample.counts.astype(np.float64), sample.horizons
    counts = counts.clip(max=MOST_COPIES)
    order = np.argsort(np.tile(parting, 2), kind="stable")
    ends, gaps = np.append(tails, heads)[order], np.tile(gaps, 2)[order].astype(np.float64)
    others = counts[np.append(heads, tails)[order]]
    stops = 2 * np.cumsum(np.bincount(parting, minlength=LEVELS))
    inside = np.bincount(ends, others, size) + counts - 1
    inner_gaps, rivals = np.bincount(ends, others * gaps, size).astype(float), np.full(size, np.inf)
    leaving = sample.heads < 0
    outer_gaps = scale.gaps(closeness_of(sample.codes[leaving])).astype(np.float64)
    np.minimum.at(rivals, sample.tails[leaving], outer_gaps)
    listed = inside + np.bincount(sample.tails[leaving], minlength=size)
    copies = np.bincount(labels[COPIES_LEVEL])[labels[COPIES_LEVEL]]
    shares = (MOST_VOTES / copies).clip(max=1)
    votes = counts * shares
    # A swarm of copies lists few of its pairs, and would hide how the other clusters grow.
    is_ordinary = (copies <= SWARM) | (horizons > np.float32(LEAST_HORIZON))
    gap = ((votes * inner_gaps).sum() + outer_gaps.sum()) / max((votes * shares * listed).sum(), 1)
    rows = []
    for row, start, stop in zip(labels, [0, *stops], stops):
        parted = slice(start, stop)
        np.subtract.at(inside, ends[parted], others[parted])
        np.subtract.at(inner_gaps, ends[parted], others[parted] * gaps[parted])
        np.minimum.at(rivals, ends[parted], gaps[parted])
        mates = np.bincount(row, counts)[row] - 1
        own = (inner_gaps + (mates - inside) * (1 + horizons) / 2) / mates.clip(1)
        unlisted = horizons * (1 - ALL_IN_ONE * (mates / (counts.sum() - 1).clip(1)) ** 2)
        margins = (np.where(np.isfinite(rivals), rivals, unlisted) - own).clip(0) * (mates > 0)
        voting = (np.bincount(row, votes)[row] - shares) * is_ordinary
        enclosed, density = inside / listed.clip(1), inside / mates.clip(1)
        figures = (margins**2, mates > 0, enclosed, voting, voting * density)
        rows.append([(figure * votes).sum() / votes.sum() for figure in figures])
    return Signs._make([*np.array(rows).T, float(gap), float(votes.sum())])

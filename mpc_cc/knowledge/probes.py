"""Questions that find the level or the threshold."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.partitions import meet
from mpc_cc.knowledge.facts import Answers
from mpc_cc.knowledge.level_fit import believe, parts_of
from mpc_cc.objective.ladder.climbing import Climb
from mpc_cc.objective.ladder.summary import Ladder
from mpc_cc.objective.scores import Objective

QUESTIONS = 100

TOPICS = ("merge", "member", "threshold", "level")
MERGE, MEMBER, THRESHOLD, LEVEL = range(len(TOPICS))

LESSONS = {THRESHOLD: 0.05, LEVEL: 0.1}
"""The share of the doubt that one answer removes."""

HIDDEN_DOUBT = 3
"""Times the doubt about a level: true precision is rougher than any of the curves, and questions
about single clusters gain less than they promise."""

LARGE_SHARE = 0.02
"""Of all joined pairs. So large a merge is asked about twice, since one wrong yes would cost more
than all other answers gain."""

_GOLDEN = (5**0.5 - 1) / 2  # Its multiples fill the range from 0 to 1 evenly, however few.


class Question(NamedTuple):
    worth: float  # the pairs of records that its answer is expected to put right
    src: int  # each is a central record of its side
    dst: int
    src_size: int
    dst_size: int
    topic: int


class Pairs(NamedTuple):
    """The listed pairs of a sample, and the records that each of its vertices stands for."""

    tails: np.ndarray
    heads: np.ndarray
    strengths: np.ndarray  # higher for a better score
    counts: np.ndarray

    def asker(self, parts: np.ndarray, topic: int) -> "Asker":
        inside = self.strengths * (parts[self.tails] == parts[self.heads])
        held = np.bincount(np.append(self.tails, self.heads), np.tile(inside, 2), len(parts))
        order = np.lexsort((-held, parts))
        starts = np.searchsorted(parts[order], np.arange(len(parts) + 1))
        return Asker(order, starts, np.bincount(parts, self.counts).astype(np.int64), topic)


class Asker(NamedTuple):
    """Asks whether two parts of a clustering are one."""

    members: np.ndarray  # by part, the most central first
    starts: np.ndarray
    sizes: np.ndarray
    topic: int

    def centres(self, parts: np.ndarray) -> np.ndarray:
        return self.members[self.starts[parts]]

    def ask(self, worth: float, one: int, other: int, large: float) -> list[Question]:
        """Twice if there are more than `large` pairs at stake, each time about other records."""
        sizes = int(self.sizes[one]), int(self.sizes[other])
        sides = (self.members[self.starts[part] : self.starts[part + 1]] for part in (one, other))
        asked = islice(zip(*sides), 2 if sizes[0] * sizes[1] > large else 1)
        return [Question(worth, int(src), int(dst), *sizes, self.topic) for src, dst in asked]


def probes(
    pairs: Pairs,
    labels: np.ndarray,
    weights: np.ndarray,
    current: int,
    answers: Answers,
    at_stake: float,
    topic: int,
) -> Iterator[Question]:
    """Is a merge right that one row of `labels` makes, and the next stricter one does not?

    The rows run from loose to strict, and the job has used the `current` one.
    Bands are taken as often as their weights say, and within one, a merge as often as its pairs.
    """
    if not weights.any():
        return
    rng, shares, bands = np.random.default_rng(len(answers.yes)), np.cumsum(weights), {}
    answered, worth = np.concatenate([answers.pairs, answers.unsure]), at_stake * LESSONS[topic]
    sizes = np.bincount(labels[current], pairs.counts)
    large = LARGE_SHARE * float(sizes @ (sizes - 1)) / 2
    for turn in range(len(answers.yes), len(answers.yes) + QUESTIONS):
        band = int(np.searchsorted(shares, (0.5 + turn * _GOLDEN) % 1 * shares[-1]))
        loose = labels[band]
        if band not in bands:
            parts = meet(parts_of(labels, band), loose)
            asker = pairs.asker(parts, topic)
            odds = pairs.counts * (np.bincount(loose, pairs.counts)[loose] - asker.sizes[parts])
            bands[band] = (
                parts,
                asker,
                np.cumsum(odds),
                set(map(frozenset, parts[answered].tolist())),
            )
        parts, asker, odds, asked = bands[band]
        if odds[-1] == 0:
            continue
        src = np.searchsorted(odds, rng.random() * odds[-1], "right")
        dst = rng.choice(np.flatnonzero((loose == loose[src]) & (parts != parts[src])))
        if (merge := frozenset(parts[[src, dst]].tolist())) not in asked:
            asked.add(merge)
            yield from asker.ask(worth, min(merge), max(merge), large if band < current else np.inf)
            worth *= 1 - LESSONS[topic]


def level_probes(
    climb: Climb, answers: Answers, objective: Objective, ladder: Ladder
) -> tuple[list[Question], float]:
    """With global numbers. Also how often a merge that the level just fails to make is right."""
    answers, level = answers.among(climb.vertices), ladder.chosen
    belief = believe(climb._replace(chosen=ladder.suggested), answers)
    closeness = climb.scores * np.sign((objective.certain or 0) - objective.missing)
    pairs = Pairs(
        climb.tails, climb.heads, np.argsort(np.argsort(closeness, kind="stable")), climb.counts
    )
    best = np.bincount(belief.f1.argmax(axis=1), belief.odds, len(climb.labels))
    weights = (best + np.append(best[1:], 0)) * (np.diff(climb.joined, append=0) < 0)
    # A level bears on the whole graph, of which the climb may be a small share.
    at_stake = belief.doubt * (climb.joined[level] + belief.odds @ belief.true_pairs)
    at_stake *= HIDDEN_DOUBT / max(ladder.share, 1e-12)
    found = probes(pairs, climb.labels, weights, level, answers, at_stake, LEVEL)
    numbers, yes_rate = (
        climb.vertices.tolist(),
        belief.odds @ belief.precision[:, max(level - 1, 0)],
    )
    return [q._replace(src=numbers[q.src], dst=numbers[q.dst]) for q in found], yes_rate

"""Questions that find the level or the threshold, and those about a level's largest merges."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.keys import ranked
from mpc_cc.graph.partitions import components, meet
from mpc_cc.knowledge.facts import Answers
from mpc_cc.knowledge.level_fit import Belief, bands_of, believe, parts_of
from mpc_cc.objective.ladder.climbing import Climb
from mpc_cc.objective.scores import Objective

QUESTIONS = 100

TOPICS = ("merge", "member", "threshold", "level")
MERGE, MEMBER, THRESHOLD, LEVEL = range(len(TOPICS))

LESSONS = {THRESHOLD: 0.05, LEVEL: 0.1}
"""The share of the doubt that one answer removes."""

LARGE_SHARE = 0.02
"""Of all joined pairs. So large a merge is asked about twice, since one wrong yes would cost more
than all other answers gain."""

SURPRISE, RISK = 0.05, 0.03
"""The chance that a merge is right though its band is not, and what a wrong yes costs of it."""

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
    strengths: np.ndarray  # positive, and higher for a better score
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

    def ask(
        self, worth: float, one: int, other: int, large: float, asked: int = 0
    ) -> list[Question]:
        """Twice if there are more than `large` pairs at stake, each time about other records."""
        sizes = int(self.sizes[one]), int(self.sizes[other])
        turns = range(asked, max(asked + 1, 2 * (sizes[0] * sizes[1] > large)))
        src, dst = (self.members[self.starts[i] : self.starts[i + 1]] for i in (one, other))
        return [
            Question(worth, int(src[turn]), int(dst[turn]), *sizes, self.topic)
            for turn in turns
            if turn < min(len(src), len(dst))
        ]


def probes(
    pairs: Pairs,
    labels: np.ndarray,
    weights: np.ndarray,
    larges: np.ndarray,
    answers: Answers,
    at_stake: float,
    topic: int,
) -> Iterator[Question]:
    """Is a merge right that one row of `labels` makes, and the next stricter one does not?

    Bands are taken as often as their weights say, and within one, a merge as often as its pairs.
    """
    if not weights.any():
        return
    rng, shares, bands = np.random.default_rng(len(answers.yes)), np.cumsum(weights), {}
    answered, worth = np.concatenate([answers.pairs, answers.unsure]), at_stake * LESSONS[topic]
    for turn in range(len(answers.yes), len(answers.yes) + 2 * QUESTIONS):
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
            yield from asker.ask(worth, min(merge), max(merge), larges[band])
            worth *= 1 - LESSONS[topic]


def level_questions(
    climb: Climb, answers: Answers, objective: Objective, is_open: bool
) -> list[Question]:
    """With global numbers, best first. Unless the level `is_open`, they are about merges alone."""
    if not len(climb.tails):
        return []
    answers, level = answers.among(climb.vertices), objective.level or 0
    belief, large = believe(climb, answers), LARGE_SHARE * climb.joined[level]
    closeness = climb.scores * np.sign((objective.certain or 0) - objective.missing)
    ranks = np.searchsorted(np.sort(closeness), closeness, "right")
    pairs = Pairs(climb.tails, climb.heads, ranks / len(ranks), climb.counts)
    found = [*_merges(climb, pairs, answers, belief, level, large)]
    for (band, one, other), (noes, yeses) in belief.votes.items():
        if band < level and yeses == 1 and noes <= 1:  # A second answer confirms, a third decides.
            asker = pairs.asker(parts_of(climb.labels, band), LEVEL)
            if (size := asker.sizes[one] * asker.sizes[other]) > large:
                found += asker.ask(size * (0.5 if noes else SURPRISE), one, other, large, 1 + noes)
    if is_open:
        best = np.bincount(belief.f1.argmax(axis=1), belief.odds, len(climb.labels))
        weights = (best + np.append(best[1:], 0)) * (np.diff(climb.joined, append=0) < 0)
        at_stake = belief.doubt * (climb.joined[level] + belief.odds @ belief.true_pairs)
        larges = np.where(np.arange(len(best)) < level, large, np.inf)
        found += probes(pairs, climb.labels, weights, larges, answers, at_stake, LEVEL)
    found.sort(key=lambda question: -question.worth)
    numbers = climb.vertices.tolist()
    return [q._replace(src=numbers[q.src], dst=numbers[q.dst]) for q in found[: 2 * QUESTIONS]]


def _merges(
    climb: Climb, pairs: Pairs, answers: Answers, belief: Belief, level: int, large: float
) -> Iterator[Question]:
    """Two clusters are likelier one if their band is, and if one has few other neighbours."""
    labels = climb.labels[level]
    labels = components(len(labels), *np.ascontiguousarray(labels[answers.pairs[answers.yes].T]))[
        labels
    ]
    ends = np.sort([labels[pairs.tails], labels[pairs.heads]], axis=0).astype(np.int64)
    apart, asker = ends[0] != ends[1], pairs.asker(labels, MERGE)
    links, rows = ranked(ends[0, apart] << 32 | ends[1, apart])
    ones, others, pull = links >> 32, links & 0xFFFFFFFF, np.bincount(rows, pairs.strengths[apart])
    outward = np.bincount(np.append(ones, others), np.tile(pull, 2))
    bands = bands_of(climb, *(asker.members[asker.starts[side]] for side in (ones, others)))
    chances = (belief.odds @ belief.precision)[bands] + SURPRISE
    chances *= pull / np.minimum(outward[ones], outward[others])
    worths = asker.sizes[ones] * asker.sizes[others] * (chances - RISK)
    for row in np.argsort(-worths, kind="stable")[:QUESTIONS]:
        yield from asker.ask(worths[row], ones[row], others[row], large)

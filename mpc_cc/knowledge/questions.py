"""The questions most worth a person's time, from a sample of the graph.

A question is worth the pairs of records that its answer is expected to put right. It may join two
clusters, or take a record out of one. Or it may help to place the threshold, on which all the
clusters that nobody looks at depend.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.hashing import buckets
from mpc_cc.graph.partitions import meet
from mpc_cc.knowledge.facts import Facts
from mpc_cc.knowledge.sample import Sample, on_sample
from mpc_cc.knowledge.threshold_fit import Ladder, absent_values, arc_tails, ladder_of
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Outbox
from mpc_cc.objective.constraints import holders_of
from mpc_cc.objective.cost import margins
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.scores import Objective
from mpc_cc.paper.stages.clustering import Clustering
from mpc_cc.review.names import Listing

QUESTIONS = 100
LOOKED_AT = 10 * QUESTIONS

LESSON = 0.05
"""The share of the doubt about the threshold that one answer removes."""

TOPICS = ("merge", "member", "threshold")
MERGE, MEMBER, THRESHOLD = range(len(TOPICS))

_GOLDEN = (5**0.5 - 1) / 2  # Its multiples fill the range from 0 to 1 evenly, however few.


class Question(NamedTuple):
    worth: float
    src: int  # each is the central record of its side
    dst: int
    sides: np.ndarray  # labels that tell the two sides apart
    src_size: int
    dst_size: int
    topic: int


def questions(
    graph: Graph,
    clustering: Clustering,
    facts: Facts,
    default: float | None,
    sizes: Counter[int],
) -> Held:
    """`default` is the threshold before any fit, or None if the pairs have no scores."""
    joined = sum(count * size * (size - 1) // 2 for size, count in sizes.items())
    return on_sample(graph, clustering, facts, _list, graph.objective, default, joined)


def _list(sample: Sample, objective: Objective, default: float | None, joined: int) -> Outbox:
    found: list[Question] = []
    if len(sample.graph.neighbors):
        yes_rate = 0.5
        if default is not None:
            ladder = ladder_of(sample, objective, default)
            found += _probes(sample, ladder, joined)
            yes_rate = _yes_rate(sample, ladder, objective.threshold)
        found += [*_merges(sample, objective, yes_rate), *_rims(sample, objective)]
    chosen = _without_repeats(sample, sorted(found, key=lambda question: -question.worth))
    src, dst, src_size, dst_size, topic = (
        np.array([getattr(question, name) for question in chosen], np.int64)
        for name in ("src", "dst", "src_size", "dst_size", "topic")
    )
    values = {
        "about": topic,
        "together": sample.labels[src] == sample.labels[dst],
        "src_records": src_size,
        "dst_records": dst_size,
        "pairs_at_stake": src_size * dst_size,
    }
    ids = {"src": sample.vertices[src], "dst": sample.vertices[dst]}
    return Outbox({"questions": Listing(ids, values)})


def _merges(sample: Sample, objective: Objective, yes_rate: float) -> Iterator[Question]:
    """Are two clusters one? The better their best pair, the likelier."""
    graph, labels, sizes = sample.graph, sample.labels, sample.sizes.astype(np.int64)
    tails, heads = arc_tails(graph), graph.neighbors
    arcs = np.flatnonzero(labels[tails] < labels[heads])
    values = (graph.affinity - absent_values(graph))[arcs]
    worths = sizes[tails[arcs]] * sizes[heads[arcs]] * _strength(values, objective) * yes_rate
    order = np.argsort(-worths, kind="stable")
    ends = labels[tails[arcs[order]]].astype(np.int64) << 32 | labels[heads[arcs[order]]]
    centres = _centres(sample, labels)
    for row in order[np.sort(np.unique(ends, return_index=True)[1])[:LOOKED_AT]]:
        src, dst = centres[labels[[tails[arcs[row]], heads[arcs[row]]]]]
        yield Question(worths[row], src, dst, labels, sizes[src], sizes[dst], MERGE)


def _rims(sample: Sample, objective: Objective) -> Iterator[Question]:
    """Does a record belong to its cluster? The less it is held, the less likely."""
    labels, others = sample.labels, np.bincount(sample.labels)[sample.labels] - 1
    centres = _centres(sample, labels)[labels]
    rows = np.flatnonzero(centres != np.arange(len(labels)))
    held = margins(sample.graph, labels)[rows] / others[rows] / objective.scale
    worths = (sample.sizes[rows] - 1) * (1 - held.clip(0, 1)) ** 2 / 4
    alone = np.arange(len(labels))
    for row in np.argsort(-worths, kind="stable")[:LOOKED_AT]:
        src, dst = centres[rows[row]], rows[row]
        yield Question(worths[row], src, dst, alone, sample.sizes[src] - 1, 1, MEMBER)


def _probes(sample: Sample, ladder: Ladder, joined: int) -> Iterator[Question]:
    """Is a merge right that one rung makes, and the rung before does not?

    They are spread over the rungs in the way that belief is, so that each round narrows it.
    """
    belief, places = ladder.belief(), ladder.places
    below = np.cumsum(belief)[:-1]
    doubt = float(belief @ np.abs(places - places[np.searchsorted(np.cumsum(belief), 0.5)]))
    at_stake = 2 * (joined + 1) * doubt  # from F1 to pairs of records
    shares = np.cumsum(np.diff(places) * below * (1 - below))
    if not len(shares) or shares[-1] <= 0:
        return
    steps = [_step_merges(sample, *ladder.labels[rung : rung + 2]) for rung in range(len(shares))]
    for turn in range(QUESTIONS):
        step = steps[np.searchsorted(shares, (0.5 + turn * _GOLDEN) % 1 * shares[-1])]
        for question in islice(step, 1):
            yield question._replace(worth=at_stake * LESSON * (1 - LESSON) ** turn)


def _step_merges(sample: Sample, strict: np.ndarray, loose: np.ndarray) -> Iterator[Question]:
    """Each part of a loose cluster beside its largest, drawn with odds that follow their pairs."""
    parts = meet(strict, loose)
    sizes, centres = np.bincount(parts, minlength=len(parts)), _centres(sample, parts)
    names = np.flatnonzero(sizes)
    names = names[np.argsort(sizes[names], kind="stable")]
    largest = np.empty(len(parts), np.int64)
    largest[loose[names]] = names
    names = names[names != largest[loose[names]]]
    partners = largest[loose[names]]
    luck = buckets(0, sample.vertices[names].astype(np.int64), 1 << 30) + 1
    for row in np.argsort(luck / (sizes[names] * sizes[partners]), kind="stable")[:LOOKED_AT]:
        one, other = partners[row], names[row]
        found = Question(
            0, centres[one], centres[other], parts, sizes[one], sizes[other], THRESHOLD
        )
        if not _is_settled(sample, found):
            yield found


def _yes_rate(sample: Sample, ladder: Ladder, threshold: float) -> float:
    """How often records that this threshold keeps apart have turned out to match."""
    labels, (pairs, yes, _) = (
        ladder.labels[np.abs(ladder.thresholds - threshold).argmin()],
        sample.answers,
    )
    apart = labels[pairs[:, 0]] != labels[pairs[:, 1]]
    return (np.count_nonzero(yes & apart) + 1) / (np.count_nonzero(apart) + 2)


def _strength(values: np.ndarray, objective: Objective) -> np.ndarray:
    """From 0 for a pair that is as good as absent, by a half at the threshold, to 1."""
    absent = objective.repulsion
    worth = values / objective.scale
    return np.where(worth < 0, 1 + worth / absent, 1 + worth).clip(0, 2) / 2


def _centres(sample: Sample, labels: np.ndarray) -> np.ndarray:
    """By label: the member with the highest margin."""
    order = np.argsort(-margins(sample.graph, labels), kind="stable")[::-1]
    centres = np.zeros(len(labels), np.int64)
    centres[labels[order]] = order
    return centres


def _without_repeats(sample: Sample, found: list[Question]) -> list[Question]:
    """A question that yeses to better ones would settle waits until the end."""
    chosen, waiting, asked = [], [], set()
    joined = sample.groups.copy()
    for question in found:
        pair = frozenset(sample.groups[[question.src, question.dst]].tolist())
        if pair in asked or _is_settled(sample, question):
            continue
        asked.add(pair)
        if joined[question.src] == joined[question.dst]:
            waiting.append(question)
            continue
        joined[joined == joined[question.dst]] = joined[question.src]
        chosen.append(question)
        if len(chosen) == QUESTIONS:
            break
    return (chosen + waiting)[:QUESTIONS]


def _is_settled(sample: Sample, question: Question) -> bool:
    """Whether answers already relate the two sides, or a source parts the two records."""
    groups, sides, ends = sample.groups, question.sides, (question.src, question.dst)
    reached = [np.isin(groups, groups[sides == sides[end]]) for end in ends]
    if (reached[0] & reached[1]).any():
        return True
    matching = [groups == groups[end] for end in ends]
    for tags, (one, other) in ((sample.noes, reached), (sample.sources, matching)):
        holders = holders_of(tags)
        if np.isin(tags.values[one[holders]], tags.values[other[holders]]).any():
            return True
    return False

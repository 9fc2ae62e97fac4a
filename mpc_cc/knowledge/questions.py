"""The questions most worth a person's time, from a sample of the graph.

A question is worth the pairs of records that its answer is expected to put right. It may join two
clusters, or take a record out of one. Or it may help to find the level or the threshold, on which
all the clusters that nobody looks at depend. So those come first, until that is settled.
"""

from collections.abc import Iterator

import numpy as np

from mpc_cc.graph.block import Block, repulsions
from mpc_cc.graph.keys import positions
from mpc_cc.knowledge.facts import Answers, Facts
from mpc_cc.knowledge.probes import (
    LEVEL,
    MEMBER,
    MERGE,
    QUESTIONS,
    THRESHOLD,
    Pairs,
    Question,
    level_questions,
    probes,
)
from mpc_cc.knowledge.sample import Sample, on_sample
from mpc_cc.knowledge.threshold_fit import Grid, absent_values, arc_tails, grid_of
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.constraints import holders_of
from mpc_cc.objective.cost import margins
from mpc_cc.objective.ladder.climbing import Climb
from mpc_cc.objective.ladder.measures import Measures, scored_block
from mpc_cc.objective.ladder.stage import climbed
from mpc_cc.objective.ladder.summary import Ladder
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.scores import Objective
from mpc_cc.paper.stages.clustering import Clustering
from mpc_cc.review.names import Listing

LOOKED_AT = 10 * QUESTIONS


def questions(
    graph: Graph,
    clustering: Clustering,
    facts: Facts,
    default: float | None,
    joined: int,
    is_open: bool,
) -> Held:
    """The listing. `default` is the threshold before any fit, if there is one to fit.

    `joined` counts the pairs of records in clusters. A level `is_open` unless the user has set it.
    """
    engine, objective, found = graph.engine, graph.objective, None
    if graph.ladder is not None:
        climbs = climbed(graph, facts.answers.pairs.ravel() if len(facts.answers.yes) else None)
        known = (facts.answers, objective, graph.ladder, is_open)
        found = engine.local(_level_questions, climbs, *known).reports[0]
        del climbs
    wanted = np.array([question[1:3] for question in found or ()], np.int64).reshape(-1, 2)
    arguments = (objective, default, joined, found)
    listing = on_sample(graph, clustering, facts, _list, *arguments, wanted=wanted).reports[0]
    ends = np.array(list(listing.ids.values()))
    scores = np.fmax.reduce(
        engine.local(_scores, graph.blocks, graph.measures, objective, ends).reports
    )
    return engine.local(
        _keep_on_first, graph.blocks, listing._replace(values={**listing.values, "score": scores})
    )


def _level_questions(
    machine: Machine,
    climb: Climb,
    answers: Answers,
    objective: Objective,
    ladder: Ladder,
    is_open: bool,
) -> Outbox:
    found = level_questions(climb._replace(chosen=ladder.suggested), answers, objective, is_open)
    # A level bears on the whole graph, of which the climb may be a small share.
    shares = {LEVEL: max(ladder.share, 1e-12)}
    return Outbox(report=[q._replace(worth=q.worth / shares.get(q.topic, 1)) for q in found])


def _list(
    sample: Sample,
    objective: Objective,
    default: float | None,
    joined: int,
    given: list[Question] | None,
) -> Outbox:
    """`given` are those of a ladder, with global numbers."""
    found: list[Question] = []
    if given is not None:
        found += _within(sample, given)
    elif len(sample.graph.neighbors):
        yes_rate = 0.5
        if default is not None:
            grid = grid_of(sample, objective, default)
            found += _probes(sample, grid, joined)
            yes_rate = _yes_rate(sample, grid, objective.threshold)
        found += _merges(sample, objective, yes_rate)
    if len(sample.graph.neighbors):
        found += _rims(sample, objective)
    chosen = _without_repeats(sample, sorted(found, key=lambda question: -question.worth))
    rows = np.array([question[1:] for question in chosen], np.int64).reshape(-1, 5)
    src, dst, src_size, dst_size, topic = np.ascontiguousarray(rows.T)
    values = {
        "about": topic,
        "together": sample.labels[src] == sample.labels[dst],
        "src_records": src_size,
        "dst_records": dst_size,
        "pairs_at_stake": src_size * dst_size,
    }
    return Outbox(
        report=Listing({"src": sample.vertices[src], "dst": sample.vertices[dst]}, values)
    )


def _within(sample: Sample, given: list[Question]) -> Iterator[Question]:
    ends = np.array([question[1:3] for question in given], np.int64).ravel()
    places = positions(ends, sample.vertices).reshape(-1, 2).tolist()
    for question, (src, dst) in zip(given, places):
        if min(src, dst) >= 0 and (
            question.topic == LEVEL or sample.labels[src] != sample.labels[dst]
        ):
            yield question._replace(src=src, dst=dst)


def _scores(
    machine: Machine,
    block: Block,
    measures: Measures | None,
    objective: Objective,
    ends: np.ndarray,
) -> Outbox:
    """It reports NaN for a pair that is not listed, or whose arcs lie elsewhere."""
    block, scores = scored_block(block, measures), np.full(ends.shape[1], np.nan)
    for row, (tail, head) in (*enumerate(ends.T), *enumerate(ends[::-1].T)):
        if 0 <= (own := tail - block.first) < block.size:
            arcs = np.arange(*block.offsets[own : own + 2])
            arcs = arcs[block.vertices[block.neighbors[arcs]] == head]
            absent = repulsions(block, np.full(len(arcs), own, np.int32), block.neighbors[arcs])
            scores[row : row + len(arcs)] = objective.scores(block.affinity[arcs] - absent)
    return Outbox(report=scores)


def _keep_on_first(machine: Machine, block: Block, listing: Listing) -> Outbox:
    rows = slice(None if machine.number == 0 else 0)
    parts = ({name: column[rows] for name, column in part.items()} for part in listing)
    return Outbox({"questions": Listing._make(parts)})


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
        yield Question(worths[row], src, dst, sizes[src], sizes[dst], MERGE)


def _rims(sample: Sample, objective: Objective) -> Iterator[Question]:
    """Does a record belong to its cluster? The less it is held, the less likely."""
    labels, others = sample.labels, np.bincount(sample.labels)[sample.labels] - 1
    centres = _centres(sample, labels)[labels]
    rows = np.flatnonzero(centres != np.arange(len(labels)))
    held = margins(sample.graph, labels)[rows] / others[rows] / objective.scale
    worths = (sample.sizes[rows] - 1) * (1 - held.clip(0, 1)) ** 2 / 4
    for row in np.argsort(-worths, kind="stable")[:LOOKED_AT]:
        src, dst = centres[rows[row]], rows[row]
        yield Question(worths[row], src, dst, sample.sizes[src] - 1, 1, MEMBER)


def _probes(sample: Sample, grid: Grid, joined: int) -> Iterator[Question]:
    """They are spread over the rungs in the way that belief is, so that each round narrows it."""
    belief, places, graph = grid.belief(), grid.places, sample.graph
    below = np.cumsum(belief)[:-1]
    doubt = float(belief @ np.abs(places - places[np.searchsorted(np.cumsum(belief), 0.5)]))
    at_stake = 2 * (joined + 1) * doubt  # from F1 to pairs of records
    weights = (np.diff(places) * below * (1 - below))[::-1].clip(0)
    pairs = Pairs(arc_tails(graph), graph.neighbors, graph.affinity, np.ones(len(sample.labels)))
    larges = np.full(len(weights), np.inf)
    return probes(pairs, grid.labels[::-1], weights, larges, sample.answers, at_stake, THRESHOLD)


def _yes_rate(sample: Sample, grid: Grid, threshold: float) -> float:
    """How often records that this threshold keeps apart have turned out to match."""
    labels, (pairs, yes, _) = (
        grid.labels[np.abs(grid.thresholds - threshold).argmin()],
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
    chosen, waiting = [], []
    asked = set(map(frozenset, sample.groups[sample.answers.unsure].tolist()))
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
    groups, ends = sample.groups, (question.src, question.dst)
    sides = sample.labels if question.topic == MERGE else groups
    reached = [np.isin(groups, groups[sides == sides[end]]) for end in ends]
    if (reached[0] & reached[1]).any():
        return True
    matching = [groups == groups[end] for end in ends]
    for tags, (one, other) in ((sample.noes, reached), (sample.sources, matching)):
        holders = holders_of(tags)
        if np.isin(tags.values[one[holders]], tags.values[other[holders]]).any():
            return True
    return False

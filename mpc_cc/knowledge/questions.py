"""The questions most worth a person's time, from a sample of the graph.

A question is worth the pairs of records that its answer is expected to put right. It may join two
clusters, or take a record out of one. Or it may help to find the level or the threshold, on which
all the clusters that nobody looks at depend. So those come first, until that is settled.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block, repulsions
from mpc_cc.graph.keys import positions, ranked
from mpc_cc.knowledge.facts import Answers, Facts
from mpc_cc.knowledge.level_fit import on_climb
from mpc_cc.knowledge.probes import (
    LARGE_SHARE,
    MEMBER,
    MERGE,
    QUESTIONS,
    THRESHOLD,
    Asker,
    Pairs,
    Question,
    level_probes,
    probes,
)
from mpc_cc.knowledge.sample import Sample, on_sample
from mpc_cc.knowledge.threshold_fit import Grid, absent_values, arc_tails, grid_of
from mpc_cc.mpc.engine import Held
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.constraints import holders_of
from mpc_cc.objective.cost import margins
from mpc_cc.objective.ladder.measures import Measures, scored_block
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.scores import Objective
from mpc_cc.paper.stages.clustering import Clustering
from mpc_cc.review.names import Listing

LOOKED_AT = 10 * QUESTIONS


SURPRISE, RISK = 0.05, 0.03
"""The chance that a merge is right though its like are not, and the share of it that a wrong yes
is expected to cost."""


class Stakes(NamedTuple):
    """What is known of a run before its sample is drawn."""

    objective: Objective
    joined: int  # pairs of records in clusters
    default: float | None  # the threshold before any fit, if there is one to fit
    probes: tuple[Question, ...] = ()  # for the level, with global numbers
    yes_rate: float = 0.5  # how often a merge that is nearly made is right

    @property
    def probed(self) -> np.ndarray:
        return np.array([(each.src, each.dst) for each in self.probes], np.int64).reshape(-1, 2)


def questions(graph: Graph, clustering: Clustering, facts: Facts, stakes: Stakes) -> Held:
    """The listing. On a ladder, a `default` says that the level is the answers' to choose."""
    engine = graph.engine
    if graph.ladder is not None:
        found, yes_rate = on_climb(
            graph, facts.answers, level_probes, graph.objective, graph.ladder
        )
        found = () if stakes.default is None else tuple(found)
        stakes = stakes._replace(default=None, probes=found, yes_rate=yes_rate)
    listing = on_sample(graph, clustering, facts, _list, stakes, wanted=stakes.probed).reports[0]
    scores = engine.local(_scores, graph.blocks, graph.measures, graph.objective, listing.ids)
    listing.values["score"] = np.fmax.reduce(scores.reports)
    return engine.local(_keep_on_first, graph.blocks, listing)


def _list(sample: Sample, stakes: Stakes) -> Outbox:
    places = positions(stakes.probed.ravel(), sample.vertices).reshape(-1, 2).tolist()
    found = [q._replace(src=u, dst=v) for q, (u, v) in zip(stakes.probes, places) if min(u, v) >= 0]
    if len((graph := sample.graph).neighbors):
        tails, ones = arc_tails(graph), np.ones(len(sample.labels))
        pairs = Pairs(tails, graph.neighbors, graph.affinity - absent_values(graph), ones)
        if stakes.default is not None:
            grid = grid_of(sample, stakes.objective, stakes.default)
            rung = int(np.abs(grid.thresholds - stakes.objective.threshold).argmin())
            found += _threshold_probes(sample, pairs, grid, rung, stakes.joined)
            stakes = stakes._replace(yes_rate=_yes_rate(sample.answers, grid.labels[rung]))
        asker = pairs.asker(sample.labels, MERGE)
        asker.sizes[sample.labels] = sample.sizes  # A cluster may go on beyond the sample.
        found += [
            *_merges(sample.labels, pairs, asker, stakes),
            *_rims(sample, asker, stakes.objective),
        ]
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


def _scores(
    machine: Machine,
    block: Block,
    measures: Measures | None,
    objective: Objective,
    ids: dict[str, np.ndarray],
) -> Outbox:
    """It reports NaN for a pair that is not listed, or whose arcs lie elsewhere."""
    block, scores = scored_block(block, measures), np.full(len(ids["src"]), np.nan)
    ends = np.column_stack(list(ids.values()))
    for row, (tail, head) in (*enumerate(ends), *enumerate(ends[:, ::-1])):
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


def _merges(labels: np.ndarray, pairs: Pairs, asker: Asker, stakes: Stakes) -> Iterator[Question]:
    """Are two clusters one? That is likelier if their best pair is good, and if one of them has
    few other neighbours."""
    ones, others = labels[pairs.tails].astype(np.int64), labels[pairs.heads]
    cut = ones < others
    links, rows = ranked(ones[cut] << 32 | others[cut])
    ones, others = links >> 32, links & 0xFFFFFFFF
    strengths, bests = _strength(pairs.strengths[cut], stakes.objective), np.zeros(len(links))
    np.maximum.at(bests, rows, strengths)
    pulls = np.bincount(rows, strengths) + 1e-9
    outward = np.bincount(np.append(ones, others), np.tile(pulls, 2))
    shares = pulls / np.minimum(outward[ones], outward[others])
    chances = (stakes.yes_rate + SURPRISE) * bests * shares
    worths = asker.sizes[ones] * asker.sizes[others] * (chances - RISK)
    for row in np.argsort(-worths, kind="stable")[:LOOKED_AT]:
        yield from asker.ask(worths[row], ones[row], others[row], LARGE_SHARE * stakes.joined)


def _rims(sample: Sample, asker: Asker, objective: Objective) -> Iterator[Question]:
    """Does a record belong to its cluster? The less it is held, the less likely."""
    labels, others = sample.labels, np.bincount(sample.labels)[sample.labels] - 1
    centres = asker.centres(labels)
    rows = np.flatnonzero(centres != np.arange(len(labels)))
    held = margins(sample.graph, labels)[rows] / others[rows] / objective.scale
    worths = (sample.sizes[rows] - 1) * (1 - held.clip(0, 1)) ** 2 / 4
    for row in np.argsort(-worths, kind="stable")[:LOOKED_AT]:
        src, dst = centres[rows[row]], rows[row]
        yield Question(worths[row], src, dst, sample.sizes[src] - 1, 1, MEMBER)


def _threshold_probes(
    sample: Sample, pairs: Pairs, grid: Grid, rung: int, joined: int
) -> Iterator[Question]:
    """They are spread over the rungs in the way that belief is, so that each round narrows it."""
    belief, places = grid.belief(), grid.places
    below = np.cumsum(belief)[:-1]
    doubt = float(belief @ np.abs(places - places[np.searchsorted(np.cumsum(belief), 0.5)]))
    at_stake = 2 * (joined + 1) * doubt  # from F1 to pairs of records
    weights, current = (np.diff(places) * below * (1 - below))[::-1].clip(0), len(places) - 1 - rung
    return probes(pairs, grid.labels[::-1], weights, current, sample.answers, at_stake, THRESHOLD)


def _yes_rate(answers: Answers, labels: np.ndarray) -> float:
    """How often records that these labels keep apart have turned out to match."""
    apart = labels[answers.pairs[:, 0]] != labels[answers.pairs[:, 1]]
    return (np.count_nonzero(answers.yes & apart) + 1) / (np.count_nonzero(apart) + 2)


def _strength(values: np.ndarray, objective: Objective) -> np.ndarray:
    """From 0 for a pair that is as good as absent, by a half at the threshold, to 1."""
    absent = objective.repulsion or 1  # Level 0 has none.
    worth = values / objective.scale
    return np.where(worth < 0, 1 + worth / absent, 1 + worth).clip(0, 2) / 2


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

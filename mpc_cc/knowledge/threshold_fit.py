"""A sample clustered at many thresholds, and which of them the answers favour.

This serves where there is no ladder: for probabilities, and for a threshold or coverage given.
An answer does not judge a score but a clustering: it counts for each threshold at which its two
records end up as it says. So a pair that the matcher never listed counts too.
"""

import math
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import repulsions
from mpc_cc.graph.csr import Csr
from mpc_cc.knowledge.facts import Facts
from mpc_cc.knowledge.fit import LEAST_LEAD, Fit, right_answers, tally
from mpc_cc.knowledge.sample import Sample, on_sample
from mpc_cc.knowledge.truth import pairs_within
from mpc_cc.mpc.machine import Outbox
from mpc_cc.objective.constraints import Constraints
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.scores import Objective
from mpc_cc.objective.thresholds import at_threshold, threshold_range
from mpc_cc.refinement.annealing.improve import improve, quench
from mpc_cc.runtime.clock import Clock

STEPS = 20
"""The rungs are this many even steps, and as many quantiles of the scores."""

ODDS = 2.5
"""That an answer agrees with the best threshold, where thresholds disagree about it. They are
low, since scores tell such pairs apart badly, and people err."""

SPREAD = 0.3
"""How far the best threshold is expected to lie from the default, in `Grid.places`."""

ANNEALED_ARCS = 200_000
"""Up to here, each rung gets the least annealing that there is, and so comes nearer a real run."""

_ONE_GENERATION = 1e-9  # in sweeps


class Grid(NamedTuple):
    """The rungs run from the strictest threshold to the loosest."""

    thresholds: np.ndarray
    labels: np.ndarray  # a row for each rung
    start: int  # the rung of the default threshold
    places: np.ndarray  # half the logarithm of the pairs joined: a step costs at most that in F1
    right: np.ndarray  # whether each rung agrees with each answer

    def belief(self) -> np.ndarray:
        """The probability that each rung is the best."""
        places = self.places
        widths = np.gradient(places) + 1e-3 if len(places) > 1 else 1
        logs = (
            self.right.sum(axis=1) * math.log(ODDS) - np.abs(places - places[self.start]) / SPREAD
        )
        odds = widths * np.exp(logs - logs.max())
        return odds / odds.sum()


def fit_threshold(graph: Graph, facts: Facts) -> Fit:
    """The graph has the default threshold."""
    if not len(facts.answers.yes):
        return Fit(graph.objective.threshold, graph.objective.threshold)
    return on_sample(graph, None, facts, _report_fit, graph.objective).reports[0]


def _report_fit(sample: Sample, objective: Objective) -> Outbox:
    default = objective.threshold
    if not len(sample.answers.yes):
        return Outbox(report=Fit(default, default))
    grid = grid_of(sample, objective, default)
    agreements, chosen = grid.right.sum(axis=1), int(np.searchsorted(np.cumsum(grid.belief()), 0.5))
    if agreements[chosen] < agreements[grid.start] + LEAST_LEAD:
        chosen = grid.start
    counts = tally(grid.right, chosen, grid.start)
    return Outbox(report=Fit(float(grid.thresholds[chosen]), float(default), *counts))


def grid_of(sample: Sample, objective: Objective, default: float) -> Grid:
    """Sources are obeyed, and labels are not: they are to test the result."""
    graph, size = sample.graph, len(sample.vertices)
    absent = absent_values(graph)
    scores = objective.scores(graph.affinity - absent)
    full_repulsion = objective.unit * objective.full_weight**2
    thresholds = _rungs(scores, objective, default)
    labels = np.arange(size, dtype=np.int32)
    constraints = Constraints(labels, sample.sources) if len(sample.sources.values) else None
    rows = []
    for threshold in thresholds.tolist():
        values = at_threshold(objective, threshold).affinity(scores) - full_repulsion
        rung = graph._replace(affinity=(values + absent).astype(np.int32))
        labels = quench(rung, quench(rung, labels, constraints), constraints)
        if len(scores) <= ANNEALED_ARCS:
            labels = improve(rung, labels, _ONE_GENERATION, 0, Clock(None), constraints)
        rows.append(labels)
    places = np.maximum.accumulate([math.log(pairs_within(row) + 1) / 2 for row in rows])
    stacked, start = np.array(rows), int(np.flatnonzero(thresholds == default)[0])
    return Grid(thresholds, stacked, start, places, right_answers(stacked, sample.answers))


def arc_tails(graph: Csr) -> np.ndarray:
    return np.repeat(np.arange(len(graph.weights), dtype=np.int32), np.diff(graph.offsets))


def absent_values(graph: Csr) -> np.ndarray:
    return repulsions(graph, arc_tails(graph), graph.neighbors)


def _rungs(scores: np.ndarray, objective: Objective, default: float) -> np.ndarray:
    if len(scores) == 0:
        return np.array([default])
    strict, loose = threshold_range(objective, scores)
    shares = np.arange(STEPS + 1) / STEPS
    found = np.append(strict + shares * (loose - strict), np.quantile(scores, shares))
    found = found.round(3 - math.ceil(math.log10(abs(loose - strict))))
    found = np.unique(np.append(found[(found - strict) * (loose - found) > 0], default))
    return found if strict < loose else found[::-1]

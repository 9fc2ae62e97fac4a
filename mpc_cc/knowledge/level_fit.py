"""Which level of the ladder the answers favour.

A level's band is the pairs of records that it joins and the next stricter level does not. Their
precision falls as levels join more. Each hypothesis is one such curve, a sigmoid in the logarithm
of the pairs joined, and so implies an F1 for every level. The answers weigh the hypotheses.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.knowledge.facts import Answers
from mpc_cc.knowledge.fit import LEAST_LEAD, Fit, right_answers, tally
from mpc_cc.mpc.machine import Machine, Outbox
from mpc_cc.objective.ladder import LEVELS
from mpc_cc.objective.ladder.climbing import Climb
from mpc_cc.objective.ladder.stage import climbed
from mpc_cc.objective.ladder.summary import Ladder
from mpc_cc.objective.loading.graph import Graph

WRONG_SHARE = 0.05  # of a person's answers

SLOPES = np.array([0.7, 1.4, 3, 6, 12, 25])
"""Of the sigmoid. Where the suggested level is clear, the steep ones are likelier."""

UNCLEAR, CLEAR = 0.3, 0.7  # clarities, between which the prior changes
SPREADS = (0.6, 0.1)
"""At those two: how far the best level is expected to lie from the suggested one, in the logarithm
of the pairs joined. The prior is Cauchy, so a few answers can carry the level much further."""

LOOSER_SPREAD = 2
"""Times as far on the looser side: the margins err towards the near copies inside an entity."""

LEAST_GAIN = 0.002  # in expected F1, for which the suggested level is left
WIDEST_STEP = 0.5  # so that a jump between two levels does not take all of the prior
_BAND_POINTS = (np.arange(4) + 0.5) / 4  # at which the curve is averaged


class Merge(NamedTuple):
    """Two clusters of the next stricter level that a band joins."""

    band: int
    one: int
    other: int


class Belief(NamedTuple):
    """Arrays by hypothesis, and then by level."""

    odds: np.ndarray  # they add up to 1
    precision: np.ndarray  # of each band
    f1: np.ndarray
    true_pairs: np.ndarray

    @property
    def expected(self) -> np.ndarray:
        return self.odds @ self.f1

    @property
    def doubt(self) -> float:
        """The F1 that knowing the best level is expected to gain."""
        return float(self.odds @ self.f1.max(axis=1) - self.expected.max())


def on_climb(graph: Graph, answers: Answers, function: Callable[..., Any], *arguments: Any) -> Any:
    """function(climb, answers, *arguments), for a climb around the answers. One round."""
    climbs = climbed(graph, answers.pairs.ravel())
    return graph.engine.local(_report_from_first, climbs, function, answers, *arguments).reports[0]


def _report_from_first(
    machine: Machine, climb: Climb, function: Callable[..., Any], *arguments: Any
) -> Outbox:
    return Outbox(report=function(climb, *arguments) if machine.number == 0 else None)


def fit_level(climb: Climb, answers: Answers, ladder: Ladder) -> tuple[Fit, list[int]]:
    """The level that the answers favour, and how many each level gets right."""
    sampled, default = answers.among(climb.vertices), ladder.suggested
    right = right_answers(climb.labels, sampled)
    belief = believe(climb._replace(chosen=default), sampled)
    level, gains = int(belief.expected.argmax()), belief.expected - belief.expected[default]
    if tally(right, level, default)[1] < LEAST_LEAD or gains[level] < LEAST_GAIN:
        level = default
    score, default_score = (ladder.levels[each]["score"] for each in (level, default))
    counts = tally(right, level, default)
    fit = Fit(score, default_score, *counts, level, default, round(belief.doubt, 4))
    # A record that a whole sample lacks is in no pair, and so a no about it is right.
    unpaired = (np.sum(~answers.yes) - np.sum(~sampled.yes)) * (ladder.share == 1)
    return fit, (right.sum(axis=1) + unpaired).tolist()


def believe(climb: Climb, answers: Answers) -> Belief:
    """The answers are numbered as the climb's vertices are."""
    joined = climb.joined.astype(float)
    bands = joined - np.append(joined[1:], 0)
    odds, precision = _prior(climb, joined, bands)
    logs, votes = np.log(odds), defaultdict[Merge, list[int]](lambda: [0, 0])  # noes, yeses
    merges_in = Counter[tuple[int, int]]()  # that were asked about, by band and cluster
    for (src, dst), yes, band in zip(answers.pairs, answers.yes, bands_of(climb, *answers.pairs.T)):
        if band >= 0:
            cast = votes[
                Merge(int(band), *sorted(parts_of(climb.labels, band)[[src, dst]].tolist()))
            ]
            chance = WRONG_SHARE + (1 - 2 * WRONG_SHARE) * _after(precision[:, band], cast)
            # One cluster's merges are right or wrong together, so each further one says less.
            cluster = band, climb.labels[band, src]
            merges_in[cluster] += not any(cast)
            logs += np.log(chance if yes else 1 - chance) / merges_in[cluster]
            cast[int(yes)] += 1
    # A merge that was asked about is known better than its band, and a yes makes it at any level.
    right, made, made_right = precision * bands, np.zeros(LEVELS), np.zeros_like(precision)
    for (band, one, other), (noes, yeses) in votes.items():
        parts = parts_of(climb.labels, band)
        pairs = int(climb.counts[parts == one].sum()) * int(climb.counts[parts == other].sum())
        known = _after(precision[:, band], [noes, yeses])
        right[:, band] += pairs * (known - precision[:, band])
        if yeses > noes:
            made[band + 1 :] += pairs
            made_right[:, band + 1 :] += pairs * known[:, None]
    right, odds = _from_strictest(right), np.exp(logs - logs.max())
    f1 = 2 * (right + made_right) / (joined + made + right[:, :1]).clip(1e-9)
    return Belief(odds / odds.sum(), precision, f1, right[:, 0])


def bands_of(climb: Climb, src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    """The strictest level that joins each pair, or -1."""
    return np.count_nonzero(climb.labels[:, src] == climb.labels[:, dst], axis=0) - 1


def parts_of(labels: np.ndarray, band: int) -> np.ndarray:
    """The clusters between which a band's pairs lie."""
    return labels[band + 1] if band + 1 < len(labels) else np.arange(labels.shape[1], dtype="int32")


def _prior(climb: Climb, joined: np.ndarray, bands: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The odds of each hypothesis, and its precision in each band."""
    places = np.log1p(joined)
    middles = np.unique(places[joined > 0]) if joined[0] else places[:1]
    middles = np.union1d(middles, (middles[1:] + middles[:-1]) / 2)  # where precision is a half
    steps = np.gradient(middles).clip(max=WIDEST_STEP) if len(middles) > 1 else np.ones(1)
    points = np.log1p(joined[:, None] - bands[:, None] * _BAND_POINTS)
    logits = SLOPES[:, None, None, None] * (middles[:, None, None] - points)
    precision = (0.5 + np.tanh(logits / 2) / 2).mean(axis=3).reshape(-1, LEVELS)
    right = _from_strictest(precision * bands)
    best = (right / (joined + right[:, :1]).clip(1e-9)).argmax(axis=1)
    clear = np.interp(climb.clarity[climb.chosen], (UNCLEAR, CLEAR), (0, 1))
    distances = (places[best] - places[climb.chosen]) / np.prod(
        np.power(SPREADS, (1 - clear, clear))
    )
    distances[distances > 0] /= LOOSER_SPREAD
    return np.outer(SLOPES ** (2 * clear - 1), steps).ravel() / (1 + distances**2), precision


def _after(precision: np.ndarray, votes: list[int]) -> np.ndarray:
    """Of one merge. The precision of its band counts as much as one answer about it."""
    return (precision + votes[1]) / (1 + sum(votes))


def _from_strictest(bands: np.ndarray) -> np.ndarray:
    return np.cumsum(bands[:, ::-1], axis=1)[:, ::-1]

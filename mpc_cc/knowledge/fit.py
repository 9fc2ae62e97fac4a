"""What a level or a threshold that was fitted to the answers rests on."""

from typing import NamedTuple

import numpy as np

from mpc_cc.knowledge.facts import Answers
from mpc_cc.spelling import option

LEAST_LEAD = 3
"""Fewer answers than this never move the level or the threshold."""

SETTLED = 0.02
"""The F1 that further answers about a settled level are still expected to gain, at most."""


class Fit(NamedTuple):
    threshold: float
    default: float
    answers: int = 0  # that were used
    telling: int = 0  # of those: the ones on which levels or thresholds disagree
    agreeing: int = 0  # with this one
    agreeing_by_default: int = 0
    level: int | None = None
    default_level: int | None = None
    doubt: float | None = None  # the F1 that knowing the best level is expected to gain

    @property
    def sentence(self) -> str:
        noun, chosen, default = "threshold", self.threshold, self.default
        if self.level is not None and self.default_level is not None:
            noun, chosen, default = "level", self.level, self.default_level
        evidence = f"{self.telling:,} of {self.answers:,} answers tell {noun}s apart"
        if not self.answers:
            asking = f"Ask for {option('questions')}, and pass them as {option('labels')}"
            return f"the {noun} stays at {default:g}: there are no answers to fit it to. {asking}"
        said = f"the {noun} stays at {default:g}: {evidence}, and they favour no other clearly"
        if chosen != default:
            said = (
                f"the answers chose {chosen:g} as the {noun}: {evidence}. It agrees with "
                f"{self.agreeing:,}, and {default:g} with {self.agreeing_by_default:,}"
            )
        if self.doubt is None:
            return said
        more = f"Another round of {option('questions')} would make it surer"
        return f"{said}. {'That settles it' if self.doubt <= SETTLED else more}"


def right_answers(labels: np.ndarray, answers: Answers) -> np.ndarray:
    """For each row of labels, whether it agrees with each answer."""
    return (labels[:, answers.pairs[:, 0]] == labels[:, answers.pairs[:, 1]]) == answers.yes


def tally(right: np.ndarray, chosen: int, default: int) -> tuple[int, int, int, int]:
    """The four counts of a Fit."""
    telling = int(np.count_nonzero(right.any(axis=0) & ~right.all(axis=0)))
    return right.shape[1], telling, int(right[chosen].sum()), int(right[default].sum())

"""The same objective at another threshold."""

from dataclasses import replace

import numpy as np

from mpc_cc.objective.scores import Objective


def at_threshold(objective: Objective, threshold: float) -> Objective:
    """What loading the input with this --threshold gives, but for the scale."""
    missing = objective.missing
    if objective.reach is not None and objective.certain is not None:
        span = threshold - objective.certain
        missing = objective.certain + span * max(2, objective.reach / abs(span))
    elif missing == 2 * objective.threshold > 0:  # distances
        missing = 2 * threshold
    return replace(objective, threshold=threshold, missing=missing)


def threshold_range(objective: Objective, scores: np.ndarray) -> tuple[float, float]:
    """Thresholds for these scores lie strictly between the two ends. The first joins least."""
    if objective.missing > objective.threshold:
        follows = objective.reach is not None or objective.missing == 2 * objective.threshold
        return 0.0, max(2 * scores.max(), 2 * objective.threshold) if follows else objective.missing
    highest = objective.certain or max(1.0, scores.max(), objective.threshold)
    return highest, 0.0 if objective.reach is not None else objective.missing

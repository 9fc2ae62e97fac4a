"""The cost, and what is proven of it, in words."""

import math
from typing import Any

from mpc_cc.report.wording import number, percent_above

NOT_THE_TRUTH = "optimal means best for the objective, which is not the same as true"

WEAK_RATIO = 2
"""A cost this many times its bound says more about the bound than about the clustering."""


def is_weak(cost: float, bound: float) -> bool:
    return cost > WEAK_RATIO * bound


def at_least(bound: float) -> str:
    """Rounded down, so that it stays a bound."""
    return number(math.floor(round(bound * 100, 6)) / 100)


def proven_phrase(share: float | None) -> str:
    """Empty if nothing worth saying is proven. The share is rounded down."""
    permille = math.floor(round(1000 * (share or 0), 9))
    return f"{number(permille / 10)}% of records are in clusters proven optimal" * (permille > 0)


def cost_sentences(stats: dict[str, Any]) -> list[str]:
    cost, bound = stats["cost"], stats["lower_bound"]
    if cost is None:
        estimate = round(stats["estimated_cost"])
        return [f"estimated cost {estimate:,}; mpc-cc cost counts it exactly"]
    if bound is None:
        return [f"cost {number(cost)}"]
    if cost <= bound:
        return [f"cost {number(cost)}, which is optimal", NOT_THE_TRUTH]
    gap = (
        f"; the lower bound of {at_least(bound)} is too weak to say how near the optimum that is"
        if is_weak(cost, bound)
        else f", at most {percent_above(cost, bound)} above the optimum"
    )
    proven = proven_phrase(stats["proven_share"])
    return [f"cost {number(cost)}{gap}", *([proven, NOT_THE_TRUTH] if proven else [])]

"""The cost, and what is proven of it, in words."""

from typing import Any

from mpc_cc.report.wording import number, percent_above


def cost_sentence(stats: dict[str, Any]) -> str:
    cost, bound = stats["cost"], stats["lower_bound"]
    if cost is None:
        return f"estimated cost {round(stats['estimated_cost']):,}; mpc-cc cost counts it exactly"
    if bound is not None and cost <= bound:
        return f"cost {number(cost)}, which is optimal"
    if not bound:
        return f"cost {number(cost)}" + ", and the lower bound is 0" * (bound == 0)
    return f"cost {number(cost)}, at most {percent_above(cost, bound)} above the optimum"

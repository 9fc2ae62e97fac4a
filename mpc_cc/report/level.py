"""Which level of the ladder was used and how sure that is, in one line."""

from typing import Any

from mpc_cc.options.reading import STRICTEST_LEVEL
from mpc_cc.spelling import option

CLEAR = 0.5
"""On labelled lists, nearly every level that was far from the best had a lower clarity."""


def level_sentence(stats: dict[str, Any]) -> str | None:
    objective, ladder = stats["objective"], stats.get("ladder")
    if not ladder or not stats["edges"]:
        return None
    level, clarity = objective["level"], objective["clarity"]
    said = f"level {level} of {STRICTEST_LEVEL} joins {_joined(objective)}"
    if (stats.get("options") or {}).get("level") not in (None, "auto"):
        return f"{said} (clarity {clarity:.2f}); the data suggests level {ladder['suggested']}"
    if (stats.get("threshold_fit") or {}).get("answers"):
        return f"{said}, and was fitted to the labels"
    if clarity >= CLEAR:
        other = option("level", like="N")
        return f"{said}, and stands out (clarity {clarity:.2f}). {other} sets another"
    return (
        f"{said}, but the level is unclear (clarity {clarity:.2f}). Twenty answers will settle it: "
        f"ask for {option('questions')}, and pass them as {option('labels')}"
    )


def _joined(objective: dict[str, Any]) -> str:
    threshold, span = objective["threshold"], objective["reach"]
    # Three digits of the span, wherever on its scale that lies.
    digits = next((count for count in range(3, 9) if abs(threshold) <= span * 10 ** (count - 2)), 9)
    score = f"{float(f'{threshold:.{digits}g}'):.{digits + 3}g}"
    if objective["coverage"] == "buckets":
        return f"records that share about {threshold:.0%} of their buckets or more"
    if objective["missing"] > objective["certain"]:
        return f"pairs up to a distance of about {score}"
    return f"pairs from a score of about {score} up"

"""What was assumed of the input, and how the clusters compare with components, in words."""

from typing import Any

from mpc_cc.objective.coverage import NO_SCORES
from mpc_cc.report.level import level_sentence
from mpc_cc.report.wording import counted
from mpc_cc.spelling import option

_ABSENT_PAIR = {
    "complete": "an absent pair is a sure mismatch",
    "blocked": "an absent pair is only weak evidence",
    "nearest": "an absent pair counts for little where a record's list is full of close matches",
    "buckets": "records that share buckets attract",
}

MOSTLY_CUT = 1 / 3
FEW_CYCLES = 0.01


def coverage_sentence(stats: dict[str, Any]) -> str | None:
    """What was chosen for the user, and the option that chooses otherwise."""
    objective = stats.get("objective")
    if objective and objective.get("level") is not None:
        return level_sentence(stats)
    if not objective or not objective["reason"]:
        return None
    if (coverage := objective["coverage"]) == "buckets":
        return f"{_ABSENT_PAIR[coverage]}. To read pairs, name {option('src')} and {option('dst')}"
    return f"{_ABSENT_PAIR[coverage]} ({option('coverage', coverage)})"


def assumptions(stats: dict[str, Any]) -> list[str]:
    """How the scores were read, whether the user chose that or not."""
    objective = stats.get("objective")
    if not objective:
        return []
    if objective.get("level") is not None:
        return [level_sentence(stats) or "there are no pairs"]
    coverage, threshold, missing = (objective[key] for key in ("coverage", "threshold", "missing"))
    found = []
    if coverage != "buckets" and objective["reason"] != NO_SCORES:
        side = "below a distance" if missing > threshold else "above a score"
        fitted = ", which was fitted to the labels" * bool(stats.get("threshold_fit"))
        found.append(f"a pair attracts {side} of {threshold:g}{fitted}")
    if reason := objective["reason"]:
        return [*found, f"coverage is {coverage}, since {reason}: {_ABSENT_PAIR[coverage]}"]
    if coverage == "complete" and missing:
        return [*found, f"an absent pair counts as one at {missing:g}"]
    return [*found, f"coverage is {coverage}: {_ABSENT_PAIR[coverage]}"]


def warnings(stats: dict[str, Any]) -> list[str]:
    """Reasons to doubt that the objective suits the input."""
    objective, found = stats.get("objective") or {}, []
    if objective.get("reason") == NO_SCORES and _is_forest_like(stats):
        found.append(
            "the pairs form stars or chains with almost no triangles, so many were cut. If each "
            f"group was written as a star or a chain, pass {option('coverage', 'blocked')} or "
            f"{option('missing', 0.49)}, or give the tool's buckets with {option('bucket')}"
        )
    return found


def components_sentence(stats: dict[str, Any]) -> str | None:
    found = stats.get("components")
    if not found:
        return None
    split = f"{found['split']:,}" if found["split"] else "none"
    # They are those of the pairs that attract, and a level decides which do.
    where = "" if (stats.get("objective") or {}).get("level") is None else "at this level, "
    return (
        f"{where}connected components would give {counted(found['total'], 'cluster')}, the "
        f"largest of {found['largest']:,}; we split {split} of them"
    )


def _is_forest_like(stats: dict[str, Any]) -> bool:
    """In the paper's objective, the cost and the sizes tell how many edges were kept."""
    if not all(stats[key] for key in ("vertices", "edges", "clusters", "cost", "cluster_sizes")):
        return False
    joined = sum(size * (size - 1) // 2 * count for size, count in stats["cluster_sizes"])
    kept = (stats["edges"] + joined - stats["cost"]) / 2
    cycles = kept - (stats["vertices"] - stats["clusters"])
    cut = stats["edges"] - kept
    return cut >= max(2, MOSTLY_CUT * stats["edges"]) and cycles <= FEW_CYCLES * stats["edges"]

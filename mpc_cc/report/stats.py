"""Read a file that --stats wrote, and check it. A key that is absent counts as null."""

import json
import os
from collections import defaultdict
from typing import Any

from mpc_cc.errors import InputError
from mpc_cc.report.extra import importing_the_extra
from mpc_cc.run.stats_format import FORMAT_VERSION

Stats = dict[str, Any]

MAX_BYTES = 256 << 20
_SIGNATURE = ("format_version", "engine", "vertices", "clusters")


def with_nulls(stats: Stats) -> Stats:
    """A copy in which a key that an earlier version did not write reads as null."""
    return defaultdict(lambda: None, stats)


def load_stats(path: str | os.PathLike[str]) -> Stats:
    """Raises InputError for a file that is missing, damaged, foreign or from a newer version."""
    stats = _parse(path)
    version = stats.get("format_version") if isinstance(stats, dict) else None
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {version} is newer than this mpc-cc reads "
            f"({FORMAT_VERSION}). Upgrade mpc-cc"
        )
    if version != FORMAT_VERSION or any(key not in stats for key in _SIGNATURE):
        raise InputError(f"{path}: this is not a file that mpc-cc cluster --stats wrote")
    with importing_the_extra():
        from mpc_cc.report.schema import fault

    if found := fault(stats):
        raise InputError(f"{path}: damaged stats: {found}")
    return stats


def _parse(path: str | os.PathLike[str]) -> Any:
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: over {MAX_BYTES >> 20} MB, so not a file that --stats wrote")
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}"
        raise InputError(f"{place}: not the JSON that --stats writes ({error.msg})") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not the JSON that --stats writes") from None

"""Read a file that --stats wrote, and check it. A key that is absent counts as null."""

import json
import os
from collections.abc import Callable
from typing import Any

from mpc_cc.errors import InputError

Stats = dict[str, Any]
Check = Callable[[Any, str], None]
"""check(value, place) raises _Damaged unless the value has the right shape."""

FORMAT_VERSION = 1
MAX_BYTES = 256 << 20
_SIGNATURE = ("format_version", "engine", "vertices", "clusters")
_LARGEST = 1e30


class _Damaged(Exception):
    pass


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
    try:
        _STATS(stats, "")
    except _Damaged as error:
        raise InputError(f"{path}: damaged stats: {error}") from None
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


def _value(wanted: str, accepts: Callable[[Any], bool]) -> Check:
    def check(value: Any, place: str) -> None:
        if not accepts(value):
            raise _Damaged(f"{place} must be {wanted}, not {json.dumps(value):.40}")

    return check


_COUNT = _value("a count", lambda value: type(value) is int and 0 <= value < _LARGEST)
_NUMBER = _value("a number", lambda value: type(value) in (int, float) and abs(value) < _LARGEST)
_AMOUNT = _value(
    "a number, at least 0", lambda value: type(value) in (int, float) and 0 <= value < _LARGEST
)
_TEXT = _value("text", lambda value: isinstance(value, str))
_FLAG = _value("true or false", lambda value: isinstance(value, bool))
_LIST = _value("a list", lambda value: isinstance(value, list))
_OBJECT = _value("an object", lambda value: isinstance(value, dict))


def _list_of(item: Check) -> Check:
    def check(values: Any, place: str) -> None:
        _LIST(values, place)
        for index, value in enumerate(values):
            item(value, f"{place}[{index}]")

    return check


def _row(*columns: Check) -> Check:
    shape = _value(
        f"a list of {len(columns)}", lambda row: isinstance(row, list) and len(row) == len(columns)
    )

    def check(row: Any, place: str) -> None:
        shape(row, place)
        for index, column in enumerate(columns):
            column(row[index], f"{place}[{index}]")

    return check


def _record(*required: str, **fields: Check) -> Check:
    def check(record: Any, place: str) -> None:
        _OBJECT(record, place)
        for name, field in fields.items():
            if name in required or record.get(name) is not None:
                field(record.get(name), f"{place}.{name}" if place else name)

    return check


_CLUSTER_FIELDS = _record(
    "cluster_id",
    "records",
    cluster_id=_TEXT,
    size=_COUNT,
    lead=_NUMBER,
    records=_list_of(_record("id", "inside", id=_TEXT, inside=_FLAG, lead=_NUMBER)),
    pairs=_list_of(_row(_COUNT, _COUNT, _NUMBER)),
)


def _cluster(cluster: Any, place: str) -> None:
    _CLUSTER_FIELDS(cluster, place)
    if any(max(pair[:2]) >= len(cluster["records"]) for pair in cluster.get("pairs") or ()):
        raise _Damaged(f"{place}.pairs names a record that is not listed")


_ROUND = _record(
    "stage",
    stage=_TEXT,
    **dict.fromkeys(["bytes_sent", "peak_machine_bytes", "mean_machine_bytes", "seconds"], _AMOUNT),
    **dict.fromkeys(["cost", "minimised"], _NUMBER),
)
_STATS = _record(
    engine=_TEXT,
    options=_record(algorithm=_TEXT, refine=_TEXT, machine_memory=_AMOUNT),
    interrupted=_FLAG,
    machine_peaks=_list_of(_AMOUNT),
    trace=_list_of(_ROUND),
    cluster_sizes=_list_of(_row(_COUNT, _COUNT)),
    uncertain_clusters=_list_of(_cluster),
    estimated_cost=_NUMBER,
    **dict.fromkeys(["vertices", "edges", "clusters", "largest_cluster"], _COUNT),
    **dict.fromkeys(
        ["rounds", "shuffles", "machines", "queries", "passes", "stored_words"], _COUNT
    ),
    **dict.fromkeys(["cost", "lower_bound", "seconds", "peak_machine_bytes"], _AMOUNT),
    proven_share=_AMOUNT,
)

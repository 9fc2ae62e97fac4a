"""Folders whose files are not all live: those of tables, and those that Databricks committed."""

import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress

from mpc_cc.errors import InputError
from mpc_cc.runtime.filesystem import FileSystem

_TABLE_LOG = re.compile(  # of Delta, Hudi or Iceberg. The group is the table's folder.
    r"(|.*/)(?:(?:_delta_log|\.hoodie)(?:/.*)?|metadata/[^/]*\.metadata\.json)", re.DOTALL
)
# A partition, a task, a UUID and counters. Iceberg's log may be anywhere, so only this shows it.
_ICEBERG_PART = re.compile(r"(|.*/)\d{5}-\d+-[0-9a-f-]{36}(-\d+)*(-deletes)?\.parquet", re.DOTALL)
_MARKER = re.compile(r"(|.*/)_(started|committed)_(\w+)", re.DOTALL)
_TRANSACTION = re.compile(r"(|.*/)[^/]*-tid-(\d+)-[^/]*", re.DOTALL)


def table_folders(paths: Iterable[str]) -> set[str]:
    """The folders that these paths show to belong to a table, each with its final slash."""
    found = (_TABLE_LOG.fullmatch(path) or _ICEBERG_PART.fullmatch(path) for path in paths)
    return {match[1] for match in found if match}


def refuse_table_above(system: FileSystem, folder: str) -> None:
    """A table's partitions, and Iceberg's `data`, lie below the folder that has the log."""
    with suppress(OSError):  # A user may have no right to look above the input.
        while "=" in (name := folder.rpartition("/")[2]) or name == "data":
            folder = folder.rpartition("/")[0]
            if folder.endswith(":/"):  # That was the name of a bucket or a host.
                return
            found = [log for log in ("_delta_log", ".hoodie") if system.entry(f"{folder}/{log}")]
            if name == "data" and system.entry(f"{folder}/metadata"):
                found += [f"metadata/{log}" for log in system.entries(f"{folder}/metadata")]
            if table_folders(found):
                raise kept_rows(folder)


def kept_rows(table: str) -> InputError:
    return InputError(
        f"{table}: this table keeps deleted rows in its files. Read it on Spark as table:NAME, "
        "or load it yourself and pass the DataFrame"
    )


def uncommitted(system: FileSystem, names: list[str], path_of: Callable[[str], str]) -> set[str]:
    """Those of a folder's files that Databricks would not read, by the markers beside them.

    `_started_7` opens transaction 7, and `_committed_7` lists the files that it added and removed.
    A file whose markers have both been cleaned away is live.
    """
    known, added, removed = set(), set(), set()
    for marker in filter(None, map(_MARKER.fullmatch, names)):
        folder, state, transaction = marker.groups()
        known.add((folder, transaction))
        if state == "committed":
            try:
                with system.open(path_of(marker[0])) as file:
                    commit = json.load(file)
                added |= {folder + name for name in commit["added"]}
                removed |= {folder + name for name in commit["removed"]}
            except (ValueError, KeyError, TypeError):
                cause = "this commit marker is damaged, so the folder's live files are not known"
                raise InputError(f"{path_of(marker[0])}: {cause}") from None
    parts = filter(None, map(_TRANSACTION.fullmatch, names if known else ()))
    return removed | ({part[0] for part in parts if part.groups() in known} - added)

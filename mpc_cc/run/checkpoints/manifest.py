"""Checkpoints: the clustering after each long step, and a manifest that vouches for them.

A run is deterministic, so it resumes by asking for the same steps and getting the saved answers.
docs/scale.md describes the format.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, Protocol

from mpc_cc.errors import InputError
from mpc_cc.graph.rows import Kind
from mpc_cc.mpc.engine import Held
from mpc_cc.objective.coverage import Settings
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.options.running import Options
from mpc_cc.paper.progress import Epoch
from mpc_cc.paper.stages.clustering import Clustering
from mpc_cc.run.checkpoints.saving import fingerprint, restore, saved_rows
from mpc_cc.runtime.clock import Clock
from mpc_cc.spelling import option

FORMAT_VERSION = 3
MANIFEST = "manifest.json"

_VERSION = "format_version"
_EPOCHS_OF_FORMAT_1 = {"quick": 2, "standard": 4, "thorough": 20}
_FREE_TO_CHANGE = ("engine", "checkpoint", "scratch", "certify", "exact")


class Store(Protocol):
    """A folder, as one engine reaches it. Each write appears whole or not at all."""

    def names(self) -> list[str]: ...
    def read_text(self, name: str) -> str: ...
    def write_text(self, name: str, text: str) -> None: ...
    def write_rows(self, name: str, rows: Held) -> None: ...
    def read_rows(self, name: str) -> Any:
        """The engine's kind of collection, of {"rows": (vertices, labels)}."""


def with_saved_defaults(
    store: Store, options: Options, settings: Settings
) -> tuple[Options, Settings]:
    """What the same command meant to the release that wrote this checkpoint.

    Before format 3 there was no ladder. With format 1, every list was complete, --missing did
    nothing to pairs with no scores, and the passes were fixed.
    """
    try:
        saved = (
            json.loads(store.read_text(MANIFEST))[_VERSION] if MANIFEST in store.names() else None
        )
    except (ValueError, KeyError, TypeError):
        return options, settings  # `Checkpoints` reports the damage.
    settings = replace(settings, released=saved in (1, 2))
    if saved != 1:
        return options, settings
    if settings.kind is Kind.UNSCORED:
        settings = replace(settings, missing=None)
    if settings.kind is not Kind.BUCKETS and settings.coverage is None:
        settings = replace(settings, coverage="complete")
    search_rounds, flip_rounds = options.fixed_passes
    return replace(options, search_rounds=search_rounds, flip_rounds=flip_rounds), settings


class Checkpoints:
    """The progress of a run, in a folder."""

    def __init__(
        self,
        store: Store,
        graph: Graph,
        given: Clustering | None,
        options: Options,
        clock: Clock,
        notify: Callable[[str], None],
        constraints: str | None,
    ) -> None:
        self._store, self._graph, self._clock, self._notify = store, graph, clock, notify
        self._options, self._folder = options, options.checkpoint
        settings = {
            key: value for key, value in asdict(options).items() if key not in _FREE_TO_CHANGE
        }
        self._manifest: dict[str, Any] = {
            _VERSION: FORMAT_VERSION,
            "input": fingerprint(graph, given),
            "constraints": constraints,
            "options": settings,
            "steps": {},
            "epochs": None,
        }
        names = [name for name in store.names() if not name.startswith((".", "_"))]
        if MANIFEST in names:
            self._adopt(self._read_manifest(), names)
        elif names:
            raise self._refusal(f"it holds {names[0]} but no {MANIFEST}")
        else:
            self._write_manifest()

    def step(self, name: str, compute: Callable[[], Clustering]) -> Clustering:
        if name in self._manifest["steps"]:
            return self._restore(name)
        clustering = compute()
        self._save(name, clustering)
        return clustering

    def latest_epoch(self) -> Epoch | None:
        done, is_last = self._manifest["epochs"], self._manifest.get("finished")
        if done is None:
            return None
        if is_last is None and self._graph.machines == 1:
            is_last = done > 0
        elif is_last is None:
            planned = _EPOCHS_OF_FORMAT_1.get(self._options.refine, 0)
            is_last = self._options.time_limit is None and done >= planned
        return Epoch(done, self._restore(_epoch_name(done)), is_last)

    def save_epoch(self, epoch: Epoch) -> None:
        changes = {"steps": {}, "epochs": epoch.done, "finished": epoch.is_last}
        self._save(_epoch_name(epoch.done), epoch.clustering, **changes)

    def _save(self, name: str, clustering: Clustering, **changes: Any) -> None:
        if self._clock.interrupted:
            return  # The step was cut short, so a rerun must do it again.
        rows, checksum = saved_rows(self._graph, clustering)
        self._store.write_rows(_file(name), rows)
        self._manifest.update(changes)
        self._manifest["steps"][name] = checksum
        self._write_manifest()

    def _restore(self, name: str) -> Clustering:
        try:
            batches = self._store.read_rows(_file(name))
        except InputError as error:
            raise self._refusal(f"it is damaged ({error})") from None
        clustering = restore(self._graph, batches, self._manifest["steps"][name])
        if clustering is None:
            raise self._refusal(f"{_file(name)} is damaged or incomplete")
        self._notify(f"resuming from {self._folder}: {_file(name)}")
        return clustering

    def _adopt(self, saved: dict[str, Any], names: list[str]) -> None:
        if saved["input"] != self._manifest["input"]:
            meaning = f"{option('coverage')}, {option('threshold')} or {option('level')}"
            raise self._refusal(f"it is from other input, or another {meaning}")
        if saved.get("constraints") != self._manifest["constraints"]:
            raise self._refusal("it is from other labels or sources")
        for key, before in saved["options"].items():
            if (now := self._manifest["options"].get(key)) != before:
                raise self._refusal(
                    f"it is from other options: {option(key)} was {before}, not {now}"
                )
        for name in saved["steps"]:
            if _file(name) not in names:
                raise self._refusal(f"{_file(name)} is missing")
        self._manifest = saved

    def _read_manifest(self) -> dict[str, Any]:
        try:
            saved = json.loads(self._store.read_text(MANIFEST))
            version, checksum = saved[_VERSION], saved.pop("checksum", None)
        except (ValueError, KeyError, TypeError):
            raise self._refusal(f"{MANIFEST} is damaged") from None
        if version not in range(1, FORMAT_VERSION + 1):
            raise self._refusal(
                f"it has format version {version}, and this release reads 1 to {FORMAT_VERSION}"
            )
        if checksum != _checksum(saved):
            raise self._refusal(f"{MANIFEST} is damaged")
        return saved

    def _write_manifest(self) -> None:
        signed = {**self._manifest, "checksum": _checksum(self._manifest)}
        self._store.write_text(MANIFEST, json.dumps(signed, indent=1) + "\n")

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"cannot use the checkpoint {self._folder}: {reason}. "
            "To start afresh, name a new or empty folder"
        )


def _epoch_name(done: int) -> str:
    """Two names take turns, so the one in the manifest is never being replaced."""
    return "refined-odd" if done % 2 else "refined-even"


def _file(name: str) -> str:
    return f"{name}.parquet"


def _checksum(manifest: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(manifest, sort_keys=True).encode()).hexdigest()

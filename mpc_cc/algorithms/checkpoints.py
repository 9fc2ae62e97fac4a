"""Checkpoints: the clustering after each long step, and a manifest that vouches for them.

A run is deterministic, so it resumes by asking for the same steps and getting the saved answers.
docs/scale.md describes the format.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Protocol

from mpc_cc.algorithms.options import Options, flag
from mpc_cc.errors import InputError
from mpc_cc.mpc.engine import Held
from mpc_cc.runtime.clock import Clock
from mpc_cc.stages.clustering import Clustering
from mpc_cc.stages.loading.graph import Graph
from mpc_cc.stages.saving import fingerprint, restore, saved_rows

FORMAT_VERSION = 1
MANIFEST = "manifest.json"

_FREE_TO_CHANGE = ("engine", "checkpoint", "certify", "exact")


class Store(Protocol):
    """A folder, as one engine reaches it. Each write appears whole or not at all."""

    def names(self) -> list[str]: ...
    def read_text(self, name: str) -> str: ...
    def write_text(self, name: str, text: str) -> None: ...
    def write_rows(self, name: str, rows: Held) -> None: ...
    def read_rows(self, name: str) -> Any:
        """The engine's kind of collection, of {"rows": (vertices, labels)}."""


class NoCheckpoints:
    def step(self, name: str, compute: Callable[[], Clustering]) -> Clustering:
        """The saved outcome of a step, or else a new one, which is saved."""
        return compute()

    def latest_epoch(self) -> tuple[int, Clustering] | None:
        """How many epochs of refinement are done, and their outcome. The search is epoch 0."""
        return None

    def save_epoch(self, done: int, clustering: Clustering) -> None:
        pass


class Checkpoints(NoCheckpoints):
    def __init__(
        self,
        store: Store,
        graph: Graph,
        given: Clustering | None,
        options: Options,
        clock: Clock,
        notify: Callable[[str], None],
    ) -> None:
        self._store, self._graph, self._clock, self._notify = store, graph, clock, notify
        self._folder = options.checkpoint
        settings = {
            key: value for key, value in asdict(options).items() if key not in _FREE_TO_CHANGE
        }
        self._manifest: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "input": fingerprint(graph, given),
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
        self._save(name, clustering, None)
        return clustering

    def latest_epoch(self) -> tuple[int, Clustering] | None:
        done = self._manifest["epochs"]
        return None if done is None else (done, self._restore(_epoch_name(done)))

    def save_epoch(self, done: int, clustering: Clustering) -> None:
        self._save(_epoch_name(done), clustering, done)

    def _save(self, name: str, clustering: Clustering, epochs: int | None) -> None:
        if self._clock.interrupted:
            return  # The step was cut short, so a rerun must do it again.
        rows, checksum = saved_rows(self._graph, clustering)
        self._store.write_rows(_file(name), rows)
        if epochs is not None:
            self._manifest.update(steps={}, epochs=epochs)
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
            raise self._refusal("it is from other input")
        for key, before in saved["options"].items():
            if (now := self._manifest["options"].get(key)) != before:
                raise self._refusal(
                    f"it is from other options: {flag(key)} was {before}, not {now}"
                )
        for name in saved["steps"]:
            if _file(name) not in names:
                raise self._refusal(f"{_file(name)} is missing")
        self._manifest = saved

    def _read_manifest(self) -> dict[str, Any]:
        try:
            saved = json.loads(self._store.read_text(MANIFEST))
            version, checksum = saved["format_version"], saved.pop("checksum", None)
        except (ValueError, KeyError, TypeError):
            raise self._refusal(f"{MANIFEST} is damaged") from None
        if version != FORMAT_VERSION:
            raise self._refusal(
                f"it has format version {version}, and this release reads {FORMAT_VERSION}"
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

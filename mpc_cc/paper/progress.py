"""Where a run keeps the outcomes of its long steps: in a checkpoint, or nowhere."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from mpc_cc.paper.stages.clustering import Clustering


class Epoch(NamedTuple):
    """The outcome of so many epochs of refinement. That of the search is epoch 0."""

    done: int
    clustering: Clustering
    is_last: bool = False


class Progress(Protocol):
    """Where a run keeps the outcomes of its long steps."""

    def step(self, name: str, compute: Callable[[], Clustering]) -> Clustering:
        """The saved outcome of a step, or else a new one, which is saved."""

    def latest_epoch(self) -> Epoch | None: ...
    def save_epoch(self, epoch: Epoch) -> None: ...


class Unsaved:
    """The progress of a run with no checkpoint."""

    def step(self, name: str, compute: Callable[[], Clustering]) -> Clustering:
        return compute()

    def latest_epoch(self) -> Epoch | None:
        return None

    def save_epoch(self, epoch: Epoch) -> None:
        pass

"""What a run is asked to do, from keywords or from flags."""

import difflib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from mpc_cc.certificate.exact import require_solver
from mpc_cc.errors import InputError
from mpc_cc.io.reading import is_spark_input
from mpc_cc.mpc.counters import RoundRecord
from mpc_cc.mpc.spark.catalog import is_table
from mpc_cc.neighbors.reading import is_npy
from mpc_cc.options.declaring import declarations
from mpc_cc.options.reading import InputOptions
from mpc_cc.options.running import SAMPLING_ALGORITHMS, Options
from mpc_cc.options.tables import RECORD_TABLES
from mpc_cc.spelling import either, option


@dataclass(frozen=True)
class Request:
    edges: Any
    options: Options
    reading: InputOptions
    tables: tuple[str, ...]  # that are sure to be wanted, beside the assignment
    for_report: bool
    notify: Callable[[str], None]
    on_round: Callable[[RoundRecord], None] = lambda record: None
    with_components: bool = False  # even where that takes rounds
    may_want_records: bool = False  # a table of records may still be asked for after the run
    on_reading: Callable[[str], None] | None = None  # takes that notice, in place of `notify`
    seconds_spent: float = 0.0  # of a time limit, on starting the command
    session: Any = None  # Spark's, if the command has started one

    def __post_init__(self) -> None:
        if self.options.engine == "spark" and (self.reading.vectors or is_npy(self.edges)):
            embedded = either(option("engine", "embedded"), "a path or a local frame")
            raise InputError(
                "Spark does not search vectors. List each record's nearest neighbours there, as "
                f"docs/guides/embeddings.md shows, and cluster those pairs. Or pass {embedded}"
            )
        if self.reading.prefer is not None and not self.ranks_records:
            raise InputError(
                f"{option('prefer')} chooses the records to keep, so it needs "
                f"{option('deduplicated')} or {option('annotated')}"
            )
        if self.options.exact:
            require_solver()
        if "changes" in self.tables and not self.reading.keep_ids:
            raise InputError(
                f"{option('changes')} lists what became of the earlier ids, "
                f"so it needs {option('keep_ids', True)}"
            )
        holds_graph = self.options.algorithm not in SAMPLING_ALGORITHMS
        if "questions" in self.tables or (self.for_report and holds_graph):
            object.__setattr__(self, "reading", replace(self.reading, with_fields=True))
        if not holds_graph or self.options.algorithm == "sequential":
            object.__setattr__(self, "reading", replace(self.reading, weighs_records=False))
        if holds_graph:
            return
        algorithm = option("algorithm", self.options.algorithm)
        if self.reading.missing or self.reading.coverage in ("blocked", "nearest"):
            raise InputError(
                f"{algorithm} knows only the paper's objective, so it "
                f"cannot be used with {option('coverage')} or {option('missing')}"
            )
        refused = {
            option("initial"): self.reading.initial is not None,
            option("labels"): self.reading.labels is not None,
            option("one_per"): self.reading.one_per is not None,
            option("threshold", "auto"): self.reading.fit_threshold,
            option("ladder"): "ladder" in self.tables,
            "edits, questions or review": set(self.tables) - RECORD_TABLES,
        }
        for name, given in refused.items():
            if given:
                raise InputError(
                    f"{algorithm} never holds the graph, so it cannot be used with {name}"
                )

    @property
    def writes_records(self) -> bool:
        """If so, their faults are raised before the job."""
        return not RECORD_TABLES.isdisjoint(self.tables)

    @property
    def ranks_records(self) -> bool:
        """Centrality can be had only while the graph is loaded."""
        return self.writes_records or self.may_want_records


def split_options(edges: Any, keywords: dict[str, Any]) -> tuple[Options, InputOptions]:
    """A keyword that is None has its default. Spark's frames and tables choose Spark's engine."""
    running, reading = set(declarations(Options)), set(declarations(InputOptions))
    for name in keywords.keys() - running - reading:
        close = difflib.get_close_matches(name, running | reading, 1)
        raise TypeError(f"unknown option {name!r}" + (f"; is it {close[0]!r}?" if close else ""))
    given = {name: value for name, value in keywords.items() if value is not None}
    if is_spark_input(edges) or is_table(edges):
        given.setdefault("engine", "spark")
    return (
        Options(**{name: given[name] for name in running & given.keys()}),
        InputOptions(**{name: given[name] for name in reading & given.keys()}),
    )

"""Act on what a user knows: labels, sources, and the ids that clusters had."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpc_cc.certificate.stage import Certified
from mpc_cc.errors import InputError
from mpc_cc.graph.hashing import derive
from mpc_cc.graph.rows import Keys, Kind
from mpc_cc.knowledge.cluster_ids import ClusterIds
from mpc_cc.knowledge.kept_ids import keep_ids, name_with_titles, require_earlier_pairs, titles_of
from mpc_cc.knowledge.obeying.copies import regroup_copies
from mpc_cc.knowledge.obeying.rounds import held_together, mend, polish
from mpc_cc.knowledge.questions import questions
from mpc_cc.knowledge.threshold_fit import Fit, fit_threshold
from mpc_cc.mpc.engine import Held
from mpc_cc.objective.coverage import Settings
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.objective.marks import Tally, attach
from mpc_cc.options.running import Options
from mpc_cc.paper.stages.cheaper import cheaper
from mpc_cc.paper.stages.clustering import Clustering
from mpc_cc.refinement.effort import EFFORTS
from mpc_cc.review.excerpts import Excerpt
from mpc_cc.review.names import name_vertices
from mpc_cc.runtime.clock import Clock

SOLVING_SHARE = 0.85
"""Of a time limit, if constraints are still to be obeyed."""

Prove = Callable[[Clustering, Options, Clock, Held | None], Certified]


@dataclass(frozen=True)
class Knowledge:
    """What the rows that `attach` deals out are about. It is small, and can go to an executor."""

    name_of: Callable[[Keys], str]  # the first of these records, for a message
    labels: int = 0  # distinct answers
    declares_records: bool = False  # whether a labelled record is a vertex for that alone
    one_per: str | None = None
    sources: Callable[[Keys], np.ndarray] | None = None  # for keys that hold their source
    spelling: ClusterIds | None = None  # under --keep-ids
    fits_threshold: bool = False

    @property
    def constrains(self) -> bool:
        return self.labels > 0 or self.one_per is not None


class Informed:
    """A loaded graph, with what is known of its records on their machines."""

    def __init__(
        self,
        load: Callable[[Settings], Graph],
        settings: Settings,
        knowledge: Knowledge | None,
        notes: Any,
        notify: Callable[[str], None],
    ) -> None:
        """If the answers favour another threshold, the graph is loaded again under that."""
        self._knowledge, self._notes, self._notify = knowledge, notes, notify
        self._take(load(settings))
        has_scores = settings.kind not in (Kind.UNSCORED, Kind.BUCKETS)
        self._default = self.graph.objective.threshold if has_scores else None
        self.fit: Fit | None = None
        self._joined: Held | None = None  # the state of mending, if a yes has joined clusters
        if knowledge is None or self.marks is None:
            return
        self._check(knowledge, self.marks.reports)
        if knowledge.fits_threshold and self._default is None:
            raise InputError("--threshold auto needs pairs with scores, and these have none")
        if knowledge.fits_threshold and self._default is not None:
            self.fit = Fit(self._default, self._default)
            if knowledge.labels:
                self.fit = fit_threshold(self.graph, self.marks)
            notify(self.fit.sentence)
            if self.fit.threshold != self._default:
                del self.graph, self.marks, self.constraints
                self._take(load(replace(settings, threshold=self.fit.threshold)))

    def _take(self, graph: Graph) -> None:
        knowledge, self.graph = self._knowledge, graph
        self.marks: Held | None = (
            attach(graph, self._notes, knowledge.sources) if knowledge else None
        )
        self.constraints: Held | None = self.marks if knowledge and knowledge.constrains else None

    @property
    def checksum(self) -> str | None:
        if self.constraints is None:
            return None
        return f"{sum(tally.checksum for tally in self.constraints.reports) % 2**64:016x}"

    def solving_clock(self, clock: Clock) -> Clock:
        return clock if self.constraints is None else clock.share(SOLVING_SHARE)

    def check_initial(self, given: Clustering | None) -> None:
        if given and self.marks and self._knowledge and self._knowledge.spelling:
            require_earlier_pairs(self.graph, given, self.marks)

    def obey(
        self, clustering: Clustering, given: Clustering | None, options: Options, clock: Clock
    ) -> Clustering:
        """A clustering that obeys. If `given` obeys too, the result costs no more than that."""
        graph, marks = self.graph, self.constraints
        if marks is None:
            return clustering
        found = mend(graph, clustering, marks)
        if found.state is None:
            return clustering
        clustering, effort = found.clustering, EFFORTS[options.refine]
        for epoch in range(int(effort.epochs)):
            seed = derive(options.seed, "obey", epoch)
            clustering, again = polish(graph, clustering, found.state, effort.sweeps, seed, clock)
            if not again or clock.expired:
                break
        if given is not None:
            start = mend(graph, given, marks)
            clustering = cheaper(graph, start.clustering, clustering)
        self._joined = found.state if found.has_joined else None
        return clustering

    def certify(
        self, clustering: Clustering, options: Options, clock: Clock, prove: Prove
    ) -> Certified:
        """The bound holds for every clustering that obeys the labels as they are written.

        Where a yes has joined clusters, the exact search must not undo that to save cost. It
        then improves on the rest, and its own bound, which holds under more constraints, is unused.
        """
        graph, marks = self.graph, self.constraints
        if options.exact and self._joined is not None:
            joined = held_together(graph, clustering, self._joined)
            clustering = prove(clustering, options, clock.share(SOLVING_SHARE), joined).clustering
            options = replace(options, exact=False)
        proof = prove(clustering, options, clock, marks)
        if marks is not None and graph.objective.coverage == "buckets":
            proof = proof._replace(clustering=regroup_copies(graph, proof.clustering, marks))
        return proof

    def questions(self, clustering: Clustering, sizes: Counter[int]) -> Held:
        return questions(self.graph, clustering, self.marks, self._default, sizes)

    def name(
        self, clustering: Clustering, listings: list[Held], excerpts: list[Excerpt] | None
    ) -> tuple[Held, list[Excerpt] | None]:
        """`name_vertices`, with the ids that clusters keep and the table of their changes."""
        graph, spelling = self.graph, self._knowledge.spelling if self._knowledge else None
        if spelling is None or self.marks is None:
            return name_vertices(graph, *listings), excerpts
        ids = keep_ids(graph, clustering, self.marks, spelling)
        self._notify(ids.counts.sentence)
        if excerpts:
            titles = titles_of(graph, ids, [each.label for each in excerpts])
            excerpts = [each._replace(title=titles[each.label]) for each in excerpts]
        return name_with_titles(graph, ids, listings), excerpts

    def _check(self, knowledge: Knowledge, tallies: list[Tally]) -> None:
        if unpaired := [tally for tally in tallies if tally.unpaired]:
            count, first = sum(t.unpaired for t in unpaired), knowledge.name_of(unpaired[0].example)
            fate = "Any that --vertices does not list is left out"
            self._notify(
                f"--labels: {count:,} record(s) are in no pair, such as {first}. "
                + ("They are added" if knowledge.declares_records else fate)
            )
        if knowledge.one_per and self.graph.vertices and not any(t.sourced for t in tallies):
            raise InputError(f"--one-per {knowledge.one_per}: no record has a value in that column")

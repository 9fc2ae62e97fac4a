"""Act on what a user knows: labels, sources, and the ids that clusters had."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from mpc_cc.certificate.stage import Certified
from mpc_cc.errors import InputError
from mpc_cc.graph.hashing import derive
from mpc_cc.graph.rows import Kind
from mpc_cc.knowledge.facts import Facts, attach
from mpc_cc.knowledge.fit import Fit
from mpc_cc.knowledge.gathering import Knowledge
from mpc_cc.knowledge.kept_ids import keep_ids, name_with_titles, require_earlier_pairs, titles_of
from mpc_cc.knowledge.level_fit import fit_level, on_climb
from mpc_cc.knowledge.linking import linking_level
from mpc_cc.knowledge.obeying.copies import regroup_copies
from mpc_cc.knowledge.obeying.rounds import held_together, mend, polish
from mpc_cc.knowledge.questions import Stakes, questions
from mpc_cc.knowledge.threshold_fit import fit_threshold
from mpc_cc.mpc.collection import Collection
from mpc_cc.mpc.engine import Batch, Held
from mpc_cc.objective.coverage import Settings
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.options.running import Options
from mpc_cc.paper.stages.cheaper import cheaper
from mpc_cc.paper.stages.clustering import Clustering
from mpc_cc.refinement.effort import EFFORTS
from mpc_cc.review.excerpts import Excerpt
from mpc_cc.review.names import name_vertices
from mpc_cc.runtime.clock import Clock
from mpc_cc.spelling import option

SOLVING_SHARE = 0.85
"""Of a time limit, if constraints are still to be obeyed."""

FAIR_ANSWERS, FAIR_SHARE = 10, 0.25
"""Labels of a user's own test the level if so many tell levels apart, and so many agree with it."""

Prove = Callable[[Clustering, Options, Clock, Held | None], Certified]


class AppliedKnowledge:
    """A loaded graph with its facts, and the steps of a job that they bear on."""

    def __init__(
        self,
        load: Callable[[Settings], Graph],
        settings: Settings,
        knowledge: Knowledge | None,
        batches: Collection[Batch] | None,
        notify: Callable[[str], None],
    ) -> None:
        """If the answers favour another threshold, the graph is loaded again under that."""
        self.graph, self.facts, self._notify = load(settings), Facts(), notify
        self.fit: Fit | None = None
        self._cluster_ids = knowledge.cluster_ids if knowledge else None
        self._joined: Held | None = None  # the state of mending, if a yes has joined clusters
        has_scores = settings.kind not in (Kind.UNSCORED, Kind.BUCKETS)
        is_open = not isinstance(settings.level, int) and (has_scores or self.graph.ladder)
        self._default = self.graph.objective.threshold if is_open else None  # None: nothing to fit
        if knowledge is None or batches is None:
            return
        self.facts = attach(self.graph, knowledge, batches)
        if knowledge.one_per and self.graph.vertices and not self.facts.has_sources:
            one_per = option("one_per", knowledge.one_per)
            raise InputError(f"{one_per}: no record has a value in that column")
        if self.graph.ladder is not None:
            self._fit_level(knowledge)
            self._loosen_for_sources()
        elif knowledge.fits_threshold and (threshold := self._fit_threshold()) != self._default:
            del self.graph, self.facts
            self.graph = load(replace(settings, threshold=threshold))
            self.facts = attach(self.graph, knowledge, batches)

    def _fit_threshold(self) -> float:
        if self._default is None:
            auto = option("threshold", "auto")
            raise InputError(f"{auto} needs pairs with scores, and these have none")
        self.fit = fit_threshold(self.graph, self.facts)
        self._notify(self.fit.sentence)
        return self.fit.threshold

    def _fit_level(self, knowledge: Knowledge) -> None:
        """Unasked, only for a fair test of it. Labels that all correct mistakes are none."""
        graph, answers = self.graph, self.facts.answers
        assert graph.ladder is not None
        level, score = graph.ladder.chosen, graph.objective.threshold
        fit = Fit(score, score, level=level, default_level=level)
        if len(answers.yes):
            fit, right = on_climb(graph, answers, fit_level, graph.ladder)
            self.graph = replace(graph, ladder=graph.ladder.with_column("labels_right", right))
        is_fair = (
            fit.telling >= FAIR_ANSWERS and fit.agreeing_by_default >= FAIR_SHARE * fit.answers
        )
        if self._default is not None and (
            knowledge.fits_threshold or knowledge.has_forms or is_fair
        ):
            self.fit = fit
            self._notify(fit.sentence)
            if fit.level is not None and fit.level != level:
                self.graph = self.graph.at_level(fit.level)

    def _loosen_for_sources(self) -> None:
        if self._default is None or not (self.facts.constraints and self.facts.has_sources):
            return
        level = linking_level(self.graph, self.facts.constraints)
        if level != self.graph.objective.level:
            self._notify(f"most records have a partner, so {option('one_per')} loosens the level")
            self.graph = self.graph.at_level(level)

    def solving_clock(self, clock: Clock) -> Clock:
        return clock if self.facts.constraints is None else clock.share(SOLVING_SHARE)

    def check_initial(self, given: Clustering | None) -> None:
        if given and self.facts.earlier_ids:
            require_earlier_pairs(self.graph, given, self.facts.earlier_ids)

    def obey(
        self, clustering: Clustering, given: Clustering | None, options: Options, clock: Clock
    ) -> Clustering:
        """A clustering that obeys. If `given` obeys too, the result costs no more than that."""
        graph, facts = self.graph, self.facts
        if facts.constraints is None:
            return clustering
        found = mend(graph, clustering, facts)
        if found.state is None:
            return clustering
        clustering, effort = found.clustering, EFFORTS[options.refine]
        for epoch in range(int(effort.epochs)):
            seed = derive(options.seed, "obey", epoch)
            clustering, again = polish(graph, clustering, found.state, effort.sweeps, seed, clock)
            if not again or clock.expired:
                break
        if given is not None:
            clustering = cheaper(graph, mend(graph, given, facts).clustering, clustering)
        self._joined = found.state if found.has_joined else None
        return clustering

    def certify(
        self, clustering: Clustering, options: Options, clock: Clock, prove: Prove
    ) -> Certified:
        """The bound holds for every clustering that obeys the labels as they are written.

        Where a yes has joined clusters, the exact search must not undo that to save cost. It
        then improves on the rest, and its own bound, which holds under more constraints, is unused.
        """
        graph, constraints = self.graph, self.facts.constraints
        if options.exact and self._joined is not None:
            joined = held_together(graph, clustering, self._joined)
            clustering = prove(clustering, options, clock.share(SOLVING_SHARE), joined).clustering
            options = replace(options, exact=False)
        proof = prove(clustering, options, clock, constraints)
        if constraints and self.facts.has_sources and graph.objective.coverage == "buckets":
            proof = proof._replace(clustering=regroup_copies(graph, proof.clustering, constraints))
        return proof

    def questions(self, clustering: Clustering, sizes: Counter[int]) -> Held:
        joined = sum(count * size * (size - 1) // 2 for size, count in sizes.items())
        stakes = Stakes(self.graph.objective, joined, self._default)
        return questions(self.graph, clustering, self.facts, stakes)

    def name(
        self, clustering: Clustering, listings: list[Held], excerpts: list[Excerpt] | None
    ) -> tuple[Held, list[Excerpt] | None]:
        """`name_vertices`, with the ids that clusters keep and the table of their changes."""
        graph, earlier_ids = self.graph, self.facts.earlier_ids
        if earlier_ids is None or self._cluster_ids is None:
            return name_vertices(graph, *listings), excerpts
        ids = keep_ids(graph, clustering, earlier_ids, self._cluster_ids)
        self._notify(ids.counts.sentence)
        if excerpts:
            titles = titles_of(graph, ids, [label for each in excerpts for label in each.labels])
            excerpts = [each._replace(titles=titles) for each in excerpts]
        return name_with_titles(graph, ids, listings), excerpts

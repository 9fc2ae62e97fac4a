"""Each step of a pass against its definition, with no later step to hide a fault."""

from functools import cached_property

import numpy as np
import pytest

from mpc_cc.mpc.machine import Machine, Mail
from mpc_cc.options.search import SearchOptions
from mpc_cc.paper.stages.clustering import ALONE
from mpc_cc.paper.stages.flip import flip
from mpc_cc.paper.stages.search.choices import JOIN, LEAVE, STAY
from mpc_cc.paper.stages.search.improvements import Improvements
from mpc_cc.paper.stages.search.passes import STEPS
from mpc_cc.paper.stages.search.samples import send_samples
from mpc_cc.paper.stages.search.state import Rules, SearchSetup, SearchState, measure
from mpc_cc.paper.stages.search.verdicts import group_moves, keys_after_moves
from tests.graphs import clustering_of, load, noisy_clusters, random_scores, value_matrix
from tests.oracles import disagreements

SIZE = 40


def small_graph(kind, seed, machines=1):
    edges = noisy_clusters(seed, SIZE, 7, 0.7, 0.05)
    scores = random_scores(seed, len(edges)) if kind == "scored" else None
    coverage = "blocked" if kind == "weighted" else "complete"
    return load(edges, machines, scores, SIZE, coverage=coverage)


class Pass:
    """One pass on one machine, from a random clustering, with the mail after every step."""

    def __init__(self, kind, seed, **options):
        graph, self.seed = small_graph(kind, seed), seed
        start = clustering_of(graph, np.random.default_rng(seed).integers(0, SIZE // 2, SIZE))
        (block,), (view,) = graph.engine.values(graph.blocks), graph.engine.values(start.views)
        setup, rules = SearchSetup(np.zeros(SIZE, bool), None), Rules.of(SearchOptions(**options))
        self.state = SearchState.of(block, setup, measure(block, setup, view)[0], rules)
        self.labels, self.values, self.after = view.labels, value_matrix(graph), {}
        keep, send, _ = send_samples(Machine(0, 1), seed, None, block, setup.pinned, rules)
        for name, step in STEPS.items():
            keep, send, _ = step(Machine(0, 1), seed, Mail(keep, send), self.state)
            self.after[name] = Mail(keep, send)

    def gain(self, vertices, label=-1):
        """The drop in cost when these move to a cluster. By default it is a new one."""
        moved = self.labels.copy()
        moved[list(vertices)] = label
        return disagreements(self.values, self.labels) - disagreements(self.values, moved)

    @cached_property
    def offers(self):
        received = self.after["propose"].received
        gains, scales, _, counts = received["offers"].columns
        assert (scales == 1).all()  # So the targets are the subset, with the pivot first.
        subsets = np.split(received["targets"].columns[0], np.cumsum(counts)[:-1])
        return [(subset[0], set(subset), gain) for subset, gain in zip(subsets, gains)]

    @cached_property
    def rows(self):
        return Improvements(*self.after["improvements"].received["improvements"].columns)

    @property
    def movers(self):
        return self.after["improvements"].kept[0]

    @property
    def admitted(self):
        return self.after["verdicts"].received["verdicts"].columns[0]


@pytest.fixture(
    params=[(kind, seed) for kind in ("plain", "scored", "weighted") for seed in (0, 1, 2)], ids=str
)
def run(request):
    return Pass(*request.param, epsilon=0)


def test_an_offer_has_its_exact_gain_and_no_neighbour_of_the_pivot_improves_it(run):
    assert len(run.offers) > 3
    for pivot, subset, gain in run.offers:
        assert gain == run.gain(subset) > 0
        for other in np.flatnonzero(run.values[pivot] > 0):
            assert run.gain(subset ^ {other}) <= gain


def test_a_vertex_chooses_the_best_of_its_offers_and_its_own_moves(run):
    for vertex, choice in enumerate(run.after["choose"].kept):
        gains = {STAY: 0, LEAVE: run.gain([vertex])}
        gains |= {JOIN + int(label): run.gain([vertex], label) for label in set(run.labels)}
        gains |= {pivot: gain for pivot, subset, gain in run.offers if vertex in subset}
        assert gains[choice] == max(gains.values())


def test_the_improvements_of_a_new_cluster_add_up_to_its_gain(run):
    moves, checked = group_moves(run.rows, run.state.block.unit), 0
    for move, twice_gain in enumerate(moves.twice_gains):
        rows = moves.order[moves.bounds[move] : moves.bounds[move + 1]]
        if run.rows.choices[rows[0]] < JOIN:
            assert twice_gain == 2 * run.gain(run.movers[rows])
            checked += len(rows) > 1
    assert checked > 1


def test_a_new_cluster_is_admitted_exactly_if_it_gains_and_joiners_only_if_they_do(run):
    for choice in set(run.rows.choices):
        chose = run.rows.choices == choice
        if choice < JOIN:
            assert set(run.admitted[chose]) == {run.gain(run.movers[chose]) > 0}
        else:
            assert run.gain(run.movers[chose & run.admitted], choice - JOIN) > 0


def test_the_admitted_move_and_the_others_stay_or_leave(run):
    expected = JOIN + run.labels.astype(np.int64)
    expected[[run.gain([vertex]) > 0 for vertex in range(SIZE)]] = ALONE
    expected[run.movers[run.admitted]] = run.rows.choices[run.admitted]
    assert (
        keys_after_moves(run.seed, run.after["verdicts"], run.state).tolist() == expected.tolist()
    )


def test_a_founder_is_admitted_only_with_a_margin_that_suits_its_degree():
    run, epsilon, refused = Pass("plain", 0, epsilon=0), 0.6, 0
    state = run.state._replace(rules=run.state.rules._replace(epsilon=epsilon))
    keep, send, _ = STEPS["improvements"](Machine(0, 1), 0, run.after["choose"], state)
    verdicts = STEPS["verdicts"](Machine(0, 1), 0, Mail(keep, send), state).send["verdicts"]
    (movers, choices, _), (admitted,) = keep, verdicts.columns
    for choice in set(choices[choices < JOIN]):
        members = movers[(choices == choice) & admitted]
        margins = run.values[np.ix_(members, members)].sum(axis=1) / state.block.unit
        assert (margins + 1 >= epsilon * state.block.degrees[members]).all()
        refused += run.gain(movers[choices == choice]) > 0 and not admitted[choices == choice].all()
    assert refused > 0 and admitted.any()


@pytest.mark.parametrize("machines", [1, 3])
@pytest.mark.parametrize("kind", ["plain", "scored", "weighted"])
def test_a_flip_adds_beta_of_an_attracting_pair_for_each_clustering_that_cuts_it(kind, machines):
    graph, labelings = small_graph(kind, 0, machines), [np.arange(SIZE) % 2, np.arange(SIZE) // 9]
    engine, values = graph.engine, value_matrix(graph)
    cuts = sum(labels[:, None] != labels[None] for labels in labelings)
    added = cuts * (values.clip(0) // 2)
    clusterings = [clustering_of(graph, labels) for labels in labelings]
    setups = flip(graph, engine.hold([None] * machines), clusterings, 0.5)
    assert sum(setups.reports) == added.sum() // 2
    for block, setup in zip(engine.values(graph.blocks), engine.values(setups)):
        tails = block.first + np.repeat(np.arange(block.size), np.diff(block.offsets))
        heads = block.vertices[block.neighbors]
        assert (setup.flipped - block.affinity).tolist() == added[tails, heads].tolist()

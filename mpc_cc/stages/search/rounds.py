"""One round of local search: eight shuffles, which all trials share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.mpc.engine import Held, Step
from mpc_cc.mpc.machine import Machine, Mail, Outbox, concatenate
from mpc_cc.mpc.trees import Partials, aggregate, totals
from mpc_cc.mpc.trials import every_trial, trial_mail
from mpc_cc.stages.clustering import MEMBER_SUMS, View, members, own_view, share, shared_view
from mpc_cc.stages.loading.graph import Graph
from mpc_cc.stages.search.choices import send_choices
from mpc_cc.stages.search.improvements import send_improvements
from mpc_cc.stages.search.proposals import send_offers
from mpc_cc.stages.search.samples import send_masks, send_samples
from mpc_cc.stages.search.scene import Rules, Scene, Standing, Terrain, stand
from mpc_cc.stages.search.verdicts import keys_after_moves, send_verdicts


class Position(NamedTuple):
    standings: Held  # Standing
    cost: int  # under the input's weights
    minimised: int  # under the search's


class Search:
    """The rounds of one search. Samples do not depend on the clustering, so each round's travel
    in the last shuffle of the round before."""

    def __init__(self, graph: Graph, terrain: Held, rules: Rules, phase: str) -> None:
        self.graph, self.rules, self.phase = graph, rules, phase
        self.fixed = (graph.blocks, terrain)
        self.attraction = graph.attraction + sum(terrain.reports)

    def begin(self, views: Held, seeds: Sequence[int]) -> Position:
        """Broadcast the first samples, and measure the start."""
        engine, self.seeds = self.graph.engine, seeds
        self.mail = engine.round(f"{self.phase}/sample", _open, *self.fixed, self.rules, seeds)
        standings = engine.local(_stand, *self.fixed, views)
        return self._position(standings, standings.reports)

    def attempt(self, now: Position, boldness: float, next_seeds: Sequence[int]) -> Position:
        """Run every trial from `now`, and return the best outcome, which may be worse."""
        engine, scene = self.graph.engine, (*self.fixed, now.standings, self.rules, self.seeds)
        self._step("masks", _in_scene, *scene, send_masks)
        self._step("propose", _in_scene, *scene, send_offers)
        self._step("choose", _in_scene, *scene, send_choices)
        self._step("improvements", _in_scene, *scene, send_improvements)
        self._step("verdicts", _in_scene, *scene, send_verdicts, boldness)
        stage = f"{self.phase}/apply"
        self.mail = aggregate(engine, stage, MEMBER_SUMS, _new_members, self.mail, *scene, boldness)
        self._step("sample", _close_and_open, *self.fixed, self.rules, next_seeds)
        trials, self.seeds = range(len(self.seeds)), next_seeds
        outcomes = (engine.local(_outcome, self.mail, *self.fixed, trial) for trial in trials)
        positions = (self._position(outcome, outcome.reports) for outcome in outcomes)
        return min(positions, key=lambda position: position.minimised)

    def views(self, position: Position) -> Held:
        return self.graph.engine.local(_view, position.standings)

    def _step(self, name: str, step: Step, *arguments: Any) -> None:
        self.mail = self.graph.engine.round(f"{self.phase}/{name}", step, self.mail, *arguments)

    def _position(self, standings: Held, credits: list[tuple[int, int]]) -> Position:
        original, searched = (sum(column) // 2 for column in zip(*credits))
        return Position(standings, self.graph.attraction - original, self.attraction - searched)


def _open(
    machine: Machine, block: Block, terrain: Terrain, rules: Rules, seeds: Sequence[int]
) -> Outbox:
    outbox = every_trial(machine, send_samples, seeds, None, block, terrain.pinned, rules)
    return outbox._replace(keep=dict(enumerate(outbox.keep)))


def _in_scene(
    machine: Machine,
    mail: Mail,
    block: Block,
    terrain: Terrain,
    standing: Standing,
    rules: Rules,
    seeds: Sequence[int],
    step: Step,
    *others: Any,
) -> Outbox:
    scene = Scene.of(block, terrain, standing, rules)
    return every_trial(machine, step, seeds, mail, scene, *others)


def _new_members(
    machine: Machine,
    mail: Mail,
    block: Block,
    terrain: Terrain,
    standing: Standing,
    rules: Rules,
    seeds: Sequence[int],
    boldness: float,
) -> Partials:
    scene = Scene.of(block, terrain, standing, rules)
    trials = [
        members(block, keys_after_moves(seed, trial_mail(mail, trial), scene, boldness))
        for trial, seed in enumerate(seeds)
    ]
    keys = concatenate([rows.keys + (trial << 32) for trial, rows in enumerate(trials)])
    values = concatenate([rows.values for rows in trials])
    return Partials(keys, values, [rows.keep for rows in trials])


def _close_and_open(
    machine: Machine,
    mail: Mail,
    block: Block,
    terrain: Terrain,
    rules: Rules,
    seeds: Sequence[int],
) -> Outbox:
    keep, send, _ = _open(machine, block, terrain, rules, seeds)
    sums, trials = totals(mail)
    bounds = np.cumsum([0] + [len(rows) for rows in trials])
    for trial, rows in enumerate(trials):
        outbox = share(block, own_view(block, sums[bounds[trial] : bounds[trial + 1]], rows))
        keep[f"outcome {trial}"] = outbox.keep
        send = {**send, f"outcome {trial}": outbox.send["labels"]}
    return Outbox(keep, send)


def _outcome(machine: Machine, mail: Mail, block: Block, terrain: Terrain, trial: int) -> Outbox:
    name = f"outcome {trial}"
    view = shared_view(Mail(mail.kept[name], {"labels": mail.received[name]}))
    return _stand(machine, block, terrain, view)


def _stand(machine: Machine, block: Block, terrain: Terrain, view: View) -> Outbox:
    standing, credits = stand(block, terrain, view)
    return Outbox(standing, report=credits)


def _view(machine: Machine, standing: Standing) -> Outbox:
    return Outbox(standing.view)

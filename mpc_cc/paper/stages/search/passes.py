"""One pass of local search: eight rounds, which all trials share.

docs/search.md follows a pass from the paper's box through these files.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpc_cc.graph.block import Block
from mpc_cc.mpc.engine import Held, Step
from mpc_cc.mpc.machine import Machine, Mail, Outbox, concatenate
from mpc_cc.mpc.trees import Partials, aggregate, totals
from mpc_cc.mpc.trials import every_trial, trial_mail
from mpc_cc.objective.loading.graph import Graph
from mpc_cc.paper.stages.clustering import MEMBER_SUMS, View, members, own_view, share, shared_view
from mpc_cc.paper.stages.search.choices import send_choices
from mpc_cc.paper.stages.search.improvements import send_improvements
from mpc_cc.paper.stages.search.proposals import send_offers
from mpc_cc.paper.stages.search.samples import send_masks, send_samples
from mpc_cc.paper.stages.search.state import Incumbent, Rules, SearchSetup, SearchState, measure
from mpc_cc.paper.stages.search.verdicts import keys_after_moves, send_verdicts

STEPS: dict[str, Step] = {
    "masks": send_masks,
    "propose": send_offers,
    "choose": send_choices,
    "improvements": send_improvements,
    "verdicts": send_verdicts,
}
"""The rounds between the samples and the aggregation that applies the moves, in order."""


class Solution(NamedTuple):
    incumbents: Held  # Incumbent
    cost: int  # under the input's weights
    minimised: int  # under the search's


class Trials(NamedTuple):
    rules: Rules
    seeds: Sequence[int]  # one for each trial


class Search:
    """The passes of one search.

    Samples do not depend on the clustering, so they travel in the last round of the pass before.
    """

    def __init__(self, graph: Graph, setups: Held, rules: Rules, phase: str) -> None:
        self.graph, self.setups, self.rules, self.phase = graph, setups, rules, phase
        self.attraction = graph.attraction + sum(setups.reports)

    def begin(self, views: Held, seeds: Sequence[int]) -> Solution:
        """Broadcast the first samples, and measure the start."""
        engine, blocks, self.seeds = self.graph.engine, self.graph.blocks, seeds
        trials = Trials(self.rules, seeds)
        self.mail = engine.round(f"{self.phase}/sample", _sample, blocks, self.setups, trials)
        return self._solution(engine.local(_measure, blocks, self.setups, views))

    def attempt(self, now: Solution, move_share: float, next_seeds: Sequence[int]) -> Solution:
        """Run every trial from `now`, and return the best outcome, which may be worse."""
        engine, blocks, setups, phase = (
            self.graph.engine,
            self.graph.blocks,
            self.setups,
            self.phase,
        )
        trials = Trials(self.rules._replace(move_share=move_share), self.seeds)
        for name, step in STEPS.items():
            self.mail = engine.round(
                f"{phase}/{name}",
                _run_step,
                self.mail,
                blocks,
                setups,
                now.incumbents,
                trials,
                step,
            )
        self.mail = aggregate(
            engine,
            f"{phase}/apply",
            MEMBER_SUMS,
            _new_members,
            self.mail,
            blocks,
            setups,
            now.incumbents,
            trials,
        )
        self.seeds, following = next_seeds, Trials(self.rules, next_seeds)
        self.mail = engine.round(
            f"{phase}/sample", _share_and_sample, self.mail, blocks, setups, following
        )
        outcomes = (
            self._solution(engine.local(_measure_trial, self.mail, blocks, setups, trial))
            for trial in range(len(trials.seeds))
        )
        return min(outcomes, key=lambda outcome: outcome.minimised)

    def views(self, solution: Solution) -> Held:
        return self.graph.engine.local(_view, solution.incumbents)

    def _solution(self, incumbents: Held) -> Solution:
        original, searched = (sum(credits) // 2 for credits in zip(*incumbents.reports))
        return Solution(incumbents, self.graph.attraction - original, self.attraction - searched)


def _sample(machine: Machine, block: Block, setup: SearchSetup, trials: Trials) -> Outbox:
    outbox = every_trial(
        machine, send_samples, trials.seeds, None, block, setup.pinned, trials.rules
    )
    return outbox._replace(keep=dict(enumerate(outbox.keep)))


def _run_step(
    machine: Machine,
    mail: Mail,
    block: Block,
    setup: SearchSetup,
    incumbent: Incumbent,
    trials: Trials,
    step: Step,
) -> Outbox:
    state = SearchState.of(block, setup, incumbent, trials.rules)
    return every_trial(machine, step, trials.seeds, mail, state)


def _new_members(
    machine: Machine,
    mail: Mail,
    block: Block,
    setup: SearchSetup,
    incumbent: Incumbent,
    trials: Trials,
) -> Partials:
    state = SearchState.of(block, setup, incumbent, trials.rules)
    found = [
        members(block, keys_after_moves(seed, trial_mail(mail, trial), state))
        for trial, seed in enumerate(trials.seeds)
    ]
    keys = concatenate([rows.keys + (trial << 32) for trial, rows in enumerate(found)])
    values = concatenate([rows.values for rows in found])
    return Partials(keys, values, [rows.keep for rows in found])


def _share_and_sample(
    machine: Machine, mail: Mail, block: Block, setup: SearchSetup, following: Trials
) -> Outbox:
    """Tell the ghosts each trial's new labels, and send the samples of the following pass."""
    keep, send, _ = _sample(machine, block, setup, following)
    sums, trial_rows = totals(mail)
    bounds = np.cumsum([0] + [len(rows) for rows in trial_rows])
    for trial, rows in enumerate(trial_rows):
        outbox = share(block, own_view(block, sums[bounds[trial] : bounds[trial + 1]], rows))
        keep[f"outcome {trial}"] = outbox.keep
        send = {**send, f"outcome {trial}": outbox.send["labels"]}
    return Outbox(keep, send)


def _measure_trial(
    machine: Machine, mail: Mail, block: Block, setup: SearchSetup, trial: int
) -> Outbox:
    name = f"outcome {trial}"
    view = shared_view(Mail(mail.kept[name], {"labels": mail.received[name]}))
    return _measure(machine, block, setup, view)


def _measure(machine: Machine, block: Block, setup: SearchSetup, view: View) -> Outbox:
    incumbent, credits = measure(block, setup, view)
    return Outbox(incumbent, report=credits)


def _view(machine: Machine, incumbent: Incumbent) -> Outbox:
    return Outbox(incumbent.view)

import numpy as np
import pytest

from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.mpc.engine import BudgetExceeded
from mpc_cc.mpc.machine import Outbox, address
from mpc_cc.mpc.trees import BYTES_PER_CHILD, Partials, aggregate, totals


def all_to_first(machine, values):
    return Outbox(send={"all": address(machine, np.zeros(len(values), int), values)[0]})


def test_the_engine_counts_what_is_held_sent_and_received():
    engine = EmbeddedEngine()
    held = engine.hold([np.arange(10 * (number + 1)) for number in range(3)])
    engine.round("test", all_to_first, held)
    (record,) = engine.trace
    assert (record.bytes_sent, record.peak_machine_bytes) == (480, 80 + 480)
    assert engine.peaks.tolist() == [560, 320, 480]


def test_an_inbox_over_the_budget_stops_the_run():
    engine = EmbeddedEngine()
    engine.budget = 500
    with pytest.raises(BudgetExceeded) as raised:
        engine.round("test", all_to_first, engine.hold([np.arange(20)] * 3))
    assert (raised.value.stage, raised.value.needed) == ("test", 640)


@pytest.mark.parametrize(("fan_out", "rounds"), [(30, 2), (6, 4), (3, 8)])
def test_the_tree_sums_and_minimises_by_key_at_any_depth(fan_out, rounds):
    engine, random = EmbeddedEngine(), np.random.default_rng(0)
    engine.budget = fan_out * BYTES_PER_CHILD
    keys, values = random.integers(0, 7, (30, 5)), random.integers(-99, 99, (30, 5, 2))
    rows = engine.hold(list(map(Partials, keys, values)))
    mail = aggregate(engine, "test", 1, lambda machine, own: own, rows)
    expected = [[values[keys == k, 0].sum(), values[keys == k, 1].min()] for k in keys.ravel()]
    assert np.concatenate([totals(own)[0] for own in engine.values(mail)]).tolist() == expected
    assert len(engine.trace) == rounds

"""Spark is made to run tasks again, by deleting all that it could compute from lineage."""

import pickle
import time
from contextlib import closing

import numpy as np
import pytest

from mpc_cc.mpc.collection import is_lost
from mpc_cc.mpc.machine import Outbox, spread
from mpc_cc.mpc.spark.engine import SparkEngine
from mpc_cc.mpc.spark.rdds import RddBackend
from mpc_cc.mpc.spark.storage import Storage
from mpc_cc.runtime.clock import Clock

MACHINES = 3


def lose(spark, storage, stored):
    """What the loss of one executor does at worst: it spares only blocks with a second copy."""
    cleaner = spark.sparkContext._jsc.sc().cleaner().get()
    for shuffle in storage._shuffles:
        cleaner.doCleanupShuffle(shuffle, True)
    if stored.cached and not stored.rooted:
        stored.rdd.unpersist(True)


@pytest.fixture
def engine(spark):
    with closing(SparkEngine(RddBackend(spark))) as engine:
        yield engine


def timed_step(spark, engine, sends):
    def tell_time(machine, mail, clock):
        left = clock.share(0.5).remaining
        send = {"time": spread((np.full(machine.count, left),), machine.count)}
        return Outbox(left, send if sends else {}, report=left)

    batches = RddBackend(spark).spread([{"rows": (np.arange(9),)}])
    arguments = (tell_time, engine.deal("test", batches, MACHINES), Clock(1000))
    return engine.round("test", *arguments) if sends else engine.local(*arguments)


def assert_as_reported(engine, held, sends):
    values = engine.collection(held).collect()
    if sends:
        received = [mail.received["time"].columns[0].tolist() for mail in values]
        assert received == [held.reports] * MACHINES
    assert [value.kept if sends else value for value in values] == held.reports


@pytest.mark.parametrize("sends", [True, False])
def test_a_step_that_read_the_clock_is_never_recomputed(spark, engine, sends):
    held = timed_step(spark, engine, sends)
    lose(spark, engine._storage, held.storage.frames)
    assert_as_reported(engine, held, sends)


@pytest.mark.parametrize("sends", [True, False])
def test_one_that_is_recomputed_before_its_copy_is_done_again(spark, engine, monkeypatch, sends):
    root, attempts = Storage.root, []

    def root_after_a_loss(storage, stored, check):
        attempts.append(stored)
        if len(attempts) == 1:
            lose(spark, storage, stored)
        root(storage, stored, check)

    monkeypatch.setattr(Storage, "root", root_after_a_loss)
    held = timed_step(spark, engine, sends)
    assert len(attempts) == 2
    assert_as_reported(engine, held, sends)


def test_losing_both_copies_raises_what_makes_the_job_start_again(spark, engine):
    held = timed_step(spark, engine, sends=False)
    held.storage.frames.rdd.unpersist(True)
    with pytest.raises(Exception) as raised:
        engine.round("test", lambda machine, value: Outbox(), held)
    assert is_lost(raised.value)


@pytest.mark.parametrize(
    "again, complaint",
    [(np.arange(9)[::-1], "dealt 3 rows, but received 3 others"), (np.arange(6), "received 2,")],
)
def test_a_deal_that_is_recomputed_from_other_rows_is_caught(
    spark, engine, tmp_path, again, complaint
):
    path = tmp_path / "rows.npy"
    np.save(path, np.arange(9))
    batches = RddBackend(spark).spread([path]).map(lambda path: {"rows": (np.load(path),)})
    dealt = engine.deal("test", batches, MACHINES)
    np.save(path, again)
    lose(spark, engine._storage, dealt.storage.frames)
    with pytest.raises(Exception, match=complaint) as raised:
        engine.local(lambda machine, mail: Outbox(), dealt)
    assert is_lost(raised.value)


def test_a_task_that_starts_late_keeps_the_deadline(monkeypatch):
    sent, now = pickle.dumps(Clock(100)), time.time()
    monkeypatch.setattr(time, "time", lambda: now + 70)
    assert pickle.loads(sent).remaining == pytest.approx(30, abs=5)

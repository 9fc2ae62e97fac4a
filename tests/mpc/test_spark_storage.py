from contextlib import closing
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pyarrow as pa
import pytest
from pyspark import SparkConf, TaskContext

from mpc_cc.mpc.machine import Outbox, Parcel
from mpc_cc.mpc.spark import frames, storage
from mpc_cc.mpc.spark.cores import cores_of
from mpc_cc.mpc.spark.engine import SparkEngine
from mpc_cc.mpc.spark.frames import Label
from mpc_cc.mpc.spark.rdds import RddBackend
from mpc_cc.mpc.spark.tasks import Slot
from tests.deployment.standalone import wait_until


@pytest.mark.parametrize("waiting_bytes", [10**6, 300])
def test_values_survive_being_cut_into_frames_that_arrive_in_any_order(monkeypatch, waiting_bytes):
    monkeypatch.setattr(frames, "WAITING_BYTES", waiting_bytes)
    parcels = {"a": Parcel(np.array([0, 1, 90]), (np.arange(90), pa.array(["x"] * 90)))}
    pieces = [
        piece
        for machine in (0, 1)
        for piece in frames.to_frames(frames.share_of(parcels, machine), Label(7, machine, 2), 100)
    ]
    np.random.default_rng(0).shuffle(pieces)
    mails = dict(Slot(7, machines=2, senders=3).values(pieces))
    assert mails[0].received["a"].columns[0].tolist() == [0]
    bounds, (numbers, texts) = mails[1].received["a"]
    assert len(pieces) > 5
    assert (bounds.tolist(), numbers.tolist()) == ([0, 0, 0, 89], list(range(1, 90)))
    assert numbers.flags.writeable
    assert texts.to_pylist() == ["x"] * 89


def test_lineage_and_shuffle_files_stay_bounded(spark, monkeypatch):
    def pass_on(machine, mail):
        (values,) = mail.received["ring"].columns
        bounds = np.array([0, machine.number, 1]) * len(values)
        return Outbox(send={"ring": Parcel(bounds, (values + 1,))}, report=values.tolist())

    monkeypatch.setattr(storage, "MAX_LINEAGE", 4)
    context = spark.sparkContext
    folder = context.getConf().get("spark.local.dir")

    def on_disk():
        found = {
            int(file.name.split("_")[1]) for file in Path(folder).glob("blockmgr-*/*/shuffle_*")
        }
        return {shuffle for shuffle in found if shuffle >= first}

    with closing(SparkEngine(backend := RddBackend(spark))) as engine:
        mail = engine.deal("test", backend.spread([{"ring": (np.array([0, 100]),)}]), 2)
        first = engine._storage._shuffles[0]
        for _ in range(14):
            mail = engine.round("test", pass_on, mail)
            assert mail.storage.frames.rdd.toDebugString().count("ShuffledRDD") <= 4
        assert mail.reports == [[113], [13]]
        assert 0 < len(on_disk()) <= 4
    wait_until(lambda: not on_disk())


def test_machines_share_tasks_but_come_back_one_in_each_part(spark):
    def where(machine, mail):
        return Outbox(machine.number, report=TaskContext.get().partitionId())

    with closing(SparkEngine(backend := RddBackend(spark))) as engine:
        held = engine.local(
            where, engine.deal("test", backend.spread([{"rows": (np.ones(1),)}]), 5)
        )
        parts = engine.collection(held).map_parts(lambda part, values: [list(values)])
        assert held.reports == [0, 1, 0, 1, 0]
        assert parts.collect() == [[0], [1], [2], [3], [4]]


def test_a_task_may_ask_for_part_of_a_core():
    settings = SparkConf(False).set("spark.task.cpus", "0.5")
    context = Mock(defaultParallelism=2, getConf=lambda: settings)
    assert cores_of(context).slots == 4

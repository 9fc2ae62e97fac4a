from contextlib import closing
from pathlib import Path

import numpy as np
import pyarrow as pa

from mpc_cc.mpc.machine import Outbox, Parcel
from mpc_cc.mpc.spark import frames, storage
from mpc_cc.mpc.spark.engine import SparkEngine
from mpc_cc.mpc.spark.rdds import RddBackend
from tests.deployment.standalone import wait_until


def test_a_value_survives_being_cut_into_frames_that_arrive_in_any_order(monkeypatch):
    monkeypatch.setattr(frames, "FRAME_BYTES", 100)
    parcels = {"a": Parcel(np.array([0, 1, 90]), (np.arange(90), pa.array(["x"] * 90)))}
    pieces = list(frames.to_frames(frames.share_of(parcels, 1), frames.Label(7, 2)))
    bounds, (numbers, texts) = frames.as_mail(frames.from_frames(pieces[::-1])[7], 3).received["a"]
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
            assert mail.storage.frames.toDebugString().count("ShuffledRDD") <= 4
        assert mail.reports == [[113], [13]]
        assert 0 < len(on_disk()) <= 4
    wait_until(lambda: not on_disk())

"""The engine on DataFrame operators, against a real Connect server."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import mpc_cc
from mpc_cc.mpc.collection import is_lost
from mpc_cc.mpc.engine import BudgetExceeded
from mpc_cc.mpc.machine import Outbox, spread
from mpc_cc.mpc.spark import frame_engine
from mpc_cc.mpc.spark.dataframes import FrameBackend
from mpc_cc.runtime.clock import Clock
from tests.api.runs import frame
from tests.graphs import noisy_clusters, random_scores


def test_many_machines_give_the_embedded_engines_clusters_and_counters(connect):
    edges = noisy_clusters(0, 400, inside=0.6, between=0.01)
    table = frame(edges, 400, random_scores(0, len(edges))).astype({"src": str, "dst": str})
    options = {"machines": 5, "machine_memory": "1MB", "refine": "quick"}
    embedded = mpc_cc.cluster(table, **options)
    result = mpc_cc.cluster(connect.createDataFrame(table).repartition(3), **options)
    assert result.to_spark().toArrow().to_pylist() == embedded.to_arrow().to_pylist()
    assert result.stats["shuffles"] == embedded.stats["rounds"]
    # The first rounds depend on how the input was cut.
    for key in ("stage", "bytes_sent", "peak_machine_bytes", "cost"):
        found, expected = ([row[key] for row in r.stats["trace"][8:]] for r in (result, embedded))
        assert found == expected
    result.unpersist()


def test_only_what_is_held_stays_in_a_scratch_folder(connect, tmp_path):
    def pass_on(machine, mail):
        return Outbox(send={"rows": spread(mail.received["rows"].columns, machine.count)})

    backend = FrameBackend(connect, str(tmp_path))
    with closing(backend.engine()) as engine:
        mail = engine.deal("test", backend.spread([{"rows": (np.arange(90),)}]), 3)
        mail = engine.round("test", pass_on, mail)
        engine.budget = 100
        with pytest.raises(BudgetExceeded):
            engine.round("test", pass_on, mail)
        assert len(list(tmp_path.iterdir())) == 2
        values = engine.detach(mail)
    rows = [mail.received["rows"].columns[0].tolist() for mail in values.collect()]
    assert rows[1] == [*range(10, 20), *range(40, 50), *range(70, 80)]
    assert len(list(tmp_path.iterdir())) == 1
    values.release()
    assert not list(tmp_path.iterdir())


def test_renewed_blocks_keep_their_stamps_and_another_runs_are_refused(connect, monkeypatch):
    def tell_time(machine, mail, clock):
        left = clock.remaining
        return Outbox(left, report=left)

    monkeypatch.setattr(frame_engine, "RENEWAL_STEPS", 1)
    backend = FrameBackend(connect)
    with closing(backend.engine()) as engine:
        dealt = engine.deal("test", backend.spread([{"rows": (np.arange(9),)}]), 3)
        held = engine.local(tell_time, dealt, Clock(1000))
        del dealt
        first_copy = held.storage.frames.frame
        assert engine.local(lambda machine, left: Outbox(report=left), held).reports == held.reports
        assert held.storage.frames.frame is not first_copy
        held.storage = held.storage._replace(slot=replace(held.storage.slot, stamps=(1, 2, 3)))
        with pytest.raises(Exception, match="read the clock was run again") as raised:
            engine.collection(held).collect()
        assert is_lost(raised.value)

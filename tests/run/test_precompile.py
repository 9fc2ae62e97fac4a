import psutil

from mpc_cc.run import precompile
from mpc_cc.runtime.threads import using_cores


def started_by(start, cores):
    before = set(psutil.Process().children())
    with using_cores(cores):
        start()
    return set(psutil.Process().children()) - before


def test_there_is_a_helper_for_each_spare_core_and_it_runs_its_phase():
    with precompile.helpers() as start:
        assert not started_by(start, 1)
        assert [helper.wait() for helper in started_by(start, 3)] == [0, 0]


def test_helpers_end_with_the_run():
    with precompile.helpers() as start:
        started = started_by(start, 8)
    assert [helper.is_running() for helper in started] == [False, False]

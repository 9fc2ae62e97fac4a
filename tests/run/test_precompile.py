import psutil

from mpc_cc.options.running import Options
from mpc_cc.run.precompile import helped_when_compiling
from mpc_cc.runtime.jit import inlined
from mpc_cc.runtime.threads import using_cores


def helpers_of_a_run(cores, compiles=True):
    before, notices = set(psutil.Process().children()), []
    with using_cores(cores), helped_when_compiling(Options(), notices.append):
        if compiles:
            inlined(lambda: 0)()
        started = set(psutil.Process().children()) - before
    assert any("compiling kernels" in notice for notice in notices) == compiles
    return started


def test_a_run_that_compiles_has_a_helper_on_each_spare_core_until_it_ends():
    assert not helpers_of_a_run(1)
    assert not helpers_of_a_run(3, compiles=False)
    assert [helper.is_running() for helper in helpers_of_a_run(3)] == [False, False]

from types import SimpleNamespace

import pytest

from mpc_cc.mpc.collection import Lost
from mpc_cc.options.reading import InputOptions
from mpc_cc.options.running import Options
from mpc_cc.run.backends.restarts import with_restarts
from mpc_cc.run.request import Request


def attempts_made(rounds, checkpoint=None, saving=0):
    """Each attempt runs its number of rounds and is lost. The first `saving` save a step."""
    copies, backend = [], SimpleNamespace(spark=None, copies=2)

    def attempt(request):
        for _ in range(rounds[len(copies)]):
            request.on_round(None)
        copies.append(backend.copies)
        if len(copies) <= saving:
            (checkpoint / "manifest.json").write_text(str(len(copies)))
        raise Lost("a block is gone")

    options, ignore = Options(checkpoint=checkpoint), lambda _: None
    with pytest.raises(OSError, match="3 attempts in a row"):
        with_restarts(
            attempt, backend, Request([], options, InputOptions(), (), False, ignore, ignore)
        )
    return copies


def test_attempts_that_get_further_do_not_count_and_each_keeps_more_copies():
    assert attempts_made([5, 2, 5, 6, 1, 1, 7, 7, 7, 7]) == [2, 3] + [4] * 8


def test_nor_do_attempts_that_save_a_step(tmp_path):
    assert len(attempts_made([9] * 20, tmp_path, saving=6)) == 9

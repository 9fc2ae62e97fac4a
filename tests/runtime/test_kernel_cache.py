import importlib
import os
import sys
import tempfile
import zipfile

import pytest

from mpc_cc.runtime import kernel_cache

CALLED = """
from typing import NamedTuple
from mpc_cc.runtime.jit import inlined
STEP = 1
class Pair(NamedTuple):
    first: int
    second: int
@inlined
def step(value):
    return value + STEP
"""
CALLER = """
import called
from mpc_cc.runtime.jit import kernel
@kernel
def run(pair):
    return called.step(pair.first)
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(kernel_cache, "user_cache_dir", lambda *_, **__: tmp_path / "home")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    kernel_cache.cache_folder.cache_clear()
    yield tmp_path / "home"
    kernel_cache.cache_folder.cache_clear()


@pytest.fixture
def run(home, tmp_path):
    """Imports the kernel from a zip at a new path. Gives its answer, and whether it compiled."""

    def run(called=CALLED):
        path = os.path.join(tempfile.mkdtemp(dir=tmp_path), "shipped.zip")
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("called.py", called)
            archive.writestr("caller.py", CALLER)
        sys.path.insert(0, path)
        try:
            caller = importlib.import_module("caller")
            return caller.run(caller.called.Pair(10, 20)), bool(caller.run.stats.cache_misses)
        finally:
            sys.path.remove(path)
            del sys.modules["caller"], sys.modules["called"]

    return run


def test_the_same_code_at_another_path_is_not_compiled_again(run):
    assert run() == (11, True)
    assert run("# A comment moves every line.\n" + CALLED) == (11, False)


@pytest.mark.parametrize(
    "old, new, answer",
    [
        ("value + STEP", "value - STEP", 9),
        ("STEP = 1", "STEP = 2", 12),
        ("first: int\n    second: int", "second: int\n    first: int", 21),
    ],
)
def test_a_change_in_another_file_is_seen(run, old, new, answer):
    run()
    assert run(CALLED.replace(old, new)) == (answer, True)


@pytest.mark.parametrize("kept", [0, 1000])
def test_a_file_that_is_cut_off_is_replaced(run, home, kept):
    run()
    (path,) = home.iterdir()
    path.write_bytes(path.read_bytes()[:kept])
    assert [run(), run()] == [(11, True), (11, False)]


def test_without_a_home_a_private_temporary_folder_is_used(run, home):
    home.write_text("no folder can be made here")
    assert [run(), run()] == [(11, True), (11, False)]
    assert kernel_cache.cache_folder().stat().st_mode & 0o777 == 0o700


def test_a_folder_that_others_can_write_to_is_not_used(run, home, tmp_path):
    home.mkdir()
    home.chmod(0o777)
    (tmp_path / f"mpc-cc-{os.getuid()}").symlink_to(home)
    assert [run(), run()] == [(11, True), (11, True)]
    assert not list(home.iterdir())

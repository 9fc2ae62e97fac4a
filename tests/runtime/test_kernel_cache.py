import importlib
import os
import subprocess
import sys
import tempfile
import zipfile

import pytest

from mpc_cc.runtime import jit, kernel_cache, kernel_store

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
    monkeypatch.setattr(kernel_store, "_user_cache", lambda: tmp_path / "home")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    kernel_store.folders.cache_clear()
    yield tmp_path / "home"
    kernel_store.folders.cache_clear()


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
    assert kernel_store.folders().writable.stat().st_mode & 0o777 == 0o700


def test_a_folder_that_others_can_write_to_is_not_used(run, home, tmp_path):
    home.mkdir()
    home.chmod(0o777)
    (tmp_path / f"mpc-cc-{os.getuid()}").symlink_to(home)
    assert [run(), run()] == [(11, True), (11, True)]
    assert not list(home.iterdir())
    assert "anyone can write to it" in kernel_store.folders().complaints[0]
    assert "NUMBA_CACHE_DIR" in jit.why_not_kept()


@pytest.fixture
def prepared(run, tmp_path, monkeypatch):
    """A cache that was filled under another user's name, as in an image or an archive."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    run()
    folder = kernel_store.folders().writable.rename(tmp_path / "kernels" / "mpc-cc-other")
    kernel_store.folders.cache_clear()
    return folder


def test_a_read_only_cache_is_used(run, prepared):
    assert all(path.stat().st_mode & 0o004 for path in (prepared, *prepared.iterdir()))
    prepared.chmod(0o555)
    assert run() == (11, False)


@pytest.mark.skipif(os.getuid() != 0, reason="only root can give a folder away")
def test_a_cache_is_trusted_if_root_owns_it_but_not_if_a_stranger_does(run, prepared, monkeypatch):
    monkeypatch.setattr(os, "getuid", lambda: 185)
    assert run() == (11, False)
    os.chown(prepared, 186, -1)
    kernel_store.folders.cache_clear()
    assert run() == (11, True)
    assert "belongs to user 186" in kernel_store.folders().complaints[0]


def test_a_volume_that_a_group_can_write_to_is_turned_down_with_the_reason(run, prepared):
    prepared.chmod(0o2775)
    assert run() == (11, True)
    assert "fsGroup" in kernel_store.folders().complaints[0]


def test_an_entry_that_others_can_write_to_is_not_run(run, prepared):
    next(prepared.iterdir()).chmod(0o666)
    assert run() == (11, True)


@pytest.mark.parametrize("name", ["CompileResult", "rtsys", "dumps", "fingerprint"])
def test_a_private_name_that_behaves_otherwise_only_costs_the_cache(run, monkeypatch, name):
    monkeypatch.setattr(kernel_cache, name, None)
    assert [run(), run()] == [(11, True), (11, True)]


def test_if_a_private_name_has_moved_kernels_are_plain_numba_functions():
    program = """
import numba.core.caching
moved = vars(numba.core.caching).pop("NullCache")
from mpc_cc.runtime import jit, kernel_list
numba.core.caching.NullCache = moved  # numba itself would know the new name
print(jit.kernel(lambda value: value + 1)(1), list(kernel_list.calls()), jit.why_not_kept())
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.startswith("2 [] this release cannot cache")

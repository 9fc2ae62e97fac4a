import importlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

from mpc_cc.runtime import kernel_list

ROOT = Path(__file__).parent.parent.parent
LIST = ROOT / "mpc_cc" / "runtime" / "kernels.json"
OTHER_MODELS = ("mpc_cc.paper.sampling", "mpc_cc.paper.sequential", "mpc_cc.graph.three_way")


def rows(path):
    return {json.dumps(row) for run in json.loads(path.read_text()).values() for row in run}


def reached_from(kernel, found):
    if kernel not in found:
        found.add(kernel)
        for name in kernel.py_func.__code__.co_names:
            if isinstance(callee := kernel.py_func.__globals__.get(name), Dispatcher):
                reached_from(callee, found)
    return found


def test_the_list_is_what_ordinary_runs_call(tmp_path):
    script = [sys.executable, ROOT / "scripts" / "list_kernels.py", tmp_path / "kernels.json"]
    subprocess.run(script, check=True)
    assert rows(tmp_path / "kernels.json") == rows(LIST), "run: make kernels"
    assert len(list(kernel_list.calls())) == len(rows(LIST))
    assert all(call.is_kept for call in kernel_list.calls())  # So the types were read back right.


def test_no_kernel_is_out_of_reach_of_the_list():
    kernels, reached = set(), set()
    for path in (ROOT / "mpc_cc").rglob("*.py"):
        if "@kernel" in path.read_text():
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            values = vars(importlib.import_module(name)).values()
            kernels |= {each for each in values if isinstance(each, Dispatcher)}
    for call in kernel_list.calls():
        reached_from(call.kernel, reached)
    for kernel in kernels:
        if kernel.__module__.startswith(OTHER_MODELS):
            reached_from(kernel, reached)
    missed = {each.__name__ for each in kernels - reached if "inline" not in each.targetoptions}
    assert not missed, "add a run that calls them to scripts/list_kernels.py"


@pytest.fixture
def one_kernel(tmp_path, monkeypatch):
    """An empty cache, and a package that lists a single small kernel."""
    package = tmp_path / "source" / "mpc_cc"
    shutil.copytree(ROOT / "mpc_cc", package, copy_function=shutil.copyfile)
    listed = {"plain": [["mpc_cc.graph.hashing:uniform", "int64", "int64"]]}
    (package / "runtime" / "kernels.json").write_text(json.dumps(listed))
    monkeypatch.setenv("PYTHONPATH", str(package.parent))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("MPC_CC_THREADS", "1")
    monkeypatch.chdir(tmp_path)


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_what_warm_has_compiled_is_shipped_to_a_host_with_an_empty_cache(one_kernel):
    assert "compiling 1 of 1 kernels" in python("-m", "mpc_cc", "warm")
    program = """
import os, pathlib, sys
from mpc_cc.graph.hashing import uniform
from mpc_cc.runtime import kernel_list, kernel_store
archive = kernel_list.shipment(pathlib.Path.cwd())
os.environ["NUMBA_CACHE_DIR"] = "empty"
kernel_store.folders.cache_clear()
print(kernel_list.shipment(pathlib.Path.cwd()))
sys.path.append(str(archive))
uniform(1, 2)
print(len(uniform.stats.cache_hits), len(uniform.stats.cache_misses))
"""
    assert python("-c", program).split() == ["None", "1", "0"]

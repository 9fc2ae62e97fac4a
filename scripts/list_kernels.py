"""Write the list of kernels that `mpc-cc warm` compiles:  python scripts/list_kernels.py [FILE]

It makes a small run of each ordinary kind, and notes the kernels that Python calls.
"""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
from numba import types

import mpc_cc
from mpc_cc.cli.main import main as command
from mpc_cc.graph import texts
from mpc_cc.graph.generators import duplicates, power_law
from mpc_cc.knowledge import sample
from mpc_cc.mpc.spark import packing
from mpc_cc.refinement import within_machine
from mpc_cc.refinement.annealing import parts
from mpc_cc.runtime.jit import when_compiling
from mpc_cc.runtime.kernel_cache import KernelCache

ROOT = Path(__file__).resolve().parent.parent
LIST = ROOT / "mpc_cc" / "runtime" / "kernels.json"

REVIEWS = "--review-clusters a.csv --review-records b.csv --review-pairs c.csv --questions d.csv"
KNOWN = "--labels labels.csv --vertices records.csv --one-per shop"
RUNS = {
    "plain": ["example.csv"],
    "certify": ["example.csv --certify", "scored.csv --certify", "plain.csv --certify"],
    "exact": ["plain.csv --exact --time-limit 0.5"],
    "inputs": [
        "blocked.csv",
        "nearest.csv",
        "buckets.csv",
        "buckets.csv --bucket band,bucket",
        "plain.csv --coverage blocked",
        "scored.csv --threshold 0.6",
        "scored.csv --level 0",
        "nearest.csv --coverage nearest",
        "scored.csv --coverage complete",
        "vectors.npy",
        "vectors.npy --metric euclidean",
    ],
    "outputs": [
        "vectors.npy --deduplicated g.csv --stats s.json",
        f"scored.csv {REVIEWS} --report r.html",
        "plain.csv --output-format edits",
        "scored.csv --vertices records.csv --annotated f.csv --deduplicated g.csv --ladder h.csv",
        "scored.csv --vertices records.csv --deduplicated g.csv --prefer price",
    ],
    "known": [
        f"scored.csv {KNOWN} --threshold auto --certify {REVIEWS}",
        f"blocked.csv {KNOWN} --threshold auto",
        "buckets.csv --vertices records.csv --one-per shop",
        "scored.csv --initial earlier.csv --keep-ids --changes e.csv --checkpoint CHECKPOINT",
    ],
    "algorithms": ["plain.csv --algorithm pivot", "plain.csv --algorithm iterated --contest drop"],
}
"""Each runs on one machine, and afterwards on several."""


def write_inputs() -> None:
    random, (edges, truth) = np.random.default_rng(0), duplicates(300, 0)
    noise = random.integers(0, 300, (150, 2))
    pairs = pd.DataFrame(np.concatenate([edges, noise]), columns=["src", "dst"])
    pairs.to_csv("plain.csv", index=False)
    scores, named = random.uniform(0.3, 1, len(pairs)), "r" + pairs.astype(str)
    named.assign(score=scores).to_csv("scored.csv", index=False)
    named.assign(match_probability=scores).to_csv("blocked.csv", index=False)
    named[:200:20].assign(match=["yes", "no"] * 5).to_csv("labels.csv", index=False)
    ids = [f"r{number}" for number in range(300)]
    records = pd.DataFrame({"id": ids, "shop": range(300), "price": random.random(300)})
    records.to_csv("records.csv", index=False)
    pd.DataFrame({"id": ids, "cluster_id": truth}).to_csv("earlier.csv", index=False)
    vectors = random.normal(size=(300, 8))[truth] + 0.3 * random.normal(size=(300, 8))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    np.save("vectors.npy", vectors.astype(np.float32))
    cosines = vectors @ vectors.T
    src, dst = np.repeat(np.arange(300), 5), np.argsort(-cosines)[:, 1:6].ravel()
    nearest = pd.DataFrame({"src": src, "dst": dst, "score": cosines[src, dst]})
    nearest.to_csv("nearest.csv", index=False)
    bands = [(vectors @ random.normal(size=(8, 8)) > 0) @ 2 ** np.arange(8) for _ in range(4)]
    buckets = np.concatenate([4 * band + number for number, band in enumerate(bands)])
    pd.DataFrame({"id": ids * 4, "band": buckets % 4, "bucket": buckets}).to_csv(
        "buckets.csv", index=False
    )
    Path("example.csv").write_bytes((ROOT / "examples" / "pairs.csv").read_bytes())


def rehearse() -> Iterator[str]:
    """Make the runs, and name each kind of run before it starts."""
    for machines in (1, 3):
        for kind, runs in RUNS.items():
            yield kind if machines == 1 else "machines"
            for run in runs:
                words = run.replace("CHECKPOINT", f"saved-{machines}").split()
                if command(["cluster", *words, "-q", "-o", "out.csv", f"--machines={machines}"]):
                    sys.exit(f"this run failed: {run}")
    yield "large"
    within_machine.SMALL_ARCS, parts.PART_ARCS = 100, 1000
    texts.FEW_TEXTS = 10
    mpc_cc.cluster("scored.csv")
    hub = np.column_stack([np.arange(1500), np.full(1500, 1500)])
    network = np.concatenate([power_law(1500, 5000, 2.5, 0), hub])
    mpc_cc.cluster(duplicates(2000, 0)[0])
    mpc_cc.cluster(network, certify=True)
    mpc_cc.cluster(network, certify=True, machine_memory="300KB")
    sample.MOST_ARCS = 500
    command(["cluster", "blocked.csv", "--labels=labels.csv", "--threshold=auto", "-qo", "out.csv"])
    yield "cost"
    command(["cluster", "scored.csv", "-q", "-o", "out.csv"])
    with open("cost.json", "w") as file, redirect_stdout(file):
        command(["cost", "scored.csv", "out.csv", "--truth", "earlier.csv"])
    yield "spark"
    pickle.loads(packing.dumps([np.arange(5000, dtype=kind) for kind in ("i4", "i8")]))


def described(kind: Any) -> Any:
    """As `kernel_list` reads it."""
    if isinstance(kind, types.BaseTuple):
        holder = getattr(kind, "instance_class", tuple)
        return [f"{holder.__module__}:{holder.__name__}", *map(described, cast(Any, kind))]
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim} {kind.layout}" + ("" if kind.mutable else " readonly")
    return str(kind)


def listed_calls() -> dict[str, list[str]]:
    """Each kernel is loaded once for each signature, when it is first called."""
    found: dict[str, list[str]] = {}
    load: Any = KernelCache.load_overload

    def noting(cache: Any, signature: Any, context: Any) -> Any:
        name = f"{cache._kernel.__module__}:{cache._kernel.__name__}"
        current.append(json.dumps([name, *map(described, signature)]))
        return load(cache, signature, context)

    KernelCache.load_overload = noting  # type: ignore[method-assign, assignment]
    write_inputs()
    for kind in rehearse():
        current = found.setdefault(kind, [])
    return found


def main(target: Path) -> None:
    os.environ["MPC_CC_THREADS"] = "1"  # so that the calls come in a fixed order
    compiled: list[bool] = []
    with tempfile.TemporaryDirectory() as folder, when_compiling(lambda: compiled.append(True)):
        os.chdir(folder)
        found = listed_calls()
        os.chdir(ROOT)
    if compiled and "--again" not in sys.argv:
        # Compiling a kernel also loads those that it calls, which need no place in the list.
        sys.exit(subprocess.call([sys.executable, __file__, str(target), "--again"]))
    groups = [f' "{kind}": [\n  ' + ",\n  ".join(lines) + "\n ]" for kind, lines in found.items()]
    target.write_text("{\n" + ",\n".join(groups) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if sys.argv[1:] else LIST)

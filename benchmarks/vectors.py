"""Clustering from vectors: accuracy, the choice of the index, and a million vectors.

python -m benchmarks.vectors accuracy DATA
python -m benchmarks.vectors indexes [--count 50000]
python -m benchmarks.vectors scale [--count 1000000]
"""

import argparse
import logging
import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import mpc_cc
from benchmarks.tables import heading, row
from mpc_cc.neighbors.pairs import RowPairs, nearest_pairs
from mpc_cc.neighbors.space import checked_space
from mpc_cc.runtime.threads import using_cores

DIMENSIONS = 384
NEIGHBORS = 10


def generated(vectors: np.ndarray, cosine: float) -> np.ndarray:
    """Fill the array with entities of 1 to 5 records, and return each row's entity.

    The entities lie in random directions, which is the hardest case for an index.
    """
    random, count = np.random.default_rng(0), len(vectors)
    entities = np.repeat(np.arange(count), random.integers(1, 6, count))[:count]
    for rows in np.split(np.arange(count), np.searchsorted(entities, range(4096, count, 4096))):
        centres, noise = (
            random.standard_normal((size, DIMENSIONS), np.float32)
            for size in (4096 * bool(len(rows)), len(rows))
        )
        vectors[rows] = cosine**0.5 * centres[entities[rows] % 4096] + (1 - cosine) ** 0.5 * noise
    return entities


def pair_count(*keys: np.ndarray) -> int:
    sizes = pd.DataFrame(dict(enumerate(keys))).value_counts().to_numpy()
    return int((sizes * (sizes - 1) // 2).sum())


def f1(entities: np.ndarray, labels: np.ndarray) -> float:
    return 2 * pair_count(entities, labels) / (pair_count(entities) + pair_count(labels))


def recall(entities: np.ndarray, src: np.ndarray, dst: np.ndarray) -> float:
    """The share of the true pairs that are listed, in either direction."""
    true = (entities[src] == entities[dst]) & (src != dst) & (dst >= 0)
    low, high = np.sort([src[true], dst[true]], axis=0).astype(np.int64)
    return len(np.unique(low << 32 | high)) / pair_count(entities)


def labels_of(edges: Any, **options: Any) -> np.ndarray:
    return np.asarray(mpc_cc.cluster(edges, **options).to_arrow()["cluster_id"])


def accuracy(data: Path) -> None:
    from scipy.cluster.hierarchy import fcluster, linkage
    from sklearn.cluster import HDBSCAN

    peers = ["HDBSCAN", "HDBSCAN, clusters of 2 up", "Average linkage, tuned on the truth"]
    heading("Pairwise F1", "Set", "From the vectors", "From their listed neighbours", *peers)
    for path in sorted(data.glob("similarities/*/vectors.npy")):
        truth, vectors = pd.read_csv(path.with_name("truth.csv")), np.load(path).astype(float)
        listed = mpc_cc.cluster(path.with_name("pairs.csv.gz"), vertices=truth[["id"]]).to_pandas()
        found = [labels_of(path), listed.set_index("id").cluster_id[truth.id].to_numpy()]
        for size in (5, 2):
            labels = HDBSCAN(size, metric="cosine", copy=True).fit_predict(vectors)
            found.append(np.where(labels < 0, -1 - np.arange(len(labels)), labels))
        entities, tree = truth.entity.to_numpy(), linkage(vectors, "average", "cosine")
        tuned = max(f1(entities, fcluster(tree, cut / 100, "distance")) for cut in range(1, 80))
        row(path.parent.name, *(f"{f1(entities, each):.3f}" for each in found), f"{tuned:.3f}")


def indexes(count: int, cosine: float) -> None:
    """On one thread. The cells of FAISS's inverted files are as many as ours."""
    import faiss
    from usearch.index import Index

    from mpc_cc.neighbors.index import FEWEST_PROBES, indexed_nearest

    vectors = np.empty((count, DIMENSIONS), np.float32)
    entities = generated(vectors, cosine)
    faiss.normalize_L2(vectors)
    faiss.omp_set_num_threads(1)

    def ours() -> np.ndarray:
        space = checked_space(vectors, "cosine")
        return space.rows[indexed_nearest(space, NEIGHBORS, 0, print).points][space.point_of]

    def of_faiss(kind: str, setting: str) -> np.ndarray:
        index = faiss.index_factory(DIMENSIONS, kind)
        space: Any = faiss.ParameterSpace()
        space.set_index_parameters(index, setting)
        index.train(vectors[np.random.default_rng(0).permutation(count)[: 40 * cells]])
        index.add(vectors)
        return index.search(vectors, NEIGHBORS + 1)[1]

    def of_usearch() -> np.ndarray:
        index = Index(ndim=DIMENSIONS, metric="cos", dtype="i8")
        index.add(np.arange(count), vectors, threads=1)
        return index.search(vectors, NEIGHBORS + 1, threads=1).keys.astype(np.int64)

    cells, probes = 3 * int(count**0.5), f"nprobe={FEWEST_PROBES}"
    searches: dict[str, Callable[[], np.ndarray]] = {
        "mpc-cc: FAISS, a cell at a time": ours,
        "FAISS IVF, flat": lambda: of_faiss(f"IVF{cells},Flat", probes),
        "FAISS IVF, 4-bit codes": lambda: of_faiss(f"IVF{cells},PQ192x4fs", probes),
        "FAISS HNSW": lambda: of_faiss("HNSW16,SQ8", "efSearch=64"),
        "USearch, 8 bits": of_usearch,
    }
    heading(f"{count:,} vectors, duplicates at cosine {cosine}", "Index", "CPU seconds", "Recall")
    for name, search in searches.items():
        started = time.process_time()
        with using_cores(1):
            found = search()
        seconds, src = time.process_time() - started, np.arange(count).repeat(found.shape[1])
        row(name, f"{seconds:.1f}", f"{recall(entities, src, found.ravel()):.3f}")


def scale(count: int, cosine: float) -> None:
    """One run, in which the search is timed apart. Mapped pages of the file count as memory."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "vectors.npy")
        vectors = np.lib.format.open_memmap(path, "w+", np.float32, (count, DIMENSIONS))
        entities, size = generated(vectors, cosine), vectors.nbytes
        labels_of(np.array(vectors[:1000]), vectors=True)  # Kernels compile here.
        del vectors
        figures: dict[str, float] = {}

        def timed_search(*arguments: Any) -> RowPairs:
            pairs = nearest_pairs(*arguments)
            figures["search"] = time.perf_counter() - started
            figures["recall"] = recall(entities, pairs.src, pairs.dst)
            figures["resumed"] = time.perf_counter()
            return pairs

        started = time.perf_counter()
        with mock.patch("mpc_cc.run.vectors.nearest_pairs", timed_search):
            labels = labels_of(path)
        clustering = time.perf_counter() - figures["resumed"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << 10
    columns = ["Vectors, MB", "Search, s", "Clustering, s", "Recall", "F1", "Peak memory, MB"]
    heading(f"{count:,} vectors, duplicates at cosine {cosine}", *columns)
    quality = f"{figures['recall']:.3f}", f"{f1(entities, labels):.3f}"
    row(size >> 20, f"{figures['search']:.1f}", f"{clustering:.1f}", *quality, peak >> 20)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["accuracy", "indexes", "scale"])
    parser.add_argument("data", type=Path, nargs="?", help="a folder with similarities/")
    parser.add_argument("--count", type=int)
    parser.add_argument("--cosine", type=float, default=0.9, help="between duplicates")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.part == "accuracy":
        accuracy(arguments.data or parser.error("name the folder of data"))
    elif arguments.part == "indexes":
        indexes(arguments.count or 50_000, arguments.cosine)
    else:
        scale(arguments.count or 1_000_000, arguments.cosine)


if __name__ == "__main__":
    main()

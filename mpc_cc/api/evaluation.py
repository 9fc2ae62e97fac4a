"""The cost of a given clustering, from its definition, and how it compares with the truth."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mpc_cc.errors import InputError
from mpc_cc.graph.keys import ranked
from mpc_cc.io.buffers import to_numpy, whole
from mpc_cc.io.options import InputOptions
from mpc_cc.io.reading import read_assignment, read_clusters, read_local, read_with_truth
from mpc_cc.io.reading.columns import Notify
from mpc_cc.mpc.machine import concatenate, take
from mpc_cc.objective.scores import Objective
from mpc_cc.stages.loading.edges import pack_pairs, split_pairs, without_repeats


def price(edges: Any, clusters: Any, options: InputOptions, notify: Notify) -> dict[str, Any]:
    """A record that is in `clusters` and in no pair counts as a vertex with no edges."""
    rows, ids, *_ = read_local(edges, options, notify)
    members, given, foreign = read_clusters(clusters, ids, notify)
    keys, codes = ranked(concatenate([rows.src, rows.dst, members]))
    src, dst, listed = np.split(codes, [len(rows.src), 2 * len(rows.src)])
    labels = np.full(len(keys), -1)
    labels[listed] = ranked(given)[1]
    if len(absent := np.flatnonzero(labels < 0)):
        first = ids.to_python(take(keys, absent[:1]))[0]
        raise InputError(f"{clusters}: {len(absent):,} ids have no cluster, such as {first!r}")
    scale, proper = Objective("complete", *options.levels), src != dst
    pairs = pack_pairs(src, dst)[proper]
    affinity = np.full(len(pairs), 2 * scale.unit, np.int32)
    if rows.scores is not None and len(rows.scores):
        scale = scale.fitted([rows.scores.min(), rows.scores.max()])
        affinity = scale.affinity(rows.scores[proper])
    pairs, affinity = without_repeats(pairs, affinity)
    weights = affinity.astype(np.int64) - scale.unit
    inside = np.equal(*(labels[end] for end in split_pairs(pairs)))
    # Ids that could be no vertex of this graph have no keys, but they fill their clusters.
    sizes = _sizes(
        _codes(read_assignment(clusters, notify, ids.side_tables)["cluster"]) if foreign else labels
    )
    cut, absent_pairs = ~inside & (weights > 0), _pairs(sizes) - int(inside.sum())
    units = int(weights[cut].sum() - weights[inside].clip(max=0).sum()) + absent_pairs * scale.unit
    return {
        "cost": units // scale.unit if rows.scores is None else units / scale.unit,
        "cut_edges": int(cut.sum()),
        "missing_edges": _pairs(sizes) - int((inside & (weights > 0)).sum()),
        "vertices": int(sizes.sum()),
        "edges": len(pairs),
        "clusters": len(sizes),
    }


def compare(
    clusters: Any, truth: Any, notify: Notify, options: InputOptions | None = None
) -> dict[str, float]:
    """Pairwise precision, recall and F1 over the records of `truth`.

    A record that `clusters` lacks is alone, as one with no pair would be.
    """
    found, wanted = read_with_truth(clusters, truth, options or InputOptions(), notify)
    places = whole(pc.index_in(found["id"], value_set=whole(wanted["id"])))
    if found.num_rows and places.null_count == found.num_rows:
        raise InputError(f"{truth} and {clusters} have no id in common. Pass --id-column COLUMN")
    if places.null_count:
        notify(f"{places.null_count:,} records are not in {truth}, and are not judged")
    entities, labels = _codes(wanted["cluster"]), _codes(found["cluster"].filter(places.is_valid()))
    both = entities[to_numpy(places.drop_null(), np.int32)] << 32 | labels
    right, joined, true = (_pairs(_sizes(codes)) for codes in (both, labels, entities))
    precision, recall = right / joined if joined else 1.0, right / true if true else 1.0
    f1 = 2 * right / (joined + true) if joined + true else 1.0
    return {"precision": precision, "recall": recall, "f1": f1}


def _codes(column: pa.ChunkedArray) -> np.ndarray:
    return to_numpy(whole(column).dictionary_encode().indices, np.int32).astype(np.int64)


def _sizes(labels: np.ndarray) -> np.ndarray:
    return np.unique(labels, return_counts=True)[1]


def _pairs(sizes: np.ndarray) -> int:
    return int((sizes * (sizes - 1) // 2).sum())

"""The cost of a given clustering, from its definition, and how it compares with the truth."""

from dataclasses import asdict
from typing import Any

import numpy as np

from mpc_cc.errors import InputError
from mpc_cc.graph.block import primary_arcs, repulsions
from mpc_cc.io.reading import read_local
from mpc_cc.io.reading.clusters import first_listings, load_clusters, members_of, numbered
from mpc_cc.io.reading.columns import Notify, Role
from mpc_cc.io.reading.sources import source_name
from mpc_cc.knowledge.truth import compare, pairs_within
from mpc_cc.mpc.embedded import EmbeddedEngine
from mpc_cc.mpc.machine import take
from mpc_cc.objective.coverage import Settings
from mpc_cc.objective.loading.graph import Graph, load_graph
from mpc_cc.objective.loading.numbering import channels
from mpc_cc.objective.loading.plan import InputSize, Plan
from mpc_cc.options.reading import InputOptions
from mpc_cc.options.running import Options
from mpc_cc.run.notices import Notices
from mpc_cc.run.request import Request
from mpc_cc.run.vectors import with_neighbors_as_pairs


def price(
    edges: Any, clusters: Any, options: InputOptions, notify: Notify, truth: Any = None
) -> dict[str, Any]:
    """A record that is in `clusters` and in no pair counts as a vertex with no edges."""
    request = with_neighbors_as_pairs(
        Request(edges, Options(), options, (), False, Notices(notify))
    )
    found = read_local(request.edges, request.reading, request.notify)
    written, profile = load_clusters(clusters, found.ids, notify)  # once, since it may be a pipe
    members, given, _ = members_of(written, found.ids, clusters)
    settings = Settings.of(found.kind, request.reading)
    rows = found.rows._replace(members=members, clusters=given)
    engine, size = EmbeddedEngine(), InputSize(len(rows.src), 0)
    graph = load_graph(engine, [channels(rows)], size, settings, Plan(1, None))
    (block,), (names,) = engine.values(graph.blocks), engine.values(graph.names)
    if len(absent := np.flatnonzero(~names.listed)):
        first = found.ids.to_python(take(names.keys, absent[:1]))[0]
        raise InputError(f"{clusters}: {len(absent):,} ids have no cluster, such as {first!r}")
    # Ids that could be no vertex of this graph have no keys, but they fill their clusters.
    labels = numbered(written.dst)
    labels = labels[first_listings(written.src, labels, source_name(clusters, Role.CLUSTERS))]
    sizes = np.bincount(labels)
    tails, heads, values = primary_arcs(block)
    inside, attracting = names.clusters[tails] == names.clusters[heads], values > 0
    listed = int(repulsions(block, tails[inside], heads[inside]).sum())
    units = _all_repulsion(graph, names.clusters, block.weights, sizes) - listed
    units += int(np.abs(values[inside != attracting]).sum(dtype=np.int64))
    figures = {
        "cost": graph.cost_of(units),
        "cut_edges": int((attracting & ~inside).sum()),
        "missing_edges": pairs_within(labels) - int((attracting & inside).sum()),
        "vertices": int(sizes.sum()),
        "edges": graph.edges,
        "clusters": int((sizes > 0).sum()),
        "objective": asdict(graph.objective),
    }
    if truth is None:
        return figures
    return figures | compare(clusters, truth, notify, found.ids.side_tables, (written, profile))


def _all_repulsion(graph: Graph, labels: np.ndarray, weights: np.ndarray, sizes: np.ndarray) -> int:
    """What the clusters would cost if no pair were listed. Other records have full weight."""
    full, weights = graph.objective.full_weight, weights.astype(np.int64)
    others = sizes - np.bincount(labels, minlength=len(sizes))
    masses = np.bincount(labels, weights, len(sizes)).astype(np.int64) + full * others
    with_themselves = int(weights @ weights) + full**2 * int(others.sum())
    return graph.unit * ((int(masses @ masses) - with_themselves) // 2)

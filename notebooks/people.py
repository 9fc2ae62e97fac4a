"""Made-up records of people, their scored pairs, and a drawing, for deduplication.ipynb."""

import itertools
import random
from difflib import SequenceMatcher
from typing import Any

import networkx as nx
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

SYLLABLES = "an bel cor da el fin gal hem is jo ka lin mar no ol per ros sen til vo".split()  # noqa: SIM905
TOWNS = ("Aldbury", "Brockmere", "Cranwich", "Dunhollow", "Eastwold", "Fernley")


def records(people: int, seed: int = 0) -> pd.DataFrame:
    """Each person is entered three to six times, with typing slips. `entity` is the truth."""
    chance, rows = random.Random(seed), []
    for entity in range(people):
        first, last = ("".join(chance.choices(SYLLABLES, k=k)).title() for k in (2, 3))
        town = chance.choice(TOWNS)
        for _ in range(chance.randint(3, 6)):
            rows.append((_mistyped(f"{first} {last}", chance), town, entity))
    chance.shuffle(rows)
    return pd.DataFrame(rows, columns=["name", "town", "entity"]).rename_axis("id").reset_index()


def _mistyped(name: str, chance: random.Random) -> str:
    for _ in range(chance.randint(0, 2)):
        place = chance.randrange(1, len(name))
        name = name[:place] + chance.choice(["", *"aeiou"]) + name[place + 1 :]
    return name


def scored_pairs(table: pd.DataFrame) -> pd.DataFrame:
    """Names are compared within each town. Pairs that score below 0.2 are not listed."""
    rows = [
        (one.id, other.id, round(SequenceMatcher(None, one.name, other.name).ratio() ** 1.5, 2))
        for _, town in table.groupby("town")
        for one, other in itertools.combinations(town.itertuples(), 2)
    ]
    return pd.DataFrame(rows, columns=["src", "dst", "score"]).query("score >= 0.2")


def components(pairs: pd.DataFrame) -> pd.DataFrame:
    """The usual way: connected components of the pairs above 0.5."""
    groups = nx.connected_components(_matches(pairs))
    rows = [(record, min(group)) for group in groups for record in sorted(group)]
    return pd.DataFrame(rows, columns=["id", "cluster_id"])


def f1(clusters: pd.DataFrame, table: pd.DataFrame) -> float:
    """Pairwise, against the entities of `records`."""
    both = table.merge(clusters, on="id")
    sizes = (both.value_counts(by) for by in (["cluster_id"], ["entity"], ["cluster_id", "entity"]))
    found, true, right = ((each * (each - 1)).sum() for each in sizes)
    return 2 * right / (found + true)


def _matches(pairs: pd.DataFrame) -> Any:
    graph = nx.from_pandas_edgelist(pairs.query("score > 0.5"), "src", "dst", "score")
    graph.add_nodes_from([*pairs["src"], *pairs["dst"]])
    return graph


def draw_largest_component(pairs: pd.DataFrame, clusters: pd.DataFrame, names: Any) -> Figure:
    """As components see it and as we do. Each cluster is labelled by `names[cluster_id]`."""
    matches = _matches(pairs)
    graph = matches.subgraph(max(nx.connected_components(matches), key=len))
    ours = dict(zip(clusters["id"], clusters["cluster_id"]))
    found = sorted({ours[record] for record in graph})
    colours = {cluster: colormaps["tab10"](place % 10) for place, cluster in enumerate(found)}
    cut = [(u, v) for u, v in graph.edges if ours[u] != ours[v]]
    nx.set_edge_attributes(graph, 1.0, "length")
    nx.set_edge_attributes(graph, dict.fromkeys(cut, 2.0), "length")
    places = nx.kamada_kawai_layout(graph, weight="length")
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.set_title("Connected components: 1 cluster")
    right.set_title(f"mpc-cc: {len(found)} clusters")
    nx.draw(graph, places, left, node_size=70, node_color="dimgray", edge_color="darkgray")
    kept = [edge for edge in graph.edges if edge not in cut]
    shades = [colours[ours[record]] for record in graph]
    nx.draw(graph, places, right, edgelist=kept, node_size=70, node_color=shades, edge_color="gray")
    nx.draw_networkx_edges(graph, places, cut, ax=right, style="dotted", edge_color="firebrick")
    for cluster in found:
        xs, ys = zip(*(places[record] for record in graph if ours[record] == cluster))
        style: dict[str, Any] = {
            "textcoords": "offset points",
            "ha": "center",
            "color": colours[cluster],
        }
        style["bbox"] = {"color": "white", "alpha": 0.8, "pad": 1}
        right.annotate(
            names[cluster], (sum(xs) / len(xs), max(ys)), (0, 8), parse_math=False, **style
        )
    for side in (left, right):
        side.margins(0.08)
    return figure

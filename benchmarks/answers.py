"""What answers and sources gain, and what labels cost in time.

python -m benchmarks.answers DATA [--sets NAME ...] [--seed N] [--speed]

The answers are simulated from the publishers' labels: no person gave them.
"""

import argparse
import logging
import time
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mpc_cc
from benchmarks.tables import heading, row

PLANS = ((2, 10), (3, 20))  # rounds, and answers in each
WRONG_SHARE = 0.05
ONE_PER = {
    "geo_settlements": "origin",
    "dblp_acm": "source_dataset",
    "febrl4_simple": "source_dataset",
}
"""The sets whose sources are meant to hold no duplicates."""


class Labelled(NamedTuple):
    pairs: pd.DataFrame  # as the matcher wrote them
    records: pd.DataFrame  # id, entity and any source, by `keys`
    one_per: str | None

    def cluster(self, constrained: bool = True, **options: Any) -> mpc_cc.Result:
        one_per = self.one_per if constrained else None
        vertices = self.records.drop(columns="entity")
        return mpc_cc.cluster(self.pairs, vertices=vertices, one_per=one_per, **options)

    def clusters(self, result: mpc_cc.Result) -> pd.Series:
        table = result.to_pandas()
        found = keys(table, "cluster_id", "cluster_id_source_dataset")
        return pd.Series(found, keys(table, "id", "source_dataset"))[self.records.index]

    def f1(self, clusters: pd.Series) -> float:
        table = pd.DataFrame({"found": clusters, "true": self.records["entity"]})
        found, true, both = (pairs_within(table, by) for by in (["found"], ["true"], [*table]))
        return 2 * both / (found + true)


def pairs_within(table: pd.DataFrame, columns: list[str]) -> int:
    sizes = table.value_counts(columns)
    return int((sizes * (sizes - 1) // 2).sum())


def keys(table: pd.DataFrame, id: str, source: str) -> np.ndarray:
    return (table[source] + ": " + table[id] if source in table else table[id]).to_numpy()


def read(folder: Path) -> Labelled:
    pairs, records = (
        pd.read_csv(folder / name, dtype=str, keep_default_na=False)
        for name in ("pairs.csv.gz", "truth.csv")
    )
    pairs = pairs.astype({name: float for name in pairs if name == "score" or "match_" in name})
    if (folder / "origins.csv").exists():
        records = records.merge(pd.read_csv(folder / "origins.csv", dtype=str), "left", "id")
    records = records.set_axis(keys(records, "id", "source_dataset"))
    return Labelled(pairs, records, ONE_PER.get(folder.name))


def reviewed(
    data: Labelled,
    first: mpc_cc.Result,
    rounds: int,
    answers: int,
    wrong_share: float,
    seed: int = 0,
) -> mpc_cc.Result:
    """The run after all rounds. As a person would, it withdraws an answer that is refused."""
    rng, entities, forms, result = np.random.default_rng(seed), data.records["entity"], [], first
    for done in range(1, rounds + 1):
        form = result.to_pandas("questions").head(answers)
        src, dst = (entities[keys(form, end, f"{end}_source_dataset")] for end in ("src", "dst"))
        errs = rng.random(len(form)) < wrong_share
        forms.append(form.assign(match=(src.to_numpy() == dst.to_numpy()) != errs))
        while True:
            try:
                result = data.cluster(
                    False, threshold="auto", labels=forms, questions=done < rounds
                )
                break
            except mpc_cc.InputError as error:
                if "contradict" not in str(error):
                    raise
                forms[-1] = forms[-1][:-1]
    return result


def answers_table(folders: Sequence[Path], seed: int) -> dict[str, list[float]]:
    """Pairwise F1 without answers and with them, and what was chosen. Returns the means."""
    title = f"Pairwise F1 with answers simulated from the truth, {WRONG_SHARE:.0%} of them wrong"
    plans = [f"{rounds} x {answers}" for rounds, answers in PLANS]
    heading(title, "Set", "No answers", *plans, "Level or threshold")
    found: dict[str, list[list[float]]] = {"similarities": [], "probabilities": []}
    for folder in folders:
        data, luck = read(folder), zlib.crc32(folder.name.encode()) + seed
        first = data.cluster(False, questions=True)
        runs = [first, *(reviewed(data, first, *plan, WRONG_SHARE, luck) for plan in PLANS)]
        scores = [data.f1(data.clusters(run)) for run in runs]
        kind, choice = (
            ("similarities", "level") if first.stats["ladder"] else ("probabilities", "threshold")
        )
        found[kind].append(scores)
        chosen = ", ".join(f"{run.stats['objective'][choice]:g}" for run in runs)
        row(folder.name, *(f"{score:.3f}" for score in scores), chosen)
    means = {kind: np.mean(rows, axis=0).tolist() for kind, rows in found.items() if rows}
    for kind, scores in means.items():
        row(f"Mean of {len(found[kind])} lists of {kind}", *(f"{f1:.3f}" for f1 in scores), "")
    return means


def greedy_links(data: Labelled) -> pd.Series:
    """Follow the pairs above 0.5, best first, unless a cluster would hold a source twice."""
    pairs = data.pairs
    scores = pairs["score" if "score" in pairs else "match_probability"].to_numpy()
    names = [("src", ""), ("dst", "")]
    if "src" not in pairs:
        names = [(f"unique_id_{side}", f"source_dataset_{side}") for side in "lr"]
    ends = np.column_stack([keys(pairs, *name) for name in names])
    members = {key: {source: key} for key, source in data.records[data.one_per].items()}
    for u, v in ends[np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > 0.5)]]:
        if not members[u].keys() & members[v].keys():
            both = members[u] | members[v]
            members |= dict.fromkeys(both.values(), both)
    return pd.Series({key: min(cluster.values()) for key, cluster in members.items()})


def one_per_table(folders: Sequence[Path]) -> None:
    heading(
        "Pairwise F1 with one record per source",
        "Set",
        "Without",
        "Greedy best links",
        "`--one-per`",
        "Clashes",
    )
    for data, name in ((read(f), f.name) for f in folders if f.name in ONE_PER):
        free, found = (data.clusters(data.cluster(constrained)) for constrained in (False, True))
        table = data.records.assign(cluster=found)
        scores = (f"{data.f1(clusters):.4f}" for clusters in (free, greedy_links(data), found))
        row(name, *scores, pairs_within(table, ["cluster", str(data.one_per)]))


def matcher_like(pairs: int, labels: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Entities of Zipf sizes, most of their pairs and a few false ones; and true answers."""
    rng = np.random.default_rng(0)
    sizes = rng.zipf(2.2, pairs // 4).clip(max=100)
    sizes = sizes[: np.searchsorted(np.cumsum(sizes * (sizes - 1) // 2), pairs / 0.87)]
    entities = np.repeat(np.arange(len(sizes)), sizes)
    later = np.cumsum(sizes)[entities] - np.arange(len(entities)) - 1
    src = np.repeat(np.arange(len(entities)), later)
    dst = src + 1 + np.arange(len(src)) - np.repeat(np.cumsum(later) - later, later)
    listed = np.column_stack([src, dst])[rng.random(len(src)) < 0.85]
    false = rng.integers(0, len(entities), (pairs // 50, 2))
    ends = np.concatenate([listed, false])
    scores = np.append(rng.beta(8, 2, len(listed)), rng.beta(4, 4, len(false)))
    # People judge doubtful pairs, so a third of the labels are about the false ones.
    asked = np.concatenate(
        [rng.choice(listed, labels - labels // 3), rng.choice(false, labels // 3)]
    )
    answers = entities[asked[:, 0]] == entities[asked[:, 1]]
    names = rng.permutation(len(entities))
    return (
        {"src": names[ends[:, 0]], "dst": names[ends[:, 1]], "score": scores},
        {"src": names[asked[:, 0]], "dst": names[asked[:, 1]], "match": answers},
    )


def speed_table(pairs: int = 10_000_000, labels: int = 100_000) -> None:
    """The better of two runs each, after one that warms the kernels."""
    small, few = matcher_like(20_000, 200)
    mpc_cc.cluster(small, labels=few)
    edges, answers = matcher_like(pairs, labels)
    heading("Seconds with labels", "Pairs", "Labels", "Without", "With", "Ratio")
    seconds = np.empty((2, 2))
    for turn, kind in np.ndindex(2, 2):
        started = time.perf_counter()
        mpc_cc.cluster(edges, labels=answers if kind else None)
        seconds[turn, kind] = time.perf_counter() - started
    plain, labelled = seconds.min(axis=0)
    row(len(edges["src"]), labels, f"{plain:.1f}", f"{labelled:.1f}", f"{labelled / plain:.2f}")


def report(data: Path, names: Sequence[str] = (), seed: int = 0) -> None:
    """Both tables of F1, for the sets in data/similarities and data/pairs."""
    lists = (sorted(data.glob(f"{kind}/*/pairs.csv.gz")) for kind in ("similarities", "pairs"))
    folders = [path.parent for paths in lists for path in paths]
    folders = [folder for folder in folders if not names or folder.name in names]
    answers_table(folders, seed)
    one_per_table(folders)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with pairs/: see docs/benchmarks.md")
    parser.add_argument("--sets", nargs="+", default=(), help="default: all")
    parser.add_argument("--seed", type=int, default=0, help="for which answers are wrong")
    parser.add_argument("--speed", action="store_true", help="time labels instead")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.speed:
        speed_table()
    else:
        report(arguments.data, arguments.sets, arguments.seed)


if __name__ == "__main__":
    main()

"""Pairwise F1 on labelled records, with no options, beside its targets and connected components.

python -m benchmarks.pairs [DATA] [--only PART ...]

The part `share` times the choice of a level on ten million pairs. It is run only if it is named.
"""

import argparse
import logging
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import mpc_cc
from benchmarks import answers
from benchmarks.tables import heading, row

DATA = Path(__file__).parents[2] / "shared" / "data"
TUNING_STEPS = 100
ONE_TO_ONE = {"dblp_acm": 0.984, "abt_buy": 0.869, "geo_settlements": 0.976}
"""Their F1 before the ladder, when every absent pair was a sure mismatch."""

Measures = Iterator[tuple[str, float, float]]
"""What was measured, its value, and the least that it should be."""


class Labelled:
    """A file of pairs or buckets, with records numbered in the order of truth.csv."""

    def __init__(self, path: Path) -> None:
        rows, truth = (
            pd.read_csv(file, dtype=str, keep_default_na=False)
            for file in (path, path.with_name("truth.csv"))
        )
        self.path, self.name = path, path.parent.name
        self.entities = pd.factorize(truth["entity"])[0]
        self._records = pd.Index(answers.keys(truth, "id", "source_dataset"))
        if "bucket_id" in rows:
            self.name += path.name.split(".")[0].removeprefix("buckets")
            rows = rows.assign(src=rows["doc_id"], score=1)
            rows["dst"] = rows.groupby("bucket_id")["doc_id"].transform("first")
        self.has_probabilities = "match_probability" in rows
        ends = {
            end: self._numbers(rows, end if end in rows else f"unique_id_{side}", f"_{side}")
            for end, side in (("src", "l"), ("dst", "r"))
        }
        scores = rows["match_probability" if self.has_probabilities else "score"].astype(float)
        self.pairs = pd.DataFrame({**ends, "score": scores})

    def f1(self, labels: np.ndarray, kept: Any = slice(None)) -> float:
        table = pd.DataFrame({"found": labels[kept], "true": self.entities[kept]})
        found, true, both = (
            answers.pairs_within(table, by) for by in (["found"], ["true"], [*table])
        )
        return 2 * both / (found + true)

    def run(self, **options: Any) -> tuple[float, dict[str, Any]]:
        """The F1 and the objective, for the file as it is."""
        result = mpc_cc.cluster(str(self.path), **options)
        table = result.to_pandas().astype(str)
        labels = self._labels(
            self._numbers(table, "id"), table.get("cluster_key", table["cluster_id"])
        )
        return self.f1(labels), result.stats["objective"]

    def run_on(self, pairs: pd.DataFrame, kept: Any = slice(None)) -> float:
        """The F1 for a changed list. Records with new numbers are not judged."""
        table = mpc_cc.cluster(pairs).to_pandas()
        table = table[table["id"] < len(self.entities)]
        return self.f1(self._labels(table["id"], table["cluster_id"]), kept)

    def best_level(self) -> float:
        """Every third level is tried, and then those beside the best of them."""
        at = cache(lambda level: self.run(level=level)[0])
        coarse = max(range(1, 32, 3), key=at)
        return max(map(at, range(max(coarse - 2, 0), min(coarse + 3, 32))))

    def components(self, threshold: float = -np.inf) -> float:
        pairs, size = self.pairs[self.pairs["score"] >= threshold], len(self.entities)
        graph = coo_array((np.ones(len(pairs)), (pairs["src"], pairs["dst"])), shape=(size, size))
        return self.f1(connected_components(graph, directed=False)[1])

    def best_threshold(self) -> float:
        """For components, with the truth in hand."""
        scores, shares = self.pairs["score"], np.linspace(0, 1, TUNING_STEPS)
        steps = np.append(np.quantile(scores, shares), scores.min() + shares * np.ptp(scores))
        return float(max(np.unique(steps), key=self.components))

    def _numbers(self, table: pd.DataFrame, id: str, side: str = "") -> np.ndarray:
        return self._records.get_indexer(answers.keys(table, id, f"source_dataset{side}"))

    def _labels(self, numbers: Any, clusters: pd.Series) -> np.ndarray:
        labels = -1 - np.arange(len(self.entities))
        labels[numbers] = pd.factorize(clusters)[0]
        return labels


@cache
def labelled(data: Path, pattern: str, probabilities: bool = False) -> list[Labelled]:
    found = map(Labelled, sorted(data.glob(pattern)))
    return [each for each in found if each.has_probabilities == probabilities]


def scored(data: Path) -> list[Labelled]:
    return labelled(data, "similarities/*/pairs.csv.gz") + labelled(data, "pairs/*/pairs.csv.gz")


def table(
    title: str, columns: list[str], sets: list[Labelled], figures: Callable[[Labelled], list[float]]
) -> pd.DataFrame:
    heading(title, "Set", *columns)
    found = {}
    for each in sets:
        found[each.name] = figures(each)
        row(each.name, *(f"{v:.3f}" if isinstance(v, float) else v for v in found[each.name]))
    row("Mean", *(f"{mean(column):.3f}" for column in zip(*found.values())))
    return pd.DataFrame.from_dict(found, "index", columns=columns)


def lists(data: Path) -> Measures:
    def figures(each: Labelled) -> list[float]:
        f1, objective = each.run()
        tuned = each.components(each.best_threshold())
        return [tuned, f1, each.best_level(), objective["level"], objective["clarity"]]

    columns, best = ["Tuned components", "mpc-cc", "Its best level", "Level", "Clarity"], []
    for folder, target in (("similarities", 0.65), ("pairs", 0.79)):
        sets = labelled(data, f"{folder}/*/pairs.csv.gz")
        found = table(f"Pairwise F1: similarities in {folder}/", columns, sets, figures)
        best += list(found["Its best level"])
        yield f"The {len(sets)} lists of {folder}/", found["mpc-cc"].mean(), target
    yield f"The best level, over those {len(best)}", mean(best), 0.74
    for name in found.index.intersection(list(ONE_TO_ONE)):
        yield name, found["mpc-cc"][name], ONE_TO_ONE[name] - 0.02


def with_answers(data: Path) -> Measures:
    means = answers.answers_table([each.path.parent for each in scored(data)], 0)["similarities"]
    for (rounds, count), value, target in zip(answers.PLANS, means[1:], (0.71, 0.73)):
        yield f"{rounds} rounds of {count} answers", value, target


def buckets(data: Path) -> Measures:
    sets = labelled(data, "pairs/*/buckets_*.csv.gz")
    columns = ["Components", "mpc-cc"]
    found = table("MinHash buckets", columns, sets, lambda each: [each.components(), each.run()[0]])
    yield f"The {len(sets)} bucket files", found["mpc-cc"].mean(), 0.76


def probabilities(data: Path) -> Measures:
    def figures(each: Labelled) -> list[float]:
        ours = (each.run()[0], each.run(threshold=0.9)[0])
        return [each.components(0.5), ours[0], each.components(0.9), ours[1]]

    sets = labelled(data, "pairs/*/pairs.csv.gz", probabilities=True)
    columns = ["Components", "mpc-cc", "Components at 0.9", "mpc-cc at 0.9"]
    found = table("Match probabilities", columns, sets, figures)
    yield f"The {len(sets)} Splink sets", found["mpc-cc"].mean(), 0.819


def thresholds(data: Path) -> Measures:
    """A named coverage keeps the formula that every threshold had before."""

    def figures(each: Labelled) -> list[float]:
        found, lowest = [], each.pairs["score"].min()
        for threshold in np.linspace(each.best_threshold(), lowest, 4)[:3].tolist():
            f1, objective = each.run(threshold=threshold)
            coverage = "nearest" if objective["coverage"] == "nearest" else "complete"
            found += [each.run(threshold=threshold, coverage=coverage)[0], f1]
        return found

    columns = [f"{at}, {how}" for at in ("T", "1/3", "2/3") for how in ("named", "auto")]
    title = (
        "Coverages, from the best threshold T for components part of the way to the lowest score"
    )
    means = table(title, columns, scored(data), figures).mean()
    yield "Given thresholds", means.iloc[1::2].mean(), means.iloc[::2].mean()


def cliffs(data: Path) -> Measures:
    def figures(each: Labelled) -> list[float]:
        pairs, size, rng = each.pairs, len(each.entities), np.random.default_rng(0)
        kept, scores = rng.random(size) > 0.1, pairs["score"]
        src, dst = size + np.array(np.triu_indices(36, 1))
        group = {"src": src, "dst": dst, "score": rng.choice(scores, len(src))}
        outlier = {"src": [size], "dst": [size + 1], "score": [100 * scores.max()]}
        changed = [pd.concat([pairs, pd.DataFrame(rows)]) for rows in (group, outlier)]
        changed += [pairs.assign(score=scores * 37), pairs[pairs["src"] < pairs["dst"]]]
        fewer = each.run_on(pairs[kept[pairs["src"]] & kept[pairs["dst"]]], kept)
        return [each.run_on(pairs), fewer, *map(each.run_on, changed)]

    columns = [
        "As it is",
        "A tenth deleted",
        "A group of 36",
        "An outlier",
        "Rescaled",
        "src < dst",
    ]
    sets = [each for each in scored(data) if (each.pairs["src"] < each.pairs["dst"]).any()]
    found = table("Small changes to a list", columns, sets, figures)
    row("Largest change", *(f"{v:.3f}" for v in found.sub(found["As it is"], axis=0).abs().max()))
    yield from ()


def share(pairs: int) -> None:
    """All of the ladder's rounds count, with the weighing of the whole graph for its level."""
    mpc_cc.cluster(answers.matcher_like(20_000, 3)[0])  # to load the kernels
    edges = answers.matcher_like(pairs, 3)[0]
    started = time.perf_counter()
    stats = mpc_cc.cluster(edges).stats
    seconds = time.perf_counter() - started
    ladder = sum(each["seconds"] for each in stats["trace"] or () if "ladder/" in each["stage"])
    heading("Choosing a level", "Pairs", "Seconds in all", "For the ladder", "Share", "At most")
    row(stats["edges"], f"{seconds:.1f}", f"{ladder:.1f}", f"{ladder / seconds:.0%}", "25%")


PARTS = {
    "lists": lists,
    "answers": with_answers,
    "buckets": buckets,
    "probabilities": probabilities,
    "thresholds": thresholds,
    "cliffs": cliffs,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=DATA, help="see docs/benchmarks.md")
    parser.add_argument("--only", nargs="+", choices=[*PARTS, "share"], default=list(PARTS))
    parser.add_argument("--pairs", type=int, default=10_000_000, help="for the part `share`")
    logging.disable(logging.WARNING)
    arguments = parser.parse_args()
    if "share" in arguments.only:
        share(arguments.pairs)
    if parts := [PARTS[name] for name in arguments.only if name in PARTS]:
        if not scored(arguments.data):
            parser.error(f"{arguments.data} has no pairs/*/pairs.csv.gz")
        measures = [measure for part in parts for measure in part(arguments.data)]
        heading("Mean pairwise F1, and its targets", "Measure", "Found", "At least", "Met")
        for name, value, target in measures:
            met = round(value, 3) >= round(target, 3)
            row(name, f"{value:.3f}", f"{target:.3f}", "yes" if met else "NO")


if __name__ == "__main__":
    main()

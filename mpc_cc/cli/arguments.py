"""The commands' arguments. Nothing heavy is imported, so that --help answers at once."""

import argparse
from typing import Any

import mpc_cc
from mpc_cc.algorithms.options import CHOICES, Options
from mpc_cc.cli.input_arguments import add_input_arguments


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "mpc-cc", description="Correlation clustering: the clusters with the fewest disagreements."
    )
    parser.add_argument("--version", action="version", version=f"mpc-cc {mpc_cc.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary, add in (
        ("cluster", "cluster a graph, or scored pairs", _cluster),
        ("cost", "price a clustering, and compare it with the truth", _cost),
        ("report", "draw a run's stats as one HTML page", _report),
        ("generate", "write a graph with a known structure", _generate),
    ):
        description = summary[0].upper() + summary[1:] + "."
        add(commands.add_parser(name, help=summary, description=description, allow_abbrev=False))
    return parser


def _cluster(parser: argparse.ArgumentParser) -> None:
    add: Any = parser.add_argument
    add("edges", metavar="EDGES", help="a file, a folder of parts, a glob, or - for stdin")
    add("-o", "--output", metavar="OUT", help="where id,cluster_id goes (default: stdout)")
    add("--algorithm", choices=CHOICES["algorithm"], help="default: flip")
    add(
        "--refine",
        choices=CHOICES["refine"],
        help="the effort after the search (default: standard)",
    )
    add("--time-limit", type=float, metavar="S", help="keep improving for about S seconds")
    add("--seed", type=int, metavar="N", help="default: 0")
    add("--initial", metavar="FILE", help="start from this clustering; the result costs no more")
    add("--certify", action="store_true", help="also compute a lower bound on the optimum")
    add("--exact", action="store_true", help="look for a proven optimum until --time-limit (60)")
    add("-q", "--quiet", action="store_true", help="print no progress, notices or summary")
    add_input_arguments(parser)

    add = parser.add_argument_group("what you know").add_argument
    add(
        "--labels",
        action="append",
        metavar="FILE",
        help="pairs judged yes or no; always obeyed. It may be repeated",
    )
    add(
        "--one-per",
        metavar="COLUMN",
        help="no cluster holds a value of this column of --vertices, or source_dataset, twice",
    )
    add("--questions", metavar="FILE", help="write the pairs most worth judging, best first")
    add("--fit-threshold", action="store_true", help="as --threshold auto, starting from T")
    add("--keep-ids", action="store_true", help="clusters keep the ids that they had in --initial")
    add("--changes", metavar="FILE", help="with --keep-ids, write what merged and what split")

    add = parser.add_argument_group("further outputs").add_argument
    add("--output-format", choices=("csv", "parquet", "edits"), help="default: by the name of OUT")
    add("--stats", metavar="FILE", help="the counters, as JSON")
    add("--report", metavar="FILE", help="the run, as one HTML page")
    add("--review-clusters", metavar="FILE", help="each cluster's size, density and disagreements")
    add("--review-records", metavar="FILE", help="each record's margin and runner-up cluster")
    add("--review-pairs", metavar="FILE", help="the pairs that were overruled")

    add = parser.add_argument_group("machines").add_argument
    add("--engine", choices=CHOICES["engine"], help="default: embedded; spark under spark-submit")
    add("--machines", type=int, metavar="N", help="default: as few as hold the graph")
    add("--machine-memory", metavar="SIZE", help="the most that a machine may hold, such as 256MB")
    add("--checkpoint", metavar="DIR", help="save progress there, and resume from it")

    add = parser.add_argument_group("the paper's parameters").add_argument
    for name, kind, meaning in (
        ("epsilon", float, "how unlike two vertices may be and still be joined"),
        ("agreement", float, "how far the neighbourhoods within an atom may differ"),
        ("lightness", float, "the share of its edges that a heavy vertex may lose"),
        ("sample-size", int, "the candidates that a pivot samples"),
        ("gamma", float, "the least gain of a round, as a share of the edges"),
        ("gamma-prime", float, "the share of dropped candidates at which a pivot gives up"),
        ("trials", int, "parallel trials in each round"),
        ("search-rounds", int, "rounds of the first search"),
        ("flip-rounds", int, "rounds of each flipped search"),
        ("iterations", int, "of --algorithm iterated"),
        ("beta", float, "the weight that an iterated flip adds"),
        ("eta", int, "the parts of the sequential GenerateCluster"),
    ):
        default, metavar = getattr(Options, name.replace("-", "_")), "N" if kind is int else "X"
        add(f"--{name}", type=kind, metavar=metavar, help=f"{meaning} (default: {default})")
    add("--pivot-rate", type=float, metavar="X", help="a pivot's probability times its degree")
    add("--contest", choices=CHOICES["contest"], help="the rule for a vertex that two pivots mark")
    add("--flips", choices=CHOICES["flips"], help="for sequential, sublinear and streaming")


def _cost(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("edges", metavar="EDGES")
    parser.add_argument("clusters", metavar="CLUSTERS", help="a table of id and cluster")
    parser.add_argument("--truth", help="a table of id and entity: adds precision, recall and f1")
    add_input_arguments(parser)


def _report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stats", metavar="STATS", help="a file that --stats wrote")
    parser.add_argument("-o", "--output", metavar="REPORT", help="default: stdout")


def _generate(parser: argparse.ArgumentParser) -> None:
    add: Any = parser.add_argument
    add(
        "kind",
        choices=("planted", "duplicates", "power-law", "grid"),
        help="duplicates are like a matcher's pairs; grid is the paper's hard instance",
    )
    add("-o", "--output", metavar="OUT", help="CSV or Parquet, by its name (default: stdout)")
    add("--truth", metavar="FILE", help="the planted clusters; for grid, the clustering by --axis")
    add("--seed", type=int, default=0, metavar="N")
    add("--vertices", type=int, default=1000, metavar="N", help="default: 1000")
    add("--cluster-size", type=int, default=20, metavar="N", help="planted (default: 20)")
    add("--inside", type=float, default=0.9, metavar="P", help="planted density (default: 0.9)")
    add("--between", type=float, metavar="P", help="default: two stray edges per vertex")
    add("--edges", type=int, metavar="M", help="power-law (default: 10 per vertex)")
    add("--exponent", type=float, default=2.5, metavar="X", help="power-law (default: 2.5)")
    add("--axis", choices=("x", "y", "z"), default="y", help="grid (default: y, a local optimum)")

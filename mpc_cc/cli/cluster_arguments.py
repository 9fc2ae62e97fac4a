"""The arguments of mpc-cc cluster, grouped by task."""

import argparse
from typing import Any

from mpc_cc.cli.input_arguments import add_input_arguments
from mpc_cc.options.running import CHOICES, Options
from mpc_cc.options.search import FLIP_PASSES, SEARCH_PASSES

DESCRIPTION = """\
Find the clusters with the fewest disagreements, from pairs that look alike.

examples:
  mpc-cc cluster pairs.csv -o clusters.csv
  mpc-cc cluster predictions.parquet -o clusters.csv --threshold 0.9
  mpc-cc cluster pairs.csv -o clusters.csv --vertices records.csv --report run.html
  mpc-cc cluster pairs.csv -o clusters.csv --labels answers.csv --questions next.csv"""

ALGORITHMS = (
    "flip (default): the paper's local search, flip and local search. iterated: several flips, and "
    "slower. local-search: no flip. pivot: the classic baseline, the quickest. sequential, "
    "sublinear, streaming: the paper's other models, on one machine"
)


def add_cluster_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s EDGES [-o OUT] [options]"
    parser.description, parser.formatter_class = DESCRIPTION, argparse.RawDescriptionHelpFormatter
    add = parser.add_argument
    add("edges", metavar="EDGES", help="a file, a folder of parts, a glob, or - for stdin")
    add("-o", "--output", metavar="OUT", help="where id,cluster_id goes (default: stdout)")
    add("-q", "--quiet", action="store_true", help="print no progress, notices or summary")
    add_input_arguments(parser)
    for title, add_group in (
        ("using what you know", _knowledge),
        ("checking the result", _outputs),
        ("effort and proof", _effort),
        ("machines", _machines),
        ("the paper's parameters", _parameters),
    ):
        add_group(parser.add_argument_group(title).add_argument)


def _knowledge(add: Any) -> None:
    add(
        "--labels",
        action="append",
        metavar="FILE",
        help="pairs judged yes or no; always obeyed. It may be repeated",
    )
    add("--fit-threshold", action="store_true", help="as --threshold auto, starting from T")
    add(
        "--one-per",
        metavar="COLUMN",
        help="no cluster holds a value of this column of --vertices, or source_dataset, twice",
    )
    add("--initial", metavar="FILE", help="start from this clustering; the result costs no more")
    add("--keep-ids", action="store_true", help="clusters keep the ids that they had in --initial")
    add("--changes", metavar="FILE", help="with --keep-ids, write what merged and what split")


def _outputs(add: Any) -> None:
    add("--report", metavar="FILE", help="the outcome and the clusters to check, as one HTML page")
    add("--questions", metavar="FILE", help="the pairs most worth judging, best first")
    add("--review-clusters", metavar="FILE", help="each cluster's size, density and disagreements")
    add("--review-records", metavar="FILE", help="each record's margin and runner-up cluster")
    add("--review-pairs", metavar="FILE", help="the pairs that were overruled")
    add("--stats", metavar="FILE", help="the counters, as JSON")
    add("--output-format", choices=("csv", "parquet", "edits"), help="default: by the name of OUT")


def _effort(add: Any) -> None:
    add("--algorithm", choices=CHOICES["algorithm"], metavar="NAME", help=ALGORITHMS)
    add(
        "--refine",
        choices=CHOICES["refine"],
        help="the effort after the search (default: standard)",
    )
    add("--time-limit", type=float, metavar="S", help="keep improving for about S seconds")
    add("--seed", type=int, metavar="N", help="default: 0")
    add("--certify", action="store_true", help="also prove a lower bound on the optimum")
    add("--exact", action="store_true", help="look for a proven optimum until --time-limit (60)")


def _machines(add: Any) -> None:
    add("--engine", choices=CHOICES["engine"], help="default: embedded; spark under spark-submit")
    add("--machines", type=int, metavar="N", help="default: by the size of the input")
    add("--machine-memory", metavar="SIZE", help="the most that a machine may hold, such as 256MB")
    add("--checkpoint", metavar="DIR", help="save progress there, and resume from it")


def _parameters(add: Any) -> None:
    for name, kind, meaning in (
        ("epsilon", float, "how alike two vertices must be to be joined; 0 admits every pair"),
        ("agreement", float, "how far the neighbourhoods within an atom may differ"),
        ("lightness", float, "the share of its edges that a heavy vertex may lose"),
        ("sample-size", int, "the candidates that a pivot samples"),
        ("gamma", float, "the least gain of a pass, as a share of the edges"),
        ("gamma-prime", float, "the share of dropped candidates at which a pivot gives up"),
        ("trials", int, "parallel trials in each pass"),
        ("iterations", int, "of --algorithm iterated"),
        ("beta", float, "the weight that an iterated flip adds"),
        ("eta", int, "the parts of the sequential GenerateCluster"),
    ):
        default, metavar = getattr(Options, name.replace("-", "_")), "N" if kind is int else "X"
        add(f"--{name}", type=kind, metavar=metavar, help=f"{meaning} (default: {default})")
    for name, search, default in (
        ("--search-rounds", "the first search", SEARCH_PASSES),
        ("--flip-rounds", "each flipped search", FLIP_PASSES),
    ):
        meaning = f"passes of {search} across machines (default: {default}, or fewer if refining)"
        add(name, type=int, metavar="N", help=meaning)
    add("--pivot-rate", type=float, metavar="X", help="a pivot's probability times its degree")
    add("--contest", choices=CHOICES["contest"], help="the rule for a vertex that two pivots mark")
    add("--flips", choices=CHOICES["flips"], help="for sequential, sublinear and streaming")

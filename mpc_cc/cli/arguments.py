"""The commands' arguments. Nothing heavy is imported, so that --help answers at once."""

import argparse
from typing import Any

import mpc_cc
from mpc_cc.cli.cluster_arguments import KEYWORDS, add_cluster_arguments
from mpc_cc.cli.flags import add_flags
from mpc_cc.options.declaring import Group


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "mpc-cc", description="Correlation clustering: the clusters with the fewest disagreements."
    )
    parser.add_argument("--version", action="version", version=f"mpc-cc {mpc_cc.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary, add in (
        ("cluster", "cluster a graph, or scored pairs", add_cluster_arguments),
        ("cost", "price a clustering, and compare it with the truth", _cost),
        ("report", "draw a run's stats as one HTML page", _report),
        ("generate", "write a graph with a known structure", _generate),
        ("warm", "compile the kernels now, so that no run has to", lambda parser: None),
    ):
        description = summary[0].upper() + summary[1:] + "."
        add(commands.add_parser(name, help=summary, description=description, allow_abbrev=False))
    return parser


def _cost(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("edges", metavar="EDGES")
    parser.add_argument("clusters", metavar="CLUSTERS", help="a table of id and cluster")
    parser.add_argument("--truth", help="a table of id and entity: adds precision, recall and f1")
    parser.add_argument("-q", "--quiet", action="store_true", help="print no notices")
    reading = (Group.MEANING, Group.RECORDS, Group.FORM)
    add_flags(parser, {name: each for name, each in KEYWORDS.items() if each.group in reading})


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

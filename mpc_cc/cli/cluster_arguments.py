"""The arguments of mpc-cc cluster: the options of a run, and where its outputs go."""

import argparse
from typing import Any

from mpc_cc.cli.flags import add_flags
from mpc_cc.options.declaring import Declaration, Group, declarations
from mpc_cc.options.reading import InputOptions
from mpc_cc.options.running import Options
from mpc_cc.options.tables import TABLES

DESCRIPTION = """\
Find the clusters with the fewest disagreements, from pairs that look alike.

examples:
  mpc-cc cluster pairs.csv -o clusters.csv
  mpc-cc cluster predictions.parquet -o clusters.csv --threshold 0.9
  mpc-cc cluster pairs.csv -o clusters.csv --vertices records.csv --report run.html
  mpc-cc cluster pairs.csv -o clusters.csv --labels answers.csv --questions next.csv"""


def _file(help: str, everyday: bool) -> Declaration:
    return Declaration(Group.OUTPUTS, help, "FILE", everyday=everyday)


KEYWORDS = declarations(InputOptions, Options)
FLAGS = {
    "report": _file("the outcome and the clusters to check, as one HTML page", everyday=True),
    **{table.flag: _file(table.help, table.everyday) for table in TABLES.values()},
    "stats": _file("the counters, as JSON", everyday=True),
    "output_format": Declaration(
        Group.OUTPUTS,
        "csv, parquet, or PACE's edits (default: by the name of OUT)",
        "NAME",
        choices=("csv", "parquet", "edits"),
    ),
    **KEYWORDS,
}


def add_cluster_arguments(parser: argparse.ArgumentParser, short_help: bool = True) -> None:
    parser.usage = "%(prog)s EDGES [-o OUT] [options]"
    parser.description, parser.formatter_class = DESCRIPTION, argparse.RawDescriptionHelpFormatter
    add = parser.add_argument
    add("--help-all", action=_HelpAll, nargs=0, help="show every option, not only everyday ones")
    add("edges", metavar="EDGES", help="a file, a folder of parts, a glob, or - for stdin")
    add("-o", "--output", metavar="OUT", help="where id,cluster_id goes (default: stdout)")
    add("-q", "--quiet", action="store_true", help="print no progress, notices or summary")
    add_flags(parser, FLAGS, short_help)


class _HelpAll(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        whole = argparse.ArgumentParser(parser.prog)
        add_cluster_arguments(whole, short_help=False)
        whole.print_help()
        parser.exit()

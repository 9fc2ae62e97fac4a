"""The flags that say how to read the input, which two commands share."""

import argparse
from typing import Any

from mpc_cc.options.reading import COVERAGES, FORMATS


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    add: Any = parser.add_argument_group("what the rows mean").add_argument
    add(
        "--threshold",
        type=threshold,
        metavar="T",
        help="pairs above T attract (default: 0.5); auto fits T to --labels",
    )
    add(
        "--coverage",
        choices=COVERAGES,
        help="which pairs the list holds: all above some floor, what blocking rules found, or "
        "each record's nearest (default: auto)",
    )
    add("--missing", type=float, metavar="M", help="an absent pair's score; replaces --coverage")
    add("--score", metavar="COLUMN", help="the score column")
    add("--distance", metavar="COLUMN", help="a column of distances: pairs below T attract")
    add("--bucket", metavar="COLUMN[,COLUMN]", help="rows are a record and its bucket, not a pair")
    add("--unweighted", action="store_true", help="use no score: every pair is an edge")

    add = parser.add_argument_group("which records there are").add_argument
    add("--src", metavar="COLUMN", help="the first id column: a name, or a position from 1")
    add("--dst", metavar="COLUMN", help="the second id column")
    add("--sources", metavar="LEFT,RIGHT", help="the columns that name each side's source")
    tables = {"dest": "two_tables", "action": "store_const"}
    add("--two-tables", const=True, help="the id columns belong to different tables", **tables)
    add("--one-table", const=False, help="equal ids are one record, whatever the names", **tables)
    add("--vertices", metavar="FILE", help="all records, so that those in no pair come out too")
    add("--id-column", metavar="COLUMN", help="the ids in --vertices and in tables of clusters")

    add = parser.add_argument_group("the file's form, if it is not detected").add_argument
    add("--format", choices=FORMATS, metavar="NAME", help=", ".join(FORMATS))
    add("--header", action=argparse.BooleanOptionalAction, help="whether a row names the columns")
    add("--delimiter", metavar="CHAR", help="one character, tab or space")
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1252")
    add("--decimal", metavar="CHAR", help="the decimal mark of scores: . or ,")


def threshold(text: str) -> float | str:
    return text if text == "auto" else float(text)

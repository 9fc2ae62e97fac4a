"""What an editor and --help show agrees with what the code accepts."""

import inspect
import re
from typing import get_args

import pytest

import mpc_cc
from mpc_cc.api import types
from mpc_cc.cli.arguments import build_parser
from mpc_cc.options.tables import TABLES, TableName

CLUSTER = build_parser()._subparsers._group_actions[0].choices["cluster"]
NAMED = set(inspect.signature(mpc_cc.cluster).parameters)


def test_every_flag_that_is_no_output_is_a_typed_keyword():
    flags = {action.dest for action in CLUSTER._actions}
    outputs = {"help", "help_all", "quiet", "output", "output_format", "stats", "report"}
    outputs |= {table.flag for table in TABLES.values()} - {"questions"}
    assert flags - outputs == (NAMED | set(types.Tuning.__annotations__)) - {"review", "tuning"}


def test_the_docstring_explains_every_keyword():
    headings = re.findall(r"^[\w*, ]+(?=\n    )", inspect.getdoc(mpc_cc.cluster), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(headings))) >= NAMED - {"edges", "tuning"}


def test_the_stats_have_the_keys_of_their_type():
    assert set(mpc_cc.cluster([(1, 2)]).stats) == set(types.Stats.__annotations__)


def shown(flag, capsys):
    with pytest.raises(SystemExit) as ended:
        CLUSTER.parse_args([flag])
    assert ended.value.code == 0
    return capsys.readouterr().out


def flags_in(text):
    return set(re.findall(r"--[a-z-]+", text))


def test_the_short_help_names_at_most_36_flags(capsys):
    text = shown("--help", capsys)
    assert text.splitlines()[:2] == ["usage: mpc-cc cluster EDGES [-o OUT] [options]", ""]
    assert {"--help-all", "--threshold", "--report"} < flags_in(text)
    assert len(flags_in(text)) <= 36


def test_the_whole_help_names_every_flag_and_ends_with_the_paper(capsys):
    text = shown("--help-all", capsys)
    assert flags_in(text) == set(CLUSTER._option_string_actions) - {"-h", "-o", "-q"}
    headings = re.findall(r"^(\S.*):$", text, re.MULTILINE)
    assert (headings[0], headings[-1]) == ("examples", "the paper's parameters")


def test_the_registry_has_the_tables_of_their_type():
    assert set(get_args(TableName)) == set(TABLES)

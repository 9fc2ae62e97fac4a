"""What an editor and --help show agrees with what the code accepts."""

import inspect
import re
from typing import get_args

import mpc_cc
from mpc_cc.api import types
from mpc_cc.cli.arguments import build_parser
from mpc_cc.options.reading import COVERAGES, FORMATS
from mpc_cc.options.running import CHOICES

CLUSTER = build_parser()._subparsers._group_actions[0].choices["cluster"]
NAMED = set(inspect.signature(mpc_cc.cluster).parameters)


def test_every_flag_that_is_no_output_is_a_typed_keyword():
    flags = {action.dest for action in CLUSTER._actions}
    outputs = {"help", "quiet", "output", "output_format", "stats", "report", "changes"}
    outputs |= {flag for flag in flags if flag.startswith("review_")}
    assert flags - outputs == (NAMED | set(types.Tuning.__annotations__)) - {"review", "tuning"}


def test_the_docstring_explains_every_keyword():
    headings = re.findall(r"^[\w*, ]+(?=\n    )", inspect.getdoc(mpc_cc.cluster), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(headings))) >= NAMED


def test_the_literals_are_the_choices():
    assert get_args(types.Algorithm) == CHOICES["algorithm"]
    assert get_args(types.Refine) == CHOICES["refine"]
    assert get_args(types.EngineName) == CHOICES["engine"]
    assert (get_args(types.Coverage), get_args(types.Format)) == (COVERAGES, FORMATS)


def test_the_stats_have_the_keys_of_their_type():
    assert set(mpc_cc.cluster([(1, 2)]).stats) == set(types.Stats.__annotations__)


def test_help_opens_with_one_line_of_usage_and_ends_with_the_paper():
    text = CLUSTER.format_help()
    assert text.splitlines()[:2] == ["usage: mpc-cc cluster EDGES [-o OUT] [options]", ""]
    headings = re.findall(r"^(\S.*):$", text, re.MULTILINE)
    assert (headings[0], headings[-1]) == ("examples", "the paper's parameters")

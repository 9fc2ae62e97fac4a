import ast
import pickle
import re
import shlex
from pathlib import Path

import pytest

import mpc_cc
from mpc_cc.cli.arguments import build_parser
from mpc_cc.errors import InputError
from mpc_cc.spelling import as_flags, as_keywords, either, option

FLAG = re.compile(r"--[a-z-]+")


@pytest.mark.parametrize(
    ("reference", "flags", "keywords"),
    [
        (option("one_per"), "--one-per", "one_per="),
        (option("score", like="COLUMN"), "--score COLUMN", "score=COLUMN"),
        (option("score", "my sim"), "--score 'my sim'", "score='my sim'"),
        (option("missing", -0.01), "--missing -0.01", "missing=-0.01"),
        (either(option("seed", 1), "a frame"), "--seed 1", "a frame"),
        (option("unweighted", True), "--unweighted", "unweighted=True"),
        (option("header", False), "--no-header", "header=False"),
        (option("two_tables", False), "--one-table", "two_tables=False"),
    ],
)
def test_an_option_is_spelt_for_its_reader_and_other_text_stays(reference, flags, keywords):
    error = pickle.loads(pickle.dumps(InputError(f"a --seed.csv: pass {reference}.")))
    assert str(error) == f"a --seed.csv: pass {flags}."
    assert as_keywords(error.args[0]) == f"a --seed.csv: pass {keywords}."


@pytest.mark.parametrize("column", ["it's", "-x", "--seed", "$(ls)", 'a"b c', "Größe"])
def test_both_spellings_can_be_pasted(column):
    reference = option("score", column)
    words = shlex.split(as_flags(reference))
    assert build_parser().parse_args(["cluster", "pairs.csv", *words]).score == column
    assert eval(f"dict({as_keywords(reference)})") == {"score": column}


def test_no_message_beneath_the_commands_and_the_report_spells_a_flag_itself():
    package, spelt = Path(mpc_cc.__file__).parent, []
    commands = build_parser()._subparsers._group_actions[0].choices
    flags = {flag for flag in commands["cluster"]._option_string_actions if flag.startswith("--")}
    for path in package.rglob("*.py"):
        if path.relative_to(package).parts[0] in ("cli", "report", "spelling.py"):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and node not in docstrings and flags & set(FLAG.findall(node.value)):
                spelt.append(f"{path.relative_to(package)}:{node.lineno}: {node.value}")
    assert spelt == []

import pickle
import shlex

import pytest

from mpc_cc.cli.arguments import build_parser
from mpc_cc.errors import InputError
from mpc_cc.spelling import as_flags, as_keywords, option


@pytest.mark.parametrize(
    ("reference", "flags", "keywords"),
    [
        (option("one_per"), "--one-per", "one_per="),
        (option("score", like="COLUMN"), "--score COLUMN", "score=COLUMN"),
        (option("score", "my sim"), "--score 'my sim'", "score='my sim'"),
        (option("missing", -0.01), "--missing -0.01", "missing=-0.01"),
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

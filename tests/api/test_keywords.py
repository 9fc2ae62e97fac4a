import pytest

import mpc_cc
from mpc_cc.api.keywords import in_keywords


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Pass --score label, or --unweighted to", "Pass score='label', or unweighted=True to"),
        ("(--threshold 0 --missing -0.01).", "(threshold=0 missing=-0.01)."),
        ("Pass --threshold to say", "Pass threshold= to say"),
        ("Pass --src and --dst", "Pass src= and dst="),
        ("Ask for --questions, and pass --labels", "Ask for questions=True, and pass labels="),
        ("--header or --no-header", "header=True or header=False"),
        ("--score 'my sim' --distance COLUMN", "score='my sim' distance=COLUMN"),
        ("--engine spark, --machine-memory 9MB.", "engine='spark', machine_memory='9MB'."),
        ("a--seed.csv: 'x --seed 1' --stats", "a--seed.csv: 'x --seed 1' --stats"),
    ],
)
def test_flags_become_keywords_and_the_users_text_stays(flags, keywords):
    assert in_keywords(flags) == keywords


def test_a_python_caller_is_told_keywords_in_errors_and_notices(caplog):
    with pytest.raises(mpc_cc.InputError, match=r"score=3.*unweighted=True"):
        mpc_cc.cluster([(1, 2, -1)])
    mpc_cc.cluster([(1, 2, 7)], algorithm="pivot", refine="off")
    assert "score=" in caplog.text
    assert "--" not in caplog.text


@pytest.mark.parametrize(
    ("options", "advice"),
    [({"threshold": "auto"}, "questions=True"), ({"questions": "form.xlsx"}, "end the name in")],
)
def test_advice_about_questions_names_no_flag(options, advice, caplog):
    try:
        mpc_cc.cluster({"src": [1], "dst": [2], "score": [0.9]}, **options)
        said = caplog.text
    except mpc_cc.InputError as error:
        said = str(error)
    assert advice in said
    assert "--" not in said

import pytest

import mpc_cc


def test_a_python_caller_is_told_keywords_in_errors_and_notices(caplog):
    with pytest.raises(mpc_cc.InputError, match=r"unweighted=True.*score=3"):
        mpc_cc.cluster([(1, 2, -1)])
    mpc_cc.cluster([(1, 2, 7)], algorithm="pivot", refine="off")
    assert "score=" in caplog.text
    assert "--" not in caplog.text


@pytest.mark.parametrize(
    ("options", "advice"),
    [({"threshold": "auto"}, "questions="), ({"questions": "form.xlsx"}, "end the name in")],
)
def test_advice_about_questions_names_no_flag(options, advice, caplog):
    try:
        mpc_cc.cluster({"src": [1], "dst": [2], "score": [0.9]}, **options)
        said = caplog.text
    except mpc_cc.InputError as error:
        said = str(error)
    assert advice in said
    assert "--" not in said

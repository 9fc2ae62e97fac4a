from dataclasses import asdict

import pytest

from mpc_cc.objective.coverage import NO_SCORES
from mpc_cc.objective.scores import Objective
from mpc_cc.report.outcome import assumptions
from mpc_cc.spelling import as_flags

SURE = "an absent pair is a sure mismatch"


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        (Objective(), ["a pair attracts above a score of 0.5", f"coverage is complete: {SURE}"]),
        (
            Objective(threshold=3, missing=6),
            ["a pair attracts below a distance of 3", "an absent pair counts as one at 6"],
        ),
        (
            Objective(reason=NO_SCORES),
            [f"coverage is complete, since {NO_SCORES}: {SURE}"],
        ),
    ],
)
def test_the_report_says_how_the_input_was_read(objective, expected):
    assert list(map(as_flags, assumptions({"objective": asdict(objective)}))) == expected

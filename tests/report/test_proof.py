import numpy as np
import pandas as pd
import pytest

import mpc_cc
from mpc_cc.cli.main import main
from mpc_cc.report.proof import NOT_THE_TRUTH, cost_sentences

WEAK = "is too weak to say how near the optimum that is"


@pytest.mark.parametrize(
    ("bound", "share", "expected"),
    [
        (None, None, ["cost 100"]),
        (100, 1.0, ["cost 100, which is optimal", NOT_THE_TRUTH]),
        (80, 0.0004, ["cost 100, at most 25.0% above the optimum"]),
        (0, 0.0, [f"cost 100; the lower bound of 0 {WEAK}"]),
        (0.029, 0.0, [f"cost 100; the lower bound of 0.02 {WEAK}"]),
        (
            99.99,
            0.99999,
            [
                "cost 100, at most 0.1% above the optimum",
                "99.9% of records are in clusters proven optimal",
                NOT_THE_TRUTH,
            ],
        ),
    ],
)
def test_the_summary_claims_no_more_than_is_proven(bound, share, expected):
    assert cost_sentences({"cost": 100, "lower_bound": bound, "proven_share": share}) == expected


@pytest.mark.parametrize("machines", [1, 3])
def test_the_review_table_says_which_clusters_are_proven(machines, tmp_path):
    # A triangle, and a cycle of five whose packing falls short of its cost.
    rows = [(0, 1, 1), (1, 2, 1), (0, 2, 1), *((3 + i, 3 + (i + 1) % 5, 0.8) for i in range(5))]
    pairs = pd.DataFrame([*rows[:-1], (7, 3, 0.81)], columns=["src", "dst", "score"])
    pairs.to_csv(tmp_path / "pairs.csv", index=False)
    command = f"cluster {tmp_path}/pairs.csv -o {tmp_path}/out.csv --coverage complete"
    command += f" --machines {machines} --review-clusters {tmp_path}/review.csv"

    def review(flags):
        assert main([*command.split(), *flags]) == 0
        return pd.read_csv(tmp_path / "review.csv")

    assert "proven" not in review([])
    certified = review(["--certify"])
    assert np.array_equal(certified["proven"], certified["cluster_id"] == 0)
    assert review(["--exact"])["proven"].all()
    result = mpc_cc.cluster(pairs, coverage="complete", certify=True, machines=machines)
    assert result.stats["proven_share"] == 3 / 8

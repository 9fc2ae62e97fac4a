"""Real executors die while DataFrames are read. `make test-losses` takes every turn."""

import json
import os

from tests.deployment.standalone import ROOT

SETTINGS = {
    "spark.shuffle.io.maxRetries": 0,  # Spark would try a dead executor for 15 s at each block.
    "spark.locality.wait": 0,
    "spark.sql.shuffle.partitions": 4,
    "spark.sql.adaptive.coalescePartitions.enabled": "false",
}
SIZES = {"distinct": {"10": 300}, "drawn": {"10": 300, "1": 3000}}
TURNS = ["distinct:5:1"]
if os.environ.get("MPC_CC_EVERY_LOSS"):
    TURNS = [f"{frame}:{job}:1" for frame in SIZES for job in range(1, 11)]
    TURNS += ["distinct:5:2", "drawn:10:2"]  # which lose both copies


def test_no_pair_is_lost_or_mixed_in_when_an_executor_dies_after_an_early_job(standalone):
    workers = [each.pid for name, each in standalone.daemons().items() if "worker" in name]
    run = standalone.run(
        "scripts/submit.sh",
        *TURNS,
        timeout=180 * len(TURNS),
        CLUSTER_JOB=str(ROOT / "tests/deployment/losing_job.py"),
        CLUSTER_OPTIONS=" ".join(f"--conf {key}={value}" for key, value in SETTINGS.items()),
        WORKER_PIDS=json.dumps(workers),
    )
    print(run.stdout)
    assert run.returncode == 0, run.stderr
    found = [json.loads(line) for line in run.stdout.splitlines() if line.startswith("{")]
    assert found == [
        {
            "turn": turn,
            "killed": int(turn[-1]),
            "edges": 13_500,
            "cost": 0,
            "sizes": SIZES[turn.partition(":")[0]],
        }
        for turn in TURNS
    ]

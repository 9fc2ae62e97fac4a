"""spark-submit jobs/cluster.py EDGES -o OUT [options]: `mpc-cc cluster`, on the Spark engine."""

import importlib.util
import sys
from pathlib import Path

if __name__ == "__main__":
    if importlib.util.find_spec("mpc_cc") is None:  # neither installed nor shipped: a checkout
        sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    from mpc_cc.cli.submitted import launch_on_spark

    sys.exit(launch_on_spark(sys.argv[1:]))

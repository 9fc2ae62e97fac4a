import sys

from mpc_cc.cli.main import launch

sys.exit(launch())

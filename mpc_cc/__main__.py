import sys

from mpc_cc.cli.main import main

sys.exit(main())

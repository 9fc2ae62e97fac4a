"""mpc-cc report"""

from argparse import Namespace

from mpc_cc.io.writing import LocalOutputs
from mpc_cc.report.page import render
from mpc_cc.report.stats import load_stats


def run(arguments: Namespace) -> None:
    with LocalOutputs() as outputs:
        outputs.check(arguments.output, [arguments.stats], "text")
        outputs.text(render(load_stats(arguments.stats)), arguments.output)

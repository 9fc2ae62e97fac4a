"""mpc-cc warm"""

import sys
from argparse import Namespace

from mpc_cc.run.precompile import warm
from mpc_cc.runtime.jit import why_not_kept
from mpc_cc.runtime.kernel_list import calls
from mpc_cc.runtime.kernel_store import folders


def run(arguments: Namespace) -> None:
    for complaint in folders().complaints:
        _say(complaint)
    listed = list(calls())
    missing = sum(not call.is_kept for call in listed)
    if missing or not listed:
        if reason := why_not_kept():
            raise OSError(reason)
        _say(f"compiling {missing} of {len(listed)} kernels into {folders().writable}")
        warm()
        if lost := sum(not call.is_kept for call in listed):
            raise OSError(f"{lost} kernels could not be written to {folders().writable}")
    _say(f"all {len(listed)} kernels are in {' and '.join(map(str, folders().readable))}")


def _say(message: str) -> None:
    print(f"mpc-cc: {message}", file=sys.stderr)

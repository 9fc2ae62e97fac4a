"""The entry point of mpc-cc and of jobs/cluster.py: run a command, and turn failures into words."""

import gc
import importlib
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence

from mpc_cc.cli.arguments import build_parser
from mpc_cc.errors import InputError

DONE, FAILED, BAD_INPUT = 0, 1, 2


def launch(arguments: Sequence[str] | None = None) -> int:
    """`main`, for a process that does nothing else."""
    # Imports make objects by the hundred thousand, and searching them for garbage finds none.
    gc.set_threshold(500_000)
    try:
        return main(arguments)
    finally:
        gc.freeze()


def main(arguments: Sequence[str] | None = None) -> int:
    parsed = build_parser().parse_args(arguments)
    parsed.started = time.monotonic()  # The imports that follow count against a time limit.
    main_thread = threading.current_thread() is threading.main_thread()
    # Unwind on SIGTERM too, so that no staged file is left behind.
    previous = main_thread and signal.signal(signal.SIGTERM, lambda *_: sys.exit(FAILED))
    try:
        importlib.import_module(f"mpc_cc.cli.{parsed.command}").run(parsed)
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except KeyboardInterrupt:
        return _fail("interrupted; nothing was written", FAILED)
    except MemoryError:
        return _fail("out of memory; see docs/scale.md for larger graphs", FAILED)
    except OSError as error:
        return _fail(str(error), FAILED)
    except Exception as error:
        if not type(error).__module__.startswith(("py4j", "pyspark")):
            raise
        return _fail(f"Spark failed: {_spark_cause(error)}", FAILED)
    finally:
        if main_thread:
            signal.signal(signal.SIGTERM, previous or signal.SIG_DFL)
    return DONE


def _fail(message: str, status: int) -> int:
    print(f"mpc-cc: error: {message}", file=sys.stderr)
    return status


def _spark_cause(error: Exception) -> str:
    """The lines of a Spark error that are no part of a stack trace."""
    lines = [line for line in str(error).splitlines() if line.strip() and not line[0].isspace()]
    return "\n  ".join(list(dict.fromkeys(line[:400] for line in lines))[:6])

"""mpc-cc cost"""

import json
from argparse import Namespace
from dataclasses import fields

from mpc_cc.cli.messages import Messages
from mpc_cc.errors import InputError
from mpc_cc.io.writing import LocalOutputs
from mpc_cc.options.reading import InputOptions
from mpc_cc.run.evaluation import price
from mpc_cc.spelling import option


def run(arguments: Namespace) -> None:
    if [arguments.edges, arguments.clusters, arguments.truth].count("-") > 1:
        raise InputError("stdin can be read only once; put the other tables in files")
    if arguments.threshold == "auto":
        raise InputError(
            f"cost fits nothing. Pass the {option('level', like='N')} or the "
            f"{option('threshold', like='T')} that cluster chose"
        )
    flags, notify = vars(arguments), Messages(arguments.quiet).notice
    names = flags.keys() & {field.name for field in fields(InputOptions)}
    options = InputOptions(**{name: flags[name] for name in names if flags[name] is not None})
    figures = price(arguments.edges, arguments.clusters, options, notify, arguments.truth)
    with LocalOutputs() as outputs:
        outputs.text(json.dumps(figures, indent=1) + "\n", None)

"""mpc-cc cluster"""

import json
import time
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import replace

from mpc_cc.cli.cluster_arguments import KEYWORDS
from mpc_cc.cli.messages import Messages
from mpc_cc.errors import InputError
from mpc_cc.io.writing import output_format, outputs_on
from mpc_cc.mpc.spark.session import spark_session
from mpc_cc.options.tables import TABLES
from mpc_cc.run import dispatch
from mpc_cc.run.outputs import Output, Spared
from mpc_cc.run.request import Request, split_options

_PAGES = ("stats", "report")


def run(arguments: Namespace) -> None:
    flags, messages = vars(arguments), Messages(arguments.quiet)
    options, reading = split_options(arguments.edges, {name: flags[name] for name in KEYWORDS})
    on_spark = options.engine == "spark"
    if on_spark and arguments.edges == "-":
        raise InputError("Spark cannot read stdin; name a file, or use --engine embedded")
    files = _files(arguments, on_spark)
    pages = [Output(name, flags[name], "text") for name in _PAGES if flags[name] is not None]
    request = Request(
        arguments.edges,
        options,
        reading,
        tuple(file.name for file in files if file.name != "assignment"),
        bool(pages),
        messages.notice,
        messages.count_round,
        with_components=arguments.report is not None,
        seconds_spent=time.monotonic() - arguments.started,
    )
    if arguments.report is not None:
        from mpc_cc.report import page  # If a package is missing, that is said before the run.
    session = spark_session() if on_spark else nullcontext()
    with session as spark, outputs_on(spark) as outputs, messages.progress():
        spared = Spared.of(request)
        for output in (*files, *pages):
            output.check(outputs, spared)
        stats, tables = dispatch.run(replace(request, session=spark))
        for file in files:
            file.write(outputs, tables)
        if arguments.stats is not None:
            outputs.text(json.dumps(stats, indent=1) + "\n", arguments.stats)
        if arguments.report is not None:
            outputs.text(page.render(stats), arguments.report)
        tables.release()
    messages.summary(stats)


def _files(arguments: Namespace, on_spark: bool) -> list[Output]:
    format = output_format(arguments.output, arguments.output_format, on_spark)
    files = [Output("edits" if format == "edits" else "assignment", arguments.output, format)]
    for name, table in TABLES.items():
        if (path := getattr(arguments, table.flag)) is not None:
            files.append(Output(name, path, output_format(path, None, on_spark)))
    return files

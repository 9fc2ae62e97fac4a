"""mpc-cc cluster"""

import json
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from mpc_cc.cli.cluster_arguments import KEYWORDS
from mpc_cc.cli.messages import Messages
from mpc_cc.errors import InputError
from mpc_cc.io.writing import LocalOutputs, output_format
from mpc_cc.io.writing.outputs import Outputs
from mpc_cc.options.tables import RECORD_TABLES, TABLES
from mpc_cc.run import dispatch
from mpc_cc.run.request import Request, split_options


def run(arguments: Namespace) -> None:
    flags, messages = vars(arguments), Messages(arguments.quiet)
    options, reading = split_options(arguments.edges, {name: flags[name] for name in KEYWORDS})
    on_spark = options.engine == "spark"
    if on_spark and arguments.edges == "-":
        raise InputError("Spark cannot read stdin; name a file, or use --engine embedded")
    format: str = output_format(arguments.output, arguments.output_format, on_spark)
    files = {"edits" if format == "edits" else "assignment": (arguments.output, format)}
    for name, table in TABLES.items():
        if (path := flags[table.flag]) is not None:
            files[name] = (path, output_format(path, None, on_spark))
    pages = [path for path in (arguments.stats, arguments.report) if path is not None]
    tables = tuple(name for name in files if name != "assignment")
    request = Request(
        arguments.edges,
        options,
        reading,
        tables,
        bool(pages),
        messages.notice,
        messages.count_round,
        with_components=arguments.report is not None,
        writes_records=not RECORD_TABLES.isdisjoint(tables),
        seconds_spent=time.monotonic() - arguments.started,
    )
    if arguments.report is not None:
        from mpc_cc.report.extra import require

        require("matplotlib", "jinja2")
    with _outputs(on_spark) as outputs, messages.progress():
        labels = reading.labels or ()
        inputs = (arguments.edges, reading.vertices, *labels)  # --initial may be updated in place.
        for path, format in [*files.values(), *((path, "text") for path in pages)]:
            spared = inputs if path == arguments.output else (*inputs, reading.initial)
            outputs.check(path, spared, format, for_questions=path == arguments.questions)
        if options.checkpoint is not None:
            outputs.check_apart_from(options.checkpoint)
        stats, found = dispatch.run(request)
        for_people = {name for name, table in TABLES.items() if table.for_people}
        for each, (path, format) in files.items():
            outputs.table(found.pieces(each), path, format, for_people=each in for_people)
        if arguments.stats is not None:
            outputs.text(json.dumps(stats, indent=1) + "\n", arguments.stats)
        if arguments.report is not None:
            from mpc_cc.report.page import render

            outputs.text(render(stats), arguments.report)
        found.release()
    messages.summary(stats)


@contextmanager
def _outputs(on_spark: bool) -> Iterator[Outputs]:
    if not on_spark:
        with LocalOutputs() as local:
            yield local
        return
    from mpc_cc.mpc.spark.session import spark_session

    with spark_session() as spark:
        from mpc_cc.io.writing.spark import SparkOutputs

        with SparkOutputs(spark) as outputs:
            yield outputs

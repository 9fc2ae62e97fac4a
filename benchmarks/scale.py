"""Rounds, time and memory as graphs grow, from file to file.

python -m benchmarks.scale FOLDER [--only SECTION ...] [--kinds KIND ...] [--edges 1e7 1e8]

FOLDER keeps the generated graphs. Real memory is the peak resident size of all of a run's
processes together, sampled at least once a second. Spark listens on loopback, or for `link`, which
needs root, inside network namespaces. Run `mpc-cc warm` first, so that nothing timed compiles.
"""

import argparse
import itertools
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

import mpc_cc
from benchmarks.namespaces import linked_hosts
from benchmarks.tables import heading, row
from mpc_cc.graph.generators import duplicates, planted, power_law
from mpc_cc.objective.loading.plan import InputSize, Plan

ROOT = Path(__file__).parent.parent
GRAPHFRAMES = "io.graphframes:graphframes-spark4_2.13:0.12.3"
KINDS = ["duplicates", "planted", "power-law", "scored"]
SPREAD = ("--machines", 16, "--machine-memory", "192MB")
PEER_ALGORITHMS = ("randomized_contraction", "two_phase")
HUB_DEGREE = 600_000
LINK_SPEED = 100  # MB a second, each way
JOB, PEERS = ROOT / "jobs/cluster.py", ROOT / "benchmarks/peers.py"
LOCAL_SPARK = (
    *("spark-submit", "--master", "local[2]", "--driver-memory", "6g"),
    *("--conf", "spark.driver.host=127.0.0.1", "--conf", "spark.ui.enabled=false"),
)


class Usage(NamedTuple):
    seconds: float
    memory: int


class Setup(NamedTuple):
    folder: Path
    kinds: list[str]
    sizes: list[int]
    peers: list[str]

    def graph(self, kind: str, edges: int) -> Path:
        """Ten edges a vertex. Planted clusters have 5 to 35 vertices, and 13% of edges stray."""
        path, vertices = self.folder / f"{kind}-{edges}.parquet", edges // 10
        if not path.exists():
            if kind == "planted":
                sizes = np.random.default_rng(0).integers(5, 36, vertices // 20)
                _write(path, planted(sizes, 0.75, 2.7 / vertices, 0)[0])
            elif kind == "duplicates":
                _write(path, duplicates(edges // 9, 0)[0])
            elif kind == "scored":
                _write_scored(path, edges)
            else:
                _write(path, power_law(vertices, edges, 2.5, 0))
        return path

    def cluster(
        self, command: tuple[Any, ...], *arguments: Any, watch: Any = ()
    ) -> tuple[Any, Usage]:
        stats, out = self.folder / "stats.json", self.folder / f"clusters-{Path(command[0]).stem}"
        usage = run(*command, *arguments, "-o", f"{out}.parquet", "--stats", stats, watch=watch)
        return json.loads(stats.read_text()), usage


def _write(path: Path, edges: np.ndarray) -> None:
    np.random.default_rng(0).shuffle(edges.view("V16").ravel())
    partial = path.with_suffix(".partial")
    pq.write_table(pa.table({"src": edges[:, 0], "dst": edges[:, 1]}), partial)
    partial.rename(path)


def _write_scored(path: Path, count: int) -> None:
    """Duplicates as users bring them: text ids, and scores that are lower for false pairs."""
    random, (edges, entities) = np.random.default_rng(0), duplicates(count // 9, 0)
    random.shuffle(edges.view("V16").ravel())
    true = entities[edges[:, 0]] == entities[edges[:, 1]]
    scores = random.beta(np.where(true, 8, 3), np.where(true, 1.5, 3)).round(4)
    names = pa.array([f"record-{number:012x}" for number in random.permutation(len(entities))])
    columns = {"src": names.take(edges[:, 0]), "dst": names.take(edges[:, 1]), "score": scores}
    pq.write_table(pa.table(columns), path)


def run(*command: Any, watch: Any = ()) -> Usage:
    """`watch` lists further processes whose families count towards the memory."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([str(word) for word in command], stdout=sys.stderr)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [each for top in (process, *watch) for each in (top, *top.children(True))]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        with suppress(psutil.TimeoutExpired):
            process.wait(max(0.05, min(1, (time.perf_counter() - start) / 200)))
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Usage(time.perf_counter() - start, peak)


def megabytes(size: int) -> str:
    return f"{size / 2**20:,.0f}"


def figures(stats: dict[str, Any], usage: Usage) -> tuple[Any, ...]:
    counted = (stats["peak_machine_bytes"], sum(stats["machine_peaks"]), usage.memory)
    counts = (stats["machines"], stats["rounds"], stats["cost"])
    return (*counts, f"{usage.seconds:.1f}", *map(megabytes, counted))


COLUMNS = (
    "Graph",
    "Edges",
    "Machines",
    "Rounds",
    "Cost",
    "Seconds",
    "Peak MB",
    "All MB",
    "Real MB",
)
EMBEDDED = (sys.executable, "-m", "mpc_cc", "cluster", "--quiet")


def embedded(setup: Setup) -> None:
    for machines in (1, 8):  # Compile before timing.
        setup.cluster(EMBEDDED, setup.graph("planted", 3_000_000), "--machines", machines)
    heading("Embedded", *COLUMNS)
    for kind in setup.kinds:
        for size in setup.sizes:
            graph, out = setup.graph(kind, size), setup.folder / "leiden.parquet"
            for options in ((), ("--machines", 1)):
                row(kind, size, *figures(*setup.cluster(EMBEDDED, graph, *options)))
            one_core = ("env", "MPC_CC_THREADS=1", *EMBEDDED)
            row(f"{kind}, one core", size, *figures(*setup.cluster(one_core, graph)))
            if kind == "scored":
                continue
            usage = run(sys.executable, PEERS, "leiden", graph, out)
            cost = json.loads(subprocess.check_output([*EMBEDDED[:3], "cost", graph, out]))["cost"]
            row(
                "Leiden",
                size,
                "",
                "",
                cost,
                f"{usage.seconds:.1f}",
                "",
                "",
                megabytes(usage.memory),
            )


def hub(setup: Setup) -> None:
    """One vertex beside 600,000 others, which form triangles."""
    path, leaves = setup.folder / "hub.parquet", np.arange(HUB_DEGREE)
    spokes, rims = (leaves * 0 + HUB_DEGREE, leaves), (leaves, leaves // 3 * 3 + (leaves + 1) % 3)
    _write(path, np.concatenate([np.column_stack(spokes), np.column_stack(rims)]))
    heading("A hub under --machine-memory 4MB", *COLUMNS, "Peak / budget")
    stats, usage = setup.cluster(EMBEDDED, path, "--machine-memory", "4MB")
    row("hub", stats["edges"], *figures(stats, usage), f"{stats['peak_machine_bytes'] / 2**22:.2f}")


def shuffles(folder: str) -> tuple[int, int]:
    """The stages that wrote to a shuffle, and their bytes, by the event log in this folder."""
    (log,), written = Path(folder).glob("[!.]*"), Counter[int]()
    for event in map(json.loads, log.read_text().splitlines()):
        if event["Event"] == "SparkListenerTaskEnd" and event["Task Type"] == "ShuffleMapTask":
            metrics = event["Task Metrics"]["Shuffle Write Metrics"]
            written[event["Stage ID"]] += metrics["Shuffle Bytes Written"]
    return len(written), written.total()


def logged_spark(folder: str, submit: tuple[str, ...] = LOCAL_SPARK) -> tuple[str, ...]:
    settings = {"enabled": "true", "dir": folder, "compress": "false", "rolling.enabled": "false"}
    flags = [f"--conf=spark.eventLog.{name}={value}" for name, value in settings.items()]
    return (*submit, *flags)


def spark(setup: Setup) -> None:
    """Spread over 16 machines, beside GraphFrames' connected components at its best settings."""
    columns = ("Seconds", "Shuffles", "Bytes per edge", "Cost above one machine's", "Over the peer")
    heading("Spark in local mode, two cores", "Graph", "Job", *columns)
    size, out = max(setup.sizes), setup.folder / "components.parquet"
    peer = ("--conf=spark.sql.shuffle.partitions=16", "--packages", GRAPHFRAMES)
    script, job = (PEERS, "components"), JOB
    small = setup.graph(setup.kinds[0], 100_000)  # Fetch the jars and compile before timing.
    run(*LOCAL_SPARK, *peer, *script, small, out, setup.peers[0])
    setup.cluster((*LOCAL_SPARK, job), small, *SPREAD)
    for kind in setup.kinds:
        graph, times = setup.graph(kind, size), []
        alone, _ = setup.cluster(EMBEDDED, graph, "--machines", 1)
        for algorithm in setup.peers:
            with tempfile.TemporaryDirectory() as log:
                times.append(run(*logged_spark(log), *peer, *script, graph, out, algorithm).seconds)
                count, sent = shuffles(log)
            row(kind, f"`{algorithm}`", f"{times[-1]:.0f}", count, sent // alone["edges"], "", "")
        with tempfile.TemporaryDirectory() as log:
            stats, (seconds, _) = setup.cluster((*logged_spark(log), job), graph, *SPREAD)
            count, sent = shuffles(log)
        above, ratio = f"{stats['cost'] / alone['cost'] - 1:.3%}", f"{seconds / min(times):.2f}"
        row(kind, "mpc-cc", f"{seconds:.0f}", count, sent // alone["edges"], above, ratio)


def traffic(setup: Setup) -> None:
    """Shuffled bytes as the machines grow, and what they suggest for larger graphs."""
    counts, size = (16, 64, 256), max(setup.sizes)
    heading("Bytes per edge", "Graph", "Machines", "Shuffles", "Shuffled", "Held", "Seconds")
    rates, held = np.zeros((2, len(counts)))
    for kind in setup.kinds:
        for place, machines in enumerate(counts):
            with tempfile.TemporaryDirectory() as log:
                job = (*logged_spark(log), JOB)
                stats, usage = setup.cluster(job, setup.graph(kind, size), "--machines", machines)
                count, sent = shuffles(log)
            found = sent // stats["edges"], sum(stats["machine_peaks"]) // stats["edges"]
            rates[place], held[place] = max(rates[place], found[0]), max(held[place], found[1])
            row(kind, machines, count, *found, f"{usage.seconds:.0f}")
    title = "An extrapolation for the default plan, along the logarithm of the machines"
    heading(title, "Edges", "Machines", "GB shuffled", "GB held")
    for edges in (10**9, 10**10):
        machines = Plan(None, None).block_machines(
            edges // 10, 2 * edges, 0, 0, InputSize(edges, 0)
        )
        lines = (np.polyfit(np.log2(counts), each, 1) for each in (rates, held))
        row(
            edges,
            machines,
            *(round(float(np.polyval(f, math.log2(machines))) * edges / 1e9) for f in lines),
        )


def link(setup: Setup) -> None:
    """Two workers of one core, on hosts of their own. The first also has master and driver."""
    columns = ("Seconds", "MB over the link", "Over the peer")
    heading(f"Two workers, {LINK_SPEED} MB/s apart", "Graph", "Job", *columns)
    folder = setup.folder.resolve()
    out, fetch = folder / "components.parquet", f"--conf=spark.jars.ivy={folder / 'ivy'}"
    (folder / "nothing.py").touch()
    run(*LOCAL_SPARK, fetch, "--packages", GRAPHFRAMES, folder / "nothing.py")
    jars = ",".join(map(str, folder.glob("ivy/jars/*.jar")))
    peer = ("--conf=spark.sql.shuffle.partitions=16", "--jars", jars, PEERS, "components")
    with linked_hosts(LINK_SPEED) as hosts, ExitStack() as stack:
        url = f"spark://{hosts[0].address}:7077"
        for number, (host, role) in enumerate(zip([hosts[0], *hosts], ["master"] + ["worker"] * 2)):
            variables = (f"CLUSTER_HOST={host.address}", f"CLUSTER_DIR={folder}/link-{number}")
            script = (ROOT / "scripts/standalone.sh", role)
            command = [*host.prefix, *variables, f"CLUSTER_MASTER={url}", "CLUSTER_MEMORY=3g"]
            daemon = stack.enter_context(subprocess.Popen([*command, *script], stdout=sys.stderr))
            stack.callback(daemon.terminate)
        settings = (
            f"spark.driver.host={hosts[0].address}",
            "spark.ui.enabled=false",
            "spark.cores.max=2",  # With the next, a job waits for both workers.
            "spark.scheduler.minRegisteredResourcesRatio=1",
        )
        submit = (*hosts[0].prefix, "spark-submit", "--master", url, "--executor-memory=3g")
        submit += tuple(f"--conf={setting}" for setting in settings)
        ours = (*submit, JOB, "-o", folder / "clusters-link.parquet")
        run(*ours, ROOT / "examples/pairs.csv")  # The daemons have started by its end.

        def measured(*command: Any) -> tuple[float, str]:
            before = sum(host.bytes_sent() for host in hosts)
            seconds = run(*command).seconds
            return seconds, megabytes(sum(host.bytes_sent() for host in hosts) - before)

        for kind in setup.kinds:
            graph, times = setup.graph(kind, max(setup.sizes)), []
            for algorithm in setup.peers:
                seconds, sent = measured(*submit, *peer, graph, out, algorithm)
                times.append(seconds)
                row(kind, f"`{algorithm}`", f"{seconds:.0f}", sent, "")
            seconds, sent = measured(*ours, graph, *SPREAD)
            row(kind, "mpc-cc", f"{seconds:.0f}", sent, f"{seconds / min(times):.2f}")


def connect(setup: Setup) -> None:
    """A real Connect server beside the RDD engine. Both times include the start of Spark."""
    from tests.deployment.connect import serving
    from tests.deployment.standalone import Standalone

    columns = ("Machines", "Rounds", "Seconds", "Peak MB", "Largest Python worker, MB")
    heading("Under --machine-memory 512MB", "Graph", "Engine", *columns, "Over RDDs", "Same")
    for kind in setup.kinds:
        graph, out = setup.graph(kind, max(setup.sizes)), setup.folder / "clusters-connect.parquet"
        stats, usage = setup.cluster((*LOCAL_SPARK, JOB), graph, "--machine-memory", "512MB")
        counted = (stats["machines"], stats["rounds"], f"{usage.seconds:.0f}")
        row(kind, "RDDs", *counted, megabytes(stats["peak_machine_bytes"]), "", "", "")
        start, host = time.perf_counter(), Standalone(setup.folder)
        with serving(host, *LOCAL_SPARK[1:], f"--conf=spark.local.dir={host.folder}") as served:
            pairs = served[0].read.parquet(str(graph.resolve()))
            result = mpc_cc.cluster(pairs, machine_memory="512MB")
            result.to_spark().write.parquet(str(out.resolve()), mode="overwrite")
            seconds, stats = time.perf_counter() - start, result.stats
            worker = max(map(_peak_memory, psutil.Process(served[1].pid).children(True)))
            result.unpersist()
        shutil.rmtree(host.folder, ignore_errors=True)
        tables = (out, setup.folder / "clusters-spark-submit.parquet")
        first, second = (pq.read_table(table).sort_by("id").columns for table in tables)
        counted = (stats["machines"], stats["rounds"], f"{seconds:.0f}")
        sizes = map(megabytes, (stats["peak_machine_bytes"] or 0, worker))
        row(
            kind,
            "Connect",
            *counted,
            *sizes,
            f"{seconds / usage.seconds:.2f}",
            str(first == second),
        )


def _peak_memory(process: psutil.Process) -> int:
    """As Linux recorded it."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) << 10 if "VmHWM" in status else 0


def fresh(setup: Setup) -> None:
    """Executors with no home and no cache. What they compile is left in their temporary folder."""
    script, state = ROOT / "scripts/standalone.sh", setup.folder.resolve() / "cluster"
    os.environ["CLUSTER_DIR"] = str(state)
    heading("Fresh executors", "Graph", "Machines", "Kernels compiled", "Seconds")
    run(script, "start")
    try:
        for kind, machines in itertools.product(setup.kinds, (1, 4)):
            with tempfile.TemporaryDirectory() as folder:
                homeless = ("HOME=/dev/null", "XDG_CACHE_HOME=", "NUMBA_CACHE_DIR=")
                settings = [
                    f"--conf=spark.executorEnv.{e}" for e in (*homeless, f"TMPDIR={folder}")
                ]
                submit = (
                    "env",
                    f"CLUSTER_OPTIONS={' '.join(settings)}",
                    ROOT / "scripts/submit.sh",
                )
                _, usage = setup.cluster(submit, setup.graph(kind, 100_000), "--machines", machines)
                compiled = [path.name for path in Path(folder).rglob("*.kernel")]
            print(*compiled, file=sys.stderr)
            row(kind, machines, len(compiled), f"{usage.seconds:.0f}")
    finally:
        run(script, "stop")


def shapes(setup: Setup) -> None:
    """Graphs that are hard for a local search, or for many machines."""
    length, path = 1_000_000, setup.folder / "path.parquet"
    _write(path, np.column_stack([np.arange(length), np.arange(1, length + 1)]))
    heading("A path of a million edges", "Options", "Above the optimum", "Seconds")
    limit = ("--time-limit", 5)
    for options in ((), ("--machines", 16), limit, (*limit, "--certify")):
        stats, _ = setup.cluster(EMBEDDED, path, *options)
        above = f"{stats['cost'] / (length // 2) - 1:.3%}"
        row(" ".join(map(str, options)), above, f"{stats['seconds']:.1f}")
    heading("Ten near-cliques of 500 that overlap", "Seeds", "Eight machines over one, at worst")
    clique = np.argwhere(np.triu(np.ones((500, 500)), 1))
    pairs = np.unique(np.concatenate([clique + 350 * number for number in range(10)]), axis=0)
    _write(path, pairs[np.random.default_rng(0).random(len(pairs)) < 0.8])
    ratios = []
    for seed in range(10):
        runs = (setup.cluster(EMBEDDED, path, "--seed", seed, "--machines", m) for m in (1, 8))
        one, eight = (stats["cost"] for stats, _ in runs)
        ratios.append(eight / one)
    row(len(ratios), f"{max(ratios):.4f}")


def cluster(setup: Setup) -> None:
    script, state = ROOT / "scripts/standalone.sh", setup.folder.resolve() / "cluster"
    os.environ.update(CLUSTER_DIR=str(state), CLUSTER_CORES="1", CLUSTER_MEMORY="2g")
    run(script, "start")
    try:
        daemons = [psutil.Process(int(file.read_text())) for file in state.glob("*.pid")]
        heading("Standalone Spark, with a 1 GB driver", *COLUMNS, "MB sent")
        for kind in setup.kinds:
            for size in setup.sizes:
                arguments = (setup.graph(kind, size), "--machines", 16, "--machine-memory", "2GB")
                stats, usage = setup.cluster(
                    (ROOT / "scripts/submit.sh",), *arguments, watch=daemons
                )
                sent = sum(record["bytes_sent"] for record in stats["trace"])
                row(kind, size, *figures(stats, usage), megabytes(sent))
    finally:
        run(script, "stop")


def main() -> None:
    on_spark = (spark, traffic, link, connect, fresh, cluster)
    sections = {each.__name__: each for each in (embedded, hub, shapes, *on_spark)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--only", nargs="+", choices=sections, default=["embedded", "hub", "shapes", "spark"]
    )
    parser.add_argument("--kinds", nargs="+", choices=KINDS)
    parser.add_argument("--edges", nargs="+", type=float, default=[1e7])
    parser.add_argument("--peers", nargs="+", choices=PEER_ALGORITHMS, default=PEER_ALGORITHMS)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    kinds, sizes = arguments.kinds or KINDS[:3], list(map(int, arguments.edges))
    for name in arguments.only:
        sections[name](Setup(arguments.folder, kinds, sizes, arguments.peers))


if __name__ == "__main__":
    main()

"""Finding a Spark session, or starting one that suits this host."""

from __future__ import annotations

import os
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpc_cc.errors import InputError
from mpc_cc.mpc.spark.on_demand import SessionOnDemand

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_LOOPBACK = "127.0.0.1"
_GET_JAVA = (
    "Spark needs Java 17 or later: install it (apt install default-jre-headless, or "
    "brew install openjdk@17), or set JAVA_HOME. The embedded engine needs no Java"
)
_QUIET_LOGS = """\
rootLogger.level = error
rootLogger.appenderRef.stderr.ref = stderr
appender.stderr.type = Console
appender.stderr.name = stderr
appender.stderr.target = SYSTEM_ERR
appender.stderr.layout.type = PatternLayout
appender.stderr.layout.pattern = %p %c{1}: %m%n%ex{0}
logger.shell.name = org.apache.spark.api.python.PythonGatewayServer
logger.shell.level = error
"""
_ON_THIS_HOST = re.compile(r"local|spark://(127\.0\.0\.1|localhost):")
_LOOPBACK_SETTINGS = {
    "spark.driver.host": _LOOPBACK,
    "spark.driver.bindAddress": _LOOPBACK,
    "spark.ui.enabled": "false",
}


@contextmanager
def spark_session() -> Iterator[Any]:
    """`ensure_session` for one job: a session that it starts is stopped at the end."""
    _find_pyspark()
    from pyspark import SparkContext

    borrowed = SparkContext._active_spark_context is not None or _running() is not None
    session = ensure_session() if borrowed else _new_session(on_demand=True)
    try:
        yield session
    finally:
        if not borrowed:
            with suppress(Exception):  # if the JVM has died, the job's own error says more
                session.stop()


def ensure_session() -> SparkSession:
    """The active session, or a new one that is left running.

    A new one has the settings of spark-submit and spark-defaults.conf. Where they name no
    cluster, it uses this host's cores and listens on loopback alone.
    """
    _find_pyspark()
    if session := _running():
        return session
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    if SparkContext._active_spark_context is not None:
        return SparkSession.builder.getOrCreate()
    return _new_session(on_demand=False)


def _new_session(on_demand: bool) -> Any:
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    if "SPARK_REMOTE" in os.environ:  # Spark Connect
        return SparkSession.builder.getOrCreate()
    # The engine does not use pandas, yet the first call to the JVM would warn of its version.
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas", FutureWarning)
    submitted = "PYSPARK_GATEWAY_PORT" in os.environ
    if not submitted and SparkContext._gateway is None:
        _launch_jvm()
    SparkContext._ensure_initialized()
    settings = _settings(SparkContext._jvm)
    local = settings.get("spark.master").startswith("local")
    python = {"PYSPARK_PYTHON": sys.executable} if local else {}
    is_classic = not settings.contains("spark.remote") and not settings.contains("spark.api.mode")
    with _environment(python):
        if on_demand and is_classic:
            return SessionOnDemand(SparkContext.getOrCreate(settings))
        return SparkSession.builder.config(conf=settings).getOrCreate()


def is_local(context: Any) -> bool:
    """Whether the driver is the only executor."""
    return context._jsc.sc().isLocal()


def jvm_stderr() -> Any:
    """Under spark-submit: the JVM's own error stream."""
    from pyspark import SparkContext

    SparkContext._ensure_initialized()
    jvm: Any = SparkContext._jvm
    return jvm.java.lang.System.err


def _running() -> SparkSession | None:
    from pyspark.sql import SparkSession

    return SparkSession.getActiveSession() or SparkSession._instantiatedSession


def _find_pyspark() -> None:
    try:
        import pyspark
    except ImportError:
        try:
            import findspark

            findspark.init()
            import pyspark  # noqa: F401
        except Exception:  # findspark raises bare Exceptions
            raise InputError(
                "the Spark engine needs pyspark: install mpc-cc with its extra, as in "
                "pip install '.[spark]'"
            ) from None


def _launch_jvm() -> None:
    """Start the JVM with defaults that any setting of the user's overrides."""
    from pyspark import SparkContext
    from pyspark.errors import PySparkRuntimeError
    from pyspark.find_spark_home import _find_spark_home

    java_home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=os.path.join(java_home, "bin") if java_home else None):
        raise InputError(f"no Java in JAVA_HOME ({java_home}). " * bool(java_home) + _GET_JAVA)
    conf = Path(os.environ.get("SPARK_CONF_DIR") or Path(_find_spark_home(), "conf"))
    defaults = {"SPARK_DRIVER_MEMORY": f"{_heap_megabytes()}m"}
    configured = {"MASTER", "PYSPARK_SUBMIT_ARGS"} & os.environ.keys()
    if not configured and not (conf / "spark-defaults.conf").exists():
        defaults["SPARK_LOCAL_IP"] = _LOOPBACK
    with tempfile.TemporaryDirectory() as folder:
        if not (conf / "log4j2.properties").exists():
            logs = Path(folder, "log4j2.properties")
            logs.write_text(_QUIET_LOGS)
            defaults["SPARK_SUBMIT_OPTS"] = f"-Dlog4j2.configurationFile={logs.as_uri()}"
        try:
            with _environment(defaults):
                SparkContext._ensure_initialized()
        except (PySparkRuntimeError, OSError):
            raise InputError(
                f"Spark did not start; check SPARK_HOME if it is set. {_GET_JAVA}"
            ) from None


def _settings(jvm: Any) -> Any:
    """What the JVM was given, with our defaults in the gaps."""
    from pyspark import SparkConf

    settings = SparkConf().setIfMissing("spark.master", "local[*]")
    settings.set("spark.ui.showConsoleProgress", "false")  # it would overwrite our progress
    if settings.get("spark.app.name", "pyspark-shell") == "pyspark-shell":
        settings.setAppName("mpc-cc")
    master = settings.get("spark.master", "")
    if _ON_THIS_HOST.match(master):
        for key, value in _LOOPBACK_SETTINGS.items():
            settings.setIfMissing(key, value)
    if master.startswith("local"):
        # The folder or zip that holds this package, which need not be installed.
        settings.setIfMissing("spark.executorEnv.PYTHONPATH", str(Path(__file__).parents[3]))
    system, loader = jvm.java.lang.System, jvm.java.lang.ClassLoader
    logs_are_set = (
        system.getProperty("log4j2.configurationFile")
        or system.getProperty("log4j.configurationFile")
        or loader.getSystemResource("log4j2.properties")
    )
    if not logs_are_set:
        settings.setIfMissing("spark.log.level", "ERROR")
    return settings


def _heap_megabytes() -> int:
    """A third of this host's or container's memory. Python's workers need the rest."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return max(1024, min(limits, default=8 << 30) // 3 >> 20)


@contextmanager
def _environment(defaults: dict[str, str]) -> Iterator[None]:
    """Set those of these variables that are not set, for a while."""
    added = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]

"""HDFS and YARN with one node each, on loopback, from pyspark's jars and Hadoop's own servers."""

import os
import socket
from contextlib import ExitStack, contextmanager
from pathlib import Path
from xml.sax.saxutils import escape

import psutil
import pyspark

from tests.deployment.standalone import ROOT, Standalone, wait_until

SPARK_HOME = Path(pyspark.__path__[0])
LOOPBACK = "127.0.0.1"
SERVERS = {
    "namenode": "org.apache.hadoop.hdfs.server.namenode.NameNode",
    "datanode": "org.apache.hadoop.hdfs.server.datanode.DataNode",
    "resourcemanager": "org.apache.hadoop.yarn.server.resourcemanager.ResourceManager",
    "nodemanager": "org.apache.hadoop.yarn.server.nodemanager.NodeManager",
}


class Hadoop(Standalone):
    """Commands that it runs find HDFS and YARN through HADOOP_CONF_DIR, as at a site."""

    def __init__(self, folder):
        super().__init__(folder)
        self.conf = self.folder / "conf"
        self.conf.mkdir(parents=True)
        self.temporary = self.folder / "tmp"  # of containers, and so where they put kernels
        self.temporary.mkdir()
        self.environment.update(HADOOP_CONF_DIR=str(self.conf), SPARK_CONF_DIR=str(self.conf))
        self.environment.update(SPARK_HOME=str(SPARK_HOME), SPARK_LOCAL_IP=LOOPBACK)
        self._write_settings()

    @contextmanager
    def running(self):
        self._classes = os.pathsep.join(map(str, [self.conf, *self._jars(), SPARK_HOME / "jars/*"]))
        formatted = self.run(*self._java(SERVERS["namenode"]), "-format")
        assert formatted.returncode == 0, formatted.stderr
        with ExitStack() as stack:
            self.servers = {}
            for name, main in SERVERS.items():
                logged = ("sh", "-c", 'exec "$@" >"$0" 2>&1', self.folder / f"{name}.log")
                self.servers[name] = stack.enter_context(
                    self.background(*logged, *self._java(main))
                )
            self._await("datanode", "uccessfully sent block report")
            self._await("nodemanager", "Registered with ResourceManager")
            yield self

    def fs(self, *words):
        done = self.run(*self._java("org.apache.hadoop.fs.FsShell"), *words)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def executors(self):
        family = psutil.Process(self.servers["nodemanager"].pid).children(True)
        javas = [each for each in family if each.name() == "java"]
        return [each for each in javas if any("ExecutorBackend" in word for word in each.cmdline())]

    def container_logs(self):
        return "".join(path.read_text() for path in self.folder.glob("logs/*/*/std*"))

    def _await(self, name, words):
        log = self.folder / f"{name}.log"
        wait_until(lambda: log.exists() and words in log.read_text(), self.servers[name])

    def _java(self, main):
        options = ("-Xmx400m", "-XX:TieredStopAtLevel=1", "-Djava.net.preferIPv4Stack=true")
        opened = "--add-opens=java.base/java.lang=ALL-UNNAMED"
        logs = f"-Dlog4j2.configurationFile={self.conf / 'servers.properties'}"
        return ("java", *options, opened, logs, "-cp", self._classes, main)

    def _jars(self):
        """Spark fetches them from Maven Central, once."""
        version = next(SPARK_HOME.glob("jars/hadoop-client-api-*")).stem.rpartition("-")[2]
        ivy, nothing = ROOT / "build/ivy", self.folder / "nothing.py"
        packages = [f"org.apache.hadoop:hadoop-client-minicluster:{version}"]
        packages += [f"org.bouncycastle:bc{part}-jdk18on:1.82" for part in ("prov", "pkix", "util")]
        nothing.touch()
        fetch = ("--master=local", f"--conf=spark.jars.ivy={ivy}", "--packages", ",".join(packages))
        present = "org.apache.hadoop:hadoop-client-api,org.apache.hadoop:hadoop-client-runtime"
        fetched = self.run("spark-submit", *fetch, "--exclude-packages", present, nothing)
        assert fetched.returncode == 0, fetched.stderr
        return [*ivy.glob(f"jars/*minicluster-{version}.jar"), *ivy.glob("jars/org.bouncy*")]

    def _write_settings(self):
        """Hadoop would listen on every address."""
        yarn, node, queue = "yarn.resourcemanager", "yarn.nodemanager", "yarn.scheduler.capacity"
        addresses = ("address", "scheduler.address", "resource-tracker.address", "admin.address")
        sites = {
            "core-site": {"fs.defaultFS": f"hdfs://{_address()}", "hadoop.tmp.dir": self.folder},
            "hdfs-site": {
                "dfs.replication": 1,
                "dfs.namenode.http-address": _address(),
                "dfs.datanode.hostname": LOOPBACK,
                **{f"dfs.datanode.{kind}address": _address() for kind in ("", "http.", "ipc.")},
            },
            "yarn-site": {
                f"{yarn}.hostname": LOOPBACK,
                **{f"{yarn}.{name}": _address() for name in (*addresses, "webapp.address")},
                f"{yarn}.am.max-attempts": 1,
                f"{node}.hostname": LOOPBACK,
                **{f"{node}.{name}.address": _address() for name in ("localizer", "webapp")},
                f"{node}.resource.memory-mb": 14 << 10,
                f"{node}.vmem-check-enabled": "false",
                f"{node}.disk-health-checker.enable": "false",
                f"{node}.log-dirs": self.folder / "logs",
                f"{node}.env-whitelist": "JAVA_HOME,HADOOP_CONF_DIR,PATH,LANG,SPARK_LOCAL_IP",
                f"{node}.user-home-dir": "/dev/null",  # so that containers have no home
            },
            "capacity-scheduler": {
                f"{queue}.root.queues": "default",
                f"{queue}.root.default.capacity": 100,
            },
        }
        for name, settings in sites.items():
            rows = "".join(
                f"<property><name>{key}</name><value>{escape(str(value))}</value></property>\n"
                for key, value in settings.items()
            )
            (self.conf / f"{name}.xml").write_text(f"<configuration>\n{rows}</configuration>\n")
        (self.conf / "servers.properties").write_text(
            "rootLogger = info, console\nappender.0.type = Console\nappender.0.name = console\n"
            "appender.0.target = SYSTEM_ERR\n"
        )
        (self.conf / "spark-defaults.conf").write_text(
            f"spark.yarn.jars local:{SPARK_HOME}/jars/*\n"
            f"spark.executorEnv.TMPDIR {self.temporary}\n"
            f"spark.driver.bindAddress {LOOPBACK}\n"
            "spark.ui.enabled false\n"
        )


def _address():
    with socket.create_server((LOOPBACK, 0)) as free:
        return f"{LOOPBACK}:{free.getsockname()[1]}"

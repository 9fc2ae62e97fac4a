"""A session whose SQL half starts only if it is used."""

from functools import cached_property
from typing import Any


class SessionOnDemand:
    """Stands in for a SparkSession. A job from mounted files to mounted files needs only RDDs,
    and starting Spark SQL would be a tenth of its time."""

    def __init__(self, context: Any) -> None:
        self.sparkContext = context

    @cached_property
    def _session(self) -> Any:
        from pyspark.sql import SparkSession

        return SparkSession.builder.getOrCreate()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._session, name)

    @property
    def has_local_paths(self) -> bool:
        """Whether a path with no scheme is on this host."""
        default = self.sparkContext._jsc.hadoopConfiguration().get("fs.defaultFS")
        return default == "file:///"

    def stop(self) -> None:
        (self._session if "_session" in vars(self) else self.sparkContext).stop()

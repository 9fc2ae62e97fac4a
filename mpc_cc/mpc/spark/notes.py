"""Small notes from tasks to the driver."""

from typing import Any

from pyspark import Accumulator, AccumulatorParam, SparkContext


def task_notes(context: SparkContext) -> "Accumulator[dict[Any, Any]]":
    """Tasks add dicts. With a key for each task, one that is run again leaves one note."""
    return context.accumulator({}, _Merge())


class _Merge(AccumulatorParam[dict[Any, Any]]):
    def zero(self, value: dict[Any, Any]) -> dict[Any, Any]:
        return {}

    def addInPlace(self, value1: dict[Any, Any], value2: dict[Any, Any]) -> dict[Any, Any]:
        value1.update(value2)
        return value1

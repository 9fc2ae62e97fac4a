"""A table of Spark's catalog as an output."""

import secrets
from typing import Any, NoReturn

import pyarrow as pa
from pyspark.errors import AnalysisException

from mpc_cc.errors import InputError
from mpc_cc.io.writing.frames import to_dataframe
from mpc_cc.io.writing.place import Place
from mpc_cc.mpc.collection import NOTHING, Collection
from mpc_cc.mpc.spark.catalog import drop_table, refusals, table_name, table_pieces
from mpc_cc.spelling import option

_OURS = "mpc_cc.format_version"  # a property of each table that we write
_REPLACED_IN_ONE_COMMIT = ("delta", "iceberg")


class TablePlace(Place):
    is_final = True

    def __init__(self, name: str, spark: Any) -> None:
        self.name, self._spark, self._table = name, spark, table_name(name)
        self._pieces = table_pieces(name)
        current = [spark.catalog.currentCatalog(), spark.catalog.currentDatabase()]
        self.identity = ".".join(current[: max(0, 3 - len(self._pieces))] + self._pieces).lower()
        self._rows: Collection[pa.Table] = NOTHING
        self._provider: str | None = None  # of the table that is there

    def check(self, format: str | None, folder: bool) -> None:
        """Like a folder, a table gives way only if it is empty or an earlier output."""
        if format not in (None, "parquet"):
            self.open()
        catalog, schema = self._spark.catalog, "`" + "`.`".join(self._pieces[:-1]) + "`"
        with refusals(f"cannot write {self.name}"):
            if len(self._pieces) > 1 and not catalog.databaseExists(schema):
                raise InputError(f"cannot write {self.name}: there is no schema {schema}")
            if not catalog.tableExists(self._table):
                return
            facts, earlier = self._facts("DESCRIBE TABLE EXTENDED"), self._spark.table(self._table)
            self._provider = facts.get("Provider", "").lower()
            # Where a table is replaced by renaming, it would leave its folder.
            can_move = facts.get("Type") == "MANAGED" and self._provider
            if not (can_move or self._provider in _REPLACED_IN_ONE_COMMIT):
                raise InputError(f"{self.name} is a view or an external table; name a new table")
            if _OURS not in self._facts("SHOW TBLPROPERTIES") and not earlier.isEmpty():
                raise InputError(
                    f"{self.name} has rows that mpc-cc did not write; name a new table"
                )
            is_form = {"src", "dst", "match"} <= set(earlier.columns)
            if is_form and not earlier.where("cast(`match` as string) != ''").isEmpty():
                raise InputError(
                    f"{self.name} holds answers that would be lost. Write to a new name. "
                    f"To use its answers, pass {option('labels', self.name)}"
                )

    def open(self) -> NoReturn:
        raise InputError(f"{self.name}: a table holds rows, not text. Name a file")

    def stage(self, rows: Collection[pa.Table]) -> None:
        self._rows = rows.keep()

    def publish(self) -> None:
        frame = to_dataframe(self._spark, self._rows)

        def writer(table: str, provider: str | None) -> Any:
            marked = frame.writeTo(table).tableProperty(_OURS, "1")
            return marked.using(provider) if provider else marked

        with refusals(f"cannot write {self.name}"):
            try:
                writer(self._table, self._provider).createOrReplace()
            except AnalysisException as error:
                if "REPLACE TABLE" not in str(error):
                    raise
                self._swap_in(lambda new: writer(new, self._provider or "parquet").create())

    def withdraw(self) -> None:
        """`publish` either succeeds or changes nothing, and a commit is not taken back."""

    def clean(self) -> None:
        self._rows.release()

    def _swap_in(self, create: Any) -> None:
        """Spark's plain tables have no commits. To overwrite one, it would first drop it."""
        mark = f"_mpc_cc_{secrets.token_hex(6)}"
        new, old = (table_name(self.name, f"{mark}_{which}") for which in ("new", "old"))
        try:
            create(new)
            if self._provider:
                self._rename(self._table, old)
            self._rename(new, self._table)
        except BaseException:
            if self._spark.catalog.tableExists(old):
                self._rename(old, self._table)
            drop_table(self._spark, new)
            raise
        drop_table(self._spark, old)

    def _rename(self, old: str, new: str) -> None:
        self._spark.sql(f"ALTER TABLE {old} RENAME TO {new}")

    def _facts(self, command: str) -> dict[str, str]:
        """The table's own facts come after its columns, and so replace any of the same name."""
        return {row[0]: row[1] for row in self._spark.sql(f"{command} {self._table}").collect()}

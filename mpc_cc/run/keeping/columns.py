"""The records' own columns, which must have one name and one type in every batch."""

from collections.abc import Iterable

import pyarrow as pa

from mpc_cc.graph.buffers import whole
from mpc_cc.io.writing.lines import as_text

ADDED = ("cluster_id", "cluster_size", "keep")


def common_schema(schemas: Iterable[pa.Schema]) -> pa.Schema:
    """Files, and blocks of JSON, may differ. A column whose types have no common one is text."""
    types: dict[str, dict[pa.DataType, None]] = {}
    for field in (field for schema in schemas for field in schema):
        types.setdefault(field.name, {})[field.type] = None
    return pa.schema({name: _common_type(kinds) for name, kinds in types.items()})


def _common_type(types: Iterable[pa.DataType]) -> pa.DataType:
    try:
        schemas = [pa.schema({"": kind}) for kind in types]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return pa.large_string()


def conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    def column(field: pa.Field) -> pa.Array | pa.ChunkedArray:
        if field.name not in table.column_names:
            return pa.nulls(len(table), field.type)
        values = table[field.name]
        if values.type == field.type:
            return values
        is_text = field.type == pa.large_string()
        return as_text(whole(values)) if is_text else values.cast(field.type, safe=False)

    return pa.Table.from_arrays([column(field) for field in schema], schema=schema)


def without_views(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """polars gives text as views, of which Arrow cannot take rows."""
    return values.cast(_plain(values.type)) if "_view" in str(values.type) else values


def _plain(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_plain(field.type)) for field in kind])
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _plain(kind.value_type), kind.ordered)
    if pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.large_list(_plain(kind.value_type))
    return {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}.get(
        kind, kind
    )


def beside_added(names: list[str]) -> list[str]:
    """The names in the annotated table. Spark and SQL take no notice of case."""
    taken, found = {name.lower() for name in (*names, *ADDED)}, []
    for name in names:
        if name.lower() in ADDED:
            while name.lower() in taken:
                name += "_original"
            taken.add(name.lower())
        found.append(name)
    return found

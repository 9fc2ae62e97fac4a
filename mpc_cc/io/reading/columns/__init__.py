"""Which columns of a table are read, and as what."""

from mpc_cc.io.reading.columns.choice import Columns, choose_columns, named_ids
from mpc_cc.io.reading.columns.context import Context, Notify, Role, say_nothing

__all__ = ["Columns", "Context", "Notify", "Role", "choose_columns", "named_ids", "say_nothing"]

"""Which columns of a table are read, and as what."""

from mpc_cc.io.reading.columns.choice import (
    Columns,
    Notify,
    Role,
    choose_columns,
    named_ids,
    say_nothing,
)

__all__ = ["Columns", "Notify", "Role", "choose_columns", "named_ids", "say_nothing"]

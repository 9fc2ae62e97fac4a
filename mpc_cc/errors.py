"""The error that users are meant to see."""

from mpc_cc.spelling import as_flags


class InputError(ValueError):
    """Bad input or usage. The message names the place and the cause; commands exit with 2."""

    def __str__(self) -> str:
        return as_flags(super().__str__())

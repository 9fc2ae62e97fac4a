"""The packages that plots and pages need, which the base install leaves out."""

from collections.abc import Iterator
from contextlib import contextmanager

from mpc_cc.errors import InputError

_PACKAGES = ("matplotlib", "jinja2", "msgspec")


@contextmanager
def importing_the_extra() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        if (package := str(error.name).partition(".")[0]) not in _PACKAGES:
            raise
        raise InputError(
            f"plots and reports need {package}. Install it with: pip install 'mpc-cc[report]'"
        ) from None

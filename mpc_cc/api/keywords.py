"""A Python caller is told of keywords, where a command's user is told of flags."""

from collections.abc import Iterator
from contextlib import contextmanager

from mpc_cc.errors import InputError
from mpc_cc.spelling import as_keywords


@contextmanager
def errors_in_keywords() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (as_keywords(error.args[0]),)
        raise

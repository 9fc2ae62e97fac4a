"""The packages that plots and pages need, which the base install leaves out."""

import importlib

from mpc_cc.errors import InputError


def require(*packages: str) -> None:
    for package in packages:
        try:
            importlib.import_module(package)
        except ImportError:
            raise InputError(
                f"plots and reports need {package}. Install it with: pip install 'mpc-cc[report]'"
            ) from None

"""One integer type for the arguments of kernels."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

wide = cast(Callable[[Any], int], np.int64)
"""Widens an entry of an int32 array, so that the kernel that receives it compiles only once."""

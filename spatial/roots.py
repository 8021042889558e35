"""base ** (1 / degree) in arithmetic alone. A loop that calls the C library's pow does not vectorise."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from meshes.jit import FAST

_ONE = 1023 << 52  # The bits of 1.0 ...
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))  # ... and of the least mantissa used here.
_LOG = tuple(2 / n for n in range(19, 0, -2))
_EXP = tuple(1 / math.factorial(n) for n in range(12, -1, -1))


def _root(base: Any, degree: Any) -> Any:
    """Within a few units in the last place, for a base and a degree of at least 1."""
    bits = np.float64(base).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
    for term in _LOG:
        series = series * (ratio * ratio) + term
    logarithm = (ratio * series + np.float64(np.int32(exponent)) * math.log(2)) * (1 / degree)
    doublings = np.floor(logarithm * (1 / math.log(2)) + 0.5)
    rest, series = logarithm - doublings * math.log(2), 0.0
    for term in _EXP:
        series = series * rest + term
    return series * np.int64(_ONE + (np.int64(np.int32(doublings)) << 52)).view(np.float64)


def vectorise_root(root: Callable[[Any, Any], Any]) -> None:
    """Have compiled code use this file's root wherever it calls `root`."""

    @overload(root, strict=False, jit_options={"error_model": "numpy", "fastmath": FAST, "forceinline": True})
    def _(base: Any, degree: Any) -> Any:
        return _root

"""The Numba settings that every compiled loop shares."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic

from spatial.compiled.cache import cached

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning.
FAST = {"reassoc", "contract", "arcp", "nsz"}


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    usual: dict[str, Any] = {
        "error_model": "numpy",
        "nogil": True,
        "fastmath": FAST,
        "no_cfunc_wrapper": True,
    }
    return numba.njit(**(usual | options))(function)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function at its first call, and keep the result on disk."""
    return cached(_jit(function))


def unfused(function: Callable[..., Any]) -> Any:
    """As `compiled`, with every operation rounded as NumPy would round it."""
    return cached(_jit(function, fastmath=False))


def addressed(function: Callable[..., Any]) -> Any:
    """As `compiled`, for a loop that is called only by its address."""
    return cached(_jit(function, no_cpython_wrapper=True))


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function into each of its callers, and so into their cache. Python must call its `py_func`."""
    return _jit(function, forceinline=True, no_cpython_wrapper=True)


def threaded(function: Callable[..., Any]) -> Any:
    """As `compiled`, for a function with a `prange`."""
    return cached(_jit(function, parallel=True))


generated: Any = intrinsic  # Callers leave out the first argument, which a type checker cannot know.

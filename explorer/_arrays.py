"""Array type names, and how loops are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile at the first call, cache on disk, and run without the GIL.

    Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
    """
    return _jit(function, fastmath={"reassoc", "contract"})


def compiled_in_order(function: _Function) -> _Function:
    """As `compiled`, for arithmetic that depends on being rounded just as it is written."""
    return _jit(function)


def inlined(function: _Function) -> _Function:
    """A part of a compiled function's inner loop, where a call would cost too much."""
    return _jit(function, fastmath={"reassoc", "contract"}, forceinline=True)


def _jit(function: _Function, **options: Any) -> _Function:
    jit = partial(numba.njit, nogil=True, error_model="numpy", **options)
    try:
        return cast(_Function, jit(cache=True)(function))
    except RuntimeError:  # Nowhere is writable, so each process compiles for itself.
        return cast(_Function, jit()(function))

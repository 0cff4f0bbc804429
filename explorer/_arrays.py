"""Array type names, and how loops are compiled."""

from collections.abc import Callable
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
    jit = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
    return cast(_Function, jit(function))


def compiled_in_order(function: _Function) -> _Function:
    """As `compiled`, for arithmetic that depends on being rounded just as it is written."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))

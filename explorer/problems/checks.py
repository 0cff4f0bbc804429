"""Turn what a caller passed into read-only arrays, or say what is wrong with it."""

import math
import warnings
from contextlib import nullcontext
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from explorer._arrays import Floats, Ints, Mask
from explorer.errors import InputError
from explorer.problems.limits import MOST_PAIRS

# Totals that differ by less than this share are equal but for rounding, as in float32 data.
ROUNDING = 1e-6


def frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def refuse(name: str, values: np.ndarray, bad: Mask, reason: str) -> None:
    """Raise an error that names the first entry marked `bad`, if there is one."""
    if bad.any():
        where = np.unravel_index(np.argmax(bad), bad.shape)
        index = f"[{', '.join(map(str, where))}]" if where else ""
        raise InputError(f"{name}{index} is {values[where]:g}: {reason}.")


def hidden(values: Any) -> Mask | None:
    """The entries that are masked, or that a sparse matrix does not have. None if there are none."""
    if sparse.issparse(values):
        if math.prod(values.shape) > MOST_PAIRS:
            size = " × ".join(f"{n:,}" for n in values.shape)
            raise InputError(
                f"A sparse matrix of {size} is past the limit of {MOST_PAIRS:,} entries. Give its pairs "
                "as the arcs of a FlowProblem."
            )
        mask = np.ones(values.shape, bool)
        mask[sparse.coo_array(values).coords] = False
        return mask
    if isinstance(values, (list, tuple)):
        if not any(
            issubclass(kind, (list, tuple, np.ma.MaskedArray)) for kind in set(map(type, values))
        ):
            return None
        rows = list(map(hidden, values))
        shape = next((row.shape for row in rows if row is not None), None)
        return (
            None
            if shape is None
            else np.array([np.zeros(shape, bool) if r is None else r for r in rows])
        )
    return (
        np.ma.getmaskarray(values)
        if np.ma.is_masked(values) and isinstance(values, np.ndarray)
        else None
    )


def numbers(
    name: str, values: ArrayLike, *, unlimited: bool = False, masked: float | None = None
) -> Floats:
    """A float64 copy with no NaN, and no infinity unless it may be `unlimited`.

    What is `hidden` becomes `masked`. Without that, it is 0 in a sparse matrix, and else an error.
    """
    try:
        mask = hidden(values)
        if sparse.issparse(values):
            values, masked = sparse.coo_array(values).toarray(), masked or 0.0
        # NumPy warns of each masked element in a list.
        with nullcontext() if mask is None else warnings.catch_warnings(action="ignore"):
            if np.iscomplexobj(values):
                raise TypeError("they are complex")
            array = np.array(values, dtype=np.float64, order="C")
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}.") from None
    if mask is not None:
        if masked is None:
            raise InputError(
                f"{name}{np.argwhere(mask)[0].tolist()} is masked, but it needs a value."
            )
        array[mask] = masked
    if unlimited:
        refuse(name, array, ~(array > -np.inf), "it must be a number, or inf for no limit")
    else:
        refuse(name, array, ~np.isfinite(array), "it must be a finite number")
    return array


def vector(name: str, values: ArrayLike, masked: float | None = None) -> Floats:
    array = numbers(name, values, masked=masked)
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {array.shape}.")
    return array


def one_each(
    name: str,
    values: ArrayLike,
    count: int,
    item: str,
    *,
    unlimited: bool = False,
    masked: float | None = None,
) -> Floats:
    """One number for each of `count` items. A single number serves them all."""
    array = numbers(name, values, unlimited=unlimited, masked=masked)
    if array.ndim == 0:
        return np.full(count, array)
    if array.shape != (count,):
        raise InputError(f"{name} has shape {array.shape}, but there are {count} {item}s.")
    return array


def indices(name: str, values: ArrayLike, n_nodes: int) -> Ints:
    array = vector(name, values)
    refuse(name, array, array != np.floor(array), "a node index must be a whole number")
    refuse(
        name,
        array,
        (array < 0) | (array >= n_nodes),
        f"supply has {n_nodes} entries, so nodes run from 0 to {n_nodes - 1}",
    )
    return array.astype(np.int64)


def masses(name: str, values: ArrayLike) -> Floats:
    """Non-negative numbers, not all zero. What is masked has no mass."""
    array = numbers(name, values, masked=0.0)
    refuse(name, array, array < 0, "mass cannot be negative")
    if not array.any():
        raise InputError(f"{name} holds no mass: it is empty, or zero everywhere.")
    return array


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} is {value!r}: it must be a number.")
    number = float(value)
    if not (0 < number < np.inf or (or_zero and number == 0)):
        raise InputError(
            f"{name} is {number:g}: it must be finite and {'0 or more' if or_zero else 'above 0'}."
        )
    return number


def whole(name: str, value: Any, least: int = 0) -> int:
    number = positive(name, value, or_zero=True)
    if number != int(number) or number < least:
        raise InputError(f"{name} is {number:g}: it must be a whole number, {least} or more.")
    return int(number)


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_, int)) or value not in (0, 1):
        raise InputError(f"{name} is {value!r}: it must be True or False.")
    return bool(value)

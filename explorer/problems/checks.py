"""Turn what a caller passed into read-only arrays, or say what is wrong with it."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer._arrays import Floats, Ints, Mask
from explorer.errors import InputError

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


def numbers(name: str, values: ArrayLike, *, unlimited: bool = False) -> Floats:
    """A float64 copy with no NaN, and no infinity unless it may be `unlimited`."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}.") from None
    if unlimited:
        refuse(name, array, ~(array > -np.inf), "it must be a number, or inf for no limit")
    else:
        refuse(name, array, ~np.isfinite(array), "it must be a finite number")
    return array


def vector(name: str, values: ArrayLike) -> Floats:
    array = numbers(name, values)
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {array.shape}.")
    return array


def one_each(
    name: str, values: ArrayLike, count: int, item: str, *, unlimited: bool = False
) -> Floats:
    """One number for each of `count` items. A single number serves them all."""
    array = numbers(name, values, unlimited=unlimited)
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
    """Non-negative numbers, not all zero."""
    array = numbers(name, values)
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

"""A picture's colours as a cloud of points in the RGB cube."""

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems import checks

# The most that Pillow's quantiser gives. More would change the result little.
_COLOURS = 256
# The palette of a larger picture is that of a sample of this many pixels.
_MOST_PIXELS = 2**19


def picture(name: str, given: ArrayLike) -> np.ndarray:
    """As read-only bytes of red, green and blue. Whole numbers run to 255, and others to 1."""
    is_bytes = (
        type(given) is np.ndarray and given.dtype == np.uint8
    )  # Floats would take 8 times more.
    values = np.array(given) if is_bytes else checks.numbers(name, given)
    if values.ndim != 3 or values.shape[2] != 3 or not values.size:
        raise InputError(f"{name} has shape {values.shape}, but must be (rows, columns, 3).")
    if is_bytes:
        return checks.frozen(values)
    top = 255 if np.asarray(given).dtype.kind in "iu" else 1
    reason = "colours run from 0 to 1, or as whole numbers from 0 to 255"
    checks.refuse(name, values, (values < 0) | (values > top), reason)
    return checks.frozen(np.rint(values * (255 / top)).astype(np.uint8))


def palette(pixels: np.ndarray) -> tuple[Floats, Floats]:
    """By median cut: each group of colours as its mean, from 0 to 1, and its share of the pixels."""
    if pixels.size > 3 * _MOST_PIXELS:
        every = pixels.reshape(-1, 3)
        pixels = every[None, np.random.default_rng(0).integers(len(every), size=_MOST_PIXELS)]
    groups = np.asarray(
        Image.fromarray(pixels).quantize(_COLOURS, Image.Quantize.MEDIANCUT)
    ).ravel()
    counts = np.bincount(groups)
    sums = np.stack([np.bincount(groups, channel) for channel in pixels.reshape(-1, 3).T], axis=1)
    used = counts > 0
    return sums[used] / (255 * counts[used, None]), counts[used] / len(groups)

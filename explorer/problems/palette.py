"""A picture's colours as a cloud of points in the RGB cube."""

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems import checks

# The most that Pillow's quantiser gives. More would change the result little.
_COLOURS = 256


def picture(name: str, given: ArrayLike) -> np.ndarray:
    """As read-only bytes of red, green and blue. Whole numbers run to 255, and others to 1."""
    values = checks.numbers(name, given)
    if values.ndim != 3 or values.shape[2] != 3 or not values.size:
        raise InputError(f"{name} has shape {values.shape}, but must be (rows, columns, 3).")
    top = 255 if np.asarray(given).dtype.kind in "iu" else 1
    reason = "colours run from 0 to 1, or as whole numbers from 0 to 255"
    checks.refuse(name, values, (values < 0) | (values > top), reason)
    return checks.frozen(np.rint(values * (255 / top)).astype(np.uint8))


def palette(pixels: np.ndarray) -> tuple[Floats, Floats]:
    """By median cut: each group of colours as its mean, from 0 to 1, and its share of the pixels."""
    groups = np.asarray(
        Image.fromarray(pixels).quantize(_COLOURS, Image.Quantize.MEDIANCUT)
    ).ravel()
    counts = np.bincount(groups)
    sums = np.stack([np.bincount(groups, channel) for channel in pixels.reshape(-1, 3).T], axis=1)
    used = counts > 0
    return sums[used] / (255 * counts[used, None]), counts[used] / len(groups)

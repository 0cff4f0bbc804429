"""Fields of arrows."""

from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Picture


def block_sums(values: Floats, block: int) -> Floats:
    """Sums over squares of the first two axes."""
    for axis in (0, 1):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], block), axis)
    return values


def add_arrows(
    picture: Picture, starts: Floats, ends: Floats, colour: Any, width: Any, head: Any
) -> None:
    picture.add("lines", draw.segments(starts, ends, colour, width))
    picture.add("arrows", draw.arrowheads(ends, ends - starts, head, colour))

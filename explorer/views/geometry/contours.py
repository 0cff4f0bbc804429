"""Level sets of a function over a plane."""

from typing import Any

import numpy as np
from contourpy import LineType, contour_generator

from explorer._arrays import Floats
from explorer.views.canvas.picture import Bounds

CONTOUR = "#aeb6c0"
_SIDE = 120


def grid_over(bounds: Bounds) -> Floats:
    left, bottom, right, top = bounds
    return np.stack(
        np.meshgrid(np.linspace(left, right, _SIDE), np.linspace(bottom, top, _SIDE)), axis=-1
    )


def contours(grid: Floats, values: Floats, levels: Floats) -> Floats:
    """One line, with a NaN between its pieces. It stops where the values are not finite."""
    lines = contour_generator(
        grid[..., 0], grid[..., 1], values, line_type=LineType.ChunkCombinedNan
    )
    gap = np.full((1, 2), np.nan)
    found: list[Any] = [lines.lines(level)[0][0] for level in np.unique(levels)]
    return np.concatenate([gap, *(np.r_[line, gap] for line in found if line is not None)])

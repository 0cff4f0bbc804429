"""A matrix of mass, with its row sums on the left and its column sums on top."""

from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import packed
from explorer.views.canvas.picture import Key, Picture

_CELLS, _EMPTY = 256, "#e9ebee"
# The matrix is the unit square. A marginal starts this far from it, and is at most this tall.
GAP, TALL = 0.015, 0.2
BOUNDS = (-GAP - TALL - 0.04, -0.04, 1.04, 1 + GAP + TALL + 0.04)


def binning(count: int) -> sparse.csr_array:
    """Sums `count` entries into at most as many cells as can be seen."""
    cell = np.arange(count) // -(-count // _CELLS)
    return sparse.csr_array((np.ones(count), (cell, np.arange(count))))


def binned(matrix: Any) -> Floats:
    cells = binning(matrix.shape[0]) @ matrix @ binning(matrix.shape[1]).T
    return cells.toarray() if sparse.issparse(cells) else cells


def cell_at(point: Floats, shape: tuple[int, int]) -> tuple[int, int] | None:
    x, y = point
    return (int((1 - y) * shape[0]), int(x * shape[1])) if 0 <= x < 1 and 0 < y <= 1 else None


def matrix_picture(
    cells: Floats,
    most: float,
    names: tuple[str, str],
    wanted: tuple[Floats, Floats] | None = None,
    least: float = 0.0,
) -> Picture:
    """`wanted` is what the sums should be. It is drawn as an outline, and sets their scale."""
    scale = colours.Scale.of_amounts("mass", most, least)
    picture = Picture(BOUNDS, bars=[scale])
    # Where a row or a column has no mass at all, there is no plan to speak of.
    empty = ~np.outer(wanted[0] > 0, wanted[1] > 0) if wanted else np.zeros(cells.shape, bool)
    if not (empty | (cells > 0)).all():
        picture.key.append(Key("ring", colours.GROUND, "white is exactly 0"))
    if empty.any():
        picture.key.append(Key("square", _EMPTY, "empty bins"))
    picture.add("images", draw.image(np.where(empty, packed(_EMPTY), scale(cells)), (0, 0, 1, 1)))
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    picture.add("ground", draw.hairlines(square, np.roll(square, 1, axis=0)))
    sums = cells.sum(axis=1), cells.sum(axis=0)
    tallest = max(values.max() for values in wanted or sums) or 1.0
    for side, colour in enumerate((colours.SOURCE, colours.SINK)):
        x, y = _skyline(sums[side] / tallest, side).T
        picture.add("areas", draw.area(x, y, packed(colour, 0.55)))
        if wanted:
            outline = _skyline(wanted[side] / tallest, side)
            picture.add("lines", draw.segments(outline[:-1], outline[1:], colour, 1.5))
        picture.key.append(Key("square", colour, names[side]))
    return picture


def _skyline(heights: Floats, side: int) -> Floats:
    along = np.repeat(np.linspace(0, 1, len(heights) + 1), 2)
    away = GAP + TALL * np.r_[0, np.repeat(np.minimum(heights, 1.15), 2), 0]
    return np.c_[along, 1 + away] if side else np.c_[-away, 1 - along]

"""An approximate inverse of a weighted Laplacian on a grid (Bramble, Pasciak and Xu, 1990).

It is a sum over ever coarser grids, each with half the cells along each axis. A grid takes the residual
that its hat functions cover, divides it by its own diagonal, and interpolates the result linearly.
"""

import math

import numpy as np

from explorer._arrays import Floats, compiled
from explorer.backends.couplings.bands import Box


class Multilevel:
    """`weights` has one for each point of the box. The finest grid's own term is left out."""

    def __init__(self, box: Box, weights: Floats) -> None:
        self._box, self._inverses = box, []
        field = box.field(weights, 0.0).reshape(box.shape)
        while max(field.shape) > 2:
            # Twice as wide a hat has half the slope.
            field = _restricted(field) / 4
            self._inverses.append(1 / np.where(field > 1e-200, field, np.inf))

    def __call__(self, residual: Floats) -> Floats:
        field = self._box.field(residual, 0.0).reshape(self._box.shape)
        return self._box.values(self._correction(field, 0).ravel())

    def _correction(self, field: Floats, grid: int) -> Floats:
        if grid == len(self._inverses):
            return np.zeros_like(field)
        coarse = _restricted(field)
        change = self._correction(coarse, grid + 1) + coarse * self._inverses[grid]
        for axis in reversed(range(field.ndim)):
            change = _doubled(_around(change, axis), field.shape[axis]).reshape(
                *change.shape[:axis], *field.shape[axis:]
            )
        return change


def _restricted(field: Floats) -> Floats:
    for axis in range(field.ndim):
        shape = *field.shape[:axis], -1, *field.shape[axis + 1 :]
        field = _halved(_around(field, axis)).reshape(shape)
    return field


def _around(field: Floats, axis: int) -> Floats:
    """With three axes, of which this is the middle one."""
    return field.reshape(math.prod(field.shape[:axis]), field.shape[axis], -1)


@compiled
def _halved(field: Floats) -> Floats:
    """Along the middle axis, each odd cell is shared between its neighbours."""
    before, size, after = field.shape
    out = np.zeros((before, size // 2 + 1, after))
    for i in range(before):
        for j in range(size):
            for k in range(after):
                out[i, j // 2, k] += field[i, j, k] / 2
                out[i, (j + 1) // 2, k] += field[i, j, k] / 2
    return out


@compiled
def _doubled(field: Floats, size: int) -> Floats:
    """Along the middle axis, each odd cell is the mean of its neighbours."""
    before, _, after = field.shape
    out = np.empty((before, size, after))
    for i in range(before):
        for j in range(size):
            for k in range(after):
                out[i, j, k] = (field[i, j // 2, k] + field[i, (j + 1) // 2, k]) / 2
    return out

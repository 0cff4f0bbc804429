"""Amounts at points, shared among the cells of a grid."""

import math

import numpy as np

from explorer._arrays import Floats, compiled


def splat(points: Floats, shape: tuple[int, ...], *amounts: Floats) -> list[Floats]:
    """Each amount goes to the cells around its point, by nearness. The longest side has length 1."""
    sides = np.array(shape, np.int64)
    place = np.ascontiguousarray(points * max(shape) - 0.5)
    return list(_shared(place, sides, np.stack(amounts)).reshape(len(amounts), *shape))


@compiled
def _shared(place: Floats, sides: np.ndarray, amounts: Floats) -> Floats:
    images = np.zeros((len(amounts), np.prod(sides)))
    cells, weights = np.zeros(2 ** len(sides), np.int64), np.ones(2 ** len(sides))
    for point in range(len(place)):
        cells[0], weights[0], count = 0, 1.0, 1
        for axis in range(len(sides)):
            last = sides[axis] - 1
            at = min(max(place[point, axis], 0.0), last)
            low = math.floor(at)
            for k in range(count):
                cells[count + k] = cells[k] * sides[axis] + min(low + 1, last)
                cells[k] = cells[k] * sides[axis] + low
                weights[count + k] = weights[k] * (at - low)
                weights[k] -= weights[count + k]
            count *= 2
        for kind in range(len(amounts)):
            for k in range(count):
                images[kind, cells[k]] += weights[k] * amounts[kind, point]
    return images

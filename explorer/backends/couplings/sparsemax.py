"""The potentials that give each row of a quadratic plan its mass, like water levels in basins."""

import numpy as np

from explorer._arrays import Floats, Ints, compiled


@compiled
def fill(
    starts: Ints,
    columns: np.ndarray,
    values: Floats,
    shift: Floats,
    volume: Floats,
    old: Floats,
    share: float,
    new: Floats,
) -> tuple[float, float, float]:
    """Raise each row's water level until it holds its volume. Also sums the volume of rows left with
    no dry candidate, whose support may reach beyond them."""
    floor = np.empty(len(shift))
    before = after = outgrown = 0.0
    for row in range(len(old)):
        begin, size = np.uint64(starts[row]), np.uint64(starts[row + 1] - starts[row])
        lowest = np.inf
        for k in range(size):
            floor[k] = values[begin + k] - shift[columns[begin + k]]
            lowest = min(lowest, floor[k])
        held, energy, wet = _water(floor, size, old[row])
        before += abs(held - volume[row])
        level, counted = old[row], -1
        if wet == 0:
            level, wet = lowest, 1
        # Newton's method on a convex broken line, which ends once it stays on one piece.
        for _ in range(50):
            level, counted = level + (volume[row] - held) / wet, wet
            held, _, wet = _water(floor, size, level)
            if wet in (counted, 0):
                break
        extra = share * (level - old[row])
        for _ in range(4 if extra else 0):  # Go past it only as far as the dual still gains.
            tried, spent, _ = _water(floor, size, level + extra)
            if (
                extra * (tried - held) <= 1.000001 * wet * extra * extra
                or volume[row] * (level + extra - old[row]) >= spent - energy
            ):
                level, held = level + extra, tried
                break
            extra /= 2
        new[row] = level
        after += abs(held - volume[row])
        outgrown += volume[row] * (wet == size and size > 4)
    return before, after, outgrown


@compiled
def _water(floor: Floats, size: np.uint64, level: float) -> tuple[float, float, int]:
    """The volume below `level`, half the sum of the squared depths, and how many are wet."""
    held, energy, wet = 0.0, 0.0, 0
    for k in range(size):
        depth = max(level - floor[k], 0.0)
        held, energy, wet = held + depth, energy + depth * depth, wet + (depth > 0)
    return held, energy / 2, wet

"""Points on a line, under a convex cost of their distance.

In sorted order such costs have Monge's property: crossing two pairs never makes them cheaper. So the
north-west corner rule gives an optimal plan, and a row's best column never lies left of an earlier row's.
"""

import numpy as np

from explorer._arrays import Floats, Ints, compiled_in_order
from explorer.backends.precise import Precise, less, two_sum
from explorer.problems.ground import Ground

# Rows are halved at each depth of the search, so it never has more waiting than this.
_STACK = 130


def is_line(ground: Ground) -> bool:
    return ground.matrix is None and ground.x.shape[1] == 1 and ground.metric != "wfr"


def north_west(ground: Ground, a: Floats, b: Floats) -> tuple[Ints, Ints, Floats, Precise, Precise]:
    """For sorted points: the rows, columns and masses of an optimal basis, and its potentials."""
    x, y = np.array(ground.x[:, 0]), np.array(ground.y[:, 0])
    squared = ground.metric == "sqeuclidean"
    rows, columns, mass = staircase(np.array(a), np.array(b))
    f, g = _potentials(x, y, rows, columns, squared)
    return rows, columns, mass, Precise(*f), Precise(*g)


def least_on_line(ground: Ground, f: Precise, g: Precise) -> Floats:
    """Each row's least of cost − f − g, however many columns tie for it."""
    rows, columns = (np.argsort(points[:, 0], kind="stable") for points in (ground.x, ground.y))
    x, y, f, g, least = ground.x[rows, 0], ground.y[columns, 0], f[rows], g[columns], 0 * f.high
    least[rows] = _least(x, y, f.high, f.low, g.high, g.low, ground.metric == "sqeuclidean")
    return least


@compiled_in_order
def _cost(x: float, y: float, squared: bool) -> tuple[float, float]:
    """A distance comes with what rounding took from it, since whole runs of distances tie exactly."""
    way, low = two_sum(x, -y)
    return (way * way, 0.0) if squared else (abs(way), low if way > 0 else -low)


@compiled_in_order
def staircase(a: Floats, b: Floats) -> tuple[Ints, Ints, Floats]:
    """Each step moves on one row or one column, so a pair between two that end together has no mass."""
    count = len(a) + len(b) - 1
    rows, columns, mass = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    i, j, has, wants = 0, 0, a[0], b[0]
    for k in range(count):
        rows[k], columns[k], mass[k] = i, j, min(has, wants)
        has, wants = has - mass[k], wants - mass[k]
        if i + 1 < len(a) and (has == 0 or j + 1 == len(b)):
            i += 1
            has = a[i]
        elif j + 1 < len(b):
            j += 1
            wants = b[j]
    return rows, columns, mass


@compiled_in_order
def _potentials(
    x: Floats, y: Floats, rows: Ints, columns: Ints, squared: bool
) -> tuple[Floats, Floats]:
    """f + g is the cost on every step. Each has a row of leading digits and one of the rest."""
    f, g = np.zeros((2, len(x))), np.zeros((2, len(y)))
    for k in range(len(rows)):
        i, j = rows[k], columns[k]
        cost, low = _cost(x[i], y[j], squared)
        new, at, known, by = (f, i, g, j) if k and i > rows[k - 1] else (g, j, f, i)
        high, lost = two_sum(cost, -known[0, by])
        new[0, at], new[1, at] = two_sum(high, lost + low - known[1, by])
    return f, g


@compiled_in_order
def _least(
    x: Floats, y: Floats, f: Floats, f_low: Floats, g: Floats, g_low: Floats, squared: bool
) -> Floats:
    """The middle row's best column splits the columns that the rows above and below it must try."""
    least, waiting, depth = np.empty(len(x)), np.empty((_STACK, 4), np.int64), 1
    waiting[0] = 0, len(x), 0, len(y) - 1
    while depth:
        depth -= 1
        top, end, left, right = waiting[depth]
        if top < end:
            i, best, lowest = (top + end) // 2, left, np.inf
            for j in range(left, right + 1):
                cost, low = _cost(x[i], y[j], squared)
                value = less(cost, f[i], f_low[i] - low, g[j], g_low[j])
                if value < lowest:
                    best, lowest = j, value
            least[i] = lowest
            waiting[depth], waiting[depth + 1] = (top, i, left, best), (i + 1, end, best, right)
            depth += 2
    return least

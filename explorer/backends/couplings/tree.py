"""Schmitzer's hierarchical search (Algorithm 4): for each x, the y that matter, without trying them all.

The paper bounds a potential on a cell by its maximum. Here the bound is a tilted plane, since a
potential is steep wherever mass travels far, and a flat bound then rules out too little. The search
itself is `_scan`.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from explorer._arrays import Floats, Ints, compiled, compiled_in_order, inlined
from explorer.backends.couplings.sparsemax import threshold_above
from explorer.problems.ground import METRICS, Ground

# Trying this many points is about as quick as bounding them.
_LEAF = 16
# A quadratic row keeps the pairs up to HEADROOM times as far above its least as its threshold is. If
# that threshold was guessed so low that less than _ENOUGH is left, the row is searched again.
HEADROOM, _ENOUGH = 1.3, 1.1
# Such a guess grows by at most this factor a search: that of too few pairs can be far too high.
_GROWTH = 4
# A plane's slopes need only be roughly right, so a node with more points than this is sampled.
_SAMPLED_FROM = 64
# The search holds one waiting sibling for each level of the tree, and no tree is this deep.
_STACK = 256


def morton(cells: Ints, bits: int) -> Ints:
    """Interleave the bits of whole coordinates. Sorted by this, each cell of a 2ᵈ-tree is a run."""
    if cells.shape[1] == 1:
        return cells[:, 0]
    codes = np.zeros(len(cells), np.int64)
    for bit in range(bits - 1, -1, -1):
        for axis in cells.T:
            codes = 2 * codes + ((axis >> bit) & 1)
    return codes


class _Cells(NamedTuple):
    """A tree under one potential, as the compiled search takes it."""

    points: Floats
    nodes: Ints
    planes: Floats
    potential: Floats
    axes: Any


class Tree:
    """Boxes over runs of `points`, which are in the order of their Morton `codes`."""

    def __init__(self, points: Floats, codes: Ints) -> None:
        self._points = np.ascontiguousarray(points.T)
        # A tuple's length is known to the compiler, which then unrolls the loops over the axes.
        self._axes: Any = (
            (0,) * points.shape[1] if points.shape[1] <= 4 else np.zeros(points.shape[1])
        )
        self.nodes, self.boxes = _build(self._points, codes)

    @cached_property
    def leaves(self) -> Ints:
        """Where each leaf's run starts."""
        return np.sort(self.nodes[self.nodes[:, 2] == 0, 0])

    def near_best(
        self,
        ground: Ground,
        potential: Floats,
        width: Floats,
        floor: Floats,
        slack_sum: Floats,
        most: int,
    ) -> Any:
        """The arrays of `pairs.near_best`, or None past `most` entries."""
        planes = _planes(self._points, self.nodes, self.boxes, potential, self._axes)
        cells = _Cells(self._points, self.nodes, planes, potential, self._axes)
        cost, x = (METRICS.index(ground.metric), float(ground.softness)), np.array(ground.x)
        found = _search(x, cells, cost, width, floor, slack_sum, most)
        return None if found[0][-1] < 0 else found


@compiled_in_order
def _build(points: Floats, codes: Ints) -> tuple[Ints, Floats]:
    """Each node's begin, end and first child (0 for a leaf); and its centre and half-widths."""
    d, n = points.shape
    nodes, count = np.zeros((2 * n, 3), np.int64), 1
    nodes[0, 1], node = n, 0
    while node < count:
        begin, end = nodes[node, 0], nodes[node, 1]
        if end - begin > _LEAF:
            differing, shift, split = codes[begin] ^ codes[end - 1], 0, (begin + end) // 2
            if differing:
                while differing >> (shift + 1):
                    shift += 1
                split = begin
                while codes[split] >> shift == codes[begin] >> shift:
                    split += 1
            nodes[node, 2] = count
            nodes[count, 0], nodes[count, 1], nodes[count + 1, 0], nodes[count + 1, 1] = (
                begin,
                split,
                split,
                end,
            )
            count += 2
        node += 1
    boxes = np.empty((count, 2 * d))
    for node in range(count):
        for k in range(d):
            low, high = np.inf, -np.inf
            for j in range(nodes[node, 0], nodes[node, 1]):
                low, high = min(low, points[k, j]), max(high, points[k, j])
            # From the centre as it is rounded: across points that differ in their last digit, a plane
            # is so steep that a point just outside of the box would break the bound.
            centre = (low + high) / 2
            boxes[node, k], boxes[node, d + k] = centre, max(high - centre, centre - low)
    return nodes[:count].copy(), boxes


@compiled
def _planes(points: Floats, nodes: Ints, boxes: Floats, potential: Floats, axes: Any) -> Floats:
    """Each node's box, then a plane's slopes and its height at the centre, above the potential."""
    d = len(axes)
    planes = np.zeros((len(nodes), 3 * d + 1))
    for node in range(len(nodes)):
        begin, count = np.uint64(nodes[node, 0]), np.uint64(nodes[node, 1] - nodes[node, 0])
        stride = np.uint64(1 + 2 * (count // _SAMPLED_FROM))
        for k in range(d):
            planes[node, k], planes[node, d + k] = boxes[node, k], boxes[node, d + k]
        for turn in range(2 * d - 1):
            k = turn % d
            taken = sum_y = sum_yy = sum_p = sum_yp = 0.0
            for j in range(begin, begin + count, stride):
                rest = potential[j] - potential[begin]
                for other in range(d):
                    rest -= planes[node, 2 * d + other] * (points[other, j] - points[other, begin])
                y = points[k, j] - boxes[node, k]
                taken, sum_y, sum_yy, sum_p, sum_yp = (
                    taken + 1,
                    sum_y + y,
                    sum_yy + y * y,
                    sum_p + rest,
                    sum_yp + y * rest,
                )
            spread = taken * sum_yy - sum_y * sum_y
            if spread > 1e-6 * taken * sum_yy:
                planes[node, 2 * d + k] += (taken * sum_yp - sum_y * sum_p) / spread
        top = -np.inf
        for j in range(begin, begin + count):
            rest = potential[j]
            for k in range(d):
                rest -= planes[node, 2 * d + k] * (points[k, j] - boxes[node, k])
            top = max(top, rest)
        planes[node, 3 * d] = top
    return planes


@compiled
def cost_of_square(square: float, metric: int, softness: float) -> tuple[float, float]:
    """The cost at a squared distance, and its gradient divided by the offset."""
    distance = np.sqrt(square)
    if metric == 1:
        return distance, 1 / distance if distance > 0 else 0.0
    angle = distance / np.sqrt(softness)
    if angle >= np.pi / 2:
        return np.inf, 0.0
    cosine = np.cos(angle)
    return -2 * softness * np.log(cosine), 2 * np.sqrt(1 - cosine * cosine) / (
        cosine * angle
    ) if angle > 1e-4 else 2.0


@inlined
def _scan(
    x: Floats, i: int, cells: _Cells, cost: tuple[int, float], reach: float, floor: float, work: Any
) -> tuple[int, float, float]:
    """Algorithm 4, for the point x[i]: the y whose cost − potential is within `reach` of the least.

    It goes down from the whole space, and opens a cell only if its lower bound is within the limit. The
    paper's limit is fixed. Here it falls as better y are met, though never below `floor`. The y and their
    values go into `work`. Returns how many there are, the least, and the limit.
    """
    waiting, bounds, found, values = work
    waiting[0], bounds[0], depth = 0, -np.inf, 1
    count, least, limit = 0, np.inf, 1e300
    while depth:
        depth -= 1
        if bounds[depth] > limit:
            continue
        cell = waiting[depth]
        child = cells.nodes[cell, 2]
        if child:
            for k in range(2):
                waiting[depth + k] = child + k
                bounds[depth + k] = _lower_bound(x, i, cells, np.uint64(child + k), cost)
            if bounds[depth] < bounds[depth + 1]:  # The more promising child goes on top.
                waiting[depth], waiting[depth + 1] = child + 1, child
                bounds[depth], bounds[depth + 1] = bounds[depth + 1], bounds[depth]
            depth += 2
        else:
            for j in range(np.uint64(cells.nodes[cell, 0]), np.uint64(cells.nodes[cell, 1])):
                value = _cost_between(x, i, cells, j, cost) - cells.potential[j]
                found[count], values[count] = j, value
                count, least = count + (value <= limit), min(least, value)
            limit = min(max(least + reach, floor), 1e300)
    return count, least, limit


@inlined
def _cost_between(x: Floats, i: int, cells: _Cells, j: Any, cost: tuple[int, float]) -> float:
    square = 0.0
    for k in range(len(cells.axes)):
        square += (x[i, k] - cells.points[k, j]) ** 2
    return square if cost[0] == 0 else cost_of_square(square, cost[0], cost[1])[0]


@inlined
def _lower_bound(x: Floats, i: int, cells: _Cells, cell: Any, cost: tuple[int, float]) -> float:
    """On cost − potential over a cell."""
    planes, d = cells.planes, len(cells.axes)
    bound = -planes[cell, 3 * d]
    if cost[0] == 0:  # The exact least of a parabola less a plane, over a box.
        for k in range(d):
            offset, half, slope = (
                x[i, k] - planes[cell, k],
                planes[cell, d + k],
                planes[cell, 2 * d + k],
            )
            at = min(max(offset + slope / 2, -half), half)
            bound += (offset - at) ** 2 - slope * at
    else:  # The cost is convex, so it lies above its tangent at the centre.
        square = nearest = tilt = sway = 0.0
        for k in range(d):
            square += (x[i, k] - planes[cell, k]) ** 2
            nearest += max(abs(x[i, k] - planes[cell, k]) - planes[cell, d + k], 0) ** 2
        central, rate = cost_of_square(square, cost[0], cost[1])
        for k in range(d):
            half, slope = planes[cell, d + k], planes[cell, 2 * d + k]
            tilt += half * abs(slope)
            sway += half * abs(rate * (planes[cell, k] - x[i, k]) - slope)
        flat = cost_of_square(nearest, cost[0], cost[1])[0] - tilt
        bound += max(flat, central - sway) if central < np.inf else flat
    return bound


@compiled
def _search(
    x: Floats,
    cells: _Cells,
    cost: tuple[int, float],
    width: Floats,
    floor: Floats,
    slack_sum: Floats,
    most: int,
) -> tuple[Ints, np.ndarray, Floats, Floats, Floats]:
    """Scan for each x in turn, and gather the rows."""
    n, m = len(x), len(cells.potential)
    starts, least, limits = np.zeros(n + 1, np.int64), np.empty(n), np.empty(n)
    columns, values, size = np.empty(0, np.int32), np.empty(0), 0
    row_columns, row_values = np.empty(m + 1, np.int32), np.empty(m + 1)
    work = np.empty(_STACK, np.int64), np.empty(_STACK), row_columns, row_values
    i, guess = 0, 0.0
    while i < n:
        guess = min(guess, slack_sum[i])
        count, best, limit = _scan(x, i, cells, cost, HEADROOM * guess + width[i], floor[i], work)
        if slack_sum[i] > 0 and best < np.inf:
            # The threshold is guessed from the row before. That of too few pairs bounds it above.
            found = threshold_above(row_values[:count], best, slack_sum[i], guess)
            if _ENOUGH * found > HEADROOM * guess:
                guess = min(found, _GROWTH * max(guess, width[i])) or found
                continue
            guess, limit = found, min(max(best + HEADROOM * found + width[i], floor[i]), limit)
        if size + count > len(columns):
            if size > most:
                starts[n] = -1
                break
            room = count + min(max(2 * size, 16 * n, 2 * size * n // (i + 1) // 3 * (i > 64)), most)
            grown_columns, grown_values = np.empty(room, np.int32), np.empty(room)
            for k in range(size):
                grown_columns[k], grown_values[k] = columns[k], values[k]
            columns, values = grown_columns, grown_values
        for k in range(count):
            columns[size], values[size] = row_columns[k], row_values[k]
            size += row_values[k] <= limit
        starts[i + 1], least[i], limits[i] = size, best, limit
        i += 1
    return starts, columns[:size], values[:size], least, limits

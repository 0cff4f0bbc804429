"""Schmitzer's hierarchical search (Algorithm 4): for each x, the y that matter, without trying them all.

The paper bounds a potential on a cell by its maximum. Here the bound is a tilted plane, since a
potential is steep wherever mass travels far, and a flat bound then rules out too little.
"""

from functools import cached_property
from typing import Any

import numpy as np

from explorer._arrays import Floats, Ints, compiled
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
    codes = np.zeros(len(cells), np.int64)
    for bit in range(bits - 1, -1, -1):
        for axis in cells.T:
            codes = 2 * codes + ((axis >> bit) & 1)
    return codes


class Tree:
    """Boxes over runs of `points`, which are in the order of their Morton `codes`."""

    def __init__(self, points: Floats, codes: Ints) -> None:
        self._points = np.ascontiguousarray(points.T)
        # A tuple's length is known to the compiler, which then unrolls the loops over the axes.
        self._axes: Any = (
            (0,) * points.shape[1] if points.shape[1] <= 3 else np.zeros(points.shape[1])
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
        metric, x = METRICS.index(ground.metric), np.array(ground.x)
        found = _search(
            x,
            self._points,
            self.nodes,
            planes,
            potential,
            width,
            floor,
            slack_sum,
            metric,
            ground.softness,
            most,
            self._axes,
        )
        return None if found[0][-1] < 0 else found


@compiled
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
            boxes[node, k], boxes[node, d + k] = (low + high) / 2, (high - low) / 2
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


@compiled
def _search(
    x: Floats,
    points: Floats,
    nodes: Ints,
    planes: Floats,
    potential: Floats,
    width: Floats,
    floor: Floats,
    slack_sum: Floats,
    metric: int,
    softness: float,
    most: int,
    axes: Any,
) -> tuple[Ints, np.ndarray, Floats, Floats, Floats]:
    n, d = len(x), len(axes)
    starts, least, limits = np.zeros(n + 1, np.int64), np.empty(n), np.empty(n)
    columns, values, size = np.empty(0, np.int32), np.empty(0), 0
    stack, bounds = np.empty(_STACK, np.int64), np.empty(_STACK)
    row_columns, row_values = np.empty(len(potential) + 1, np.int32), np.empty(len(potential) + 1)
    i, guess = 0, 0.0
    while i < n:
        best, count, depth, limit = np.inf, 0, 1, 1e300
        stack[0], bounds[0] = 0, -np.inf
        guess = min(guess, slack_sum[i])
        while depth:
            depth -= 1
            node = stack[depth]
            if bounds[depth] > limit:
                continue
            if nodes[node, 2] == 0:
                for j in range(np.uint64(nodes[node, 0]), np.uint64(nodes[node, 1])):
                    square = 0.0
                    for k in range(d):
                        square += (x[i, k] - points[k, j]) ** 2
                    value = (
                        square if metric == 0 else cost_of_square(square, metric, softness)[0]
                    ) - potential[j]
                    row_columns[count], row_values[count] = j, value
                    count += value <= limit
                    best = min(best, value)
                limit = min(max(best + HEADROOM * guess + width[i], floor[i]), 1e300)
                continue
            for side in range(2):
                child = np.uint64(nodes[node, 2] + side)
                bound = -planes[child, 3 * d]
                if metric == 0:  # The exact least of a parabola less a plane, over a box.
                    for k in range(d):
                        offset, half, slope = (
                            x[i, k] - planes[child, k],
                            planes[child, d + k],
                            planes[child, 2 * d + k],
                        )
                        at = min(max(offset + slope / 2, -half), half)
                        bound += (offset - at) ** 2 - slope * at
                else:  # The cost is convex, so it lies above its tangent at the centre.
                    square = nearest = tilt = sway = 0.0
                    for k in range(d):
                        square += (x[i, k] - planes[child, k]) ** 2
                        nearest += (
                            max(abs(x[i, k] - planes[child, k]) - planes[child, d + k], 0) ** 2
                        )
                    central, rate = cost_of_square(square, metric, softness)
                    for k in range(d):
                        half, slope = planes[child, d + k], planes[child, 2 * d + k]
                        tilt += half * abs(slope)
                        sway += half * abs(rate * (planes[child, k] - x[i, k]) - slope)
                    flat = cost_of_square(nearest, metric, softness)[0] - tilt
                    bound += max(flat, central - sway) if central < np.inf else flat
                stack[depth + side], bounds[depth + side] = child, bound
            if bounds[depth] < bounds[depth + 1]:  # The more promising child goes on top.
                stack[depth], stack[depth + 1] = stack[depth + 1], stack[depth]
                bounds[depth], bounds[depth + 1] = bounds[depth + 1], bounds[depth]
            depth += 2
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

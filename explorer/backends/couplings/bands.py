"""A narrow kernel between points of a grid, as one banded product along each axis.

The squared distance is a sum over the axes, so the kernel is a product of kernels on lines. Each is
stabilised and truncated as Schmitzer's is. A row that would keep w² entries then keeps 2 w, and they
are found with no search: on a line, the outputs that one input matters to are an interval.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer._arrays import Floats, Ints, compiled
from explorer.backends.couplings.softmin import UNEVEN, Absorbing

# Bins are in Morton order, so this many in a row are a small patch.
PATCH = 16
# So many floats fill a line of the cache.
_BLOCK = 8


@dataclass(frozen=True)
class Box:
    """The least grid that holds some points: its coordinates on each axis, and each point's cell."""

    axes: tuple[Floats, ...]
    cells: np.ndarray

    @classmethod
    def of(cls, points: Floats, side: int) -> "Box":
        """The points are the centres of cells, or of blocks of cells, of a grid of this `side`."""
        axes, cells = [], np.zeros(len(points), np.int64)
        for halves in np.rint(points.T * (2 * side)).astype(np.int64):
            taken = np.bincount(halves) > 0
            axes.append(np.flatnonzero(taken) / (2 * side))
            cells = cells * len(axes[-1]) + (np.cumsum(taken) - 1)[halves]
        return cls(tuple(axes), cells.astype(np.uint32))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    def field(self, values: Floats, empty: float) -> Floats:
        """Flat, with the points' values in their cells."""
        return _placed(values, self.cells, math.prod(self.shape), empty)

    def values(self, field: Floats) -> Floats:
        """What a flat field holds at the points."""
        return _taken(field, self.cells)


@dataclass(frozen=True)
class _Pass:
    """Input j of a line goes to the outputs from `first[line, j]` on, with its run of `weights`.

    A pass reads a field along its last axis, and writes one with that axis first.
    """

    x: Floats
    y: Floats
    first: np.ndarray
    counts: np.ndarray
    weights: Floats

    def __call__(self, field: Floats, power: int) -> Floats:
        weights, lines = self.weights, field.reshape(self.first.shape)
        if power:
            weights = (
                weights * _ways(self.first, self.counts, self.x, self.y, len(weights)) ** power
            )
        return _spread(lines, self.first, self.counts, weights, len(self.x)).ravel()


class Banded(Absorbing):
    """From the points of `columns` to those of `rows`. `depth` is −log θ."""

    def __init__(
        self, rows: Box, columns: Box, reg: float, depth: float, log_scaling: Floats
    ) -> None:
        self._rows, self._columns, self._reg, self._depth = rows, columns, reg, depth
        self.absorb(log_scaling)

    def absorb(self, log_scaling: Floats) -> None:
        field, unit = self._columns.field(log_scaling, -np.inf), self._reg**-0.5
        self._passes: list[_Pass] = []
        for x, y in zip(self._rows.axes[::-1], self._columns.axes[::-1], strict=True):
            lines = field.reshape(-1, len(y))
            top, first, counts, logs = _bands(lines, unit * x, unit * y, self._depth)
            self._passes.append(_Pass(x, y, first, counts, np.exp(logs, out=logs)))
            field = top.T.ravel()
        self._absorbed, self._top = log_scaling, self._rows.values(field)
        self.entries = sum(len(each.weights) for each in self._passes)

    def __call__(self, log_scaling: Floats) -> Floats:
        scalings = log_scaling - self._absorbed
        sums = self._sums(np.exp(scalings, out=scalings))
        return np.add(np.log(sums, out=sums), self._top, out=sums)

    def staleness(self, log_scaling: Floats) -> float:
        largest, uneven = _strayed(log_scaling, self._absorbed)
        return max(largest / self.drift, uneven / (UNEVEN * self._depth))

    def moves(self) -> tuple[Floats, Floats, Floats]:
        """At the absorbed scaling: log K v, and each row's mean of y − x and of its squared length."""
        ones, axes = np.ones(len(self._absorbed)), range(len(self._passes))
        sums = self._sums(ones)
        ways, squares = ([self._sums(ones, axis, k) / sums for axis in axes] for k in (1, 2))
        return np.log(sums) + self._top, np.stack(ways, axis=1), np.sum(squares, axis=0)

    def windows(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each pass and each of its outputs, the first input that matters and the one past the last."""
        return [_windows(each.first, each.counts, len(each.x)) for each in self._passes]

    def _sums(self, scalings: Floats, axis: int = 0, power: int = 0) -> Floats:
        """With each term times this `power` of its y − x along the `axis`."""
        field = self._columns.field(scalings, 0.0)
        for k, each in enumerate(self._passes, 1):
            field = each(field, power * (len(self._passes) - k == axis))
        return self._rows.values(field)


@compiled
def _placed(values: Floats, cells: np.ndarray, size: int, empty: float) -> Floats:
    field = np.empty(size) if size == len(cells) else np.full(size, empty)
    for k in range(len(cells)):
        field[cells[k]] = values[k]
    return field


@compiled
def _taken(field: Floats, cells: np.ndarray) -> Floats:
    values = np.empty(len(cells))
    for k in range(len(cells)):
        values[k] = field[cells[k]]
    return values


@compiled
def _strayed(new: Floats, old: Floats) -> tuple[float, float]:
    """The largest change, and the widest range of the changes within a patch."""
    largest = uneven = 0.0
    for begin in range(0, len(new), PATCH):
        low, high = np.inf, -np.inf
        for k in range(np.uint64(begin), np.uint64(min(begin + PATCH, len(new)))):
            low, high = min(low, new[k] - old[k]), max(high, new[k] - old[k])
        largest, uneven = max(largest, high, -low), max(uneven, high - low)
    return largest, uneven


@compiled
def _best(line: Floats, x: Floats, y: Floats, hull: Ints, takes_over: Floats, best: Ints) -> bool:
    """For each x, the j at which line[j] − (x − y[j])² is largest. False if the line is empty."""
    size = 0
    for j in range(len(y)):
        if line[j] > -np.inf:
            meets = -np.inf
            while size:
                k = hull[size - 1]
                meets = (y[j] + y[k] - (line[j] - line[k]) / (y[j] - y[k])) / 2
                if meets > takes_over[size - 1]:
                    break
                size, meets = size - 1, -np.inf
            hull[size], takes_over[size] = j, meets
            size += 1
    k = 0
    for i in range(len(x) if size else 0):
        while k + 1 < size and takes_over[k + 1] <= x[i]:
            k += 1
        best[i] = hull[k]
    return size > 0


@compiled
def _bands(
    lines: Floats, x: Floats, y: Floats, depth: float
) -> tuple[Floats, np.ndarray, np.ndarray, Floats]:
    """Each output's largest term, and the terms within `depth` of that, input by input.

    An input's term less the largest is concave in x, and peaks where the best input passes it.
    """
    n, m = len(x), len(y)
    tops = np.empty((len(lines), n))
    first, counts = np.zeros(lines.shape, np.uint32), np.zeros(lines.shape, np.uint32)
    hull, takes_over, best = np.empty(m, np.int64), np.empty(m), np.empty(n, np.int64)
    total = 0
    for number in range(len(lines)):
        line, top, peak = lines[number], tops[number], 0
        found = _best(line, x, y, hull, takes_over, best)
        for i in range(n):
            top[i] = line[best[i]] - (x[i] - y[best[i]]) ** 2 if found else -np.inf
        for j in range(m):
            if line[j] > -np.inf:
                while peak < n and best[peak] < j:
                    peak += 1
                low, high, reach = peak, peak, line[j] + depth
                while low and (
                    reach - (x[low - 1] - y[j]) ** 2 >= top[low - 1] or best[low - 1] == j
                ):
                    low -= 1
                while high < n and (reach - (x[high] - y[j]) ** 2 >= top[high] or best[high] == j):
                    high += 1
                first[number, j], counts[number, j] = low, high - low
                total += high - low
    logs = np.empty(total)
    at: Any = np.uint64(0)
    for number in range(len(lines)):
        for j in range(m):
            begin = np.uint64(first[number, j])
            for i in range(begin, begin + counts[number, j]):
                logs[at] = min(lines[number, j] - (x[i] - y[j]) ** 2 - tops[number, i], 0.0)
                at += np.uint64(1)
    return tops, first, counts, logs


@compiled
def _spread(
    lines: Floats, first: np.ndarray, counts: np.ndarray, weights: Floats, n: int
) -> Floats:
    """The result is transposed, a few lines at a time."""
    out, sums = np.empty((n, len(lines))), np.empty((_BLOCK, n))
    at: Any = np.uint64(0)
    i: Any
    for begin in range(0, len(lines), _BLOCK):
        size = min(_BLOCK, len(lines) - begin)
        sums[:] = 0.0
        for number in range(begin, begin + size):
            own, line, lows, widths = (
                sums[number - begin],
                lines[number],
                first[number],
                counts[number],
            )
            for j in range(len(line)):
                value, i = line[j], np.uint64(lows[j])
                end = at + np.uint64(widths[j])
                while at < end:
                    own[i] += weights[at] * value
                    at, i = at + np.uint64(1), i + np.uint64(1)
        for i in range(np.uint64(n)):
            for k in range(np.uint64(size)):
                out[i, np.uint64(begin) + k] = sums[k, i]
    return out


@compiled
def _ways(first: np.ndarray, counts: np.ndarray, x: Floats, y: Floats, size: int) -> Floats:
    """y − x for each of a pass's weights."""
    ways, at = np.empty(size), 0
    for number in range(len(first)):
        for j in range(len(y)):
            for i in range(first[number, j], first[number, j] + counts[number, j]):
                ways[at] = y[j] - x[i]
                at += 1
    return ways


@compiled
def _windows(first: np.ndarray, counts: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    lines, m = first.shape
    low, high = np.full((n, lines), m, np.int32), np.zeros((n, lines), np.int32)
    for number in range(lines):
        for j in range(m):
            for i in range(first[number, j], first[number, j] + counts[number, j]):
                low[i, number], high[i, number] = min(low[i, number], j), j + 1
    return low, high

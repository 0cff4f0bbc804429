"""log Σ_y exp(height[y] − cost[x, y] / ε) for each x, in each of the ways that Schmitzer's ladder has.

A height is a potential divided by ε, plus the logarithm of the reference measure. The stabilised
forms absorb a height into their kernel, scale each row to a largest entry of 1, and are then given
heights near that one. Each direction has a kernel of its own, so that no row is ever empty.
"""

import math
from typing import Any

import numpy as np

from explorer._arrays import Floats, compiled
from explorer.backends.couplings.pairs import near_best, unevenness
from explorer.backends.couplings.tree import Tree
from explorer.problems.ground import Ground

# A kernel is made anew once a height has strayed this far, or once neighbours have strayed apart
# by this share of its depth.
DRIFT, UNEVEN = 30.0, 0.8


class Softmin:
    """`entries` counts the kernel's stored entries. `drift` is how far a height may stray."""

    entries, drift = 0, DRIFT

    def __call__(self, height: Floats) -> Floats:
        raise NotImplementedError

    def stale(self, height: Floats) -> bool:
        """Whether `height` has strayed so far that it should be absorbed."""
        return False

    def absorb(self, height: Floats) -> None:
        """Make the kernel exact for `height`."""


class Plain(Softmin):
    """exp(−cost / ε) itself, which underflows, times exp(height), which overflows."""

    def __init__(self, log_kernel: Floats) -> None:
        self._kernel, self.entries = np.exp(log_kernel), log_kernel.size
        self._reaching = np.isfinite(log_kernel).any(axis=1)

    def __call__(self, height: Floats) -> Floats:
        sums = np.log(self._kernel @ np.exp(height))
        if (np.isfinite(sums) != self._reaching).any():
            raise FloatingPointError
        return sums

    def absorb(self, height: Floats) -> None:
        """This is asked only if the kernel has proved inexact, so it must have underflowed."""
        raise FloatingPointError


class Absorbing(Softmin):
    _kernel: Any
    _anchor: Floats
    _top: Floats

    def __call__(self, height: Floats) -> Floats:
        sums = self._kernel @ np.exp(height - self._anchor)
        return np.log(sums) + self._top

    def stale(self, height: Floats) -> bool:
        return bool(np.abs(height - self._anchor).max() > self.drift)


class Dense(Absorbing):
    def __init__(self, cost: Floats, reg: float, height: Floats) -> None:
        self._cost, self._reg, self.entries = cost, reg, cost.size
        self._kernel = np.empty_like(cost)
        self.absorb(height)

    def absorb(self, height: Floats) -> None:
        terms = np.divide(self._cost, -self._reg, out=self._kernel)
        terms += height
        self._anchor, self._top = height, terms.max(axis=1)
        terms -= np.maximum(self._top, -1e300)[:, None]
        # Subnormal numbers are slow to multiply, and too small to matter.
        np.exp(np.maximum(terms, -300, out=terms), out=terms)


class Truncated(Absorbing):
    """Keeps the entries above e^−`depth` of their row's largest."""

    def __init__(
        self, ground: Ground, tree: Tree | None, reg: float, depth: float, height: Floats
    ) -> None:
        self._ground, self._tree, self._reg, self._depth = ground, tree, reg, depth
        self.absorb(height)

    def absorb(self, height: Floats) -> None:
        pairs = near_best(self._ground, self._tree, self._reg * height, self._reg * self._depth)
        terms = pairs.of_rows(pairs.least)
        terms -= pairs.values
        terms /= self._reg
        self._kernel, self.entries = pairs.matrix(np.exp(terms, out=terms)), len(terms)
        self._anchor, self._top = height, -pairs.least / self._reg

    def stale(self, height: Floats) -> bool:
        return (
            super().stale(height)
            or unevenness(self._tree, height - self._anchor) > UNEVEN * self._depth
        )


class Separable(Softmin):
    """On a grid the squared distance is a sum over axes, so a wide kernel need never be stored."""

    def __init__(self, ground: Ground, reg: float) -> None:
        assert ground.grid is not None
        self._shape, side = ground.grid, max(ground.grid)
        self._rows, self._columns = (
            tuple((points * side).astype(np.int64).T) for points in (ground.x, ground.y)
        )
        self._step = 1 / (reg * side**2)

    def __call__(self, height: Floats) -> Floats:
        field = np.full(self._shape, -np.inf)
        field[self._columns] = height
        for _ in self._shape:
            lines = self._blur(field.reshape(-1, field.shape[-1]))
            field = np.ascontiguousarray(np.moveaxis(lines.reshape(field.shape), -1, 0))
        return field[self._rows]

    def _blur(self, lines: Floats) -> Floats:
        cells = np.arange(lines.shape[1])
        if self._step * len(cells) ** 2 > 300:  # The kernel itself would underflow.
            return _along_lines(lines, self._step)
        top = np.maximum(lines.max(axis=1, keepdims=True), -1e300)
        with np.errstate(divide="ignore"):
            return top + np.log(
                np.exp(lines - top) @ np.exp(-self._step * (cells - cells[:, None]) ** 2)
            )


@compiled
def _along_lines(lines: Floats, step: float) -> Floats:
    out, terms = np.empty_like(lines), np.empty(lines.shape[1])
    for line in range(len(lines)):
        for i in range(len(terms)):
            top, total = -np.inf, 0.0
            for j in range(len(terms)):
                terms[j] = lines[line, j] - step * (i - j) ** 2
                top = max(top, terms[j])
            for j in range(len(terms)):
                if terms[j] > top - 36:
                    total += math.exp(terms[j] - top)
            out[line, i] = top + np.log(total)
    return out

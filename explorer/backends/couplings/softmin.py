"""log K v, the product of the kernel and a scaling, in each of the ways that Schmitzer describes:

    log Σ_y exp(log_scaling[y] − cost[x, y] / ε),  for each x.

But for a factor −ε that is the softmin of his Lemma 3. `log_scaling` is log v = g / ε (eq. 2.16), plus
the logarithm of the reference measure. The stabilised forms absorb it into their kernel (eq. 3.3) and
scale each row to a largest entry of 1. They are then given scalings near the absorbed one. Each
direction has a kernel of its own, so that no row is ever empty.
"""

import math
from typing import Any

import numpy as np

from explorer._arrays import Floats, compiled
from explorer.backends.couplings.pairs import near_best, unevenness
from explorer.backends.couplings.tree import Tree
from explorer.problems.ground import Ground

# A scaling is absorbed once it has changed by e^DRIFT, which is Schmitzer's τ. A truncated kernel is
# also rebuilt once neighbouring log-scalings have moved apart by the share UNEVEN of −log θ.
DRIFT, UNEVEN = 30.0, 0.8
# Subnormal numbers are slow to multiply, and too small to matter, so no entry is below e^−this.
_LEAST_LOG = 300
# A term below e^−this of a sum's largest is lost in rounding.
_NEGLIGIBLE = 36


class Softmin:
    """`entries` counts the kernel's stored entries. `drift` is log τ."""

    entries, drift = 0, DRIFT

    def __call__(self, log_scaling: Floats) -> Floats:
        raise NotImplementedError

    def staleness(self, log_scaling: Floats) -> float:
        """How far `log_scaling` has strayed. Past 1 it should be absorbed."""
        return 0.0

    def absorb(self, log_scaling: Floats) -> None:
        """Make the kernel exact for `log_scaling`."""


class Plain(Softmin):
    """K = exp(−cost / ε) itself (eq. 2.9), which underflows, times exp(log_scaling), which overflows."""

    def __init__(self, log_kernel: Floats) -> None:
        self._kernel, self.entries = np.exp(log_kernel), log_kernel.size
        self._reaching = np.isfinite(log_kernel).any(axis=1)

    def __call__(self, log_scaling: Floats) -> Floats:
        sums = np.log(self._kernel @ np.exp(log_scaling))
        if (np.isfinite(sums) != self._reaching).any():
            raise FloatingPointError
        return sums

    def absorb(self, log_scaling: Floats) -> None:
        """This is asked only if the kernel has proved inexact, so it must have underflowed."""
        raise FloatingPointError


class Absorbing(Softmin):
    _kernel: Any
    _absorbed: Floats
    _top: Floats

    def __call__(self, log_scaling: Floats) -> Floats:
        sums = self._kernel @ np.exp(log_scaling - self._absorbed)
        return np.log(sums) + self._top

    def staleness(self, log_scaling: Floats) -> float:
        return float(np.abs(log_scaling - self._absorbed).max() / self.drift)


class Dense(Absorbing):
    def __init__(self, cost: Floats, reg: float, log_scaling: Floats) -> None:
        self._cost, self._reg, self.entries = cost, reg, cost.size
        self._kernel = np.empty_like(cost)
        self.absorb(log_scaling)

    def absorb(self, log_scaling: Floats) -> None:
        terms = np.divide(self._cost, -self._reg, out=self._kernel)
        terms += log_scaling
        self._absorbed, self._top = log_scaling, terms.max(axis=1)
        terms -= np.maximum(self._top, -1e300)[:, None]
        np.exp(np.maximum(terms, -_LEAST_LOG, out=terms), out=terms)


class Truncated(Absorbing):
    """Keeps the entries above θ times their row's largest (eq. 3.9). `depth` is −log θ."""

    def __init__(
        self, ground: Ground, tree: Tree | None, reg: float, depth: float, log_scaling: Floats
    ) -> None:
        self._ground, self._tree, self._reg, self._depth = ground, tree, reg, depth
        self.absorb(log_scaling)

    def absorb(self, log_scaling: Floats) -> None:
        pairs = near_best(
            self._ground, self._tree, self._reg * log_scaling, self._reg * self._depth
        )
        terms = pairs.of_rows(pairs.least)
        terms -= pairs.values
        terms /= self._reg
        self._kernel, self.entries = pairs.matrix(np.exp(terms, out=terms)), len(terms)
        self._absorbed, self._top = log_scaling, -pairs.least / self._reg

    def staleness(self, log_scaling: Floats) -> float:
        uneven = unevenness(self._tree, log_scaling - self._absorbed)
        return max(super().staleness(log_scaling), uneven / (UNEVEN * self._depth))


class Separable(Softmin):
    """On a grid the squared distance is a sum over axes, so a wide kernel need never be stored."""

    def __init__(self, ground: Ground, reg: float) -> None:
        assert ground.grid is not None
        self._shape, side = ground.grid, max(ground.grid)
        self._rows, self._columns = (
            tuple((points * side).astype(np.int64).T) for points in (ground.x, ground.y)
        )
        self._step = 1 / (reg * side**2)

    def __call__(self, log_scaling: Floats) -> Floats:
        field = np.full(self._shape, -np.inf)
        field[self._columns] = log_scaling
        for _ in self._shape:
            lines = self._blur(field.reshape(-1, field.shape[-1]))
            field = np.ascontiguousarray(np.moveaxis(lines.reshape(field.shape), -1, 0))
        return field[self._rows]

    def _blur(self, lines: Floats) -> Floats:
        cells = np.arange(lines.shape[1])
        if self._step * len(cells) ** 2 > _LEAST_LOG:  # The kernel itself would underflow.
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
                if terms[j] > top - _NEGLIGIBLE:
                    total += math.exp(terms[j] - top)
            out[line, i] = top + np.log(total)
    return out

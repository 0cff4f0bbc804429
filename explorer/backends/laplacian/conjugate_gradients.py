"""Conjugate gradients, for Laplacians whose exact factor would be nearly dense."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from explorer._arrays import Floats, Ints, Mask, compiled
from explorer.backends.laplacian.approximate import Approximate, heaviest_forest
from explorer.backends.laplacian.pattern import Pattern

# The preconditioners in turn, each with the steps that it is given before the next is worth its cost.
# The first is the diagonal. The others factor the heaviest tree, and the links above a share of
# their ends' diagonals.
_TIERS = ((None, 20), (1.0, 30), (0.05, 50), (0.003, 80), (0.0, 300))
# Rounding must not leave a pivot of zero.
_LEAST_LEAK = 1e-15

Linear = Callable[[Floats], Floats]


def improve(
    product: Linear,
    precondition: Linear,
    solution: Floats,
    rhs: Floats,
    accuracy: float,
    steps: int,
    stride: int = 1,
) -> bool:
    """Improve `solution` in place, and say whether it got there. The test is made every `stride` steps.

    SciPy's `cg` stops on the L2 norm, but balance is measured in L1.
    """
    residual, enough = rhs - product(solution), np.maximum(accuracy, 1e-14 * np.abs(rhs).sum())
    direction = np.zeros_like(rhs)
    previous: Any = 1.0
    for step in range(steps):
        if step % stride == 0 and np.abs(residual).sum() <= enough:
            return True
        guess = precondition(residual)
        size = (residual * guess).sum()
        direction = guess + (size / previous) * direction
        image = product(direction)
        curvature = (direction * image).sum()
        # Once the residual is exactly zero, the steps until the next test must do nothing.
        length = size / np.where(curvature > 0, curvature, np.inf)
        solution += length * direction
        residual -= length * image
        previous = np.maximum(size, 1e-300)
    return False


class ConjugateGradients:
    """Preconditioned by the diagonal while that suffices, then by a factor of ever more of the links.

    Near the linear program the weights span many orders, and the heaviest spanning tree has most of what
    matters. The links that are left out stay on the diagonal.
    """

    def __init__(self, pattern: Pattern) -> None:
        self._low, self._high = pattern.low.astype(np.uint32), pattern.high.astype(np.uint32)
        self._starts = np.searchsorted(pattern.high, np.arange(pattern.n_nodes + 1))
        self._tier = 0

    def factor(self, weights: Floats, diagonal: Floats) -> None:
        self._weights, self._diagonal = weights, diagonal
        self._precondition: Linear | None = None

    def solve(self, rhs: Floats, accuracy: float) -> Floats:
        solution = np.zeros_like(rhs)
        product = partial(_product, self._starts, self._low, self._weights, self._diagonal)
        while True:
            strong, steps = _TIERS[self._tier]
            self._precondition = self._precondition or self._preconditioner(strong)
            arrived = improve(product, self._precondition, solution, rhs, accuracy, steps)
            if arrived or self._tier + 1 == len(_TIERS):
                return solution
            self._tier, self._precondition = self._tier + 1, None

    def _preconditioner(self, strong: float | None) -> Linear:
        if strong is None:
            return partial(np.multiply, 1 / self._diagonal)
        ends, n = (self._low, self._high), len(self._diagonal)
        forest = heaviest_forest(*ends, self._weights, n)
        return Approximate(
            *_strong_part(*ends, self._weights, self._diagonal, forest, strong)
        ).solve


@compiled
def _product(starts: Ints, low: np.ndarray, weights: Floats, diagonal: Floats, x: Floats) -> Floats:
    """Each link is read once, and serves both of its ends.

    A node's x and its sum lie side by side, since reaching them in memory is most of the work.
    """
    both = np.empty((len(x), 2))
    for high in range(len(x)):
        own, total = x[high], diagonal[high] * x[high]
        for k in range(np.uint64(starts[high]), np.uint64(starts[high + 1])):
            total -= weights[k] * both[low[k], 0]
            both[low[k], 1] -= weights[k] * own
        both[high, 0], both[high, 1] = own, total
    return both[:, 1].copy()


@compiled
def _strong_part(
    low: np.ndarray, high: np.ndarray, weights: Floats, diagonal: Floats, kept: Mask, share: float
) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """Those `kept`, and those above this `share` of their ends' diagonals in geometric mean; and what is
    left of each diagonal."""
    roots, leak = np.sqrt(share * diagonal), diagonal.copy()
    for k in range(len(weights)):
        kept[k] = kept[k] or weights[k] > roots[low[k]] * roots[high[k]]
        if kept[k]:
            leak[low[k]] -= weights[k]
            leak[high[k]] -= weights[k]
    return low[kept], high[kept], weights[kept], np.maximum(leak, _LEAST_LEAK * diagonal)

"""Conjugate gradients, for Laplacians whose exact factor would be nearly dense."""

from collections.abc import Callable
from functools import partial
from typing import Any

import approx_chol
import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.laplacian.pattern import Pattern

# Scaling by the diagonal is given this many steps before an approximate factor is worth its cost.
_DIAGONAL_STEPS = 80
_MOST_STEPS = 300
# The approximate factor leaves out links below this share of both their ends.
_WEAK = 0.01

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
    """Preconditioned by the diagonal while that suffices, then by an approximate Cholesky factor."""

    def __init__(self, pattern: Pattern) -> None:
        n, count = pattern.n_nodes, len(pattern.low)
        nodes, pairs = np.arange(n), np.arange(count)
        rows, columns = (
            np.r_[pattern.low, pattern.high, nodes],
            np.r_[pattern.high, pattern.low, nodes],
        )
        origin = np.r_[pairs, pairs, count + nodes].astype(np.int32)
        numbered = sparse.csr_array(
            (origin, (rows.astype(np.int32), columns.astype(np.int32))), (n, n)
        )
        self._origin = numbered.data
        self._matrix = numbered.astype(np.float64)
        self._diagonal = np.ones(n)
        self._ill_conditioned = False
        self._factor: approx_chol.Factor | None = None

    def factor(self, weights: Floats, diagonal: Floats) -> None:
        self._matrix.data = np.r_[-weights, diagonal][self._origin]
        self._diagonal, self._factor = diagonal, None

    def solve(self, rhs: Floats, accuracy: float) -> Floats:
        solution, product = np.zeros_like(rhs), self._matrix.__matmul__
        if not self._ill_conditioned:
            if improve(
                product,
                partial(np.multiply, 1 / self._diagonal),
                solution,
                rhs,
                accuracy,
                _DIAGONAL_STEPS,
            ):
                return solution
            self._ill_conditioned = True
        if self._factor is None:
            self._factor = approx_chol.factorize(self._strong_part())
        improve(product, self._factor.solve, solution, rhs, accuracy, _MOST_STEPS)
        return solution

    def _strong_part(self) -> sparse.csr_array:
        """Near the linear program most links are weak at both ends. The diagonal still has them."""
        strong = self._matrix.copy()
        own = np.repeat(self._diagonal, np.diff(strong.indptr))
        strong.data[
            np.abs(strong.data) < _WEAK * np.minimum(own, self._diagonal[strong.indices])
        ] = 0
        strong.eliminate_zeros()
        return strong

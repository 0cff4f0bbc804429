"""Conjugate gradients, for Laplacians whose exact factor would be nearly dense."""

from collections.abc import Callable

import approx_chol
import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.pattern import Pattern

# Scaling by the diagonal is given this many steps before an approximate factor is worth its cost.
_DIAGONAL_STEPS = 60
_MOST_STEPS = 300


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
        self._hard = False
        self._factor: approx_chol.Factor | None = None

    def factor(self, weights: Floats, diagonal: Floats) -> None:
        self._matrix.data = np.r_[-weights, diagonal][self._origin]
        self._diagonal, self._factor = diagonal, None

    def solve(self, rhs: Floats, accuracy: float) -> Floats:
        accuracy = max(accuracy, 1e-14 * np.abs(rhs).sum())
        solution = np.zeros_like(rhs)
        if not self._hard:
            inverse = 1 / self._diagonal
            if self._improve(solution, rhs, inverse.__mul__, accuracy, _DIAGONAL_STEPS):
                return solution
            self._hard = True
        if self._factor is None:
            self._factor = approx_chol.factorize(self._matrix)
        self._improve(solution, rhs, self._factor.solve, accuracy, _MOST_STEPS)
        return solution

    def _improve(
        self,
        solution: Floats,
        rhs: Floats,
        precondition: Callable[[Floats], Floats],
        accuracy: float,
        steps: int,
    ) -> bool:
        """SciPy's `cg` stops on the L2 norm, but balance is measured in L1."""
        residual = rhs - self._matrix @ solution
        direction, previous = np.zeros_like(rhs), 1.0
        for _ in range(steps):
            if np.abs(residual).sum() <= accuracy:
                return True
            guess = precondition(residual)
            product = np.einsum("i,i", residual, guess)
            direction = guess + (product / previous) * direction
            image = self._matrix @ direction
            curvature = np.einsum("i,i", direction, image)
            if not (curvature > 0 and product > 0):
                break
            solution += (product / curvature) * direction
            residual -= (product / curvature) * image
            previous = product
        return False

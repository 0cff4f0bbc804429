"""Sweeps between fixed marginals on a grid, corrected on coarser grids. This is not the paper's.

With the rows put right, the dual is a concave function of log v, whose gradient is what the columns lack.
Its curvature along a change φ is Σ_x a(x) Var φ, with the variance taken over where x's mass goes. For a
smooth φ that is a Laplacian, weighted by the rows' variances. Sinkhorn's step removes only error that is
about as narrow as a row, so a multilevel inverse of that Laplacian is added to it. Anderson's method
then combines the last few steps. The number of steps grows only slowly with the grid.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from explorer._arrays import Floats
from explorer.backends.backend import Backend
from explorer.backends.couplings.bands import Box
from explorer.backends.couplings.multilevel import Multilevel
from explorer.solvers.couplings.kernels import Kernel
from explorer.solvers.couplings.marginals import exp
from explorer.solvers.couplings.sinkhorn import Scalings, Side

# The variances are measured after a few plain steps, and serve for at most this many more.
_PLAIN_STEPS, _PERIOD = 3, 50
# The grids overlap, so each adds only this share of its correction.
_COARSE_SHARE = 0.07
# A light column or a narrow row may not stay so. So each column's weight gains that of a mean column
# whose rows have this variance, in cells². Below this residual, the gain falls in proportion.
_LEAST_VARIANCE, _SETTLED = 0.1, 1e-3
# If a step would lower the dual by more than ε times this share of the error, plain steps start afresh.
_LOSS = 0.3
# Anderson's method keeps so many steps. The ridge bounds their shares where the residual hardly changes.
_MEMORY, _RIDGE = 12, 1e-6


class _Point(NamedTuple):
    """`move` is Sinkhorn's step from `log_v`, and `lack` is what the columns lack there."""

    log_u: Floats
    log_v: Floats
    move: Floats
    lack: Floats
    error: float

    @property
    def scalings(self) -> Scalings:
        return Scalings(self.log_u, self.log_v[None], self.error)


def multigrid_scaling(
    K: Kernel, Kt: Kernel, source: Side, target: Side, log_v: Floats, box: Box, backend: Backend
) -> Iterator[Scalings]:
    """`box` holds the target's cells. The coarse grids are on the host."""
    a, b = source.marginal.mass, target.marginal.mass

    def rows_for(log_v: Floats) -> Floats:
        K.absorb_if_far(log_v[None], now=True)
        return source.proxdiv(K(log_v[None]))

    def point(log_u: Floats, log_v: Floats) -> _Point:
        Kt.absorb_if_far(log_u, now=True)
        log_Ktu = Kt(log_u)[0]
        lack = b - exp(log_v + log_Ktu)
        return _Point(
            log_u, log_v, target.proxdiv(log_Ktu) - log_v, lack, float(np.abs(lack).sum())
        )

    plain = log_v[0]
    while True:
        for _ in range(_PLAIN_STEPS):
            at = point(rows_for(plain), plain)
            plain = at.log_v + at.move
            yield at.scalings
        least = _LEAST_VARIANCE * min(float(b.sum()), at.error / _SETTLED) / len(b)
        weights = _weights(K, Kt, at, box, backend) + least
        coarse = Multilevel(box, backend.get(weights) / _COARSE_SHARE)
        anderson = _Anderson(backend, len(b))
        for _ in range(_PERIOD):
            move = at.move + backend.put(coarse(backend.get(at.lack)))
            step = anderson.step(at.log_v, b * at.move, move)
            log_u = rows_for(log_v := at.log_v + step)
            if not float(a @ (log_u - at.log_u) + b @ step) >= -_LOSS * at.error:
                break
            at = point(log_u, log_v)
            yield at.scalings
        plain = at.log_v + at.move


def _weights(K: Kernel, Kt: Kernel, at: _Point, box: Box, backend: Backend) -> Floats:
    """For each column y, Σ_x P(x, y) times the variance of row x, in cells².

    Along an axis, that variance is the second derivative of log K v as log v is tilted.
    """
    log_v, side = at.log_v[None], max(box.shape)
    tilts = [backend.put(cells / side) for cells in np.unravel_index(box.cells, box.shape)]
    level = 2 * K(log_v)
    variance = side**2 * sum(K(log_v + tilt) + K(log_v - tilt) - level for tilt in tilts)
    return exp(at.log_v + Kt(at.log_u + np.log(np.maximum(variance, _LEAST_VARIANCE)))[0])


class _Anderson:
    """Moves on from the combination of the last points whose residual is least (Anderson, 1965).

    The norm is the product of a residual and its move, which is the preconditioner's own.
    """

    def __init__(self, backend: Backend, size: int) -> None:
        self._backend, self._count, self._last = backend, 0, list[Floats]()
        self._moves, self._ends = (backend.put(np.zeros((_MEMORY, size))) for _ in range(2))
        self._products = np.zeros((_MEMORY, _MEMORY))

    def step(self, start: Floats, residual: Floats, move: Floats) -> Floats:
        last, self._last = self._last, [residual, move, start + move]
        if not last:
            return move
        k, self._count = self._count % _MEMORY, self._count + 1
        change, self._moves[k], self._ends[k] = map(np.subtract, self._last, last)
        n, get = min(self._count, _MEMORY), self._backend.get
        products, moves = self._products[:n, :n], self._moves[:n]
        products[k] = products[:, k] = get(moves @ change)
        ridge = _RIDGE * (np.abs(products.diagonal()) + abs(float(move @ residual))) + 1e-300
        shares = np.linalg.solve(products + np.diag(ridge), get(moves @ residual))
        return move - self._backend.put(shares) @ self._ends[:n]

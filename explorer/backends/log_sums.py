"""Each node's log outflow and log inflow under an entropic flow, at any ε."""

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.arcs import Arcs

# Entries lost to underflow are below e^-700 of their row's largest. While no height moves by
# more than this, they stay far below rounding.
_DRIFT = 150.0


class LogSums:
    """Log-sum-exp, by tail and by head, of `log_kernel + height[tail] − height[head]`.

    An exponential for each arc would dominate a step. So the arcs' terms are taken once, relative
    to the largest at their node, and reused through two sparse products until the heights drift.
    """

    def __init__(self, arcs: Arcs, log_kernel: Floats, height: Floats) -> None:
        self._arcs, self._log_kernel = arcs, log_kernel
        self._rebase(height)

    def __call__(self, height: Floats) -> tuple[Floats, Floats]:
        moved = height - self._base
        if max(moved.max(), -moved.min()) > _DRIFT:
            self._rebase(height)
            moved = np.zeros_like(height)
        scaling = np.exp(moved)
        leaving, entering = self._leaving @ (1 / scaling), self._entering @ scaling
        np.log(leaving, out=leaving)
        np.log(entering, out=entering)
        leaving += self._top_leaving
        leaving += moved
        entering += self._top_entering
        entering -= moved
        return leaving, entering

    def _rebase(self, height: Floats) -> None:
        arcs = self._arcs
        self._base = height
        terms = self._log_kernel + arcs.drop(height)
        self._top_leaving, self._leaving = _relative(arcs, terms)
        self._top_entering, self._entering = _relative(
            Arcs(arcs.n_nodes, arcs.heads, arcs.tails), terms
        )


def _relative(arcs: Arcs, terms: Floats) -> tuple[Floats, sparse.csr_array]:
    top = np.full(arcs.n_nodes, -np.inf)
    np.maximum.at(top, arcs.tails, terms)
    relative = terms - top[arcs.tails]
    # Subnormal numbers are slow to multiply, and too small to matter.
    return top, arcs.matrix(np.where(relative > -500, np.exp(relative), 0.0))

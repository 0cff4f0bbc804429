"""The pseudo-inverse of an active subgraph's Laplacian, kept current by rank-1 updates."""

import numpy as np
import qdldl

from explorer._arrays import Floats, Ints, Mask, compiled
from explorer.backends.flows.arcs import Arcs, centred
from explorer.backends.laplacian.pattern import Pattern

# Rounding builds up with every update, so the factor is rebuilt after this many for each node.
_UPDATES_PER_NODE = 20


class UpdatedFactor:
    """LDLᵀ of the active Laplacian plus a 1 on the diagonal for one root in each component.

    Essid and Solomon remove the null space by adding N Nᵀ, whose blocks are dense. Grounding a
    root gives the same pseudo-inverse, once the right side and the answer are centred on each
    component, and keeps the factor within the sparse pattern of the whole graph's factor.
    """

    def __init__(self, arcs: Arcs) -> None:
        self._arcs = arcs
        pattern = Pattern(arcs)
        weights = np.ones(len(pattern.low))
        whole = pattern.upper(weights, pattern.degree(weights) + 1)
        lower, _, order = qdldl.Solver(whole, upper=True).factors()
        lower.sort_indices()
        self._starts, self._rows = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
        self._order, self._place = order, np.argsort(order)
        self._empty()

    def _empty(self) -> None:
        n = self._arcs.n_nodes
        self._values, self._pivots = np.zeros(len(self._rows)), np.ones(n)
        self._active, self._roots = np.zeros(len(self._arcs), bool), np.ones(n, bool)
        self._components, self._updates = np.arange(n), 0

    def follow(self, active: Mask) -> None:
        """Make one rank-1 change for each arc or root that came or went."""
        if np.array_equal(active, self._active):
            return
        if self._updates > _UPDATES_PER_NODE * self._arcs.n_nodes + len(self._arcs):
            self._empty()
        self._components = self._arcs[active].components
        roots = np.zeros_like(self._roots)
        roots[np.unique(self._components, return_index=True)[1]] = True
        # Additions go first, so that the matrix stays positive definite throughout.
        self._change(active & ~self._active, roots & ~self._roots, 1.0)
        self._change(self._active & ~active, self._roots & ~roots, -1.0)
        self._active, self._roots = active.copy(), roots

    def _change(self, arcs: Mask, roots: Mask, sign: float) -> None:
        grounded = self._place[roots]
        first = np.concatenate([self._place[self._arcs.tails[arcs]], grounded])
        second = np.concatenate([self._place[self._arcs.heads[arcs]], grounded])
        _update(self._starts, self._rows, self._values, self._pivots, first, second, sign)
        self._updates += len(first)

    def solve(self, rhs: Floats) -> Floats:
        work = centred(rhs, self._components)[self._order]
        _substitute(self._starts, self._rows, self._values, self._pivots, work)
        return centred(work[self._place], self._components)


@compiled
def _update(
    starts: Ints, rows: Ints, values: Floats, pivots: Floats, first: Ints, second: Ints, sign: float
) -> None:
    """Add sign · w wᵀ for each w = e[first] − e[second], or e[first] where the two are equal.

    Only the columns on one path up the elimination tree change.
    """
    w = np.zeros(len(pivots))
    for change in range(len(first)):
        w[second[change]] = -1.0
        w[first[change]] = 1.0
        column, weight = min(first[change], second[change]), sign
        while True:
            entry, w[column] = w[column], 0.0
            if entry != 0:
                pivot = pivots[column] + weight * entry * entry
                gain = weight * entry / pivot
                weight *= pivots[column] / pivot
                pivots[column] = pivot
                for k in range(starts[column], starts[column + 1]):
                    w[rows[k]] -= entry * values[k]
                    values[k] += gain * w[rows[k]]
            if starts[column] == starts[column + 1]:
                break
            column = rows[starts[column]]


@compiled
def _substitute(starts: Ints, rows: Ints, values: Floats, pivots: Floats, work: Floats) -> None:
    for column in range(len(work)):
        for k in range(starts[column], starts[column + 1]):
            work[rows[k]] -= values[k] * work[column]
    for column in range(len(work) - 1, -1, -1):
        total = work[column] / pivots[column]
        for k in range(starts[column], starts[column + 1]):
            total -= values[k] * work[rows[k]]
        work[column] = total

"""Linear systems in a weighted graph Laplacian: one pattern, many weights."""

from typing import Any, Protocol

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse import csgraph

from explorer._arrays import Floats, Ints
from explorer.backends.flows.arcs import Arcs
from explorer.backends.laplacian.conjugate_gradients import ConjugateGradients
from explorer.backends.laplacian.pattern import Pattern
from explorer.backends.laplacian.supernodal import Supernodal

# With fewer nodes, or the lower mean degree of a road map, a factor has few dense blocks.
_MESH_NODES, _MESH_DEGREE = 4000, 3.6
# A share of each diagonal entry that leaks to ground, so that rounding cannot make a pivot zero.
LEAK = 1e-14
# Up to this many nodes even a dense factor is quick.
_SMALL = 1000
# A planar graph has separators of about √n nodes. One this many times wider marks another kind.
_WIDEST_SEPARATOR = 10


class _System(Protocol):
    def factor(self, weights: Floats, diagonal: Floats) -> None: ...
    def solve(self, rhs: Floats, accuracy: float) -> Floats: ...


class Laplacian:
    """Solves div(weights · drop(p)) = rhs, where rhs sums to zero over each component."""

    def __init__(self, arcs: Arcs) -> None:
        self._pattern = Pattern(arcs)
        self._components = arcs.components
        self._sizes = np.bincount(self._components)
        self._system: _System = (
            _Direct(self._pattern)
            if _has_small_separators(self._pattern, self._components)
            else ConjugateGradients(self._pattern)
        )

    def factor(self, weights: Floats) -> None:
        """Take one non-negative weight for each arc."""
        merged = self._pattern.merge(weights)
        degree = self._pattern.degree(merged)
        diagonal = degree * (1 + LEAK)
        diagonal[self._best_connected(degree)] *= 2
        diagonal[degree == 0] = 1
        self._system.factor(merged, diagonal)

    def solve(self, rhs: Floats, accuracy: float = 0.0) -> Floats:
        """An iterative solve may stop once the L1 norm of its residual is below `accuracy`."""
        return self._system.solve(rhs, accuracy)

    def _best_connected(self, degree: Floats) -> Ints:
        """One node of each component to ground. On a weak node the rest would float."""
        if len(self._sizes) == 1:
            return np.argmax(degree, keepdims=True)
        most = np.zeros(len(self._sizes))
        np.maximum.at(most, self._components, degree)
        candidates = np.flatnonzero(degree == most[self._components])
        roots = np.zeros(len(most), np.int64)
        roots[self._components[candidates]] = candidates
        return roots


class _Direct:
    """A sparse factor, with the ordering and the symbolic analysis done once."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._solver: Any = None

    def factor(self, weights: Floats, diagonal: Floats) -> None:
        upper = self._pattern.upper(weights, diagonal)
        n, pairs = self._pattern.n_nodes, len(weights)
        if self._solver is None:
            is_mesh = n >= _MESH_NODES and pairs >= _MESH_DEGREE * n / 2
            self._solver = Supernodal(upper) if is_mesh else qdldl.Solver(upper, upper=True)
        elif isinstance(self._solver, Supernodal):
            self._solver.update(upper)
        else:
            self._solver.update(upper, upper=True)

    def solve(self, rhs: Floats, accuracy: float) -> Floats:
        return self._solver.solve(rhs)


def _has_small_separators(pattern: Pattern, components: Ints) -> bool:
    """Whether a factor stays sparse, as on road maps and meshes but not on random graphs.

    Each level of a breadth-first search separates the graph, and a factor holds a dense block
    about as wide as a separator.
    """
    if pattern.n_nodes <= _SMALL:
        return True
    sizes = np.bincount(components)
    start = int(np.argmax(components == np.argmax(sizes)))
    links = sparse.csr_array(
        (np.ones(len(pattern.low)), (pattern.high, pattern.low)), (pattern.n_nodes,) * 2
    )
    level = csgraph.dijkstra(links, directed=False, indices=start, unweighted=True)
    widest = np.bincount(level[np.isfinite(level)].astype(np.int64)).max()
    return bool(widest <= _WIDEST_SEPARATOR * np.sqrt(sizes.max()))

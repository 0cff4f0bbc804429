"""Where the entries of a graph's Laplacian are."""

from functools import cached_property

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.backends.flows.arcs import Arcs


class Pattern:
    """The distinct pairs of nodes, `low` < `high`, that arcs join, sorted by `high`."""

    def __init__(self, arcs: Arcs) -> None:
        n = self.n_nodes = arcs.n_nodes
        keys = np.maximum(arcs.tails, arcs.heads) * n + np.minimum(arcs.tails, arcs.heads)
        keys[arcs.tails == arcs.heads] = n * n  # Loops gather in a last pair, which is dropped.
        pairs, self.pair_of_arc = np.unique(keys, return_inverse=True)
        self.high, self.low = np.divmod(pairs[pairs < n * n], n)

    def merge(self, weights: Floats) -> Floats:
        """Add up the weights of the arcs of each pair."""
        merged = np.bincount(self.pair_of_arc, weights, len(self.low))
        return merged[: len(self.low)].astype(np.float64, copy=False)

    def degree(self, weights: Floats) -> Floats:
        pairs = Arcs(self.n_nodes, self.low, self.high)
        return pairs.outflow(weights) + pairs.inflow(weights)

    def upper(self, weights: Floats, diagonal: Floats) -> sparse.csc_matrix:
        """The upper triangle. The matrix is reused: the next call overwrites it."""
        matrix, off, on = self._upper
        matrix.data[off], matrix.data[on] = -weights, diagonal
        return matrix

    @cached_property
    def _upper(self) -> tuple[sparse.csc_matrix, Ints, Ints]:
        n = self.n_nodes
        starts = np.r_[0, np.cumsum(np.bincount(self.high, minlength=n) + 1)]
        off, on = np.arange(len(self.low)) + self.high, starts[1:] - 1
        rows = np.empty(starts[-1], np.int64)
        rows[off], rows[on] = self.low, np.arange(n)
        return sparse.csc_matrix((np.ones(len(rows)), rows, starts), (n, n)), off, on

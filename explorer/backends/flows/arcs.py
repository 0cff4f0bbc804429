"""Moving numbers between the arcs and the nodes of a graph."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from explorer._arrays import Floats, Ints, Mask


class Arcs:
    """The shape of a directed graph, without any costs or flows."""

    def __init__(self, n_nodes: int, tails: Ints, heads: Ints) -> None:
        self.n_nodes, self.tails, self.heads = n_nodes, tails, heads

    def __len__(self) -> int:
        return len(self.tails)

    def __getitem__(self, chosen: Mask | Ints | slice) -> "Arcs":
        return Arcs(self.n_nodes, self.tails[chosen], self.heads[chosen])

    def drop(self, potentials: Floats) -> Floats:
        """How far the potential falls along each arc."""
        return potentials[self.tails] - potentials[self.heads]

    def outflow(self, flow: Floats) -> Floats:
        return np.bincount(self.tails, flow, self.n_nodes).astype(np.float64, copy=False)

    def inflow(self, flow: Floats) -> Floats:
        return np.bincount(self.heads, flow, self.n_nodes).astype(np.float64, copy=False)

    def divergence(self, flow: Floats) -> Floats:
        """Outflow − inflow at each node."""
        return self.incidence @ flow

    def capped_flow(
        self, log_kernel: Floats, log_u: Floats, log_v: Floats, capacity: Floats
    ) -> Floats:
        """u[tail] · kernel · v[head], or the capacity if that is less."""
        return np.minimum(
            np.exp(np.minimum(log_kernel + log_u[self.tails] + log_v[self.heads], 300)), capacity
        )

    def throughput(
        self,
        out: Floats,
        into: Floats,
        log_u: Floats,
        log_v: Floats,
        supply: Floats,
        most_out: Floats,
        virtual: float,
    ) -> tuple[Floats, Floats]:
        """The sums that OFT-Sinkhorn scales to next: its eq. 9, then the clamp q ≤ min(r, r + s)."""
        product = (out + virtual) * (into + virtual) * np.exp(np.minimum(-log_u - log_v, 100))
        larger = np.abs(supply) / 2 + np.sqrt(product + supply**2 / 4)
        smaller, gives = product / larger, supply >= 0
        return (
            np.minimum(np.where(gives, larger, smaller), most_out + virtual),
            np.minimum(np.where(gives, smaller, larger), most_out - supply + virtual),
        )

    def matrix(self, values: Floats) -> sparse.csr_array:
        """Values by tail and head. Parallel arcs add up."""
        places = self.tails.astype(np.int32), self.heads.astype(np.int32)
        return sparse.csr_array((values, places), (self.n_nodes, self.n_nodes))

    def labels(self, connection: str) -> Ints:
        """The number of each node's "weak" or "strong" component."""
        found = csgraph.connected_components(
            self.matrix(np.ones(len(self))), directed=True, connection=connection
        )
        return found[1].astype(np.int64)

    @cached_property
    def components(self) -> Ints:
        return self.labels("weak")

    @cached_property
    def incidence(self) -> sparse.csc_array:
        m = len(self)
        rows = np.empty(2 * m, np.int32)
        rows[0::2], rows[1::2] = self.tails, self.heads
        starts = np.arange(0, 2 * m + 1, 2, dtype=np.int32)
        return sparse.csc_array((np.tile([1.0, -1.0], m), rows, starts), (self.n_nodes, m))


def centred(values: Floats, components: Ints) -> Floats:
    """`values` less their mean over each component."""
    return values - (np.bincount(components, values) / np.bincount(components))[components]

"""The linear program to the last digit, however many powers of ten its costs span.

The simplex holds 60 bits for the cost of a whole path. So each round solves for the reduced costs
of the round before, with those too dear to be used cut down to a ceiling.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from explorer._arrays import Floats, Mask
from explorer.backends.precise import Precise
from explorer.problems.paths import distances
from explorer.solvers.flows.feasibility import residual_arcs
from explorer.solvers.flows.network import Network
from explorer.solvers.flows.simplex import by_simplex

ROUNDS = 6
# The first ceiling as a multiple of a small cost, and how far above a cost it goes once that must be paid.
_HEADROOM, _RISE = 1e6, 1e3
# The costs themselves are known to no better than this share.
_LAST_DIGIT = 2e-15
# A small cost is the lowest decile, in a sample of about this many.
_SAMPLE = 2000
# A reduced cost within this factor of the worst wrong sign is the last round's rounding, not a cost.
_NOISE = 1e3
# Potentials within this factor of a small cost leave a reduced cost enough digits in plain floats.
_PLAIN_FLOATS = 1e4
# Potentials are lowered if their range passes these multiples of all paid costs and of a small one.
_BEYOND_PAID, _BEYOND_SMALL = 10, 1e3


@dataclass(frozen=True)
class Round:
    """`reduced` is cost − the fall of the `potentials`. `error` is the worst of them that has the
    wrong sign for its flow, as a share of a small cost."""

    flow: Floats
    potentials: Precise
    reduced: Floats
    error: float


def small_cost(cost: Floats, above: float = 0.0) -> float:
    """The size that a tenth of the costs are below, of those that are not zero. Else infinite."""
    sizes = np.abs(cost[:: len(cost) // _SAMPLE + 1])
    if not (sizes > above).any():
        sizes = np.abs(cost)
    sizes = np.sort(sizes[sizes > above])
    return float(sizes[len(sizes) // 10]) if len(sizes) else np.inf


def rounds(network: Network) -> Iterator[Round]:
    arcs, unlimited = network.arcs, np.isinf(network.upper)
    potentials, reduced = Precise.of(np.zeros(arcs.n_nodes)), network.cost
    if (reduced < 0).any():
        # A ceiling could close a negative cycle, unless unlimited arcs are non-negative (Johnson).
        free = arcs[unlimited]
        potentials += -distances(arcs.n_nodes, free.tails, free.heads, reduced[unlimited])[0]
        reduced = _reduced(network, potentials)
    small = small_cost(network.cost)
    wrong = -reduced.min(where=unlimited, initial=0)
    ceiling = _HEADROOM * min(small, small_cost(reduced, _NOISE * wrong))
    for _ in range(ROUNDS):
        flow, change = _below(
            max(ceiling, 4 * arcs.n_nodes * wrong), replace(network, cost=reduced)
        )
        can_rise, can_fall = flow < network.upper, flow > network.lower
        potentials += change
        reduced = _reduced(network, potentials)
        paid = np.abs(network.cost[can_fall]).sum()
        if np.ptp(potentials.high) > _BEYOND_PAID * paid + _BEYOND_SMALL * small:
            potentials += _lowering(network, potentials, reduced, can_rise, can_fall)
            reduced = _reduced(network, potentials)
        wrong = max(-reduced.min(where=can_rise, initial=0), reduced.max(where=can_fall, initial=0))
        excess = wrong - _LAST_DIGIT * arcs.n_nodes**0.5 * small
        error = excess / min(small, small_cost(reduced, _NOISE * wrong)) if excess > 0 else 0.0
        yield Round(flow, potentials, reduced, error)
        if not wrong:
            return
        ceiling = 0.0


def _reduced(network: Network, potentials: Precise) -> Floats:
    arcs = network.arcs
    if not potentials.low.any() and np.abs(potentials.high).max() < _PLAIN_FLOATS * small_cost(
        network.cost
    ):
        return network.cost - arcs.drop(potentials.high)
    return (potentials[arcs.heads] + network.cost) - potentials[arcs.tails]


def _below(ceiling: float, network: Network) -> tuple[Floats, Floats]:
    """A flow and potentials, under a ceiling so high that each arc that it cuts stays at its bound."""
    cost = network.cost
    while np.abs(cost).max(initial=0) > ceiling:
        flow, potentials = by_simplex(replace(network, cost=np.clip(cost, -ceiling, ceiling)))
        paid = np.abs(cost[np.where(cost > 0, flow > network.lower, flow < network.upper)])
        if not (paid > ceiling).any():
            return flow, potentials
        ceiling = _RISE * paid[paid > ceiling].min()
    return by_simplex(network)


def _lowering(
    network: Network, potentials: Precise, reduced: Floats, can_rise: Mask, can_fall: Mask
) -> Floats:
    """The change to the lowest potentials that are not negative and still prove the flow optimal.

    The simplex's own can differ by a penalty that no flow pays, and that would cost them their digits.
    """
    n, moves = network.arcs.n_nodes, residual_arcs(network.arcs, can_rise, can_fall)
    lowest = potentials.high.min()
    tails, heads = np.r_[moves.tails, np.full(n, n)], np.r_[moves.heads, np.arange(n)]
    lengths = np.maximum(np.r_[reduced[can_rise], -reduced[can_fall], potentials.high - lowest], 0)
    order = np.argsort(tails, kind="stable")
    starts = np.searchsorted(tails[order], np.arange(n + 2)).astype(np.int32)
    # Built by rows, so that parallel arcs stay apart.
    graph = sparse.csr_array(
        (lengths[order], heads[order].astype(np.int32), starts), (n + 1, n + 1)
    )
    return -csgraph.dijkstra(graph, indices=n)[:n] - lowest

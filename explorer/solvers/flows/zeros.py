"""Exact zeros for a flow that is within tolerance.

An arc that is just at its threshold at the optimum is approached from above, and keeps some flow. That of
any potentials is within half of its total imbalance of the optimal one, on every arc. So what is
smaller than that cannot be told from zero, and what is larger is truly there.

Near the entropy, a flow can be tiny though its slack is far above the threshold. The slacks round a cycle
add up to minus its cost, whatever the potentials. So if such arcs close a cycle, among themselves or with
the larger flows, no potentials could empty them all, and they are kept.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from explorer._arrays import Mask
from explorer.backends.flows.arcs import Arcs
from explorer.solvers.flows.network import Iterate, Network
from explorer.solvers.flows.penalty import Penalty

# At a loose tolerance the bound would take real flows too, so it is held to this share of the supply.
_LARGEST = 5e-7
# A lone such flow is exactly half of the imbalance, so this is a little more.
_HALF = 0.55
# Slacks are rounded to this share of the potentials.
_ROUNDING = 4e-15
# Flows that are only that rounding are dropped, up to one part in this many of the tolerance.
_PARTS_OF_TOL = 100
# A slack is clear of the threshold by this share of what multiplies the whole supply by e.
_CLEAR = 1e-3


def with_exact_zeros(at: Iterate, network: Network, penalty: Penalty, tol: float) -> Iterate:
    """`at` and `network` are on the host."""
    flow, potentials = at.arrays()
    rounding = min(
        _ROUNDING * np.ptp(potentials) / penalty.stiffness(network.scale), tol / _PARTS_OF_TOL
    )
    least = network.scale * (min(_HALF * network.residual_of(flow) + at.gap, _LARGEST) + rounding)
    unresolved = (flow <= least) & (network.lower == 0)
    margin = _CLEAR * penalty.stiffness(network.scale)
    clear = penalty.response(network.arcs.drop(potentials) - network.cost - margin) > 0
    if (tiny := unresolved & clear).any():
        unresolved &= ~_on_cycles(network.arcs, tiny, ~unresolved & (flow < network.upper))
    active = None if at.active is None else at.active & ~unresolved
    return replace(at, flow=np.where(unresolved, 0.0, flow), potentials=potentials, active=active)


def _on_cycles(arcs: Arcs, forwards: Mask, either_way: Mask) -> Mask:
    """Those of the first arcs that lie on a cycle of them and the second."""
    used = forwards | either_way
    ends = (
        np.r_[arcs.tails[used], arcs.heads[either_way]],
        np.r_[arcs.heads[used], arcs.tails[either_way]],
    )
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), (arcs.n_nodes,) * 2)
    parts = connected_components(graph, connection="strong")[1]
    return forwards & (parts[arcs.tails] == parts[arcs.heads])

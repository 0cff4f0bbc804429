"""Exact zeros for a flow that is within tolerance.

An arc that is just at its threshold at the optimum is approached from above, and keeps some flow. That of
any potentials is within half of its total imbalance of the optimal one, on every arc. So what is
smaller than that cannot be told from zero, and what is larger is truly there.
"""

from dataclasses import replace

import numpy as np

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


def with_exact_zeros(at: Iterate, network: Network, penalty: Penalty, tol: float) -> Iterate:
    """`at` and `network` are on the host."""
    flow, potentials = at.arrays()
    rounding = min(
        _ROUNDING * np.ptp(potentials) / penalty.stiffness(network.scale), tol / _PARTS_OF_TOL
    )
    least = network.scale * (min(_HALF * network.residual_of(flow) + at.gap, _LARGEST) + rounding)
    unresolved = (flow <= least) & (network.lower == 0)
    active = None if at.active is None else at.active & ~unresolved
    return replace(at, flow=np.where(unresolved, 0.0, flow), potentials=potentials, active=active)

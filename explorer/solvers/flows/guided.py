"""A large linear program, by the network simplex from an interior point's potentials.

The simplex's time grows nearly as the square of the graph, and the barrier's little faster than the
graph. Costs less the fall of any potentials have the same optimal flows, so the answer stays exact.
With nearly optimal potentials, the simplex takes a quarter to a tenth of its time.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from explorer._arrays import Floats
from explorer.backends.flows.simplex import power_of_two
from explorer.backends.interrupts import Abandoned, is_awaited
from explorer.problems.regularisers import L2
from explorer.solvers.flows.barrier import Barrier
from explorer.solvers.flows.network import Network, Task
from explorer.solvers.flows.penalty import Penalty
from explorer.solvers.flows.reduction import Reduction
from explorer.solvers.flows.simplex import by_simplex

# With fewer arcs the simplex alone is as quick.
_MANY_ARCS = 100_000
# The barrier needs some curvature. The whole supply on one arc adds this to its cost.
_CURVATURE = 1e-9
# It stops at a duality gap of this share of the cost, divided by the nodes, or after so many steps.
_GAP, _MOST_STEPS = 1e-3, 60
# Numbers of this many bits are added and subtracted without rounding.
_BITS = 50


def cheapest_flow(network: Network) -> Floats:
    """The costs are not negative, and the largest is about 1."""
    arcs, ends = network.arcs, network.supply != 0
    # The simplex needs few pivots where the flow starts and ends on only a few arcs.
    is_spread = np.count_nonzero(ends[arcs.tails] | ends[arcs.heads]) ** 2 >= arcs.n_nodes
    if len(arcs) >= _MANY_ARCS and is_spread:
        with np.errstate(all="ignore"):
            potentials = _potentials(replace(network, n_penalised=len(arcs)))
        # Rounded differences could give a cycle a negative cost.
        scale = power_of_two(np.abs(potentials).max() + network.cost.max(), _BITS)
        reduced = np.rint(network.cost * scale) - arcs.drop(np.rint(potentials * scale))
        network = replace(network, cost=reduced / scale)
    return by_simplex(network)[0]


def _potentials(network: Network) -> Floats:
    reduction, penalty = Reduction(network), Penalty(L2, _CURVATURE / network.scale)
    inner, n = reduction.inner, network.arcs.n_nodes
    flow, potentials = inner.lower, np.zeros(n)
    if len(inner.arcs):
        barrier = Barrier(Task(inner, penalty, 0.0))
        for at in islice(barrier.steps(), _MOST_STEPS):
            if not is_awaited():
                raise Abandoned
            if not np.isfinite(at.residual + at.gap):
                break
            flow, potentials = at.arrays()
            if barrier.duality_gap <= _GAP / n * (inner.cost @ flow):
                break
    # No optimal potential need pass the cost of a path through every node.
    most = n * network.cost.max()
    return np.clip(reduction.restore(flow, potentials, penalty)[1], -most, most)

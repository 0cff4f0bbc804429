"""Costs that dwarf the regularisation are taken out before the interior point sees them.

Adding differences of potentials to the costs changes no flow. With those of the linear program, each
arc that the regularised flow uses has a small reduced cost. The rest can be cut down to a ceiling.
"""

from dataclasses import dataclass, replace

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.flows.network import Network
from explorer.solvers.flows.penalty import Penalty
from explorer.solvers.flows.refinement import rounds, small_cost

# The interior point manages unaided while the largest cost is within the first factor of the small
# ones and of the regularisation, and the small ones are within the second of the regularisation.
_TIERS, _OFFSETS = 1e5, 1e7
# Regularisation moves a potential by at most its slope along each arc of a path, of up to this many.
_LONGEST_PATH = 2000
# The linear program's potentials only shift the costs, so they need not be right to the last digit.
_EXACT_ENOUGH = 1e-10
# A flow below e^−this of the largest is lost in rounding.
_NEGLIGIBLE = 40


@dataclass(frozen=True)
class Conditioned:
    """`network` has the `reduced` costs of the `base` potentials, cut down."""

    network: Network
    base: Floats
    reduced: Floats

    def restore(self, flow: Floats, potentials: Floats, penalty: Penalty) -> tuple[Floats, Floats]:
        """An arc whose cost was cut gets the flow of its true cost, which is next to nothing."""
        network, own = self.network, slice(self.network.n_penalised)
        slack = network.arcs.drop(potentials) - self.reduced
        true = np.where(slack > 0, np.inf, -np.inf)
        true[own] = penalty.response(slack[own])
        cut = network.cost != self.reduced
        return np.where(
            cut, np.clip(true, network.lower, network.upper), flow
        ), potentials + self.base


def conditioned(network: Network, penalties: list[Penalty]) -> Conditioned | None:
    """None if the costs are fine as they are. `penalties` are those of the stages."""
    small, last = small_cost(network.cost), penalties[-1]
    unit = last.stiffness(network.scale)
    if small == np.inf or (
        np.abs(network.cost).max() <= _TIERS * max(small, unit) and small <= _OFFSETS * unit
    ):
        return None
    for found in rounds(network):
        if found.error <= _EXACT_ENOUGH:
            break
    most = max(network.scale, found.flow.max())
    slope = max(_steepest(penalty, most) for penalty in penalties)
    ceiling = 2 * min(network.arcs.n_nodes, _LONGEST_PATH) * slope
    cut = replace(network, cost=np.clip(found.reduced, -ceiling, ceiling))
    return Conditioned(cut, network.levelled(found.potentials, found.flow), found.reduced)


def _steepest(penalty: Penalty, flow: float) -> float:
    """A bound on the penalty's slope, for flows up to this one that are not lost in rounding."""
    ends = penalty.regulariser.slope(flow * np.exp([-_NEGLIGIBLE, 0]))
    return penalty.reg * (np.abs(ends).max() + np.abs(penalty.tilt).max(initial=0))

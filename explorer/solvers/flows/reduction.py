"""Set aside the arcs whose flow is known beforehand, and put them back afterwards.

An arc that is at its bound in every feasible flow has no finite KL potential and no interior.
"""

from dataclasses import replace

import numpy as np

from explorer._arrays import Floats
from explorer.backends.flows.arcs import Arcs
from explorer.problems.paths import distances
from explorer.solvers.flows.feasibility import forced_flows
from explorer.solvers.flows.network import Network
from explorer.solvers.flows.penalty import Penalty


class Reduction:
    """`inner` has the nodes of `whole`, and those of its arcs that are `free`."""

    def __init__(self, whole: Network) -> None:
        self.whole = whole
        arcs = whole.arcs
        self._group, self._known = forced_flows(whole)
        pinned = whole.lower == whole.upper
        crossing = self._group[arcs.tails] != self._group[arcs.heads]
        self._frozen = np.flatnonzero(crossing & ~pinned)
        self._loops = np.flatnonzero(arcs.tails == arcs.heads)
        self.free = ~crossing & ~pinned & (arcs.tails != arcs.heads)
        if self.free.all():
            self.inner = replace(whole)
            return
        self._known[self.free] = 0
        supply = whole.supply - arcs.divergence(self._known)
        self.inner = Network(
            arcs[self.free],
            whole.cost[self.free],
            _without_rounding(supply, arcs[self.free]),
            whole.lower[self.free],
            whole.upper[self.free],
            int(self.free[: whole.n_penalised].sum()),
            whole.scale,
        )

    def penalty(self, penalty: Penalty) -> Penalty:
        return penalty[self.free[: self.whole.n_penalised]]

    def restore(self, flow: Floats, potentials: Floats, penalty: Penalty) -> tuple[Floats, Floats]:
        """A flow and potentials of the inner network, extended to the whole."""
        if len(flow) == len(self.free):
            return flow, potentials
        whole, loops = self.whole, self._loops
        full = self._known.copy()
        full[self.free] = flow
        around = penalty[loops].response(-whole.cost[loops])
        full[loops] = np.clip(around, whole.lower[loops], whole.upper[loops])
        return full, potentials + self._offsets(potentials, penalty)[self._group]

    def _offsets(self, potentials: Floats, penalty: Penalty) -> Floats:
        """Raise or lower whole groups until each frozen arc's slack agrees with its flow."""
        whole, frozen = self.whole, self._frozen
        flow, arcs = self._known[frozen], whole.arcs[frozen]
        own = frozen < whole.n_penalised
        # The entropy reaches zero only at infinite slack. A flow far below rounding stands in for it.
        least = 1e-18 * whole.scale
        wanted = np.zeros(len(frozen))
        wanted[own] = penalty[frozen[own]].slope(np.maximum(flow[own], least))
        spare = wanted - (arcs.drop(potentials) - whole.cost[frozen])
        full = flow > whole.lower[frozen]
        tails, heads = self._group[arcs.tails], self._group[arcs.heads]
        tails, heads = np.where(full, tails, heads), np.where(full, heads, tails)
        order = np.argsort(tails, kind="stable")  # Strong components are numbered topologically.
        length = np.where(full, -spare, spare)
        return distances(self._group.max() + 1, tails[order], heads[order], length[order])[0]


def _without_rounding(supply: Floats, arcs: Arcs) -> Floats:
    """Make each component's supplies sum to zero, and those of a lone node vanish."""
    part = arcs.components
    size = np.bincount(part, np.abs(supply))
    share = np.divide(np.bincount(part, supply), size, out=np.zeros_like(size), where=size > 0)
    return supply - np.abs(supply) * share[part]

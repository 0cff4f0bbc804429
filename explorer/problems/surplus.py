"""The larger side of a partial problem, whose amounts are only upper limits."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.problems import checks


def totals_differ(first: float, second: float) -> bool:
    return bool(abs(first - second) > checks.ROUNDING * (first + second))


def within_reach(limits: Floats, moved: float) -> Floats:
    """No limit binds at twice what is moved in all, and a huge one would cost the rest their digits."""
    return np.minimum(limits, 2 * moved or 1.0)


@dataclass(frozen=True)
class Surplus:
    """`nodes` are the sources if `sign` is 1, and the sinks if it is −1. `limits` are their amounts, as far
    as those are `within_reach`, and `moved` is the total of the other side."""

    sign: int
    nodes: Ints
    limits: Floats
    moved: float

    @classmethod
    def of(cls, graph: Any) -> "Surplus | None":
        """Of a flow problem or a graph. None if every supply must be met."""
        if not graph.partial:
            return None
        gives, takes = (float(np.maximum(sign * graph.supply, 0).sum()) for sign in (1, -1))
        if not totals_differ(gives, takes):
            return None
        sign, moved = 1 if gives > takes else -1, min(gives, takes)
        nodes = np.flatnonzero(sign * graph.supply > 0)
        return cls(sign, nodes, within_reach(sign * graph.supply[nodes], moved), moved)

    def at_limits(self, supply: Floats) -> Floats:
        capped = supply.copy()
        capped[self.nodes] = self.sign * self.limits
        return capped

    def used(self, divergence: Floats) -> Floats:
        """How much of each limit is taken by a flow with this outflow − inflow."""
        return np.clip(self.sign * divergence[self.nodes], 0, self.limits)

    def margin(self, potentials: Floats) -> float:
        """The potential of the last of the nodes that is needed, if the cheapest are used first."""
        order = self.nodes[np.argsort(self.sign * potentials[self.nodes])]
        total = np.cumsum(self.limits[np.searchsorted(self.nodes, order)])
        return float(potentials[order[np.searchsorted(total[:-1], self.moved)]])


def supply_met(graph: Any, divergence: Floats) -> Floats:
    """The supplies that a flow with this outflow − inflow is held to."""
    if (surplus := Surplus.of(graph)) is None:
        return graph.supply
    supply = graph.supply.copy()
    supply[surplus.nodes] = surplus.sign * surplus.used(divergence)
    return supply


def supply_in_play(graph: Any) -> Floats:
    """For scales: the supplies, with the larger side's shrunk to the total of the other."""
    if (surplus := Surplus.of(graph)) is None:
        return graph.supply
    supply = graph.supply.copy()
    supply[surplus.nodes] = surplus.sign * surplus.limits * (surplus.moved / surplus.limits.sum())
    return supply

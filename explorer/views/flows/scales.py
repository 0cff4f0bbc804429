"""The scales of a flow picture. They are set once for a problem, and hold still while it is solved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.problems.surplus import supply_in_play
from explorer.views.canvas import colours


def levelled(state: Any) -> Floats:
    """Potentials are fixed only up to a constant. In pictures the lowest source or sink is at 0."""
    ends = state.problem.supply != 0
    return state.potentials - (state.potentials[ends].min() if ends.any() else 0.0)


def _large(flow: Floats) -> float:
    """The largest flow, unless a few outliers in a big graph would leave the rest as hairlines."""
    if len(flow) < 1000 or not flow.any():
        return float(flow.max(initial=0))
    return float(np.quantile(flow, 0.95, weights=flow, method="inverted_cdf"))


@dataclass(frozen=True)
class FlowScales:
    """`change` is the largest of the differences that are shown together."""

    flow: float
    potential: float
    change: float = 0.0

    @classmethod
    def guessed(cls, graph: Any) -> "FlowScales":
        cost = float(np.abs(graph.cost).mean()) if graph.cost.any() else 1.0
        return cls(
            float(np.abs(supply_in_play(graph)).max(initial=0)) or 1.0,
            cost * len(graph.supply) ** 0.5,
        )

    @classmethod
    def of(cls, *states: Any) -> "FlowScales":
        """Wide enough for all of these."""
        flow = max(_large(state.flow) for state in states)
        potential = max(float(levelled(s)[s.problem.supply != 0].max(initial=0)) for s in states)
        guess = cls.guessed(states[0].problem)
        return cls(flow or guess.flow, potential or guess.potential)

    def refitted(self, wanted: "FlowScales") -> "FlowScales":
        """Change only a scale that has become unreadable, so that answers can be compared by eye."""
        return FlowScales(
            self.flow if 0.25 < wanted.flow / self.flow < 1.5 else wanted.flow,
            self.potential if 0.6 < wanted.potential / self.potential < 1.2 else wanted.potential,
        )

    @property
    def colours(self) -> colours.Scale:
        return colours.Scale("potential", colours.POTENTIAL, 0.0, self.potential)

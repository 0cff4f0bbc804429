"""The scales of a flow picture. They are set once for a problem, and hold still while it is solved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.support import TINY, visible_flow
from explorer.problems.surplus import supply_in_play
from explorer.solvers.given import is_given
from explorer.views.canvas import colours

# This share of the flows may lie below the colour scale.
_OUTLIERS = 0.02


def levelled(state: Any) -> Floats:
    """Potentials are fixed only up to a constant. In pictures the lowest source or sink is at 0."""
    ends = state.problem.supply != 0
    return state.potentials - (state.potentials[ends].min() if ends.any() else 0.0)


def _large(flow: Floats) -> float:
    """The largest flow, unless a few outliers in a big graph would leave the rest as hairlines."""
    if len(flow) < 1000 or not flow.any():
        return float(flow.max(initial=0))
    return float(np.quantile(flow, 0.95, weights=flow, method="inverted_cdf"))


def _small(state: Any) -> float:
    """The least flow that is not zero, but for a few outliers, rounded down to one digit."""
    flow = visible_flow(state)
    if not (flow > 0).any():
        return np.inf
    least = float(np.quantile(flow[flow > 0], _OUTLIERS, method="lower"))
    unit = 10.0 ** np.floor(np.log10(max(least, TINY)))
    return float(unit * np.floor(least / unit + 1e-9))


@dataclass(frozen=True)
class FlowScales:
    """Colours run from the `least` flow to the full `flow`. `change` is the largest of the differences
    that are shown together."""

    flow: float
    potential: float
    change: float = 0.0
    least: float = 0.0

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
        own = [levelled(s)[s.problem.supply != 0] for s in states if not is_given(s)]
        potential = max((float(each.max(initial=0)) for each in own), default=0.0)
        guess = cls.guessed(states[0].problem)
        return cls(flow or guess.flow, potential or guess.potential, least=min(map(_small, states)))

    def refitted(self, wanted: "FlowScales") -> "FlowScales":
        """Change only a scale that has become unreadable, so that answers can be compared by eye."""
        spans = [np.log(each.amounts.high / each.amounts.low) for each in (wanted, self)]
        return FlowScales(
            self.flow if 0.25 < wanted.flow / self.flow < 1.5 else wanted.flow,
            self.potential if 0.6 < wanted.potential / self.potential < 1.2 else wanted.potential,
            least=self.least if 0.7 < spans[0] / spans[1] < 1.3 else wanted.least,
        )

    @property
    def amounts(self) -> colours.Scale:
        return colours.Scale.of_amounts("flow", self.flow, self.least)

    @property
    def colours(self) -> colours.Scale:
        return colours.Scale("potential", colours.POTENTIAL, 0.0, self.potential)

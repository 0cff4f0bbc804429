"""The numbers that the table shows for each arc and each node."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.problems.surplus import supply_met
from explorer.views.flows.scales import levelled

# Below this share of the potentials a slack is rounding, and below this share of the flow a violation is.
_ROUNDING, _CRUMB = 1e-11, 1e-6


@dataclass(frozen=True)
class Column:
    """NaN is an empty cell. `edits` names the drawing's numbers that it stands for. One that is sorted
    `by_size` ignores signs."""

    title: str
    values: Floats
    about: str = ""
    edits: str = ""
    suffix: str = ""
    by_size: bool = False


def _above(values: Floats, noise: float) -> Floats:
    return np.where(np.abs(values) > noise, values, 0.0)


def _use(load: Floats, limit: Floats) -> Column:
    limited = np.isfinite(limit) & (limit > 0)
    share = np.divide(100 * load, limit, out=np.full(len(limit), np.nan), where=limited)
    return Column("Use", share, "The share of the capacity that is used", suffix="%")


def of_arcs(
    graph: Any, flow: Floats | None, state: Any, change: Floats | None, exact: bool
) -> list[Column]:
    """`flow` is the one that is shown, and `state` has the potentials. Either may be None.

    An `exact` answer violates nothing, and its slacks are given as reduced costs.
    """
    count = len(graph.tails)
    lower = np.zeros(count) if graph.lower is None else graph.lower
    upper = np.full(count, np.inf) if graph.capacity is None else graph.capacity
    flow, slack = np.full(count, np.nan) if flow is None else flow, np.full(count, np.nan)
    if state is not None:
        slack = _above(state.slack, _ROUNDING * np.abs(state.potentials).max())
    beyond = np.abs(flow - np.clip(flow, lower, upper))
    violation = np.where(beyond > _CRUMB * np.abs(flow).max(initial=0), beyond, np.nan)
    rest = [
        Column("Slack", slack, "The fall in potential along the arc, less its cost"),
        _use(flow, upper),
        Column("Violation", violation, "How far the flow is outside its bounds"),
    ]
    if exact:
        about = "The reduced cost: the cost, less the fall in potential along the arc"
        has_room = graph.lower is None and change is None  # The ranges of costs follow.
        rest = [_use(flow, upper)] * (graph.capacity is not None and has_room)
        rest.append(Column("Reduced", 0.0 - slack, about))
    return [
        Column("Cost", graph.cost, edits="cost"),
        Column("Capacity", np.where(np.isinf(upper), np.nan, upper), edits="capacity"),
        *([] if graph.lower is None else [Column("At least", lower, edits="lower")]),
        Column("Flow", flow),
        *(
            []
            if change is None
            else [Column("Change", change, "This flow less the other", by_size=True)]
        ),
        *rest,
    ]


def of_nodes(graph: Any, flow: Floats | None, state: Any) -> list[Column]:
    count = len(graph.supply)
    limit = np.full(count, np.inf) if graph.node_capacity is None else graph.node_capacity
    load = violation = rest = np.full(count, np.nan)
    if flow is not None:
        out, into = (
            np.bincount(ends, flow, count).astype(np.float64) for ends in (graph.tails, graph.heads)
        )
        met, load, noise = (
            supply_met(graph, out - into),
            np.maximum(out, into),
            _CRUMB * np.abs(flow).max(initial=0),
        )
        violation = np.maximum(np.abs(out - into - met), load - limit)
        violation, rest = (
            np.where(violation > noise, violation, np.nan),
            _above(np.abs(graph.supply - met), noise),
        )
    return [
        Column("Supply", graph.supply, "Negative at a sink", edits="supply", by_size=True),
        Column("Capacity", np.where(np.isinf(limit), np.nan, limit), edits="node_capacity"),
        Column("Flow", load, "The larger of its outflow and its inflow"),
        *[Column("Unmoved", rest, "Supply that stays behind, or demand that goes unmet")]
        * graph.partial,
        Column("Potential", np.full(count, np.nan) if state is None else levelled(state)),
        _use(load, limit),
        Column("Violation", violation, "How far it is out of balance, or above its capacity"),
    ]

"""What a state is doing, in plain words."""

from typing import Any

import numpy as np

from explorer.solvers.state import Result, State
from explorer.views.flow_scales import levelled
from explorer.views.geometry import Geometry
from explorer.views.picture import number

SYMBOLS = {"KL": "ε", "L2": "α"}


def percent(share: float) -> str:
    return f"{number(100 * share, 2)}%"


def regularisation(state: State) -> str:
    if not state.reg:
        return "Exact"
    stage = f", stage {state.stage + 1} of {len(state.stages)}" * (len(state.stages) > 1)
    return f"{SYMBOLS[state.reg_type]} = {number(state.reg)}{stage}"


def cost(state: State, optimum: float | None) -> str:
    """An excess over the optimum means something only once the mass is where it should be."""
    if state.residual > 0.01:
        return f"{percent(state.residual) if state.residual < 1.001 else 'all'} of the mass is out of balance"
    text = f"cost {number(state.value_linear, 5)}"
    if optimum and state.reg:
        excess = (state.value_linear - optimum) / abs(optimum)
        if abs(excess) < 1e-7:
            return f"{text}, which is the optimum"
        text += f", {percent(abs(excess))} {'above' if excess > 0 else 'below'} the optimum"
    return text


def ending(state: State) -> str:
    if not isinstance(state, Result):
        return ""
    return " Converged." if state.converged else f" {state.message}"


def flow_sentence(state: State, optimum: float | None) -> str:
    used, total = int(np.count_nonzero(state.flow)), len(state.flow)
    carry = f"all {total:,} arcs" if used == total else f"{used:,} of {total:,} arcs"
    return f"{regularisation(state)}, {carry} carry flow, {cost(state, optimum)}.{ending(state)}"


def about_node(at: Geometry, state: Any, node: int) -> str:
    graph = at.graph
    lines = [f"Node {at.name(node)}", f"supply {number(graph.supply[node], 4)}"]
    if graph.node_capacity is not None and graph.node_capacity[node] < np.inf:
        closed = graph.node_capacity[node] == abs(graph.supply[node])
        lines.append(
            "closed to through traffic"
            if closed
            else f"capacity {number(graph.node_capacity[node], 4)}"
        )
    if state is not None:
        lines.append(f"potential {number(levelled(state)[node], 4)}")
        if abs(state.imbalance[node]) > 1e-7 * np.abs(graph.supply).max():
            lines.append(f"out − in − supply = {number(state.imbalance[node])}")
    return "\n".join(lines)


def about_arcs(at: Geometry, state: Any, arc: int) -> str:
    graph, lines = at.graph, []
    for each in at.beside(arc)[:6]:
        facts = [] if state is None else [f"flow {number(state.flow[each], 4)}"]
        facts.append(f"cost {number(graph.cost[each], 4)}")
        if graph.capacity is not None and graph.capacity[each] < np.inf:
            facts.append(f"capacity {number(graph.capacity[each], 4)}")
        lines.append(
            f"{at.name(graph.tails[each])} → {at.name(graph.heads[each])}: {', '.join(facts)}"
        )
    return "\n".join(lines)

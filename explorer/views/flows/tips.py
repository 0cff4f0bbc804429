"""The numbers of a node or an arc, in words."""

from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.support import log10_flow
from explorer.solvers.flows.network import bounds, through_room
from explorer.solvers.given import is_given
from explorer.views import words
from explorer.views.canvas.picture import number, tiny_number
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.scales import levelled


def about_point(at: Embedding, state: Any, point: Floats, pixel: float) -> str:
    item = at.item_at(point, pixel)
    if item is None:
        return ""
    return (about_node if item.kind == "node" else about_arcs)(at, state, item.number)


def flow_text(state: Any, arc: int) -> str:
    """An entropic flow that has underflowed is written out from its logarithm."""
    log = log10_flow(state, arc)
    return tiny_number(log) if -np.inf < log < -300 else number(state.flow[arc], 4)


def about_node(at: Embedding, state: Any, node: int) -> str:
    graph = at.graph
    lines = [f"Node {at.name(node)}", f"supply {number(graph.supply[node], 4)}"]
    if graph.node_capacity is not None and graph.node_capacity[node] < np.inf:
        closed = through_room(graph)[node] == 0
        lines.append(
            "closed to through traffic"
            if closed
            else f"capacity {number(graph.node_capacity[node], 4)}"
        )
    if state is not None:
        known = bool(at.supplied[node]) and not is_given(state)
        lines += [f"potential {number(levelled(state)[node], 4)}"] * known
        if state.unmoved[node]:
            lines.append(
                f"{number(state.unmoved[node], 4)} {words.unmoved_verb(graph.supply[node] > 0)}"
            )
        if abs(state.imbalance[node]) > 1e-7 * np.abs(graph.supply).max():
            lines.append(f"out − in − supply = {number(state.imbalance[node])}")
    return "\n".join(lines)


def about_arcs(at: Embedding, state: Any, arc: int) -> str:
    graph, lines = at.graph, []
    for each in at.beside(arc)[:6]:
        facts = [] if state is None else [f"flow {flow_text(state, each)}"]
        facts.append(f"cost {number(graph.cost[each], 4)}")
        if graph.capacity is not None and graph.capacity[each] < np.inf:
            facts.append(f"capacity {number(graph.capacity[each], 4)}")
        lines.append(f"{at.arc_name(each)}: {', '.join(facts)}")
    return "\n".join(lines)


def arc_formula(at: Embedding, state: Any, arc: int) -> str:
    """How the potentials and the cost give this arc its flow, with the numbers filled in."""
    if is_given(state):
        return f"flow = {flow_text(state, arc)}"
    problem, potentials = state.problem, levelled(state)
    tail, head = problem.tails[arc], problem.heads[arc]
    terms = [
        potentials[tail],
        potentials[head],
        problem.cost[arc],
        *filter(None, [state.tolls[tail]]),
    ]
    slack, flow = (
        number(state.slack[arc] * (abs(state.slack[arc]) > 1e-11 * np.abs(terms).max()), 4),
        flow_text(state, arc),
    )
    names = f"p({at.name(tail)}) − p({at.name(head)}) − cost{' − toll' * (len(terms) > 3)}"
    filled = " − ".join(f"({number(term, 4)})" if term < 0 else number(term, 4) for term in terms)
    lines = [f"slack = {names}", f"= {filled} = {slack}"]
    if not state.reg:
        return "\n".join(
            [*lines, f"flow = {flow}: it may be between its bounds only where the slack is 0"]
        )
    phi = state.regulariser
    free, rule = float(state._answer._penalty.response(state.slack)[arc]), phi._response_formula
    called_for = flow if not free and not phi.exact_zeros else number(free, 4)
    lines += [
        f"flow = {rule.format(s=f'slack / {phi._symbol}')}",
        f"= {rule.format(s=f'{slack} / {number(state.reg)}')} = {called_for}",
    ]
    if abs(free - state.flow[arc]) > 1e-4 * max(free, 1e-3 * state.flow.max()):
        lower, upper = (side[arc] for side in bounds(problem))
        lines.append(
            f"but the flow is {flow}: "
            f"{'the solver is not there yet' if lower <= free <= upper else 'a bound holds it'}"
        )
    return "\n".join(lines)

"""What a state is doing, in plain words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from explorer.analysis.sweep import support
from explorer.problems.flow import FlowProblem
from explorer.problems.porous import PorousStep
from explorer.solvers.flows.network import bounds
from explorer.solvers.state import Result, State
from explorer.views.flow_scales import levelled
from explorer.views.geometry import Geometry
from explorer.views.picture import number

SYMBOLS = {"KL": "ε", "L2": "α"}


def percent(share: float) -> str:
    return f"{number(100 * share, 2)}%"


def noun(state: State) -> str:
    return "arcs" if isinstance(state.problem, FlowProblem) else "pairs"


def carriers(state: State) -> int:
    """How many arcs or pairs could carry mass."""
    if isinstance(state.problem, FlowProblem):
        return state.problem.n_arcs
    return sum(int(np.prod(plan.ground.shape)) for plan in state._answer._plans)


def regularisation(state: State) -> str:
    if not state.reg:
        return "Exact"
    stage = f", stage {state.stage + 1} of {len(state.stages)}" * (len(state.stages) > 1)
    shape, pixels = getattr(state.problem, "shape", None), ""
    if shape and state.reg_type == "KL" and state.problem._ground.metric != "euclidean":
        pixels = f" ({number(state.reg * max(shape) ** 2, 2)} h²)"
    return f"{SYMBOLS[state.reg_type]} = {number(state.reg)}{pixels}{stage}"


def cost(state: State, optimum: float | None) -> str:
    """An excess over the optimum means something only once the mass is where it should be."""
    if state.residual > 0.01:
        return f"{percent(state.residual) if state.residual < 1.001 else 'all'} of the mass is out of balance"
    text = f"cost {number(state.value_linear, 5)}"
    if optimum and state.reg:
        excess = (state.value_linear - optimum) / abs(optimum)
        if abs(excess) < max(1e-7, min(state.residual, 1e-5)):
            return f"{text}, which is the optimum"
        text += f", {percent(abs(excess))} {'above' if excess > 0 else 'below'} the optimum"
    return text


def ending(state: State) -> str:
    if not isinstance(state, Result):
        return ""
    return " Converged." if state.converged else f" {state.message}"


def flow_sentence(state: State, optimum: float | None) -> str:
    used, total = support(state), carriers(state)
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


def coupling_sentence(state: State, optimum: float | None) -> str:
    problem = state.problem
    if isinstance(problem, PorousStep):
        filled = np.count_nonzero(problem.mass > 1e-3 * problem.mass.max()) / problem.mass.size
        failure = ending(state) if isinstance(state, Result) and not state.converged else ""
        when = f"t = {state.n_iters * problem.tau:.4f}, ε = {number(state.reg)}"
        return f"{when}, the mass covers {percent(filled)} of the square.{failure}"
    parts = [regularisation(state)]
    if state.level:
        parts.append("on a coarse level")
    used, total = support(state), carriers(state)
    verb = "are kept" if state.method in ("sparse", "multiscale") else "carry mass"
    parts.append(
        f"all {total:,} pairs carry mass"
        if used == total
        else f"{used:,} of {total:,} pairs {verb}"
    )
    return f"{', '.join(parts)}, {cost(state, optimum)}.{ending(state)}"


def sentence(state: State, optimum: float | None) -> str:
    return (flow_sentence if isinstance(state.problem, FlowProblem) else coupling_sentence)(
        state, optimum
    )


def brief(state: State, optimum: float | None) -> str:
    """For the title of one pane among several."""
    excess = cost(state, optimum).split(", ")[-1].replace("which is ", "")
    return f"{support(state):,} {noun(state)}, {excess}"


def arc_formula(at: Geometry, state: Any, arc: int) -> str:
    """How the potentials and the cost give this arc its flow, with the numbers filled in."""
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
        number(state.flow[arc], 4),
    )
    names = f"p({at.name(tail)}) − p({at.name(head)}) − cost{' − toll' * (len(terms) > 3)}"
    filled = " − ".join(f"({number(term, 4)})" if term < 0 else number(term, 4) for term in terms)
    lines = [f"slack = {names}", f"= {filled} = {slack}"]
    if not state.reg:
        return "\n".join(
            [*lines, f"flow = {flow}: it may be between its bounds only where the slack is 0"]
        )
    rule = "exp({} / {})" if state.reg_type == "KL" else "max({}, 0) / {}"
    free = max(float(state._answer._penalty.response(state.slack)[arc]), 0)
    lines += [
        f"flow = {rule.format('slack', SYMBOLS[state.reg_type])}",
        f"= {rule.format(slack, number(state.reg))} = {number(free, 4)}",
    ]
    if abs(free - state.flow[arc]) > 1e-4 * max(free, 1e-3 * state.flow.max()):
        lower, upper = (side[arc] for side in bounds(problem))
        lines.append(
            f"but the flow is {flow}: "
            f"{'the solver is not there yet' if lower <= free <= upper else 'a bound holds it'}"
        )
    return "\n".join(lines)


def summary(states: Sequence[State], mode: str, optimum: float | None) -> str:
    """The sentence under one run, a comparison, a race or a path."""
    if mode in ("one", "path"):
        text = sentence(states[0], optimum)
        return text if mode == "one" else f"{text.removesuffix(' Converged.')} Drag along a chart."
    if mode == "compare":
        over = all(isinstance(state, Result) for state in states)
        failure = "".join(ending(s) for s in states if isinstance(s, Result) and not s.converged)
        return (
            f"One problem under {len(states)} objectives, on shared "
            f"scales.{failure or ' Converged.' * over}"
        )
    parts = []
    for state in states:
        if isinstance(state, Result):
            outcome = (
                "converged"
                if state.converged
                else f"ended in {state.status}".replace("in out", "out")
            )
            parts.append(
                f"{state.method} {outcome} after {state.n_iters:,} steps and "
                f"{number(np.ptp(state.history.seconds), 2)} s"
            )
        else:
            parts.append(f"{state.method} is at error {number(state._error, 2)}")
    return f"{'; '.join(parts)}."

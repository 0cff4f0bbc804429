"""Is this flow feasible and optimal? If not, what is wrong, and where?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.analysis.decomposition import decompose
from explorer.errors import InfeasibleError
from explorer.problems import checks
from explorer.problems.flow import FlowProblem
from explorer.problems.surplus import Surplus, supply_met
from explorer.solvers.flows.network import Network, bounds, network_flow, network_of
from explorer.solvers.loop import solve

TOL = 1e-7
# What the potentials do not explain of an unfinished answer's excess is within this share of its residual.
SECOND_ORDER = 0.1
# Among more arcs than this, a cycle is sought only along each node's widest way to the optimum.
_MOST_SPLIT = 50_000


@dataclass(frozen=True, eq=False)
class Cycle:
    """A change that keeps a flow feasible and makes it cheaper.

    Attributes
    ----------
    nodes, arcs : ndarray of int
        In order round the cycle. In a partial problem it may be a path, between two nodes of the larger side.
    directions : ndarray of int
        +1 for each arc to send more along, and −1 for each to send less along.
    amount, saving : float
        How much to send, and the cost that this saves.
    """

    nodes: Ints
    arcs: Ints
    directions: Ints
    amount: float
    saving: float


@dataclass(frozen=True, eq=False)
class Audit:
    """What `audit` found.

    Attributes
    ----------
    feasible, optimal : bool
        The verdict.
    message : str
        The same in words, with the worst faults.
    cost, optimum, excess_cost : float
        The flow's cost, the least cost, and the difference. With a `reg` they include the penalty. The last
        two are NaN if no flow is feasible.
    flow, imbalance : ndarray
        The flow as it was read, and outflow − inflow − supply at each node.
    unbalanced_nodes, violated_arcs, overloaded_nodes : ndarray of int
        Where it is out of balance, out of an arc's bounds, or above a node's capacity.
    cycle : Cycle or None
        For a feasible flow that is not optimal for the linear program, a way to improve it.
    potentials, tolls : ndarray or None
        For an optimal flow, the prices that prove it so.
    """

    feasible: bool
    optimal: bool
    cost: float
    optimum: float
    excess_cost: float
    flow: Floats
    imbalance: Floats
    unbalanced_nodes: Ints
    violated_arcs: Ints
    overloaded_nodes: Ints
    cycle: Cycle | None
    potentials: Floats | None
    tolls: Floats | None
    message: str
    _problem: Any = None

    def __repr__(self) -> str:
        return f"Audit({self.message})"


class Optimum(NamedTuple):
    """The best flow, its prices and its `value`. `penalty` is what the objective adds to a flow's cost.

    `excused` is any excess that is only an unfinished solver's, though it breaks no constraint.
    """

    flow: Floats
    potentials: Floats
    tolls: Floats
    value: float
    penalty: Callable[[Floats], float] | None = None
    excused: float = 0.0


def optimum_of(problem: FlowProblem, reg: float = 0.0, reg_type: Any = "KL") -> Optimum:
    best = solve(problem, reg, reg_type, progress=False)
    penalty = best._answer._penalty
    added = (lambda flow: float(penalty.value(flow).sum())) if reg else None
    return Optimum(best.flow, best.potentials, best.tolls, best.value, added)


def audit_flow(
    problem: FlowProblem,
    flow: Floats,
    tol: float,
    find: Callable[[], Optimum] | None = None,
    residual: float = 0.0,
) -> Audit:
    """`find` gives the optimum, if the objective is not the problem's own linear program.

    `tol` is for each node and arc. Errors above it still pass if all of them together are within
    `residual`, which is how an iterative solver is stopped.
    """
    network, (lower, upper) = network_of(problem), bounds(problem)
    slack = checks.positive("tol", tol) * max(network.scale / 2, np.abs(flow).max(initial=0))
    out, into = (
        np.bincount(ends, flow, problem.n_nodes).astype(np.float64)
        for ends in (problem.tails, problem.heads)
    )
    imbalance = out - into - supply_met(problem, out - into)
    limit = np.inf if problem.node_capacity is None else problem.node_capacity
    errors = (
        np.abs(imbalance),
        np.maximum(lower - flow, flow - upper),
        np.maximum(out, into) - limit,
    )
    off = sum(np.maximum(error, 0).sum() for error in errors) / network.scale
    rough = off <= residual and (lower - flow).max(initial=0) <= slack
    unbalanced, violated, overloaded = (
        np.flatnonzero(error > (np.inf if rough else slack)) for error in errors
    )
    faults = _faults(problem, flow, imbalance, unbalanced, violated, overloaded)
    cost, best, cycle = float(problem.cost @ flow), None, None
    size, leeway = float(np.abs(problem.cost) @ np.abs(flow)), 0.0
    try:
        best = find() if find else optimum_of(problem)
    except InfeasibleError as error:
        faults.append(f"no flow at all can do better. {error}".rstrip("."))
    if best and best.penalty:
        added = best.penalty(np.maximum(flow, 0))
        cost, size = cost + added, size + abs(added)
    if best and (best.penalty or rough):
        # Within tolerance it may be out of balance, and the potentials say what that is worth.
        leeway = (
            float(imbalance @ best.potentials) + best.excused + rough * SECOND_ORDER * off * size
        )
    optimum = best.value if best else np.nan
    optimal = not faults and bool(cost - optimum - leeway <= tol * size)
    if faults or not best:
        message = f"Not feasible: {'; '.join(faults)}."
    elif best.penalty:
        message = _of_regularised(problem, flow, best, cost, optimal)
    elif optimal:
        message = (
            f"Feasible and optimal, at cost {cost:.8g}. The potentials certify that no cycle is "
            "cheaper."
        )
    else:
        share = f" ({100 * (cost / optimum - 1):.3g}%)" if optimum > 0 else ""
        message = f"Feasible, but {cost - optimum:.6g}{share} above the optimum of {optimum:.6g}."
        if cycle := _best_cycle(problem, network, flow, best.flow):
            way = "round" if cycle.nodes[0] == cycle.nodes[-1] else "along"
            message += (
                f" Sending {cycle.amount:.6g} {way} {problem._names(cycle.nodes, ' -> ')} saves "
                f"{cycle.saving:.6g}."
            )
    if not faults and rough and off > tol:
        message += (
            f" It is out of balance by {100 * off:.2g}% of the mass, which is within tolerance."
        )
    certificate = (best.potentials, best.tolls) if best and optimal else (None, None)
    return Audit(
        not faults,
        optimal,
        cost,
        optimum,
        cost - optimum,
        flow,
        imbalance,
        unbalanced,
        violated,
        overloaded,
        cycle,
        certificate[0],
        certificate[1],
        message,
        problem,
    )


def _of_regularised(
    problem: FlowProblem, flow: Floats, best: Optimum, value: float, optimal: bool
) -> str:
    if optimal:
        return f"Feasible and optimal: its cost and its penalty come to {value:.8g}."
    arc = np.abs(flow - best.flow).argmax()
    name = problem._names([problem.tails[arc], problem.heads[arc]], " -> ")
    return (
        f"Feasible, but its cost and its penalty are {value - best.value:.6g} above their optimum of "
        f"{best.value:.6g}. Furthest off is {name}, "
        f"which carries {flow[arc]:.6g} and should carry {best.flow[arc]:.6g}."
    )


def _faults(
    problem: FlowProblem, flow: Floats, imbalance: Floats, nodes: Ints, arcs: Ints, overloaded: Ints
) -> list[str]:
    faults, (lower, upper) = [], bounds(problem)
    if len(nodes):
        worst = nodes[np.abs(imbalance[nodes]).argmax()]
        others = f" (one of {len(nodes):,} out of balance)" * (len(nodes) > 1)
        faults.append(
            f"node {problem._names([worst])} sends {abs(imbalance[worst]):.6g} too "
            f"{'much' if imbalance[worst] > 0 else 'little'}{others}"
        )
    if len(arcs):
        worst = arcs[np.maximum(lower - flow, flow - upper)[arcs].argmax()]
        bound = (
            f"above its capacity of {upper[worst]:g}"
            if flow[worst] > upper[worst]
            else f"below {lower[worst]:g}"
        )
        others = f" (one of {len(arcs):,} out of bounds)" * (len(arcs) > 1)
        faults.append(
            f"{problem._names([problem.tails[worst], problem.heads[worst]], ' -> ')} carries "
            f"{flow[worst]:.6g}, {bound}{others}"
        )
    if len(overloaded):
        faults.append(
            f"too much passes through node{'s' * (len(overloaded) > 1)} {problem._names(overloaded)}"
        )
    return faults


def _best_cycle(problem: FlowProblem, network: Network, flow: Floats, best: Floats) -> Cycle | None:
    """The way from this flow to the optimum splits into cycles. Take the one that saves most.

    Unlike the first that a shortest-path search meets, it is never a mere speck of rounding.
    """
    arcs, flow = network.arcs, network_flow(problem, network, flow)
    change = network_flow(problem, network, best) - flow
    sign = np.where(change < 0, -1, 1)
    tails, heads = np.where(sign > 0, [arcs.tails, arcs.heads], [arcs.heads, arcs.tails])
    room = np.where(sign > 0, network.upper - flow, flow - network.lower)
    tried, width = np.flatnonzero(change), np.abs(change)
    if len(tried) > _MOST_SPLIT:
        widest = np.zeros(arcs.n_nodes)
        np.maximum.at(widest, tails, width)
        tried = tried[width[tried] == widest[tails[tried]]]
        tried, width = tried[np.unique(tails[tried], return_index=True)[1]], np.ones(len(width))
    graph = FlowProblem(tails[tried], heads[tried], 0.0, np.zeros(arcs.n_nodes))
    found: list[tuple[float, float, Any]] = [
        (-rate * (amount := float(room[route].min())), amount, route)
        for route in (tried[cycle.arcs] for cycle in decompose(graph, width[tried]).cycles)
        if (rate := float(sign[route] @ network.cost[route])) < 0 and room[route].min() < np.inf
    ]
    if not found:
        return None
    saving, amount, route = max(found, key=lambda cycle: cycle[0])
    # One that goes by way of the surplus starts and ends there.
    start = np.argmax(tails[route] == arcs.n_nodes - 1) if Surplus.of(problem) else 0
    own = np.roll(route, -start)
    own = own[own < problem.n_arcs]
    starts, ends = np.where(
        sign[own] > 0,
        [problem.tails[own], problem.heads[own]],
        [problem.heads[own], problem.tails[own]],
    )
    return Cycle(np.r_[starts, ends[-1]], own, sign[own], amount, saving)

"""What capacity is worth, and how much more an infeasible problem needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.backends.interrupts import interruptible
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph
from explorer.solvers.flows import feasibility
from explorer.solvers.flows.guided import cheapest_flow
from explorer.solvers.flows.network import bounds, network_of, split_nodes, through_room
from explorer.solvers.loop import solve_quietly, warned
from explorer.solvers.state import Result

# Amounts below this share of the supply are rounding.
_ROUNDING = 1e-12
# The exact rate is found by a step of this share of the arc's capacity.
_STEP = 1e-5
# A saving is a small difference of large values, so a regularised solve must be tighter than usual.
_TIGHT = 1e-10


@dataclass(frozen=True, eq=False)
class Cure:
    """The least extra capacity that makes a problem feasible, from `cure`.

    Attributes
    ----------
    total : float
        All of it. It is 0 if the problem was feasible.
    arcs, extra : ndarray
        The arcs to widen, and by how much.
    nodes, node_extra : ndarray
        The same for the capacities of nodes.
    problem : FlowProblem
        With that added. Its arcs are numbered as before, and are one-way.
    """

    total: float
    arcs: Ints
    extra: Floats
    nodes: Ints
    node_extra: Floats
    problem: FlowProblem

    def __repr__(self) -> str:
        return f"Cure({self.total:g} more capacity, at {len(self.arcs)} arcs and {len(self.nodes)} nodes)"


def cure(problem: FlowProblem) -> Cure:
    """Find the least extra capacity, summed over arcs and nodes, that makes a flow problem feasible.

    Widening one cut may only expose the next, so this is a flow problem of its own, in which only what
    exceeds a capacity has a cost. Among equally small cures, it takes one on cheap arcs.

    Parameters
    ----------
    problem : FlowProblem
        It need not be infeasible.

    Returns
    -------
    Cure
        Its `total`, where it goes, and the `problem` with it added.

    Raises
    ------
    InfeasibleError
        If no capacity would do, because a route is missing.

    Examples
    --------
    >>> import explorer as ex
    >>> line = ex.FlowProblem([0, 1], [1, 2], cost=1, supply=[5, 0, -5], capacity=[3, 4])
    >>> ex.cure(line).extra, ex.solve(ex.cure(line).problem).flow
    (array([2., 1.]), array([5., 5.]))
    """
    if not isinstance(problem, FlowProblem):
        raise InputError(f"Expected a FlowProblem to cure, but got {type(problem).__name__}.")
    m, of_nodes = problem.n_arcs, np.maximum(-through_room(problem), 0)
    roomy = _widened(problem, np.zeros(m), of_nodes)
    network, split = network_of(roomy), split_nodes(roomy)
    limited = np.flatnonzero(np.isfinite(network.upper[: m + len(split)]))
    # No cycle's worth of these preferences adds up to a unit of capacity.
    cost = np.maximum(network.cost, 0)
    cost /= 2 * (cost.max(initial=0) or 1.0) * network.arcs.n_nodes
    every = np.r_[np.arange(len(cost)), limited]
    widened = replace(
        network,
        arcs=network.arcs[every],
        cost=np.r_[cost, 1 + cost[limited]],
        lower=np.r_[network.lower, np.zeros(len(limited))],
        upper=np.r_[network.upper, np.full(len(limited), np.inf)],
    )
    try:
        beyond = interruptible(cheapest_flow, widened)[len(cost) :]
    except feasibility.Blocked as blocked:
        raise feasibility.explain(roomy, network, blocked.inside) from None
    extra = np.zeros(m + len(split))
    extra[limited] = np.where(beyond > _ROUNDING * network.scale, beyond, 0)
    of_arcs = extra[:m]
    of_nodes[split] += extra[m:]
    arcs, nodes = np.flatnonzero(of_arcs), np.flatnonzero(of_nodes)
    total = float(of_arcs.sum() + of_nodes.sum())
    return Cure(
        total, arcs, of_arcs[arcs], nodes, of_nodes[nodes], _widened(problem, of_arcs, of_nodes)
    )


def _widened(problem: FlowProblem, of_arcs: Floats, of_nodes: Floats | float = 0.0) -> FlowProblem:
    graph = Graph(**vars(problem))
    capacity = None if graph.capacity is None else graph.capacity + of_arcs
    limits = None if graph.node_capacity is None else graph.node_capacity + of_nodes
    return FlowProblem(
        **vars(replace(graph, directed=True, capacity=capacity, node_capacity=limits))
    )


def capacity_worth(result: Result, arc: int, extra: float = 1.0) -> float:
    """How much the objective would fall if an arc had more capacity.

    A full arc's `slack` is the dual price of its capacity, and under `reg = 0` an upper bound on this. It
    can be far too high, as when the next arc is full too. So the problem is solved again.

    Parameters
    ----------
    result : Result
        Of a flow. The objective is its own: the cost, and any regulariser.
    arc : int
        The arc's number. Of a two-way edge, only this way is widened.
    extra : float, default 1
        The capacity to add.

    Returns
    -------
    float

    Examples
    --------
    >>> import explorer as ex
    >>> routes = ex.FlowProblem([0, 0], [1, 1], cost=[1, 4], supply=[3, -3], capacity=[2.5, 9])
    >>> ex.capacity_worth(ex.solve(routes), 0)
    1.5
    """
    if not (
        isinstance(result, Result) and isinstance(result.problem, FlowProblem) and result.converged
    ):
        raise InputError("Expected the converged result of a flow problem.")
    problem, arc = result.problem, checks.whole("arc", arc)
    if arc >= problem.n_arcs:
        raise InputError(f"arc is {arc}, but the arcs run from 0 to {problem.n_arcs - 1}.")
    wider = _widened(problem, checks.positive("extra", extra) * (np.arange(problem.n_arcs) == arc))
    if not result.reg:
        return max(
            float(problem.cost @ (result.flow - warned(solve_quietly(wider, 0.0)).flow)), 0.0
        )
    logs = result._answer._penalty.log_reference
    settings = {"tol": _TIGHT, "init": result, "reference": None if logs is None else np.exp(logs)}
    before, after = (
        solve_quietly(each, result.reg, result.reg_type, **settings) for each in (problem, wider)
    )
    return max(before.value_dual - after.value_dual, 0.0)


def first_rate(result: Result, arc: int) -> float:
    """What the first bit of extra capacity is worth, for each unit."""
    problem = result.problem
    step = _STEP * (bounds(problem)[1][arc] or result.flow.max() or 1.0)
    return capacity_worth(result, arc, step) / step

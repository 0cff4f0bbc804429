"""Other people's solvers for flows. Each function prepares the input and returns the call to time."""

from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np
import pylmcf
from scipy import sparse
from scipy.optimize import linprog

import explorer as ex
from explorer.backends.flows.arcs import Arcs
from tests.oracles import conic

# A peer that has not finished by now is stopped, and its time is reported as a lower bound.
PATIENCE = 30.0


def _incidence(problem: ex.FlowProblem) -> sparse.csc_array:
    return Arcs(problem.n_nodes, problem.tails, problem.heads).incidence


def clarabel(problem: ex.FlowProblem, reg: float, kind: Any) -> Callable[[], Any]:
    """Its tolerances are partly absolute, so it is given costs and supplies of about 1."""
    price, mass = float(problem.cost.mean()), float(np.abs(problem.supply).max())
    scaled = ex.FlowProblem(
        problem.tails, problem.heads, problem.cost / price, problem.supply / mass
    )
    strength = reg / price * mass ** ({"KL": 1, "L2": 2}.get(kind) or kind.q) / mass
    build = conic(scaled, strength, kind, 1 / mass, tol=1e-8, time_limit=PATIENCE)

    def run() -> tuple[str, np.ndarray]:
        solution = build().solve()
        return str(solution.status), mass * np.array(solution.x[: problem.n_arcs])

    return run


def osqp(problem: ex.FlowProblem, reg: float) -> Callable[[], str]:
    import osqp

    price, mass, m = float(problem.cost.mean()), float(np.abs(problem.supply).max()), problem.n_arcs
    matrix = sparse.csc_matrix(sparse.vstack([_incidence(problem), sparse.eye_array(m)]))
    low, high = (np.r_[problem.supply / mass, np.full(m, bound)] for bound in (0, np.inf))
    square = sparse.csc_matrix(sparse.eye_array(m) * reg * mass / price)

    def run() -> str:
        solver = osqp.OSQP()
        solver.setup(
            square,
            problem.cost / price,
            matrix,
            low,
            high,
            eps_abs=1e-8,
            eps_rel=1e-8,
            max_iter=10**8,
            time_limit=PATIENCE / 3,
            verbose=False,
        )
        return str(solver.solve(raise_error=False).info.status)

    return run


def _whole(problem: ex.FlowProblem) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    mass, price = 2.0**40 / np.abs(problem.supply).sum(), 2.0**30 / problem.cost.max()
    if problem.capacity is not None:  # Such benchmarks have whole numbers already.
        mass = price = 1.0
    supply = np.rint(problem.supply * mass).astype(np.int64)
    supply[np.abs(supply).argmax()] -= supply.sum()
    capacity = (
        np.full(problem.n_arcs, 2**42)
        if problem.capacity is None
        else problem.capacity.astype(np.int64)
    )
    return supply, np.rint(problem.cost * price).astype(np.int64), capacity, mass


def lemon(problem: ex.FlowProblem) -> Callable[[], float]:
    """Scaling and sorting are done beforehand, so only LEMON itself is timed."""
    supply, cost, capacity, mass = _whole(problem)
    order = np.lexsort((problem.heads, problem.tails))
    tails, heads = problem.tails[order].astype(np.int32), problem.heads[order].astype(np.int32)
    cost, capacity, true_cost = cost[order], capacity[order], problem.cost[order]

    def run() -> float:
        graph = pylmcf.Graph(problem.n_nodes, tails, heads)
        graph.set_node_supply(supply)
        graph.set_edge_capacities(capacity)
        graph.set_edge_costs(cost)
        graph.solve()
        return float(graph.result() @ true_cost) / mass

    return run


def networkx(problem: ex.FlowProblem) -> Callable[[], Any]:
    supply, cost, _, _ = _whole(problem)
    graph = nx.DiGraph()
    graph.add_nodes_from((node, {"demand": -amount}) for node, amount in enumerate(supply.tolist()))
    graph.add_weighted_edges_from(
        zip(problem.tails.tolist(), problem.heads.tolist(), cost.tolist(), strict=True)
    )
    return lambda: nx.network_simplex(graph)


def highs(problem: ex.FlowProblem) -> Callable[[], Any]:
    matrix, supply = _incidence(problem), problem.supply / np.abs(problem.supply).max()
    return lambda: linprog(
        problem.cost / problem.cost.mean(),
        A_eq=matrix,
        b_eq=supply,
        options={"time_limit": PATIENCE},
    )

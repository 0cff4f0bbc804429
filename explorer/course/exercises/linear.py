"""Notebooks 0, 1 and 8: the linear program, its dual, and its certificates."""

from itertools import takewhile
from typing import Any

import numpy as np

from explorer.analysis.audit import audit_flow
from explorer.analysis.capacity import cure
from explorer.course.exercises.judging import (
    NotYet,
    as_matrix,
    centred,
    incidence,
    judge,
    near,
    numbers,
    same,
    step_for_step,
)
from explorer.io.flows import flow_for
from explorer.problems import generators, presets
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.solvers.loop import iterate, solve_quietly

# The edge of the town that notebook 1 puts a toll on.
_STREET = 97


@judge("Call the first entry t. The four sums then fix the other three.")
def two_by_two(answer: Any) -> str:
    problem = CouplingProblem([2, 1], [1, 2], [[1, 3], [2, 5]])
    greedy = "That plan fills the cheapest pair first, and is then left with the dearest."
    near(answer, solve_quietly(problem, 0.0).value, {9: greedy})
    return "The cheapest pair of all goes unused."


@judge("Row i needs f[i] <= cost[i, j] - g[j] for every j.")
def c_transform(answer: Any) -> str:
    rng = np.random.default_rng(0)
    cost, g = rng.random((4, 6)), rng.normal(size=6)
    slack = numbers(answer(cost.copy(), g.copy()), (4,), "f")[:, None] + g - cost
    if slack.max() > 1e-9:
        raise NotYet("Some pair has a positive slack, so this tariff would be refused.")
    if slack.max(axis=1).min() < -1e-9:
        raise NotYet("Some source could be charged more.")
    return "No slack is positive, and each row has one that is 0."


@judge("Cut the chain at an edge. What must become of the mass to spare on its left?")
def chain(answer: Any) -> str:
    a, b = np.random.default_rng(0).dirichlet(np.ones(7), 2)
    flow = solve_quietly(FlowProblem(range(6), range(1, 7), 1, a - b, directed=False), 0.0).flow
    same(answer(a, b), flow[:6] - flow[6:], "The net flow")
    return "That is the solver's flow."


@judge("A bidder looks at cost - g. A higher price is a lower g.")
def auction(answer: Any) -> str:
    problem = CouplingProblem(np.ones(8), np.ones(8), np.random.default_rng(1).random((8, 8)))
    rounds = iterate(problem, method="auction", increment=0.02, bid="best")
    first = takewhile(lambda state: "stage" not in state.events, rounds)
    ours = [centred(state.potentials[1]) for state in first]
    return step_for_step(answer(problem.cost.copy(), 0.02), ours, "g", centred)


@judge("Potentials fall along the flow, by just what the way costs.")
def marginal_cost(answer: Any) -> str:
    town = presets.town()
    supply = town.supply.copy()
    supply[[np.argmax(supply > 0), np.argmax(supply < 0)]] += [0.01, -0.01]
    before, after = (solve_quietly(p, 0.0).value for p in (town, town.replace(supply=supply)))
    near(answer, (after - before) / 0.01)
    return f"Solving again gives {(after - before) / 0.01:.4f} for each unit."


@judge("On every arc, factor * fall must be at most the cost. Which arc is the first to object?")
def scaled_bound(answer: Any) -> str:
    problem = presets.planar()
    best, noise = solve_quietly(problem, 0.0), np.random.default_rng(0).random(problem.n_nodes)
    if numbers(answer(problem, 3 * best.potentials), ()) > best.value * (1 + 1e-9):
        raise NotYet("For one guess, your bound is above the optimum.")
    for p in (best.potentials / 2, best.potentials + noise):
        steepest = ((p[problem.tails] - p[problem.heads]) / problem.cost).max()
        same(answer(problem, p.copy()), problem.supply @ p / steepest, "The bound")
    return "Each is a true lower bound, and the best that scaling can give."


@judge("You know a point and the slope of each of the last two pieces. Where do they meet?")
def last_kink(answer: Any) -> str:
    town = presets.town()
    cost = town.cost[: town.n_arcs // 2]
    tolled = [cost + toll * (np.arange(len(cost)) == _STREET) for toll in (3, 6)]
    low, high = (solve_quietly(town.replace(cost=each), 0.0) for each in tolled)
    near(answer, 3 + (high.value - low.value) / low.flow[_STREET :: len(cost)].sum())
    return "Beyond that toll, the total stays level."


@judge("Where undo[u, v] holds, the move earns back cost[v, u]. Elsewhere it pays cost[u, v].")
def shortest_paths(answer: Any) -> str:
    graph, rng = generators.delaunay(14, seed=1), np.random.default_rng(1)
    # Whole numbers, so that rounding makes no cycle negative; and large, so that no routes tie.
    cost, trips = (
        rng.integers(100, 999, graph.n_arcs).astype(float),
        rng.permutation(14).reshape(-1, 2).tolist(),
    )
    supply, ours = np.zeros(14), []
    for trip in trips:
        supply[trip] = 1, -1
        *_, last = iterate(FlowProblem(graph.tails, graph.heads, cost, supply))
        ours.append(as_matrix(graph, last.flow))
    return step_for_step(answer(as_matrix(graph, cost, np.inf), trips), ours, "the flow")


def _mill(mended: bool) -> FlowProblem:
    """The network of notebook 8."""
    arcs = [(0, 1, 1, np.inf), (0, 2, 2, np.inf), (1, 3, 1, 4)]  # In networkx's order.
    arcs += [(2, 3, 2, np.inf)] * mended + [(3, 2, 2, np.inf)]
    tails, heads, cost, capacity = zip(*arcs, strict=True)
    labels = ["mill", "yard", "depot", "shop"]
    return FlowProblem(tails, heads, cost, [6, 0, 0, -6], capacity=capacity, labels=labels)


@judge("The error says how much must cross the cut, and how much can.")
def least_cure(answer: Any) -> str:
    near(answer, cure(_mill(mended=False)).total)
    return "ex.cure(broken) finds the same."


@judge("How much dearer is the way through the depot, for each unit?")
def wasteful(answer: Any) -> str:
    problem = _mill(mended=True)
    found = audit_flow(problem, flow_for(problem, answer), 1e-7)
    if not (found.feasible and np.isclose(found.excess_cost, 3)):
        raise NotYet(found.message)
    return found.message


@judge("Follow the three formulas above. The 1-norm adds up absolute values.")
def own_judge(answer: Any) -> str:
    problem = presets.planar()
    states = list(iterate(problem, 0.5, "L2", method="gradient", max_iter=40))
    steps = answer(problem, 0.5, [state.potentials for state in states])
    ours = [(state.residual, state.value_dual) for state in states]
    return step_for_step(steps, ours, "the pair (residual, dual)")


@judge("Each eigenvalue of I - rate * L must be above -1. L is D.T @ D.")
def stable_rate(answer: Any) -> str:
    problem = presets.planar()
    active = solve_quietly(problem, 0.5, "L2").active
    largest = np.linalg.norm(incidence(problem)[active], 2) ** 2
    near(answer, 2 / largest, {1 / largest: "An error that changes sign can still shrink."})
    return "Try a rate on each side of it in the explorer."

"""The exercises on the quadratic penalty, from notebooks 2 and 4."""

from itertools import islice
from typing import Any

import numpy as np

from explorer.analysis.sweep import exact_below
from explorer.course.exercises.judging import centred, incidence, judge, near, same, step_for_step
from explorer.problems import generators
from explorer.problems.flow import FlowProblem
from explorer.solvers.loop import iterate, solve_quietly


@judge("While the cheap arc carries all 5, by how much does the potential fall along it?")
def threshold(answer: Any) -> str:
    found = exact_below(FlowProblem([0, 0], [1, 1], [1, 4], [5, -5]))
    near(answer, round(found, 2), {6 / 5: "The slope of α x² / 2 is α x."})
    return "Below that, the penalty changes nothing."


@judge("The k largest scores, each less the level, add up to 1. np.cumsum has all their sums.")
def sparsemax(answer: Any) -> str:
    for z in np.random.default_rng(0).random((3, 8)) * [[0.1], [1], [10]]:
        parallel = FlowProblem([0] * 8, [1] * 8, z.max() - z, [1, -1])
        same(answer(z), solve_quietly(parallel, 1.0, "L2").flow, "The row")
    return "That is how the quadratic solver shares one unit among parallel arcs."


@judge("Minimise the sum of the squares of the flows on all three edges.")
def triangle(answer: Any) -> str:
    problem = FlowProblem([0, 0, 2], [1, 2, 1], [1, 5, 2], [1, -1, 0], directed=False)
    two = "The long way has two edges, and pays the penalty on each."
    near(answer, solve_quietly(problem, 1e5, "L2").flow[0], {1 / 2: two})
    return "That is the current in a triangle of equal resistors."


@judge("Set r to 0 in step 2. The costs end up on the right-hand side.")
def oracle(answer: Any) -> str:
    problem = generators.delaunay(30, seed=3)
    best = solve_quietly(problem, 0.5, "L2", tol=1e-11)
    given = incidence(problem)[best.active], problem.cost[best.active], problem.supply
    same(answer(*given, 0.5), best.flow[best.active], "The flow")
    return "One solve gives the optimal flow."


@judge("r is in step 2, and has a factor α. Newton's direction is in step 4.")
def active_set(answer: Any) -> str:
    problem = generators.delaunay(12, seed=0)
    states = islice(iterate(problem, 0.5, "L2", method="active-set"), 1, 21)
    steps = answer(incidence(problem), problem.cost, problem.supply, 0.5)
    return step_for_step(steps, [centred(state.potentials) for state in states], "p", centred)


@judge(
    "Share the unit so that p falls equally along both routes. When is the slack from 1 to 2 zero?"
)
def detour_closes(answer: Any) -> str:
    slips = {1: "That is where it opens.", 22 / 7: "That is where the dear arc opens."}
    near(answer, 11, slips)
    return "The chart above agrees."

"""The exercises on entropy, from notebooks 2, 3, 5, 6 and 7."""

from itertools import islice
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.capacity import capacity_worth
from explorer.course.exercises.judging import NotYet, as_matrix, judge, near, same, step_for_step
from explorer.problems import generators, presets
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.solvers.loop import iterate, solve_quietly
from explorer.solvers.schedule import Schedule

_STEPS = 25


def _steps(problem: Any, reg: float, method: str, count: int = _STEPS, **more: Any) -> list[Any]:
    """Without the start."""
    return list(islice(iterate(problem, reg, method=method, tol=1e-14, **more), 1, count + 1))


def _masses_and_cost() -> tuple[Floats, Floats, Floats]:
    rng = np.random.default_rng(0)
    return rng.dirichlet(np.ones(5)), rng.dirichlet(np.ones(7)), rng.random((5, 7))


@judge("The best variance is that of a, less ε / 2.")
def collapse(answer: Any) -> str:
    near(answer, 2 * 0.08**2, {2 * 0.08: "The variance is the square of the width."})
    return "From there on, the plan's own blur is as wide as a."


@judge("f is the soft minimum of cost - g, weighted by b. For g, transpose the cost.")
def sinkhorn(answer: Any) -> str:
    a, b, cost = _masses_and_cost()
    ours = [
        np.add.outer(*s.potentials) for s in _steps(CouplingProblem(a, b, cost), 0.03, "sinkhorn")
    ]
    return step_for_step(answer(a, b, cost, 0.03), ours, "f + g", lambda step: np.add.outer(*step))


@judge("The derivative of KL(x | y) in x is log(x / y).")
def one_arc(answer: Any) -> str:
    near(answer, np.sqrt(9 * 1), {5: "That is nearest in squared distance. KL compares ratios."})
    return "It is the geometric mean."


@judge("s solves out * s**2 - b * s - into = 0. The arcs then agree as in Exercise 1.")
def flow_sinkhorn(answer: Any) -> str:
    p = presets.planar()
    ours = [state.flow for state in _steps(p, 0.5, "flow-sinkhorn")]
    return step_for_step(answer(p.tails, p.heads, p.cost, p.supply, 0.5), ours, "the flow")


@judge("Outflow and inflow are each about exp(-3 / ε), and arsinh(z) is about log(2z).")
def first_move(answer: Any) -> str:
    near(answer, 3 / 2, {3: "A node moves only halfway: the update has ε / 2 in front."})
    return "It is of the size of a cost, however small ε is."


@judge("Lower ε in stages, and solve each only roughly. See ex.Schedule.geometric.")
def schedule(answer: Any) -> str:
    if not isinstance(answer, (Schedule, list, tuple, str)):
        raise NotYet(f"The answer should be a Schedule, but is a {type(answer).__name__}.")
    problem, how = presets.planar(), {"method": "flow-sinkhorn", "tol": 0.01}
    plain = solve_quietly(problem, 0.003, "KL", **how).n_iters
    staged = solve_quietly(problem, 0.003, "KL", schedule=answer, max_iter=plain // 2, **how)
    if not staged.converged:
        raise NotYet(f"It has not converged after {staged.n_iters:,} steps.")
    return f"{staged.n_iters:,} steps, against {plain:,}."


@judge("Where does the capacity appear in the dual, and what multiplies it?")
def worth(answer: Any) -> str:
    problem = presets.bottleneck()
    middle = int(np.argmax(problem.capacity == 2))
    saving = capacity_worth(solve_quietly(problem, 0.0), middle, 0.1) / 0.1
    paid = "The extra unit must still pay the bridge's own cost."
    near(answer, saving, {saving + problem.cost[middle]: paid})
    return f"Solving again saves {saving:.4f} for each unit."


@judge("At which slack does exp(slack / ε) reach the capacity?")
def full_slack(answer: Any) -> str:
    near(answer, 0.5 * np.log(0.1), {0: "That is the rule without entropy."})
    return "It is negative, since the capacity is below 1."


@judge("The capacity bounds u[i] * K[i, j] * v[j]. Then solve rows * (rows - b) = (K v)(Kᵀ u).")
def oft_sinkhorn(answer: Any) -> str:
    p = generators.uniform_mcf(20, capacity=0.2, seed=1)
    assert p.capacity is not None
    states = _steps(p, 0.05, "oft-sinkhorn", virtual_flow=0.01)
    ours = [as_matrix(p, state.flow) + 0.01 * np.eye(p.n_nodes) for state in states]
    given = as_matrix(p, p.cost, np.inf), as_matrix(p, p.capacity), p.supply
    return step_for_step(answer(*given, 0.05, 0.01), ours, "the flow")


@judge("Take logarithms in 0.99**n = 1e-6.")
def six_digits(answer: Any) -> str:
    near(answer, np.log(1e-6) / np.log(0.99))
    return "That is about 230 steps for each digit."


@judge("k pixels cost k² h². When does that, over ε, reach 745?")
def underflow(answer: Any) -> str:
    near(answer, np.sqrt(74.5), {74.5: "That is the square of the distance."})
    return "Plain Sinkhorn can move no mass further than that."


@judge("u stands for exp(change of f / ε). Once absorbed, v starts again from 1.")
def absorption(answer: Any) -> str:
    x = np.linspace(0, 1, 12)
    a, b, cost = (1 - x + 0.01) ** 4, (x + 0.01) ** 4, (x[:, None] - x) ** 2
    a, b = a / a.sum(), b / b.sum()
    ours = [state.plan for state in _steps(CouplingProblem(a, b, cost), 2e-4, "stabilized", 600)]
    return step_for_step(answer(a, b, cost, 2e-4), ours, "the plan")


@judge("Find the radius at which the row falls to θ, and then the disc's area in pixels.")
def kept_entries(answer: Any) -> str:
    near(answer, 2 * np.pi * np.log(1e10), {20 * np.pi: "The logarithm is the natural one."})
    return "The size of the image does not come into it."


@judge("No plan does better than to move every pixel alike. The cost is the squared distance.")
def shift(answer: Any) -> str:
    image = np.pad(np.random.default_rng(0).random((8, 8)), (2, 10))
    problem = CouplingProblem.from_images(image, np.roll(image, (4, 3), (0, 1)))
    slips = {1 / 4: "That is the distance. The cost is its square.", 25: "A pixel is 1 / 20 wide."}
    near(answer, solve_quietly(problem, 0.0).value, slips)
    return "The exact solver agrees, on a random image."


@judge("Minimise KL(P | 4) + KL(P | 1) over the one number P.")
def one_point(answer: Any) -> str:
    plan = solve_quietly(CouplingProblem([4], [1], [[0]], unbalanced=1), 1e-4).plan
    near(answer, plan.sum(), {1: "A soft marginal can be exceeded, too."})
    return "It is the geometric mean."


@judge("Gather the powers of u in step 2. The columns go as the rows do.")
def unbalanced(answer: Any) -> str:
    a, b, cost = _masses_and_cost()
    states = _steps(CouplingProblem(a, 2 * b, cost, unbalanced=0.7), 0.05, "sinkhorn")
    return step_for_step(answer(a, 2 * b, cost, 0.05, 0.7), [s.plan for s in states], "the plan")


@judge("Take logarithms in step 1, and average them with the weights.")
def shared_marginal(answer: Any) -> str:
    measures, x = np.random.default_rng(0).dirichlet(np.ones(6), 3), np.linspace(0, 1, 6)
    cost, weights = (x[:, None] - x) ** 2, np.array([0.5, 0.3, 0.2])
    state = _steps(BarycenterProblem(measures, cost, weights), 0.1, "sinkhorn", 1)[0]
    kernel = np.exp(-cost / 0.1)
    same(answer(measures / kernel.sum(axis=1) @ kernel, weights), state.barycenter, "μ")
    return "That is the barycenter after the first step of ex.iterate."


@judge("Minimise r² P + KL(P | 1) + KL(P | 1) over the one number P.")
def half_carried(answer: Any) -> str:
    near(answer, np.sqrt(2 * np.log(2)), {np.sqrt(np.log(2)): "Both marginals are penalised."})
    return "The plan carries exp(−r² / 2λ)."

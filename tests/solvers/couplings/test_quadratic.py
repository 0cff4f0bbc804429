"""L2 with soft marginals and for barycenters, and its exact zeros."""

import numpy as np
import pytest
from scipy.optimize import brentq, linear_sum_assignment

import explorer as ex
from tests.oracles import clarabel_plans
from tests.solvers.couplings.test_couplings import clouds, dense, images

SOFT = {
    "ghk": lambda: images((5, 6), cost="ghk", unbalanced=0.08),
    "wfr": lambda: images((5, 6), cost="wfr", unbalanced=0.03),
    "stiff": lambda: images((23,), unbalanced=30),
    "negative": lambda: ex.CouplingProblem(
        [1, 0, 2, 3], [4, 1, 2], np.arange(12).reshape(4, 3) % 5 - 3, unbalanced=2
    ),
    "out of reach": lambda: ex.CouplingProblem.from_points(
        [0, 0.1, 0.2, 5], [0.15, 0.3, -9], cost="wfr", unbalanced=0.1
    ),
}


@pytest.mark.parametrize("reg", [10, 0.1, 1e-3])
@pytest.mark.parametrize("name", SOFT)
def test_soft_marginals_match_clarabel(name, reg):
    problem = SOFT[name]()
    rows = problem.a > 0
    (wanted,), _, value = clarabel_plans(
        [problem.a[rows]], problem.b, problem.cost[rows], reg, softness=problem.unbalanced
    )
    result = ex.solve(problem, reg, "L2")
    plan, (f, g) = dense(result.plan), result.potentials
    assert plan[rows] == pytest.approx(wanted, abs=1e-4 * wanted.max()) and not plan[~rows].any()
    assert plan == pytest.approx(np.maximum(f[:, None] + g - problem.cost, 0) / reg, abs=1e-7)
    assert (result.value, result.value_dual) == pytest.approx((value, value), rel=1e-7)


def measures(shape):
    found = np.random.default_rng(0).random((3, *shape)) ** 3
    return found * (found > 0.02)


@pytest.mark.parametrize("reg", [10, 0.1, 1e-3])
@pytest.mark.parametrize("weights", [(0.2, 0.5, 0.3), (0.998, 0.001, 0.001)])
@pytest.mark.parametrize("shape", [(24,), (5, 6)])
def test_barycenters_match_clarabel(shape, weights, reg):
    problem = ex.BarycenterProblem.from_images(measures(shape), weights)
    plans, wanted, value = clarabel_plans(problem.measures, None, problem.cost, reg, weights)
    result = ex.solve(problem, reg, "L2")
    assert result.barycenter.ravel() == pytest.approx(wanted, abs=2e-5)
    assert np.array([dense(plan) for plan in result.plans]) == pytest.approx(plans, abs=5e-5)
    assert (result.value, result.value_dual) == pytest.approx((value, value), rel=1e-6)


@pytest.mark.parametrize("reg", [1, 0.01])
@pytest.mark.parametrize("cost", ["ghk", "wfr"])
def test_soft_barycenters_match_clarabel(cost, reg):
    given, weights = np.random.default_rng(1).random((3, 4, 5)) ** 3 + 0.01, (0.2, 0.5, 0.3)
    problem = ex.BarycenterProblem.from_images(given, weights, cost=cost, unbalanced=0.1)
    _, wanted, value = clarabel_plans(problem.measures, None, problem.cost, reg, weights, 0.1)
    result = ex.solve(problem, reg, "L2")
    assert result.barycenter.ravel() == pytest.approx(wanted, abs=1e-4)
    assert (result.value, result.value_dual) == pytest.approx((value, value), rel=1e-6)


@pytest.mark.parametrize("reg", [1, 1e-3])
def test_a_measure_of_no_weight_is_coupled_to_the_barycenter_of_the_others(reg):
    problem = ex.BarycenterProblem.from_images(measures((5, 6)), [0.6, 0, 0.4])
    result = ex.solve(problem, reg, "L2")
    wanted = clarabel_plans(problem.measures[::2], None, problem.cost, reg, (0.6, 0.4))[1]
    assert result.barycenter.ravel() == pytest.approx(wanted, abs=2e-5)
    (plan,), *_ = clarabel_plans(
        problem.measures[1:2], result.barycenter.ravel(), problem.cost, reg
    )
    assert dense(result.plans[1]) == pytest.approx(plan, abs=2e-5)


@pytest.mark.parametrize("reg", [100, 0.1])
def test_a_barycenter_of_32_squared_images_closes_its_duality_gap(reg):
    y, x = np.mgrid[:32, :32]
    discs = [np.hypot(x - across, y - down) < 6 for across, down in ((7, 7), (24, 9), (15, 24))]
    problem = ex.BarycenterProblem.from_images(discs)
    result = ex.solve(problem, reg, "L2", tol=1e-8)
    f, g = result.potentials
    plans = np.maximum(f[:, :, None] + g[:, None] - problem.cost, 0) / reg
    assert np.abs(g.mean(axis=0)[result.barycenter.ravel() > 0]).max() < 1e-12
    assert np.abs(plans.sum(axis=2) - problem.measures).sum() < 1e-6
    assert np.abs(plans.sum(axis=1) - result.barycenter.ravel()).sum() < 1e-6
    assert g.mean(axis=0).min() > -1e-12 and (result.barycenter == 0).mean() > 0.6


@pytest.mark.parametrize("reg", [1e-4, 1e-8, 1e-12])
@pytest.mark.parametrize("seed", range(3))
def test_a_slight_penalty_gives_the_assignment_and_nothing_else(seed, reg):
    problem = ex.CouplingProblem.from_points(*np.random.default_rng(seed).normal(size=(2, 60, 2)))
    plan = ex.solve(problem, reg, "L2").plan
    assert np.array_equal(plan.indices, linear_sum_assignment(problem.cost)[1])


@pytest.mark.parametrize("seed", range(4))
def test_a_sweep_of_plans_has_no_crumbs(seed):
    rng = np.random.default_rng(seed)
    problem = ex.CouplingProblem(np.ones(20), np.ones(20), rng.integers(0, 30, (20, 20)) / 10)
    for result in ex.sweep(problem, np.logspace(-2, 1, 13), "L2"):
        (wanted,), *_ = clarabel_plans([problem.a], problem.b, problem.cost, result.reg)
        assert result.plan.data.min() > 1e-6 and dense(result.active)[wanted > 1e-4].all()


def test_a_poor_warm_start_or_a_schedule_reaches_the_same_plan():
    problem = clouds(2)
    wanted = dense(ex.solve(problem, 0.003, "L2").plan)
    poor = 50 * np.random.default_rng(0).normal(size=55)
    for arguments in ({"init": poor}, {"schedule": [3, 0.1]}, {"schedule": "geometric"}):
        found = ex.solve(problem, 0.003, "L2", **arguments)
        assert dense(found.plan) == pytest.approx(wanted, abs=1e-7)


def test_gaussian_clouds_take_few_steps():
    rng = np.random.default_rng(0)
    x, y = 0.1 * rng.normal(size=(1000, 2)), 0.5 + rng.normal(size=(1000, 2)) * [0.3, 0.05]
    for reg in (60, 1800):
        result = ex.solve(ex.CouplingProblem.from_points(x, y), reg, "L2", tol=1e-7)
        assert result.n_iters < 20 and "newton" in dict(result.history.events).values()


def test_soft_marginals_beside_costs_far_above_their_price():
    cost = np.array([[3e8, 2e4, 9e3], [1e4, 7e7, 2e8], [5e3, 1e8, 0.5]])
    problem = ex.CouplingProblem([0.2, 0.3, 0.5], [0.6, 0.1, 0.3], cost, unbalanced=0.5)
    result = ex.solve(problem, 3, "L2", max_iter=50)
    mass = brentq(lambda m: 0.5 + 3 * m + 0.5 * np.log(m * m / 0.15), 1e-9, 1)
    assert result.plan.nnz == 1 and result.plan.sum() == pytest.approx(mass, rel=1e-7)

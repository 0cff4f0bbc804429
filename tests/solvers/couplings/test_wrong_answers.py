"""What a result says of a plan is checked on plans that are known to be wrong, or known in full."""

import numpy as np
import pytest
from scipy import sparse

import explorer as ex
from explorer.problems.regularisers import KL
from explorer.solvers.certificate import Balance, weighed_error
from explorer.solvers.couplings.answer import CouplingAnswer
from explorer.solvers.couplings.plans import Given
from explorer.solvers.couplings.task import Task
from tests.solvers.couplings.test_couplings import dense
from tests.solvers.test_regularisers import OWN

COST = np.array([[1.0, 3.0], [4.0, 2.0]])


def violation(problem, plan, f, g):
    task = Task(problem, KL, (0.0,), 1e-8, 1e-8)
    given = Given(
        task.finest, 0, *np.array([f, g], float), 0.0, sparse.csr_array(plan, dtype=float)
    )
    return CouplingAnswer(task, [given], 4).violation(1e-8)


def test_a_feasible_exact_plan_is_certified_only_if_it_is_the_cheapest():
    problem = ex.CouplingProblem([1, 1], [1, 1], COST)
    assert violation(problem, np.eye(2), [1, 2], [0, 0]) == 0
    assert violation(problem, 1 - np.eye(2), [3, 4], [0, 0]) > 0.1


def test_a_partial_exact_plan_must_use_the_cheaper_source():
    problem = ex.CouplingProblem([1, 1], [0.25, 0.25], [[1, 1], [2, 2]], partial=True)
    assert violation(problem, np.array([[0.25, 0.25], [0, 0]]), [0, 0], [1, 1]) == 0
    assert violation(problem, np.array([[0, 0], [0.25, 0.25]]), [-1, 0], [2, 2]) > 0.1


def test_a_light_bin_that_pays_most_of_the_cost_must_have_its_mass():
    """The potentials serve all but a billionth of the mass, so that the residual alone would pass."""
    problem = ex.CouplingProblem([1], [1 - 1e-9, 1e-9], [[1, 1e12]])

    def solver(problem, reg):
        yield [0], [2 - 1e-9, 1e12]

    with pytest.warns(ex.ConvergenceWarning):
        assert ex.solve(problem, 1.0, "L2", method=solver, tol=1e-6).residual < 1e-8


def test_the_value_counts_the_penalty_of_the_pairs_that_carry_nothing():
    result = ex.solve(ex.CouplingProblem([1, 1], [1, 1], COST), 0.5, OWN["cosh"][0])
    wanted = 3 + 0.5 * (2 * np.cosh(1) + 2)
    assert dense(result.plan) == pytest.approx(np.eye(2))
    assert (result.value, result.value_dual) == pytest.approx((wanted, wanted))


def test_the_truncation_bound_covers_what_is_left_out():
    problem = ex.CouplingProblem.from_points(*np.random.default_rng(0).random((2, 60, 2)))
    result = ex.solve(problem, 0.004, method="sparse", tol=1e-2)
    f, g = result.potentials
    whole = np.outer(problem.a, problem.b) * np.exp((f[:, None] + g - problem.cost) / 0.004)
    assert 1e-12 < whole[dense(result.plan) == 0].sum() <= result.truncation_bound < 1e-2


@pytest.mark.parametrize("turned", [False, True])
def test_the_cut_of_a_partial_problem_has_its_two_amounts(turned):
    masses, cost = ([1, 7], [2, 3]), np.array([[1, 1], [np.inf, 1]])
    problem = ex.CouplingProblem(
        *masses[:: -1 if turned else 1], cost.T if turned else cost, partial=True
    )
    with pytest.raises(ex.InfeasibleError) as caught:
        ex.solve(problem, 0.1)
    assert (caught.value.required, caught.value.available) == (2, 1)


def test_a_stiff_soft_marginal_makes_a_small_error_dear():
    """Its share of the duality gap is λ · KL(has | due), about λ · error² / 2."""
    has, due, level = np.array([1 + 1e-5]), np.ones(1), np.zeros(1)
    errors = [weighed_error([Balance(has, due, level, price)], paid=1.0) for price in (1.0, 1e10)]
    assert errors[0] < 1e-10 and 0.1 < errors[1] <= 0.5

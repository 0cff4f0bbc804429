"""`converged` beside penalties and light but costly points, and stalls that `auto` must finish."""

import numpy as np
import ot
import pytest
from scipy.optimize import brentq, linear_sum_assignment

import explorer as ex
from tests.oracles import clarabel_flow
from tests.solvers.couplings.test_couplings import dense
from tests.solvers.scales.families import closed, squares
from tests.solvers.scales.test_census import certify

points = ex.CouplingProblem.from_points


def assignment(cost):
    even = np.full(len(cost), 1 / len(cost))
    return ex.CouplingProblem(even, even, cost), cost[linear_sum_assignment(cost)].mean()


@pytest.mark.parametrize("method", ["auction", "exact"])
@pytest.mark.parametrize("seed", range(3))
def test_penalties_that_are_not_paid_loosen_nothing(method, seed):
    rng = np.random.default_rng(seed)
    cost = squares(rng, 200, 200)
    for penalised in (np.where(rng.random(cost.shape) < 0.3, 1e9, cost), closed(rng, cost, 0.2)):
        problem, optimum = assignment(penalised)
        assert ex.solve(problem, method=method).value == pytest.approx(optimum, rel=1e-8)


@pytest.mark.parametrize("method", ["auction", "exact"])
def test_constants_and_an_optimum_of_zero(method):
    rng = np.random.default_rng(0)
    cost = np.round(squares(rng, 40, 40) * 2**20) / 2**20
    constants = np.round(1e9 * rng.random((40, 1))) - np.round(1e9 * rng.random(40))
    plan = dense(ex.solve(assignment(cost + constants)[0], method=method).plan)
    assert (plan * cost).sum() == pytest.approx(assignment(cost)[1], rel=1e-8)
    cloud = rng.random((30, 2))
    assert ex.solve(points(cloud, cloud), method=method).value == 0


def test_an_auction_that_runs_out_of_digits_says_so():
    rng = np.random.default_rng(0)
    crossing = (np.arange(30) < 10)[:, None] != (np.arange(30) < 13)
    problem, optimum = assignment(squares(rng, 30, 30) + 1e14 * crossing)
    with pytest.warns(ex.ConvergenceWarning, match="Rounding allows no further.*method='auto'"):
        ex.solve(problem, method="auction")
    assert ex.solve(problem).value == pytest.approx(optimum, rel=1e-14)


@pytest.mark.parametrize(("reg", "kind"), [(3, "L2"), (300, "L2"), (0.05, "KL")])
@pytest.mark.parametrize("side", [0, 1])
def test_a_light_but_costly_point_gets_its_mass_at_the_default_tolerance(reg, kind, side):
    clouds = np.random.default_rng(0).normal(size=(2, 1500, 2))
    clouds[side, 0] = 1000, 0
    problem = points(*clouds)
    result = ex.solve(problem, reg, kind)
    assert result.marginals[side][0] == pytest.approx(1 / 1500, rel=5e-4)
    assert result.value_linear == pytest.approx(
        ot.emd2(problem.a, problem.b, problem.cost, numItermax=10**7), rel=1e-3
    )


@pytest.mark.parametrize(("reg", "kind"), [(3, "L2"), (0.01, "KL")])
def test_a_trace_of_mass_that_must_travel_far_is_paid_for(reg, kind):
    """It is below the default tolerance, and most of the cost."""
    rng, east = np.random.default_rng(0), np.arange(1200) % 2
    x, y = rng.random((2, 1200, 2)) + np.c_[1000 * east, 0 * east]
    result = ex.solve(points(x, y, b=(1 + 2e-5 * (2 * east - 1)) / 1200), reg, kind)
    assert dense(result.plan)[east == 0][:, east == 1].sum() == pytest.approx(1e-5, rel=1e-3)


@pytest.mark.parametrize(("reg", "kind"), [(0, "KL"), (0.1, "KL"), (0.1, "L2")])
def test_a_light_but_costly_node(reg, kind):
    problem = ex.FlowProblem([0, 0, 1], [1, 1, 2], [1, 2, 1e12], [1, 1e-9 - 1, -1e-9])
    assert ex.solve(problem, reg, kind).value_linear == pytest.approx(1001, rel=1e-6)


def test_a_penalty_does_not_excuse_a_wrong_flow():
    problem = ex.FlowProblem([0, 0, 0], [1, 1, 2], [1, 1.5, 1e12], [1, -1, 0])

    def dearer_route(problem, reg):
        yield {"flow": [0, 1, 0], "potentials": [1e12, 1e12 - 1.5, 0]}

    with pytest.warns(ex.ConvergenceWarning, match="yielded no more steps"):
        ex.solve(problem, method=dearer_route)


@pytest.mark.parametrize("softness", [10, 1e5, 1e8])
def test_stiff_soft_marginals_between_two_masses(softness):
    """With reference 1·2, the mass m solves cost + reg · log(m / 2) + λ · log(m² / 2) = 0."""
    result = ex.solve(ex.CouplingProblem([1], [2], [[1]], unbalanced=softness), 0.1)
    mass = brentq(lambda m: 1 + 0.1 * np.log(m / 2) + softness * np.log(m * m / 2), 0.1, 2)
    assert result.plan.sum() == pytest.approx(mass, rel=1e-7) and result.n_iters < 100


def test_stiff_soft_marginals_in_separate_groups_and_for_a_barycenter():
    x = np.array([0, 0.1, 1e4, 1e4 + 0.1])
    result = ex.solve(points(x, x, [1, 1, 4, 4], [4, 4, 9, 9], unbalanced=1e5), 0.1, max_iter=2000)
    assert result.marginals[0] == pytest.approx([2, 2, 6, 6], rel=1e-4)
    bump = np.exp(-(np.linspace(-3, 3, 30) ** 2))
    problem = ex.BarycenterProblem.from_images([bump, 9 * bump[::-1]], unbalanced=1e5)
    mass = ex.solve(problem, 0.01, max_iter=2000).barycenter.sum()
    assert mass == pytest.approx(4 * bump.sum(), rel=1e-4)


def test_a_line_with_an_outlier_takes_about_the_steps_of_its_tame_twin():
    x, y = np.random.default_rng(0).normal(size=(2, 12_000))
    tame = ex.solve(points(x, y), 2e-5)
    x[0] = 1000
    result = ex.solve(points(x, y), 2e-5, max_iter=4 * tame.n_iters)
    assert result.value_linear == pytest.approx(np.mean((np.sort(x) - np.sort(y)) ** 2), rel=4e-4)


@pytest.mark.parametrize("reg", [1, 0.3, 0.01])
def test_weakly_linked_groups_finish_under_auto_while_the_paper_keeps_its_steps(reg):
    rng = np.random.default_rng(0)
    centres = np.resize([[0, 0], [3.5, 0], [0, 4]], (90, 2))
    masses = 1 + 1e-4 * rng.normal(size=90)
    problem = points(*(centres + rng.normal(0, 0.2, (2, 90, 2))), b=masses / masses.sum())
    certify(problem, ex.solve(problem, reg, max_iter=1000))
    *_, plain = ex.iterate(problem, reg, method="stabilized", max_iter=1000)
    assert not plain.converged and "newton" not in dict(plain.history.events).values()


@pytest.mark.parametrize(("reg", "kind"), [(0, "KL"), (0.1, "KL"), (0.1, "L2")])
def test_the_lightest_bin_needs_an_allowed_pair(reg, kind):
    problem = ex.CouplingProblem([0.5, 0.5], [0.5, 0.5, 1e-14], [[1, 2, np.inf], [2, 1, np.inf]])
    with pytest.raises(ex.InfeasibleError, match="target bin 2 has mass 1e-14"):
        ex.solve(problem, reg, kind)


def test_sweeps_that_run_out_of_digits_are_handed_over():
    cost = [[2.80111285e8, 4.31963146e8], [5366.45431, 6787.89475]]
    result = ex.solve(ex.CouplingProblem([10 / 11, 1 / 11], [10 / 21, 11 / 21], cost), 0.3)
    assert result.plan.ravel() == pytest.approx([10 / 21, 10 / 11 - 10 / 21, 0, 1 / 11], abs=1e-8)


@pytest.mark.parametrize(("reg", "kind"), [(1e-3, "KL"), (3, "L2"), (1e-3, "L2")])
@pytest.mark.parametrize("seed", range(4))
def test_a_soft_barycenter_takes_a_penalty_as_a_ban(seed, reg, kind):
    rng = np.random.default_rng(seed)
    measures, cost = rng.random((3, 3)) * (np.eye(3) == 0), rng.random((3, 9))
    banned = rng.random(cost.shape) < 0.5
    penalised, forbidden = (
        ex.solve(
            ex.BarycenterProblem(measures, np.where(banned, dear, cost), unbalanced=0.5), reg, kind
        )
        for dear in (1e9 * cost, np.inf)
    )
    assert penalised.barycenter == pytest.approx(forbidden.barycenter, abs=1e-6)


def test_a_constant_schedule_or_a_poor_start_still_finishes_under_auto():
    rng = np.random.default_rng(5)
    problem = points(*rng.standard_cauchy(size=(2, 200, 2)).clip(-500, 500))
    for start in ({"schedule": "constant"}, {"init": 1e3 * rng.normal(size=200)}):
        certify(problem, ex.solve(problem, 0.003, tol=1e-7, max_iter=500, **start))


def test_soft_marginals_with_negative_costs_under_l2():
    rng = np.random.default_rng(5)
    cost = -1 - rng.random((200, 4)) @ rng.random((4, 200))
    result = ex.solve(ex.CouplingProblem(*np.full((2, 200), 0.005), cost, unbalanced=0.05), 1, "L2")
    f, g = result.potentials
    plan = np.maximum(f[:, None] + g - cost, 0)
    assert plan.sum(axis=1) == pytest.approx(0.005 * np.exp(-f / 0.05), abs=1e-7)
    assert plan.sum(axis=0) == pytest.approx(0.005 * np.exp(-g / 0.05), abs=1e-7)


@pytest.mark.parametrize(
    ("method", "kind"),
    [("flow-sinkhorn", "KL"), ("oft-sinkhorn", "KL"), ("active-set", "L2"), ("gradient", "L2")],
)
def test_a_paper_method_beside_closed_roads_is_right_or_says_so(method, kind):
    """The closed roads lead to and from a node of their own, so the answer is that without them."""
    town = ex.generators.delaunay(12)
    problem = ex.FlowProblem(
        np.r_[town.tails, 0, 12, 3], np.r_[town.heads, 12, 5, 7], np.r_[town.cost, 1e12, 1, 1e6],
        np.r_[town.supply, 0],
    )  # fmt: skip
    *_, result = ex.iterate(problem, 0.3, kind, method=method, schedule="geometric", max_iter=5000)
    assert result.stages[0] < 10
    wanted = np.r_[clarabel_flow(town, 0.3, kind), 0, 0, 0]
    if result.converged:
        assert result.flow == pytest.approx(wanted, abs=1e-4)
        certify(problem, result)
    else:
        assert "method='auto'" in result.message
    assert ex.solve(problem, 0.3, kind).flow == pytest.approx(wanted, abs=1e-4)

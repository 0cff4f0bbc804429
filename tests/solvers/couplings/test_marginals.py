"""Every kind of marginal, on either side, under every kind of regulariser."""

import numpy as np
import ot
import pytest
from scipy.optimize import minimize
from scipy.spatial import KDTree

import explorer as ex
from explorer.problems.porous import PorousStep
from explorer.solvers.couplings import priced
from tests.oracles import clarabel_answer
from tests.solvers.couplings.test_couplings import RUNGS, dense, images

SHAPES = np.random.default_rng(0).random((3, 4, 5)) ** 3 + 0.01
A, B = SHAPES[0] / SHAPES[0].sum(), 1.3 * SHAPES[1] / SHAPES[1].sum()
pair, average = ex.CouplingProblem.from_images, ex.BarycenterProblem.from_images
PROBLEMS = {
    "two prices": pair(A, B, unbalanced=(0.05, 2)),
    "fixed source": pair(A, B, unbalanced=(np.inf, 0.1)),
    "fixed target": pair(A, B, unbalanced=[0.1, np.inf]),
    "more demand": pair(A, B, partial=True),
    "more supply": pair(B, A, partial=True),
    "a chosen amount": pair(A, B, moved=0.6),
    "barycenter": average(SHAPES, [1, 2, 3]),
    "soft measures": average(SHAPES / 5, [1, 2, 3], unbalanced=(0.1, np.inf)),
    "soft barycenter": average(SHAPES / 5, [1, 2, 3], unbalanced=(np.inf, 0.1)),
}
OBJECTIVES = [(0.02, "KL"), (0.001, "KL"), (1, "L2"), (0.003, "L2"), (0.05, ex.Tsallis(1.3))]


@pytest.mark.parametrize(("reg", "kind"), OBJECTIVES)
@pytest.mark.parametrize("name", PROBLEMS)
def test_each_kind_matches_clarabel(name, reg, kind):
    problem = PROBLEMS[name]
    result, (wanted, _, value) = ex.solve(problem, reg, kind), clarabel_answer(problem, reg, kind)
    plans = result.plans if hasattr(problem, "measures") else [result.plan]
    assert np.array(list(map(dense, plans))) == pytest.approx(wanted, abs=5e-5)
    assert (result.value, result.value_dual) == pytest.approx((value, value), abs=1e-7)


@pytest.mark.parametrize("method", RUNGS)
@pytest.mark.parametrize("name", ["two prices", "fixed source", "fixed target"])
def test_a_price_for_each_side_matches_pot(name, method):
    problem = PROBLEMS[name]
    wanted = ot.sinkhorn_unbalanced(
        *(problem.a, problem.b, problem.cost, 0.02, problem.unbalanced),
        numItermax=10**5,
        stopThr=1e-14,
    )
    assert dense(ex.solve(problem, 0.02, method=method).plan) == pytest.approx(wanted, abs=1e-7)


@pytest.mark.parametrize("method", RUNGS)
def test_a_chosen_amount_matches_pot(method):
    problem = PROBLEMS["a chosen amount"]
    wanted = ot.partial.entropic_partial_wasserstein(
        problem.a, problem.b, problem.cost, 0.03, 0.6, numItermax=10**4, stopThr=1e-14
    )
    result = ex.solve(problem, 0.03, method=method, reference=1.0)
    f, g = result.potentials
    assert dense(result.plan) == pytest.approx(wanted, abs=1e-7)
    assert np.exp((f[:, None] + g - problem.cost) / 0.03) == pytest.approx(wanted, abs=1e-7)
    assert list(map(np.sum, result.unmoved)) == pytest.approx([0.4, 0.7], abs=1e-6)
    assert f.max() == 0 and not f[result.unmoved[0] > 1e-4].any()


def uneven(seed):
    rng = np.random.default_rng(seed)
    (n, m), axes = rng.integers(1, 150, 2), rng.integers(1, 4)
    a, b = rng.random(n) + 0.01, (rng.random(m) + 0.01) * rng.choice([0.1, 1, 1e6])
    x, y = (rng.normal(size=(k, axes)).round(rng.choice([0, 9])) for k in (n, m))
    moved = min(a.sum(), b.sum()) * rng.choice([1, 0.999, 0.5, 0.01])
    return ex.CouplingProblem.from_points(x, y + 1, a, b, moved=moved)


@pytest.mark.parametrize("fewest_pairs", [0, 10**6])
@pytest.mark.parametrize("seed", range(20))
def test_exact_partial_plans_and_their_brackets(seed, fewest_pairs, monkeypatch):
    monkeypatch.setattr(priced, "FEWEST_PAIRS", fewest_pairs)
    problem = uneven(seed)
    a, b = (np.minimum(mass, 2 * problem.moved) for mass in (problem.a, problem.b))
    optimum = ot.partial.partial_wasserstein2(a, b, problem.cost, problem.moved * (1 - 1e-14))
    *earlier, result = ex.iterate(problem)
    close = pytest.approx(optimum, abs=1e-9 * problem.moved)
    assert result.converged and result.value == close and result.value_dual == close
    assert ex.audit(problem, result).optimal
    rough = list(ex.iterate(problem, 0.01, max_iter=30))
    for state in (*earlier[::5], *rough[::10], result):
        found = ex.bracket(state)
        plan = found.feasible.toarray()
        assert found.lower - 1e-9 <= optimum <= found.upper + 1e-9
        assert plan.sum() == pytest.approx(problem.moved) and plan.min() >= 0
        assert (np.r_[plan.sum(1), plan.sum(0)] <= np.r_[problem.a, problem.b] + 1e-9).all()
    assert found.lower == close and found.upper == close


def bumps(rng, side):
    x = (np.arange(side) + 0.5) / side
    mass = sum(
        np.exp(-((x[:, None] - u) ** 2 + (x - v) ** 2) / 0.03) for u, v in rng.random((3, 2))
    )
    return (mass + 0.05) / (mass + 0.05).sum()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("side", "share", "reg", "kind"),
    [(32, 0.7, 20, "L2"), (48, 0.99, 48**-2, "KL"), (48, 0.7, 0, "KL")],
)
def test_partial_images_take_about_the_steps_of_balanced_ones(seed, side, share, reg, kind):
    rng = np.random.default_rng(seed)
    a, b = bumps(rng, side), bumps(rng, side)
    # Like for like: only fixed marginals get corrections from coarser grids.
    uncorrected = {"method": "multiscale", "newton": True} if reg and kind == "KL" else {}
    steps = ex.solve(pair(a, b), reg, kind, **uncorrected).n_iters
    result = ex.solve(pair(a, share * b, partial=True), reg, kind, max_iter=3 * steps)
    plan = result.plan
    assert (
        np.maximum(plan.sum(1) - a.ravel(), 0).sum() + np.abs(plan.sum(0) - share * b.ravel()).sum()
        < 1e-4
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("reg", "kind"), [(20, "L2"), (0.01, "KL")])
def test_a_thousand_depots_with_more_than_their_shops_need(seed, reg, kind):
    n, (x, y) = 1000, np.random.default_rng(seed).random((2, 1000, 2))
    depots = np.r_[KDTree(x).query(y, 20)[1].ravel(), :n]
    shops = np.r_[np.repeat(np.arange(n), 20), :n]
    cost, supply = ((x[depots] - y[shops]) ** 2).sum(1), np.repeat([1, -0.7], n) / n
    result = ex.solve(ex.FlowProblem(depots, n + shops, cost, supply, partial=True), reg, kind)
    p, sent = result.potentials, np.bincount(depots, result.flow)
    s = (p[depots] - p[n + shops] - cost) / reg
    assert np.abs(result.flow - (np.exp(s) if kind == "KL" else np.maximum(s, 0))).sum() < 1.4e-8
    assert np.bincount(shops, result.flow) == pytest.approx(0.7 / n) and sent.max() < (1 + 1e-6) / n
    assert np.ptp(p[:n][(sent > 0.01 / n) & (sent < 0.99 / n)]) < 1e-8 and result.n_iters < 40


@pytest.mark.parametrize("softness", [None, 30.0])
@pytest.mark.parametrize(("reg", "kind"), [(2e-4, "KL"), (0.01, ex.Tsallis(1.4))])
def test_a_barycenter_with_a_weight_of_0(reg, kind, softness):
    x = np.linspace(0, 1, 40)
    two = [
        np.exp(-(((x - 0.1) / 0.03) ** 2)) * share + np.exp(-(((x - end) / 0.03) ** 2)) + 1e-6
        for share, end in ((1, 0.9), (1.01, 0.8), (0.99, 0.85))
    ]
    two = [mass / mass.sum() for mass in two]
    result = ex.solve(average(two, [2, 0, 1], unbalanced=softness), reg, kind, max_iter=2000)
    others = average(two[::2], [2, 1], unbalanced=softness)
    assert result.barycenter == pytest.approx(clarabel_answer(others, reg, kind)[1], abs=2e-5)
    own = pair(two[1], result.barycenter, unbalanced=softness)
    alone = ex.solve(own, reg, ex.Tsallis(1) if kind == "KL" else kind)
    assert dense(result.plans[1]) == pytest.approx(dense(alone.plan), abs=1e-6)


@pytest.mark.parametrize(("reg", "kind"), [(0.01, "KL"), (0.1, "L2"), (0.03, ex.Tsallis(1.5))])
def test_a_step_of_the_gradient_flow_is_the_least_of_its_objective(reg, kind):
    mass, height, tau, n = np.array([0.1, 0.5, 0.3, 0.06, 0.04]), np.arange(5.0), 0.01, 5
    cost = (np.subtract.outer(height, height) / n) ** 2
    phi = {"KL": ex.Tsallis(1), "L2": ex.Tsallis(2)}.get(kind, kind)

    def objective(x):
        after = x.reshape(n, n).sum(axis=0)
        return cost.ravel() @ x + reg * phi.value(x).sum() + 2 * tau * after @ (n * after + height)

    rows = {"type": "eq", "fun": lambda x: x.reshape(n, n).sum(axis=1) - mass}
    best = minimize(
        objective, np.repeat(mass / n, n), constraints=rows, bounds=[(1e-14, 1)] * n**2,
        method="SLSQP", options={"ftol": 1e-15, "maxiter": 999},
    )  # fmt: skip
    (after,) = ex.gradient_flow(mass, tau, 1, potential=height, reg=reg, reg_type=kind, tol=1e-9)
    assert after == pytest.approx(best.x.reshape(n, n).sum(axis=0), abs=2e-5)


def test_the_gradient_flow_is_finished_by_newton_steps_where_sweeps_stall():
    x = np.linspace(0, 1, 300)
    problem = PorousStep(np.exp(-(((x - 0.3) / 0.1) ** 2)) / 53, 1.0, 3 * x, None)
    result = ex.solve(problem, 1e-6, tol=1e-9, max_iter=3000)
    assert "newton" in dict(result.history.events).values()
    after, g = result.marginals[1], result.potentials[1]
    assert g == pytest.approx(-2 * (2 * 300 * after + 3 * x), abs=1e-5)


def test_what_cannot_be_moved_is_named():
    cost = [[1, np.inf], [np.inf, np.inf]]
    for reg in (0, 0.1):
        assert ex.solve(
            ex.CouplingProblem([1, 2], [2, 2], cost, moved=0.5), reg
        ).plan.sum() == pytest.approx(0.5)
        with pytest.raises(ex.InfeasibleError, match="1.5 must be moved, .* can carry only 1\\."):
            ex.solve(ex.CouplingProblem([1, 2], [2, 2], cost, moved=1.5), reg)
    with pytest.raises(ex.InfeasibleError, match="source bin 1 has mass 2"):
        ex.solve(ex.CouplingProblem([1, 2], [2, 2], cost, unbalanced=(np.inf, 1)), 0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"moved": 1.2}, "moved is 1.2, but a has mass 1 and b has 1.3"),
        ({"moved": 0}, "moved is 0"),
        ({"moved": 0.5, "unbalanced": 1}, "moved and unbalanced"),
        ({"unbalanced": (1, 2, 3)}, "one price, or a pair"),
        ({"unbalanced": (1, 0)}, r"unbalanced\[1\] is 0"),
        ({"unbalanced": (1, 2), "cost": "wfr"}, "wfr cost has one price"),
    ],
)
def test_bad_marginals_are_named(options, cause):
    with pytest.raises(ex.InputError, match=cause):
        pair(A, B, **options)


def test_two_fixed_sides_are_a_balanced_problem():
    assert (
        ex.solve(images((4, 4), unbalanced=(np.inf, np.inf))).value
        == ex.solve(images((4, 4))).value
    )


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_is_saved(name, tmp_path):
    ex.save(PROBLEMS[name], tmp_path / "problem.npz")
    again = ex.load(tmp_path / "problem.npz")
    assert repr(again) == repr(PROBLEMS[name]) and again.unbalanced == PROBLEMS[name].unbalanced
    assert ex.solve(again, 0.02).value == pytest.approx(ex.solve(PROBLEMS[name], 0.02).value)

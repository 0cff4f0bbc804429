import json
import pickle
import tracemalloc
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import ot
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.special import kl_div

import explorer as ex
from explorer.solvers.couplings.methods import METHODS
from tests.oracles import clarabel_flow

CASES = json.loads((Path(__file__).parents[2] / "cases" / "couplings.json").read_text())
RUNGS = ("sinkhorn", "stabilized", "sparse", "multiscale")
# The only cases that a method cannot finish in 3,000 steps, and the only one on which any overflows.
SLOW = {
    "rectangular, KL 0.001": {"asymmetric"},
    "empty bins, KL 0.001": {"asymmetric"},
    "counts, not probabilities, KL 0.001": {"asymmetric"},
    "integer costs, KL 0.05": {"sinkhorn", "stabilized", "sparse", "asymmetric"},
    "integer costs, KL 0.001": {"stabilized", "asymmetric"},
    "unbalanced 20.0, KL 0.01": {"sinkhorn", "stabilized", "sparse"},
}
OVERFLOWS = "sinkhorn", "integer costs, KL 0.001"


def dense(plan):
    return plan.toarray() if sparse.issparse(plan) else plan


def images(shape, seed=0, **options):
    first, second = np.random.default_rng(seed).random((2, *shape)) + 0.05
    return ex.CouplingProblem.from_images(first, second, **options)


def clouds(dimensions, seed=0, **options):
    rng = np.random.default_rng(seed)
    return ex.CouplingProblem.from_points(
        rng.random((70, dimensions)), rng.random((55, dimensions)) ** 2, **options
    )


def pot_plan(problem, reg):
    return ot.sinkhorn(problem.a, problem.b, problem.cost, reg, "sinkhorn_log", 10**5, 1e-11)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_cases(case):
    holds_for(case)


def holds_for(case, backend="scipy", max_iter=3000):
    problem = getattr(ex, case["kind"])(**case["problem"])
    for method in ("auto", *(method.name for method in METHODS)):
        budget = None if method == "auto" else max_iter
        run = partial(
            ex.iterate, problem, **case["solve"], method=method, tol=1e-8, max_iter=budget
        )
        try:
            *_, result = run(backend=backend)
        except ex.UnsupportedError:
            assert method != "auto"
            continue
        if result.status == "numerical breakdown":
            assert (method, case["name"]) == OVERFLOWS and "overflowed" in result.message
            continue
        if not result.converged and backend != "scipy":  # It must be as far on as the CPU is.
            *_, twin = run(backend="scipy")
            for name in case["expect"]:
                assert dense(getattr(result, name)) == pytest.approx(
                    dense(getattr(twin, name)), abs=1e-7
                )
            assert method != "auto" and not twin.converged
            continue
        if not result.converged:
            assert method in SLOW[case["name"]] and result.residual < 0.03
        # A plan that is not done may be off by as much as its marginals are.
        unmet = result.residual * np.sum(case["problem"].get("a", 1)) * (not result.converged)
        for name, wanted in case["expect"].items():
            leeway = unmet * (problem.cost.max() if name == "value_linear" else 1)
            error = np.abs(dense(getattr(result, name)) - np.array(wanted)).max()
            assert error <= 2e-4 * max(np.abs(wanted).max(), 1e-2) + leeway


PROBLEMS = {
    "line": lambda: images((37,)),
    "non-square": lambda: images((7, 11)),
    "volume": lambda: images((3, 5, 4)),
    "one row": lambda: images((1, 9)),
    "cloud": lambda: clouds(2),
    "distance": lambda: clouds(3, cost="euclidean"),
    "nine dimensions": lambda: clouds(9),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_rungs_agree_with_pot(name):
    problem = PROBLEMS[name]()
    for reg in (0.2, 0.01):
        wanted = pot_plan(problem, reg)
        for method in (*RUNGS, "asymmetric"):
            result = ex.solve(problem, reg, method=method)
            assert np.abs(dense(result.plan) - wanted).sum() < 1e-6
            assert result.value_linear == pytest.approx((wanted * problem.cost).sum(), rel=1e-6)
            entropy = kl_div(wanted, np.outer(problem.a, problem.b)).sum()
            assert result.value == pytest.approx(result.value_linear + reg * entropy, rel=1e-6)


@pytest.mark.parametrize("method", RUNGS[1:])
def test_the_plan_follows_from_the_potentials_and_empty_bins_stay_empty(method):
    first, second = np.random.default_rng(1).integers(0, 3, (2, 6, 7))
    problem = ex.CouplingProblem.from_images(first, np.float32(second))
    result = ex.solve(problem, 0.004, method=method)
    alpha, beta = result.potentials
    formula = np.outer(problem.a, problem.b) * np.exp(
        (alpha[:, None] + beta - problem.cost) / 0.004
    )
    assert np.abs(dense(result.plan) - formula).sum() <= result.truncation_bound + 1e-12
    assert result.truncation_bound < 1e-9 and not dense(result.plan)[problem.a == 0].any()
    assert result.marginals[1] == pytest.approx(problem.b, abs=1e-8)


def test_absorption_changes_no_step():
    problem = images((20,))
    plain, stable = (islice(ex.iterate(problem, 0.003, method=method), 40) for method in RUNGS[:2])
    kernel, v = np.exp(-problem.cost / 0.003), problem.b
    for one, other in islice(zip(plain, stable, strict=True), 1, None):
        u = problem.a / (kernel @ v)
        v = problem.b / (kernel.T @ u)
        assert one.plan == pytest.approx(u[:, None] * kernel * v) and other.plan == pytest.approx(
            one.plan
        )


def test_plain_sinkhorn_breaks_down_where_stabilized_absorbs_and_converges():
    problem = ex.CouplingProblem.from_points(np.linspace(0, 0.2, 8), np.linspace(0.7, 1, 9))
    with pytest.warns(ex.ConvergenceWarning, match="overflowed"):
        broken = ex.solve(problem, 3e-4, method="sinkhorn")
    assert broken.status == "numerical breakdown" and broken.plan.sum() == pytest.approx(1)
    result = ex.solve(problem, 3e-4, method="stabilized")
    assert "absorption" in dict(result.history.events).values()
    assert np.abs(result.plan - pot_plan(problem, 3e-4)).sum() < 1e-6


@pytest.mark.parametrize("reg", [50.0, 0.01, 1.3e-4])
def test_the_default_stages_fall_evenly_to_reg(reg):
    problem = ex.CouplingProblem.from_points(np.linspace(0, 0.6, 9), np.linspace(0.5, 1, 8))
    stages = np.array(ex.solve(problem, reg, tol=1e-3).stages)
    assert stages[-1] == reg and (len(stages) == 1) == (reg > 1)
    assert stages[1:] == pytest.approx(0.4 * stages[:-1])


def test_epsilon_scaling_saves_steps_and_truncation_saves_entries():
    problem = ex.CouplingProblem.from_points(np.linspace(0, 0.6, 30), np.linspace(0.5, 1, 31) ** 2)
    direct, scaled, truncated = (
        ex.solve(problem, 1e-4, tol=1e-3, method=method, schedule=schedule)
        for method, schedule in (
            ("stabilized", None),
            ("stabilized", "geometric"),
            ("sparse", "geometric"),
        )
    )
    assert scaled.n_iters < direct.n_iters and truncated.n_iters == pytest.approx(
        scaled.n_iters, rel=0.05
    )
    assert truncated.kernel_size < scaled.kernel_size / 3


def test_multiscale_is_sharp_and_never_forms_the_dense_cost():
    problem = images((50, 41))
    ex.solve(images((50, 41)), 0.1 / 50**2, tol=1e-6)  # Compiling its kernels takes memory too.
    tracemalloc.start()
    result = ex.solve(problem, 0.1 / 50**2, tol=1e-6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(problem.a) ** 2 / 4 and result.method == "multiscale"
    assert "level" in dict(result.history.events).values()
    assert result.value_linear == pytest.approx(
        ot.emd2(problem.a, problem.b, problem.cost, numItermax=10**8), rel=0.01
    )


def test_a_coarse_state_speaks_of_the_problem_itself():
    problem = images((16, 16))
    state = next(s for s in ex.iterate(problem, 0.001, method="multiscale") if s.level == 1)
    plan = dense(state.plan)
    error = np.abs(plan.sum(axis=1) - problem.a).sum() + np.abs(plan.sum(axis=0) - problem.b).sum()
    assert state.residual == pytest.approx(error) and state.potentials[0].shape == (256,)


@pytest.mark.parametrize("reg", [30, 1, 1e-3])
@pytest.mark.parametrize("name", ["non-square", "cloud", "matrix"])
def test_quadratic_matches_clarabel_with_exact_zeros(name, reg):
    problem = (
        ex.CouplingProblem([1, 0, 2, 3], [4, 1, 1], np.arange(12).reshape(4, 3) % 5)
        if name == "matrix"
        else PROBLEMS[name]()
    )
    n, m = problem.cost.shape
    rows, columns = np.divmod(np.arange(n * m), m)
    graph = ex.FlowProblem(rows, n + columns, problem.cost.ravel(), np.r_[problem.a, -problem.b])
    result, wanted = ex.solve(problem, reg, "L2"), clarabel_flow(graph, reg, "L2").reshape(n, m)
    plan, (alpha, beta) = dense(result.plan), result.potentials
    assert plan == pytest.approx(wanted, abs=2e-5) and (plan == 0).any()
    assert plan == pytest.approx(
        np.maximum(alpha[:, None] + beta - problem.cost, 0) / reg, abs=1e-9
    )
    assert result.value == pytest.approx((plan * problem.cost).sum() + reg / 2 * (plan**2).sum())


def test_quadratic_at_64_squared():
    result = ex.solve(images((64, 64)), 1.0, "L2", tol=1e-6)
    assert result.plan.nnz < 10 * 4096 and result.plan.sum(axis=0) == pytest.approx(
        result.problem.b, abs=1e-6
    )


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_exact_and_auction_solve_the_assignment_problem(unit):
    cost = np.random.default_rng(0).random((25, 25)) * unit
    wanted = cost[linear_sum_assignment(cost)].sum()
    for method in ("exact", "auction"):
        result = ex.solve(ex.CouplingProblem(np.ones(25), np.ones(25), cost), method=method)
        alpha, beta = result.potentials
        assert (
            result.value / wanted == pytest.approx(1)
            and (alpha[:, None] + beta - cost).max() < 1e-9 * unit
        )


@pytest.mark.parametrize("seed", range(5))
def test_the_auction_keeps_its_bounds(seed):
    """Proposition 14 and Corollary 15."""
    n, increment = 12, 1 / 13
    cost = np.random.default_rng(seed).integers(0, 6, (n, n))
    states = []
    for state in ex.iterate(
        ex.CouplingProblem(np.ones(n), np.ones(n), cost),
        method="auction",
        increment=increment,
        bid="best",
    ):
        states.append(state)
        alpha, beta = state.potentials
        assert (cost - alpha[:, None] - beta)[state.plan.toarray() > 0].max() <= increment + 1e-12
        if state.residual == 0:
            break
    assert all(
        (after.potentials[1] <= before.potentials[1]).all() for before, after in pairwise(states)
    )
    assert len(states) <= n * (cost.max() / increment + 1)
    assert state.value == cost[linear_sum_assignment(cost)].sum()


@pytest.mark.parametrize("reg", [0.1, 0.01, 0.002])
def test_asymmetric_sinkhorn_keeps_its_bounds(reg):
    """Propositions 16 and 18."""
    problem = clouds(2)
    states = list(ex.iterate(problem, reg, method="asymmetric", tol=0.01))[1:]
    assigned = np.array([state.plan.sum() for state in states])
    assert (np.diff(assigned) > -1e-12).all()
    for state in states:
        assert (state.marginals[0] <= problem.a + 1e-12).all() and (
            state.marginals[1] <= problem.b + 1e-12
        ).all()
    assert all(
        (after.potentials[1] <= before.potentials[1]).all() for before, after in pairwise(states)
    )
    for target in (0.5, 0.9, 0.99):
        assert assigned[-1] >= target and np.argmax(
            assigned >= target
        ) + 1 <= 2 + problem.cost.max() / (reg * (1 - target))


@pytest.mark.parametrize("reference", [2.0, np.random.default_rng(0).random((70, 55)) + 0.1])
def test_a_reference_measure(reference):
    problem, rho = clouds(2), np.broadcast_to(reference, (70, 55))
    result = ex.solve(problem, 0.05, reference=reference)
    wanted = ot.sinkhorn(
        problem.a, problem.b, problem.cost - 0.05 * np.log(rho), 0.05, "sinkhorn_log", 10**5, 1e-12
    )
    assert result.plan == pytest.approx(wanted, abs=1e-9)
    assert result.value == pytest.approx(
        (wanted * problem.cost).sum() + 0.05 * kl_div(wanted, rho).sum()
    )


@pytest.mark.parametrize(("reg", "kind"), [(0, "KL"), (0.1, "KL"), (0.1, "L2")])
def test_forbidden_pairs(reg, kind):
    cost = [[1, np.inf, 2], [np.inf, 3, 1], [4, 1, np.inf]]
    result = ex.solve(ex.CouplingProblem([1, 1, 1], [1, 1, 1], cost), reg, kind)
    assert not dense(result.plan)[np.isinf(cost)].any() and result.value_linear == pytest.approx(
        3, abs=1e-4
    )
    with pytest.raises(ex.InfeasibleError, match="2.5 must leave source bins 0.*only 2"):
        ex.solve(ex.CouplingProblem([2.5, 0.25, 0.25], [1, 1, 1], cost), reg, kind)


def test_a_warm_start_and_pickling():
    problem = clouds(2)
    result = pickle.loads(pickle.dumps(ex.solve(problem, 0.01)))
    for init in (result, result.potentials, result.potentials[1]):
        assert ex.solve(problem, 0.01, init=init, tol=1e-7).n_iters == 0


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (
            lambda: ex.CouplingProblem([1, 2], [1], [[0], [0]]),
            "mass 3 but b has 1.*Normalise.*unbalanced",
        ),
        (lambda: ex.CouplingProblem([1, -1], [1], [[0], [0]]), r"a\[1\] is -1"),
        (lambda: ex.CouplingProblem([0], [0], [[0]]), "a holds no mass"),
        (lambda: ex.CouplingProblem([1], [1], [[np.nan]]), r"cost\[0, 0\] is nan"),
        (lambda: ex.CouplingProblem([1], [1], [[0, 1]]), "cost has shape"),
        (lambda: ex.CouplingProblem([1], [1], [[0]], unbalanced=0), "unbalanced is 0"),
        (lambda: ex.CouplingProblem.from_points([[0, 0]], [[0, 0, 0]]), "2 coordinates"),
        (lambda: ex.CouplingProblem.from_points([0], [1], cost="wfr"), "Give unbalanced"),
        (lambda: ex.CouplingProblem.from_images(np.ones((2, 2)), np.ones((2, 3))), "one shape"),
        (lambda: ex.BarycenterProblem([[1], [1, 0]], [[0]]), "one length"),
        (lambda: ex.BarycenterProblem([[1], [1]], [[0]], [1, -1]), r"weights\[1\] is -1"),
    ],
)
def test_bad_input_is_named(make, named):
    with pytest.raises(ex.InputError, match=named):
        make()


def test_a_lower_absorption_threshold_absorbs_more_often_and_changes_no_answer():
    problem = ex.CouplingProblem.from_points(np.linspace(0, 0.2, 8), np.linspace(0.7, 1, 9))
    results = [ex.solve(problem, 1e-3, method="stabilized", absorption=tau) for tau in (10, 1e30)]
    often, seldom = (len(result.history.events) for result in results)
    assert often > 5 * seldom and results[0].n_iters == results[1].n_iters
    for result in results:
        assert np.abs(result.plan - pot_plan(problem, 1e-3)).sum() < 1e-6


@pytest.mark.parametrize("method", ["sparse", "multiscale"])
def test_the_truncation_threshold(method):
    problem = clouds(2)
    start = next(ex.iterate(problem, 0.005, method=method, truncation=1e-6, schedule="constant"))
    kernel = problem.b * np.exp(-problem.cost / 0.005)
    assert start.kernel_size == (kernel >= 1e-6 * kernel.max(axis=1, keepdims=True)).sum()
    fine = ex.solve(problem, 0.005, method=method, truncation=1e-14)
    assert np.abs(dense(fine.plan) - pot_plan(problem, 0.005)).sum() < 1e-6
    with pytest.warns(ex.ConvergenceWarning, match="truncation=0.001 leaves out"):
        coarse = ex.solve(problem, 0.005, method=method, truncation=1e-3)
    assert ex.diagnose(coarse).changes == {"truncation": None}
    assert coarse.kernel_size < fine.kernel_size / 2 and coarse.n_iters < 10 * fine.n_iters
    for bad in ({"truncation": 2}, {"absorption": 0.5}, {"absorption": 1e300}):
        with pytest.raises(ex.InputError, match=f"{next(iter(bad))} is "):
            ex.iterate(problem, 0.005, method=method, **bad)

"""Totals that differ: the smaller is moved, and the larger side's amounts are upper limits."""

import pickle

import numpy as np
import ot
import pytest
from scipy import sparse

import explorer as ex
from tests.instances import awkward
from tests.oracles import clarabel_flow, highs

OBJECTIVES = [(0, "KL"), (0.3, "KL"), (0.3, "L2")]
MILLS = {"tails": [0, 1, 0], "heads": [2, 2, 3], "cost": [4, 2, 3], "capacity": [10, 3, 10]}


def loosened(seed):
    """A feasible problem, with more at some of its sources or at some of its sinks."""
    problem, rng = awkward(seed), np.random.default_rng([seed, 1])
    side, n = rng.choice([1, -1]), problem.n_nodes
    more = rng.choice([0, 0.25, 1, 30], n) * (side * problem.supply >= 0) * (rng.random(n) < 0.7)
    return problem.replace(supply=problem.supply + side * more, partial=True)


def dense(plan):
    return plan.toarray() if sparse.issparse(plan) else plan


@pytest.mark.parametrize("seed", range(40))
def test_flows_match_highs_and_clarabel(seed):
    problem = loosened(seed)
    exact = ex.solve(problem)
    assert exact.value == pytest.approx(highs(problem).fun, abs=1e-8)
    assert exact.unmoved.sum() == pytest.approx(abs(problem.supply.sum()), abs=1e-8)
    assert ex.audit(problem, exact.flow).optimal
    for reg, kind in OBJECTIVES:
        result = ex.solve(problem, reg, kind)
        assert result.value_dual == pytest.approx(result.value, abs=1e-5)
        bounds = ex.bracket(result)
        assert bounds.lower - 1e-7 <= exact.value <= bounds.upper + 1e-7
        if reg:
            assert result.flow == pytest.approx(clarabel_flow(problem, reg, kind), abs=2e-4)


@pytest.mark.parametrize(("reg", "kind"), OBJECTIVES)
@pytest.mark.parametrize("stock", [9, 1e15])
def test_what_stays_behind_however_much_there_is(reg, kind, stock):
    problem = ex.FlowProblem(**MILLS, supply=[stock, 5, -6, -2], partial=True)
    result = ex.solve(problem, reg, kind)
    assert result.flow == pytest.approx([3, 3, 2], abs=1e-7)
    assert result.unmoved == pytest.approx([stock - 5, 2, 0, 0])
    assert pickle.loads(pickle.dumps(result)).problem.partial


@pytest.mark.parametrize(("reg", "kind"), OBJECTIVES)
def test_nothing_is_left_to_choose(reg, kind):
    full = ex.FlowProblem([0], [1], 1, [3, -2, 4], capacity=2, partial=True)
    assert ex.solve(full, reg, kind).unmoved == pytest.approx([1, 0, 4])
    assert ex.solve(full.replace(supply=[3, 0, 4]), reg, kind).unmoved == pytest.approx([3, 0, 4])


def test_an_arc_that_rounding_leaves_just_short_of_full():
    problem = loosened(1014)
    small = problem.replace(supply=1e-4 * problem.supply, capacity=1e-4 * problem.capacity)
    assert ex.solve(small).value == pytest.approx(1e-4 * highs(problem).fun)


def test_a_source_is_no_dump_for_a_gainful_arc():
    problem = ex.FlowProblem([0, 1], [1, 2], [-5, 1], [4, 4, -1], partial=True)
    assert ex.solve(problem).flow.tolist() == [1, 1]


def test_an_audit_finds_the_better_source():
    problem = ex.FlowProblem(**MILLS, supply=[9, 5, -6, -2], partial=True, labels="MFSI")
    assert "Sending 3 along F -> S -> M saves 6" in ex.audit(problem, [6, 0, 2]).message
    assert ex.audit(problem.replace(supply=[7, 5, -6, -2]), [6, 0, 2]).unbalanced_nodes == [0]


@pytest.mark.parametrize(
    ("supply", "message"),
    [
        ([1, 50, -6, -2], "7 must reach nodes M, S, I, but only 3"),
        ([1, 5, -9, -9], "5 must leave node F"),
    ],
)
def test_the_smaller_side_must_still_be_met(supply, message):
    with pytest.raises(ex.InfeasibleError, match=message):
        ex.solve(ex.FlowProblem(**MILLS, supply=supply, partial=True, labels="MFSI"))


def test_equal_totals_are_an_ordinary_problem_for_every_method():
    routes = ex.presets.two_routes()
    found = ex.solve(routes.replace(partial=True), 0.5, method="flow-sinkhorn")
    assert found.flow == pytest.approx(ex.solve(routes, 0.5).flow, abs=1e-6)
    with pytest.raises(ex.UnsupportedError, match="unequal totals.*interior-point"):
        ex.solve(routes.replace(supply=[3, 0, -2, 0], partial=True), 0.5, method="flow-sinkhorn")


def matrices(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 12, 2)
    a, b = rng.random(n) + 0.01, (rng.random(m) + 0.01) * rng.choice([0.05, 1, 30])
    if seed % 5 == 0:
        b *= a.sum() / b.sum() * 1.0001
    a[1:] *= rng.random(n - 1) > 0.15
    cost = rng.integers(0, 4, (n, m)) if seed % 3 == 0 else rng.random((n, m)) * 3
    return a, b, cost + rng.choice([0, -2, 50]) * rng.random((n, 1)).round()


@pytest.mark.parametrize("seed", range(30))
def test_couplings_match_pot_and_clarabel(seed):
    a, b, cost = matrices(seed)
    problem, n = ex.CouplingProblem(a, b, cost, partial=True), len(a)
    exact = ex.solve(problem)
    rows, columns = np.nonzero(np.outer(a, b))
    graph = ex.FlowProblem(rows, n + columns, cost[rows, columns], np.r_[a, -b], partial=True)
    assert exact.value == pytest.approx(highs(graph).fun, abs=1e-8)
    assert ex.audit(problem, exact).optimal
    for reg, kind in [*OBJECTIVES, (0.02, "KL"), (0.01, "L2")]:
        result = ex.solve(problem, reg, kind)
        assert result.value_dual == pytest.approx(result.value, abs=1e-5)
        assert sum(map(np.sum, result.unmoved)) == pytest.approx(abs(a.sum() - b.sum()), abs=1e-6)
        if reg:
            wanted = clarabel_flow(graph, reg, kind, a[rows] * b[columns])
            assert dense(result.plan)[rows, columns] == pytest.approx(wanted, abs=2e-4)


@pytest.mark.parametrize("more", [0, 1])
def test_clouds_too_large_for_all_pairs_to_be_tried(more):
    rng = np.random.default_rng(more)
    x, y = rng.random((170, 2)), rng.random((150, 2)) * 0.6
    a, b = np.full(170, 1 + more), np.full(150, 1.5)
    problem = ex.CouplingProblem.from_points(x, y, a, b, partial=True)
    best = ot.partial.partial_wasserstein2(a, b, problem.cost, min(a.sum(), b.sum()))
    assert ex.solve(problem).value == pytest.approx(best)
    rows, columns = np.indices((170, 150)).reshape(2, -1)
    graph = ex.FlowProblem(rows, 170 + columns, problem.cost.ravel(), np.r_[a, -b], partial=True)
    plan = dense(ex.solve(problem, 0.05, "L2").plan)
    assert plan.ravel() == pytest.approx(clarabel_flow(graph, 0.05, "L2"), abs=2e-4)
    sharp = ex.solve(problem, 1e-4)
    assert best < sharp.value_linear < 1.01 * best


@pytest.mark.parametrize("method", ["sinkhorn", "stabilized", "sparse", "multiscale"])
def test_every_scaling_method_takes_it(method):
    problem = ex.CouplingProblem.from_images([1, 2, 0, 4, 1], [0, 1, 1, 0, 1], partial=True)
    found = ex.solve(problem, 0.05, method=method)
    assert dense(found.plan) == pytest.approx(dense(ex.solve(problem, 0.05).plan), abs=1e-6)
    assert found.unmoved[0].sum() == pytest.approx(5) and not found.unmoved[1].any()
    assert ex.interpolate(found, 0) == pytest.approx(problem.a, abs=1e-6)
    assert ex.interpolate(found, 1) == pytest.approx(problem.b + found.unmoved[0], abs=1e-6)


@pytest.mark.parametrize(("reg", "kind"), [(1e-4, "KL"), (1e-4, "L2")])
def test_a_penalty_that_must_be_paid_costs_no_digits(reg, kind):
    cost = np.array([[0.3, 0.1, 0.2], [1e8, 1e8 + 1, 1e8 + 2]])
    found = ex.solve(ex.CouplingProblem([2.5, 9], [1, 1, 1], cost, partial=True), reg, kind)
    assert dense(found.plan) == pytest.approx(np.array([[0.5, 1, 1], [0.5, 0, 0]]), abs=1e-7)


def test_the_interior_point_does_not_circle():
    a, b, cost = matrices(141)
    cost = np.where(np.random.default_rng(141).random(cost.shape) < 0.2, 1e7, cost)
    assert ex.solve(ex.CouplingProblem(1e-4 * a, 1e-4 * b, cost, partial=True), 1e5, "L2").converged


def test_forbidden_pairs():
    cost = [[1, np.inf], [np.inf, 2], [np.inf, np.inf]]
    for reg, kind in OBJECTIVES:
        found = ex.solve(ex.CouplingProblem([2, 2, 2], [1, 2], cost, partial=True), reg, kind)
        assert found.unmoved[0] == pytest.approx([1, 0, 2], abs=1e-6)
    with pytest.raises(ex.InfeasibleError, match="3 must reach target bins 1, .* only 2"):
        ex.solve(ex.CouplingProblem([2, 2, 2], [1, 3], cost, partial=True))
    with pytest.raises(ex.InputError, match="Give one"):
        ex.CouplingProblem([1], [2], [[0]], partial=True, unbalanced=1)


@pytest.mark.parametrize("suffix", [".npz", ".graphml"])
def test_it_is_saved(tmp_path, suffix):
    ex.save(ex.FlowProblem(**MILLS, supply=[9, 5, -6, -2], partial=True), tmp_path / f"p{suffix}")
    assert ex.solve(ex.load(tmp_path / f"p{suffix}")).value == 24
    ex.save(ex.CouplingProblem([1, 4], [2], [[1], [3]], partial=True), tmp_path / "c.npz")
    assert ex.solve(ex.load(tmp_path / "c.npz")).value == 4

"""Cures, the worth of capacity, and differences between flows, against HiGHS and Clarabel."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import explorer as ex
from explorer.analysis.capacity import first_rate
from explorer.analysis.difference import Difference, nearest_optimum, same_arcs
from explorer.solvers.flows import guided
from tests.instances import awkward
from tests.oracles import clarabel_flow, constraints, highs
from tests.solvers.test_partial import loosened


def narrowed(seed):
    problem, rng = loosened(seed) if seed % 3 == 0 else awkward(seed), np.random.default_rng(seed)
    lower = 0 if problem.lower is None else problem.lower
    limits = None if problem.node_capacity is None else 0.7 * problem.node_capacity
    return problem.replace(
        capacity=lower + rng.choice([0, 0.3, 1, 5], problem.n_arcs), node_capacity=limits
    )


def least_extra(problem):
    """Each capacity has a variable that adds to it."""
    a, b, g, h = constraints(problem)
    m, limited = (
        problem.n_arcs,
        0 if problem.node_capacity is None else np.isfinite(problem.node_capacity).sum(),
    )
    rows = m + np.arange(m + 2 * limited)
    columns = np.r_[np.arange(m + limited), m + np.arange(limited)]
    more = sparse.csr_array((np.full(len(rows), -1.0), (rows, columns)), (len(h), m + limited))
    equal = sparse.hstack([a, sparse.csr_array((len(b), m + limited))])
    return linprog(
        np.r_[np.zeros(m), np.ones(m + limited)], sparse.hstack([g, more]), h, equal, b
    ).fun


@pytest.fixture(params=["simplex alone", "from an interior point"])
def either_way(request, monkeypatch):
    if request.param != "simplex alone":
        monkeypatch.setattr(guided, "_MANY_ARCS", 0)


@pytest.mark.parametrize("seed", range(40))
def test_a_cure_is_the_least_and_is_enough(seed, either_way):
    problem = narrowed(seed)
    found = ex.cure(problem)
    assert found.total == pytest.approx(least_extra(problem), abs=1e-8)
    assert found.total == pytest.approx(found.extra.sum() + found.node_extra.sum())
    assert ex.solve(found.problem).value == pytest.approx(highs(found.problem).fun, abs=1e-7)


def test_no_capacity_replaces_a_missing_route(either_way):
    with pytest.raises(ex.InfeasibleError, match="nothing can"):
        ex.cure(ex.FlowProblem([0, 2], [1, 1], 1, [1, 0, -1], capacity=0.5))


def test_among_equal_cures_the_cheaper_arc_is_widened(either_way):
    assert ex.cure(ex.FlowProblem([0, 0], [1, 1], [9, 2], [5, -5], capacity=1)).arcs == [1]


def test_the_potentials_for_a_large_cure_leave_the_simplex_little_to_gain(monkeypatch):
    given, real = [], guided.by_simplex
    monkeypatch.setattr(guided, "_MANY_ARCS", 0)
    monkeypatch.setattr(
        guided, "by_simplex", lambda network: real(given.append(network) or network)
    )
    problem = ex.generators.grid(20).replace(capacity=1.0)
    total = ex.cure(problem).total
    (network,) = given
    gain = network.cost @ real(network)[0] - network.cost.clip(max=0) @ network.upper.clip(max=1)
    assert total == pytest.approx(least_extra(problem)) and gain < 0.01 * total


@pytest.mark.parametrize("seed", range(12))
def test_the_worth_of_capacity(seed):
    problem = ex.cure(narrowed(seed)).problem
    arc = int(np.argmax(ex.solve(problem).slack))
    wider = problem.replace(capacity=problem.capacity + (np.arange(problem.n_arcs) == arc))
    saving = highs(problem).fun - highs(wider).fun
    assert ex.capacity_worth(ex.solve(problem), arc) == pytest.approx(saving, abs=1e-8)
    flows = [clarabel_flow(each, 0.5, "L2") for each in (problem, wider)]
    values = [problem.cost @ x + 0.25 * x @ x for x in flows]
    assert ex.capacity_worth(ex.solve(problem, 0.5, "L2"), arc) == pytest.approx(
        values[0] - values[1], abs=1e-5
    )


def test_a_dual_price_can_promise_what_capacity_does_not_give():
    result = ex.solve(
        ex.FlowProblem([0, 1, 0], [1, 2, 2], [1, 1, 9], [4, 0, -4], capacity=[3, 3, 9])
    )
    assert result.slack[:2].sum() == 7
    assert ex.capacity_worth(result, 0) == ex.capacity_worth(result, 1) == 0
    result = ex.solve(result.problem.replace(capacity=[3, 3.5, 9]))
    assert (ex.capacity_worth(result, 0), first_rate(result, 0)) == pytest.approx((3.5, 7))


def test_a_tie_is_no_difference():
    grid = ex.generators.grid(12)
    order = np.random.default_rng(0).permutation(grid.n_arcs)
    shuffled = ex.FlowProblem(grid.tails[order], grid.heads[order], 1, grid.supply)
    best, other = ex.solve(grid), highs(shuffled).x[same_arcs(shuffled, grid)]
    assert np.abs(best.flow - other).max() > 0.1
    assert nearest_optimum(best, other) == pytest.approx(other, abs=1e-9)
    wasteful = other + np.isin(np.arange(grid.n_arcs), [5, 5 + grid.n_arcs // 2])
    assert np.abs(nearest_optimum(best, wasteful) - wasteful).sum() == pytest.approx(2)


def test_arcs_are_matched_by_the_names_of_their_ends():
    before = ex.FlowProblem([0, 0, 1, 0], [1, 1, 2, 2], 1, [0, 0, 0], labels="ABC")
    after = ex.FlowProblem([1, 1, 1, 2], [0, 2, 2, 1], 2, [0, 0, 0], labels="CAB")
    found = Difference.of(
        before, np.array([1.0, 2, 3, 4]), after, np.full(4, 4.0), same_arcs(before, after)
    )
    assert (found.change.tolist(), found.gone.tolist(), found.lost.tolist()) == (
        [0, 3, 2, 4],
        [2],
        [3],
    )

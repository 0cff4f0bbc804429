"""Each end of a range is checked by HiGHS: just inside it the flow is optimal, and just outside it is not."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog

import explorer as ex
from explorer.analysis.sensitivity import CostRanges
from tests.instances import awkward
from tests.oracles import constraints

STEP, FAR = 1e-3, 1e3


def check_ends(rows, cost, flow, changed, low, high):
    """`rows` are the linear program's constraints, and `changed` the variables that share the cost."""
    a, b, g, h = rows

    def is_optimal(value):
        new = cost.copy()
        new[changed] = value
        best = linprog(new, A_ub=g, b_ub=h, A_eq=a, b_eq=b)
        assert best.status in (0, 3)
        return best.status == 0 and new @ flow <= best.fun + 1e-9 * max(abs(value), 1)

    inside = min(STEP, (high - low) / 2)
    for end, out in ((low, -1), (high, 1)):
        assert is_optimal(end - out * inside if np.isfinite(end) else out * FAR)
        assert np.isinf(end) or not is_optimal(end + out * STEP)


def varied(seed):
    """Every third is partial, with either side the larger."""
    problem = awkward(seed)
    if seed % 3:
        return problem
    larger = problem.supply * (-1) ** seed > 0
    return problem.replace(supply=problem.supply * (1 + larger), partial=True)


def some(seed, flow, count=3):
    """A few that carry flow, and a few of any kind."""
    order = np.random.default_rng(seed).permutation(len(flow))
    return np.unique(np.r_[order[flow[order] > 0][:count], order[:count]])


@pytest.mark.parametrize("seed", range(30))
def test_ranges_end_where_highs_finds_a_better_flow(seed):
    result = ex.solve(problem := varied(seed))
    found, rows = ex.sensitivity(result), constraints(problem)
    assert found.reduced_cost == pytest.approx(-result.slack, abs=1e-12)
    assert (found.lowest_cost <= problem.cost).all() and (problem.cost <= found.highest_cost).all()
    asked = ex.sensitivity(result, arcs := some(seed, result.flow))
    pd.testing.assert_frame_equal(asked.to_pandas(), found.to_pandas().loc[arcs])
    for arc, *ends in zip(arcs, asked.lowest_cost, asked.highest_cost, strict=True):
        check_ends(rows, problem.cost, result.flow, arc, *ends)


@pytest.mark.parametrize("seed", range(12))
def test_a_two_way_edge_changes_one_way_or_both(seed):
    problem = varied(seed)
    problem = problem.replace(directed=False, lower=None, cost=np.maximum(problem.cost, -0.5))
    result, rows, m = ex.solve(problem), constraints(problem), problem.n_arcs
    for both in (False, True):
        found = ex.sensitivity(result, some(seed, result.flow, 2), both_ways=both)
        for arc, *ends in zip(found.arcs, found.lowest_cost, found.highest_cost, strict=True):
            check_ends(rows, problem.cost, result.flow, [arc, (arc + both * m // 2) % m], *ends)


def test_both_ways_can_make_one_cycle_through_full_nodes():
    """Going there and back needs room at both ends, which costs 3 to make: 1.5 for each way."""
    problem = ex.FlowProblem(
        [0, 2, 0, 2], [1, 0, 3, 3], [5, 1, 1, 5], [0, 0, 2, -2],
        node_capacity=[1, 1, 9, 9], directed=False,
    )  # fmt: skip
    found = ex.sensitivity(ex.solve(problem), 0, both_ways=True)
    assert (found.lowest_cost[0], found.highest_cost[0]) == (-1.5, np.inf)


def test_ranges_are_of_the_flow_given_where_optima_tie():
    routes = ex.FlowProblem([0, 0, 0], [1, 1, 1], [2, 2, 5], [4, -4])
    result, arcs = ex.solve(routes), np.arange(3)
    ends = [np.c_[CostRanges(result, np.array(x)).of(arcs)] for x in ([4.0, 0, 0], [1.0, 3, 0])]
    assert ends[0].tolist() == [[-np.inf, 2], [2, np.inf], [2, np.inf]]
    assert ends[1].tolist() == [[2, 2], [2, 2], [2, np.inf]]


def test_a_penalty_and_a_users_own_solver_leave_the_digits():
    routes = ex.FlowProblem([0, 0, 0], [1, 1, 1], [0.1, 0.3, 1e12], [1, -1], capacity=[0.7, 9, 9])
    nearly = ex.solve(routes, method=lambda *_: [np.array([0.7 - 1e-11, 0.3 + 1e-11, 0])])
    for found in map(ex.sensitivity, (ex.solve(routes), nearly)):
        assert found.lowest_cost == pytest.approx([-np.inf, 0.1, 0.3], rel=1e-12)
        assert found.highest_cost == pytest.approx([0.3, 1e12, np.inf], rel=1e-12)


@pytest.mark.parametrize("more", [{}, {"partial": True}, {"partial": True, "moved": 0.6}], ids=str)
def test_the_pairs_of_an_exact_coupling(more):
    rng = np.random.default_rng(len(more))
    a, b = np.array([0.25, 0.25, 0.5]) * (1 + bool(more)), np.array([0.1, 0.4, 0.2, 0.3])
    cost = rng.integers(1, 9, (3, 4)).astype(float)
    cost[0, 1] = np.inf
    result = ex.solve(ex.CouplingProblem(a, b, cost, **more))
    found, plan = ex.sensitivity(result), sparse.coo_array(result.plan).toarray().ravel()
    assert found.lowest_cost.shape == (3, 4) and found.highest_cost[0, 1] == np.inf
    assert (found.reduced_cost >= 0).all() and not found.reduced_cost.ravel()[plan > 0].any()
    sums = np.r_[np.kron(np.eye(3), np.ones(4)), np.kron(np.ones(3), np.eye(4))]
    rows = np.ones((1, 12)), [more.get("moved", 1)], sums, np.r_[a, b]
    for k, row in found.to_pandas().iterrows():
        check_ends(rows, np.minimum(cost, 1e5).ravel(), plan, k, row.lowest_cost, row.highest_cost)
    assert ex.sensitivity(result, [(2, 1)]).lowest_cost == found.lowest_cost[2, 1]


def test_the_table_has_labels_and_takes_a_mask():
    result = ex.solve(ex.presets.two_routes().replace(labels=["<A>", "B", "C", "D"]))
    found = ex.sensitivity(result, result.flow > 0)
    table = found.to_pandas()[["source", "target", "highest_cost"]]
    assert table.to_numpy().tolist() == [["<A>", "B", 3.5], ["B", "C", 3.5]]
    assert "&lt;A&gt;" in found._repr_html_()
    assert ex.sensitivity(result, []).to_pandas().empty


def test_refusals_name_their_cause():
    routes = ex.presets.two_routes()
    exact, wrong = (
        ex.solve(routes),
        list(ex.iterate(routes, method=lambda *_: [{"flow": [0, 0, 2, 2]}]))[-1],
    )
    for arguments, options, words in [
        ([ex.solve(routes, 0.5)], {}, "regularised, with reg = 0.5"),
        ([wrong], {}, "not converged"),
        ([routes], {}, "got FlowProblem"),
        ([exact, [4]], {}, "from 0 to 3"),
        ([exact, [True]], {}, "mask of shape"),
        ([exact, [(0, 1)]], {}, "arcs' numbers"),
        ([exact], {"both_ways": True}, "directed=False"),
    ]:
        with pytest.raises(ex.InputError, match=words):
            ex.sensitivity(*arguments, **options)

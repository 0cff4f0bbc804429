"""Masks, labels and absent entries keep their meaning."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import explorer as ex

MASKED = np.ma.array([[0, 3], [2, 0]], mask=[[1, 0], [0, 0]])
COSTS = pd.DataFrame([[1, 9], [8, 2]], ["mill", "farm"], ["north", "south"])
STOCK, ORDERS = pd.Series({"farm": 1, "mill": 3}), pd.Series({"south": 1, "north": 3})


def cost_of(problem):
    return ex.solve(problem).value


@pytest.mark.parametrize(
    "cost",
    [
        MASKED,
        list(MASKED),
        [[np.ma.masked, 3], [2, 0]],
        np.ma.masked_invalid([[np.nan, 3], [2, 0]]),
        sparse.csr_array([[0, 3], [2, 7]]),
        sparse.coo_matrix(([3, 2, 0], ([0, 1, 1], [1, 0, 1]))),
    ],
)
def test_a_pair_that_is_masked_or_absent_is_forbidden(cost):
    problem = ex.CouplingProblem([1, 1], [1, 1], cost)
    assert cost_of(problem) == 5 and np.isinf(problem.cost).tolist() == [[1, 0], [0, 0]]


def test_a_sparse_cost_too_large_to_fill_is_refused():
    with pytest.raises(ex.InputError, match="arcs of a FlowProblem"):
        ex.CouplingProblem(np.ones(10**5), np.ones(10**5), sparse.eye_array(10**5))


def test_what_is_masked_has_no_mass():
    line = np.ma.array([1.0, 9.0, 0.0], mask=[0, 1, 0])
    assert ex.CouplingProblem(line, [1], [[1], [2], [3]]).a.tolist() == [1, 0, 0]
    assert cost_of(ex.CouplingProblem.from_images(line, [0, 0, 1])) == pytest.approx(4 / 9)
    assert cost_of(ex.CouplingProblem.from_points(line, [0.0])) == pytest.approx(0.5)
    assert cost_of(ex.CouplingProblem.from_points(line, [0.0], a=[1, 5, 0])) == 1
    assert cost_of(ex.FlowProblem.from_images(line[None], [[0, 0, 1]])) == pytest.approx(2 / 3)
    assert ex.BarycenterProblem.from_images([line, line]).measures[0].tolist() == [1, 0, 0]


def test_a_masked_cost_closes_an_arc_and_other_masks_are_refused():
    first = np.ma.array([1, 4], mask=[1, 0])
    assert cost_of(ex.FlowProblem([0, 0], [1, 1], first, [2, -2])) == 8
    with pytest.raises(ex.InputError, match=r"capacity\[0\] is masked"):
        ex.FlowProblem([0, 0], [1, 1], 1, [2, -2], capacity=first)


@pytest.mark.parametrize(
    ("a", "b", "cost"),
    [
        (STOCK, [3, 1], COSTS),
        (STOCK, ORDERS, COSTS),
        (STOCK.to_dict(), ORDERS.to_dict(), COSTS),
        (STOCK, ORDERS, COSTS.T),
        (pd.Series([3, 1]), pd.Series([3, 1]), COSTS),
        (STOCK.set_axis(["2", "1"]), [3, 1], COSTS.set_axis([1, 2])),
    ],
)
def test_masses_are_matched_with_a_cost_by_label(a, b, cost):
    assert cost_of(ex.CouplingProblem(a, b, cost)) == 5


def test_labels_that_do_not_match_are_named():
    with pytest.raises(ex.InputError, match="lacks 'mill' and has 'Mill'"):
        ex.CouplingProblem(STOCK.rename({"mill": "Mill"}), ORDERS, COSTS)
    with pytest.warns(ex.InputWarning, match="matched by position"):
        assert cost_of(ex.CouplingProblem(STOCK.set_axis(["p", "q"]), ORDERS, COSTS)) == 19


def test_clouds_histograms_and_barycenters_by_label():
    x = pd.DataFrame({"u": [0, 10], "v": [0, 0]}, ["mill", "farm"])
    y = pd.DataFrame({"v": [0], "u": [1]})
    assert cost_of(ex.CouplingProblem.from_points(x, y, STOCK, [4])) == 3 + 81
    assert cost_of(ex.CouplingProblem.from_images(STOCK, STOCK[::-1])) == 0
    mean = ex.BarycenterProblem({"p": STOCK, "q": STOCK[::-1]}, COSTS, pd.Series({"q": 3, "p": 1}))
    assert mean.measures.tolist() == [[3, 1]] * 2 and mean.weights.tolist() == [0.25, 0.75]


def test_a_flow_problem_by_label():
    edges = pd.DataFrame({"tail": [0, 1], "head": [1, 2], "cost": [1, 10]})
    supply, labels = pd.Series({"B": 1, "C": -1, "A": 0}), ["A", "B", "C"]
    ends = edges["tail"], edges["head"]
    assert cost_of(ex.FlowProblem(*ends, edges["cost"][::-1], supply, labels=labels)) == 10
    assert cost_of(ex.FlowProblem(*ends, edges["cost"], supply.set_axis([1, 2, 0]))) == 10
    problem = ex.FlowProblem(*ends, edges["cost"], [0, 0, 0], labels=labels)
    assert cost_of(problem.replace(supply=supply)) == 10

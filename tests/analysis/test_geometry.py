import numpy as np
import ot
import pytest

import explorer as ex
from explorer.analysis.dual_plane import DualPlane
from explorer.analysis.plane import Plane, log_reference_of
from tests.oracles import clarabel_flow, clarabel_plans, highs


def coupling(seed):
    rng = np.random.default_rng(seed)
    return ex.CouplingProblem(rng.dirichlet([3, 3]), rng.dirichlet([3] * 3), rng.random((2, 3)))


def flow(seed):
    rng = np.random.default_rng(seed)
    capacity = np.where(rng.random(4) < 0.5, rng.uniform(1.2, 1.8, 4), np.inf)
    return ex.FlowProblem([0, 0, 0, 1], [2, 2, 1, 2], rng.random(4), [2, 0, -2], capacity=capacity)


@pytest.mark.parametrize("seed", range(6))
def test_the_cheapest_corner_is_the_optimum(seed):
    pair, graph = coupling(seed), flow(seed)
    for problem, least in ((pair, ot.emd2(pair.a, pair.b, pair.cost)), (graph, highs(graph).fun)):
        plane = Plane.of(problem)
        assert (plane.amounts(plane.corners) @ plane.cost).min() == pytest.approx(least)
        assert plane.holds(plane.corners).all() and not plane.holds(1.01 * plane.corners).any()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["KL", "L2"])
def test_the_drawn_path_goes_through_the_answers(seed, kind):
    regs, pair, graph = np.array([0.05, 0.3, 3]), coupling(seed), flow(seed)
    plans = [
        ot.sinkhorn(pair.a, pair.b, pair.cost, reg, stopThr=1e-12, numItermax=10**5)
        if kind == "KL"
        else clarabel_plans([pair.a], pair.b, pair.cost, reg)[0][0]
        for reg in regs
    ]
    for problem, answers in ((pair, plans), (graph, [clarabel_flow(graph, r, kind) for r in regs])):
        plane, state = Plane.of(problem), ex.solve(problem, 0.3, kind)
        path = plane.path(regs, state.regulariser, log_reference_of(state, plane))
        assert plane.amounts(path) == pytest.approx(np.reshape(answers, (3, -1)), abs=1e-3)
        assert plane.point(state) == pytest.approx(path[1], abs=1e-3)


def test_costs_follow_their_arrow():
    plane = Plane.of(coupling(0))
    cost = plane.costs_with(np.array([0.0, -1.0])).reshape(2, 3)
    moved = ex.CouplingProblem(coupling(0).a, coupling(0).b, cost)
    assert Plane.of(moved).descent == pytest.approx([0, -1])
    assert plane.point(ex.solve(moved))[1] == pytest.approx(plane.corners[:, 1].min())


@pytest.mark.parametrize(
    "problem",
    [
        ex.presets.two_routes(),
        ex.FlowProblem([0, 0, 1], [1, 1, 0], [1, 2, 3], [1, -1]),
        ex.CouplingProblem([0.5, 0.5], [0.5, 0.5, 0], np.ones((2, 3))),
    ],
    ids=["a segment", "unbounded", "an empty bin"],
)
def test_what_is_no_polygon_has_no_such_view(problem):
    with pytest.raises(ex.InputError, match="view is 'Geometry'"):
        ex.plot(problem, "Geometry")


@pytest.mark.parametrize("make", [coupling, flow])
@pytest.mark.parametrize(("reg", "kind"), [(0, "KL"), (0.2, "KL"), (0.2, "L2")])
@pytest.mark.parametrize("seed", range(3))
def test_the_dual_peaks_at_the_primal_value(make, reg, kind, seed):
    result = ex.solve(make(seed), reg, kind, tol=1e-10)
    plane = DualPlane.of(result.problem)
    # For the linear program, rounding could put the top itself outside the feasible set.
    near = plane.point(result) + 1e-8 * np.random.default_rng(0).normal(size=(200, 2))
    assert plane.objective(near, result).max() == pytest.approx(result.value, abs=1e-6)
    others = np.random.default_rng(1).normal(size=(2000, 2))
    assert plane.objective(others, result).max() <= result.value + 1e-9

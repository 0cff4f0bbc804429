"""Every state's `value_dual` is a lower bound on the optimum, and meets it at the end."""

from itertools import islice

import numpy as np
import ot
import pytest

import explorer as ex
from tests.instances import awkward
from tests.oracles import clarabel_answer, clarabel_flow, highs
from tests.solvers.couplings.test_couplings import clouds, images


def rises_to(optimum, states, tol=1e-6):
    duals = [state.value_dual for state in states if state.stage + 1 == len(state.stages)]
    assert max(duals) <= optimum + tol and duals[-1] == pytest.approx(optimum, abs=tol)
    return duals


@pytest.mark.parametrize("kind", ["KL", "L2"])
@pytest.mark.parametrize("seed", range(12))
def test_flows_with_every_kind_of_bound(seed, kind):
    problem = awkward(seed)
    x = np.maximum(clarabel_flow(problem, 0.3, kind), 1e-300)
    optimum = problem.cost @ x + 0.3 * (x @ (np.log(x) - 1) if kind == "KL" else x @ x / 2)
    rises_to(optimum, ex.iterate(problem, 0.3, kind), 1e-6 * max(abs(optimum), 1))
    assert ex.solve(problem).value_dual == pytest.approx(highs(problem).fun, abs=1e-8)


@pytest.mark.parametrize(("method", "kind"), [("flow-sinkhorn", "KL"), ("active-set", "L2")])
def test_the_dual_of_a_flow_is_its_formula(method, kind):
    problem = ex.generators.delaunay(15)
    for state in islice(ex.iterate(problem, 0.3, kind, method=method), 20):
        conjugate = state.flow.sum() if kind == "KL" else state.flow @ state.flow / 2
        assert state.value_dual == pytest.approx(
            problem.supply @ state.potentials - 0.3 * conjugate
        )


def test_sinkhorn_raises_the_dual_at_every_step():
    problem = clouds(2)
    plan = ot.sinkhorn(problem.a, problem.b, problem.cost, 0.02, "sinkhorn_log", 10**5, 1e-12)
    optimum = (plan * (problem.cost + 0.02 * np.log(plan / np.outer(problem.a, problem.b)))).sum()
    duals = rises_to(optimum, ex.iterate(problem, 0.02, method="sinkhorn"), 1e-10)
    assert np.diff(duals).min() > -1e-14 and duals[0] < optimum - 1e-3


SHAPES = np.random.default_rng(0).random((3, 5, 4)) ** 3


@pytest.mark.parametrize(
    ("reg", "kind"), [(0.02, "KL"), (1e-4, "KL"), (1, "L2"), (1e-4, "L2"), (0.1, ex.Tsallis(1.4))]
)
@pytest.mark.parametrize(
    "problem",
    [
        images((5, 6)),
        images((5, 6), moved=9),
        images((5, 6), cost="wfr", unbalanced=0.05),
        ex.BarycenterProblem.from_images(SHAPES, [1, 2, 3]),
        ex.BarycenterProblem.from_images(SHAPES, [1, 2, 3], unbalanced=0.1),
    ],
)
def test_couplings_and_barycenters_close_their_gap(problem, reg, kind):
    states, optimum = list(ex.iterate(problem, reg, kind)), clarabel_answer(problem, reg, kind)[2]
    rises_to(optimum, states, 1e-7)
    assert states[-1].value == pytest.approx(optimum, abs=1e-7)


def test_a_start_from_other_weights_still_gives_a_bound():
    other = ex.solve(ex.BarycenterProblem.from_images(SHAPES, [5, 1, 1]), 0.02)
    problem = ex.BarycenterProblem.from_images(SHAPES)
    rises_to(clarabel_answer(problem, 0.02, "KL")[2], ex.iterate(problem, 0.02, init=other), 1e-7)

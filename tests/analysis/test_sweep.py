import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import explorer as ex
from tests.oracles import clarabel_flow, highs
from tests.solvers.couplings.test_couplings import clouds

REGS = [0.1, 1.0, 0, 0.3, 0.03]


@pytest.mark.parametrize("kind", ["KL", "L2"])
def test_a_sweep_keeps_its_order_and_matches_clarabel(kind):
    problem = ex.generators.delaunay(25)
    path = ex.sweep(problem, REGS, kind)
    assert path.regs.tolist() == REGS and path.optimum == pytest.approx(highs(problem).fun)
    for reg, flow, excess in zip(REGS, path.flows, path.excess_cost, strict=True):
        wanted = clarabel_flow(problem, reg, kind) if reg else highs(problem).x
        assert flow == pytest.approx(wanted, abs=2e-4)
        assert excess == pytest.approx(problem.cost @ wanted - path.optimum, abs=1e-3)
    assert path.support.tolist() == path.active.sum(axis=1).tolist()


def test_warm_starts_save_steps():
    problem, regs = ex.presets.town(), np.geomspace(0.5, 0.1, 12)
    assert sum(r.n_iters for r in ex.sweep(problem, regs)) < 0.6 * sum(
        ex.solve(problem, reg).n_iters for reg in regs
    )


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        with (
            LocalCluster(
                n_workers=1,
                threads_per_worker=2,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                worker_dashboard_address="127.0.0.1:0",
            ) as cluster,
            Client(cluster) as client,
        ):
            yield client.get_executor()
    else:
        with (
            ThreadPoolExecutor(2)
            if request.param == "threads"
            else ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool
        ):
            yield pool


def test_any_executor_gives_the_same_answers(executor):
    problems = [ex.presets.planar(), clouds(2)]
    for problem, result in zip(
        problems, ex.solve_many(problems, 0.05, executor=executor), strict=True
    ):
        assert result.value == pytest.approx(ex.solve(problem, 0.05).value)
        wanted = ex.sweep(problem, REGS).flows
        assert ex.sweep(problem, REGS, executor=executor, chunks=3).flows == pytest.approx(
            wanted, abs=1e-5
        )
    with pytest.raises(ex.InfeasibleError) as caught:
        ex.solve_many([ex.FlowProblem([0], [1], 1, [-1, 1])], executor=executor)
    assert caught.value.cut == [1]


@pytest.mark.parametrize("kind", ["KL", "L2"])
def test_matching_the_excess_cost(kind):
    town = ex.presets.town()
    assert ex.match_excess(town, 0.02, kind).value_linear / highs(town).fun == pytest.approx(
        1.02, abs=2e-4
    )
    problem = clouds(2)
    assert ex.match_excess(problem, 0.05, kind).value_linear / ex.solve(
        problem
    ).value == pytest.approx(1.05, abs=5e-4)


def test_an_excess_out_of_reach_is_refused():
    with pytest.raises(ex.UnsupportedError, match="the nearest is 10%"):
        ex.match_excess(ex.presets.two_routes(), 0.5, "L2")


def test_the_alpha_below_which_l2_is_exact():
    """Of two parallel arcs, the dearer opens when α times the supply reaches the gap in cost."""
    assert ex.exact_below(ex.FlowProblem([0, 0], [1, 1], [1, 4], [5, -5])) == pytest.approx(
        3 / 5, rel=1e-3
    )
    assert ex.exact_below(ex.FlowProblem([0], [1], 1, [5, -5])) == np.inf
    assert ex.exact_below(ex.CouplingProblem([1, 1], [1, 1], [[0, 2], [2, 0]])) == pytest.approx(
        2, rel=1e-3
    )

"""Whole solves through the CuPy back end, held to the same contract as the SciPy one."""

import pickle
import sys
from itertools import islice

import numpy as np
import pytest

import explorer as ex
from explorer.backends.cuda import device
from explorer.solvers.couplings import prepare as couplings
from explorer.solvers.flows import prepare as flows
from tests.instances import awkward
from tests.oracles import clarabel_flow
from tests.solvers.couplings import test_couplings
from tests.solvers.couplings.test_couplings import clouds, dense, images, pot_plan
from tests.solvers.flows import test_contract


def regularised(cases):
    return [case for case in cases if case["solve"]["reg"]]


def test_the_reference_flows(gpu):
    for case in regularised(test_contract.CASES):
        test_contract.holds_for(case, backend="cupy", max_iter=300)


def test_the_reference_couplings(gpu):
    for case in regularised(test_couplings.CASES):
        if case["solve"].get("reg_type", "KL") == "KL":
            test_couplings.holds_for(case, backend="cupy", max_iter=600)


@pytest.mark.parametrize(("reg", "kind"), [(0.3, "KL"), (0.05, "L2")])
def test_the_default_matches_clarabel_cold_and_warm(gpu, reg, kind):
    for seed in range(15):
        problem = awkward(seed)
        first = ex.solve(problem, 1.3 * reg, kind, backend="cupy")
        result = ex.solve(problem, reg, kind, backend="cupy", init=first)
        assert (result.backend, type(result.flow)) == ("cupy", np.ndarray)
        assert result.flow == pytest.approx(clarabel_flow(problem, reg, kind), abs=2e-4, rel=2e-4)


@pytest.mark.parametrize("method", ["flow-sinkhorn", "oft-sinkhorn"])
def test_both_back_ends_take_the_same_steps(gpu, method):
    problem = ex.generators.uniform_mcf(
        30, seed=2, **({"capacity": 0.12, "node_capacity": 0.75} if method[0] == "o" else {})
    )
    runs = (
        islice(
            ex.iterate(
                problem, 0.1, method=method, schedule=ex.Schedule.explicit([0.3], 0.1), backend=name
            ),
            60,
        )
        for name in ("scipy", "cupy")
    )
    for here, there in zip(*runs, strict=True):
        assert there.flow == pytest.approx(here.flow, abs=1e-12) and there.stage == here.stage
    assert there.stage == 1


@pytest.mark.parametrize("method", ["sinkhorn", "stabilized", "sparse", "multiscale", "asymmetric"])
def test_the_scaling_family_agrees_with_pot(gpu, method):
    problem = images((9, 7))
    result = pickle.loads(
        pickle.dumps(ex.solve(problem, 0.03, method=method, backend="cupy", tol=1e-5))
    )
    assert np.abs(dense(result.plan) - pot_plan(problem, 0.03)).sum() < 1e-4


@pytest.mark.parametrize("unbalanced", [None, 0.1])
def test_sharp_multiscale_couplings_and_barycenters(gpu, unbalanced):
    shared = {"cost": "wfr" if unbalanced else "sqeuclidean", "unbalanced": unbalanced}
    shapes = np.random.default_rng(0).random((3, 16, 13)) ** 3
    for problem in (
        ex.CouplingProblem.from_images(*shapes[:2], **shared),
        ex.BarycenterProblem.from_images(shapes, **shared),
    ):
        here, there = (
            ex.solve(problem, 1e-3, method="multiscale", tol=1e-6, backend=name)
            for name in ("scipy", "cupy")
        )
        assert (
            there.value == pytest.approx(here.value, rel=1e-5)
            and "level" in dict(there.history.events).values()
        )


def test_float32(gpu):
    for problem, method in ((ex.presets.two_routes(), "flow-sinkhorn"), (clouds(2), "multiscale")):
        result = ex.solve(problem, 0.05, method=method, backend="cupy", precision="float32")
        assert result.value == pytest.approx(ex.solve(problem, 0.05).value, rel=1e-4)


@pytest.mark.parametrize(
    ("problem", "method", "waits"),
    [
        (ex.presets.planar(), "flow-sinkhorn", 1),
        (ex.presets.planar(), "oft-sinkhorn", 2),
        (clouds(2), "sparse", 2),
    ],
)
def test_arrays_stay_on_the_device_until_a_frame_is_read(host, problem, method, waits):
    states = ex.iterate(
        problem, 0.02, method=method, backend="cupy", schedule="constant", tol=1e-14
    )
    state = next(islice(states, 20, None))
    host.counts.clear()
    state = next(islice(states, 39, None))
    assert (
        host.counts["uploads"] == host.counts["downloads"] == 0
        and 40 <= host.counts["waits"] <= 40 * waits
    )
    assert state.residual > 0 and host.counts["downloads"] == 2


def test_the_interior_point_waits_only_to_test_convergence(host):
    states = ex.iterate(ex.generators.heavy_tailed(200), 0.3, backend="cupy")
    next(states)
    host.counts.clear()
    assert len(list(islice(states, 3))) == 3
    solves = 2 * 3
    assert host.counts["uploads"] == host.counts["downloads"] == 0
    assert host.counts["waits"] <= 2 * 3 + host.counts["laplacian"] / 10 + solves


def test_auto_takes_the_gpu_for_large_problems_only(host, monkeypatch):
    problems = ex.presets.two_routes(), clouds(2)
    assert [ex.solve(problem, 1.0).backend for problem in problems] == ["scipy"] * 2
    monkeypatch.setattr(flows, "GPU_ARCS", 4)
    monkeypatch.setattr(couplings, "GPU_PAIRS", 100)
    assert [ex.solve(problem, 1.0).backend for problem in problems] == ["cupy"] * 2
    assert (
        ex.solve(problems[0], 1.0, "L2", method="active-set").backend
        == ex.solve(problems[0]).backend
        == "scipy"
    )


def test_sequential_methods_are_cpu_only(host):
    with pytest.raises(
        ex.UnsupportedError, match="active-set does not take the GPU.*interior-point"
    ):
        ex.solve(ex.presets.two_routes(), 1.0, "L2", method="active-set", backend="cupy")


def test_running_out_of_device_memory(host, monkeypatch):
    def refuse(*_):
        raise host.real.cuda.memory.OutOfMemoryError(2**33, 2**30, 0)

    monkeypatch.setattr(host, "empty", refuse)
    with pytest.raises(
        ex.UnsupportedError, match="GPU ran out of memory.*8,589,934,592 bytes.*scipy"
    ):
        ex.solve(ex.presets.two_routes(), 1.0, backend="cupy")


@pytest.mark.parametrize("installed", [False, True])
def test_without_a_gpu_the_reason_is_given_and_auto_falls_back(host, monkeypatch, installed):
    if installed:
        monkeypatch.setattr(host.cuda.runtime, "getDeviceCount", lambda: 0)
    else:
        monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(flows, "GPU_ARCS", 4)
    device.found.cache_clear()
    with pytest.raises(
        ex.UnsupportedError,
        match=f"{'no CUDA device' if installed else 'not installed'}.*pip install.*cuda13",
    ):
        ex.solve(ex.presets.two_routes(), 1.0, backend="cupy")
    assert ex.solve(ex.presets.two_routes(), 1.0).backend == "scipy"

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
from tests.oracles import clarabel_answer, clarabel_flow, clarabel_plans
from tests.solvers.couplings import test_couplings
from tests.solvers.couplings.test_couplings import clouds, dense, images, pot_plan
from tests.solvers.flows import test_contract
from tests.solvers.test_partial import loosened
from tests.solvers.test_regularisers import Quartic


def regularised(cases):
    return [case for case in cases if case["solve"]["reg"]]


def test_the_reference_flows(gpu):
    for case in regularised(test_contract.CASES):
        test_contract.holds_for(case, backend="cupy", max_iter=300)


def test_the_reference_couplings(gpu):
    for case in regularised(test_couplings.CASES):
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
    assert ex.solve(problems[0], 1.0, method="flow-sinkhorn").backend == "cupy"
    assert ex.solve(problems[1], 1.0).backend == "cupy"
    # These are sequential, or would take a costlier way on the device.
    stay = [
        (0, 1, "L2", "active-set"),
        (0, 0, "KL", "auto"),
        (0, 1, "KL", "auto"),
        (1, 1, "L2", "auto"),
        (0, 1, ex.Tsallis(1.5), "auto"),
        (1, 1, ex.Tsallis(1.5), "auto"),
        (1, 1, Quartic(), "auto"),
    ]
    for k, reg, kind, method in stay:
        assert ex.solve(problems[k], reg, kind, method=method).backend == "scipy"


@pytest.mark.parametrize("blur", [30, 0.3])
@pytest.mark.parametrize("shape", [(22, 17), (8, 7, 9)])
def test_on_a_grid_the_device_goes_one_axis_at_a_time_too(host, monkeypatch, shape, blur):
    monkeypatch.setattr(couplings, "GPU_PAIRS", 100)
    problem, reg = images(shape), blur / max(shape) ** 2
    there, here = (ex.solve(problem, reg, tol=1e-6, backend=name) for name in ("auto", "scipy"))
    assert there.backend == "cupy" and there.value == pytest.approx(here.value, rel=1e-5)
    assert (
        host.counts["along_lines"] and not host.counts["softmin_of_points"] + host.counts["search"]
    )


@pytest.mark.parametrize("reg", [3, 0.03])
def test_quadratic_plans_and_barycenters_match_clarabel(gpu, reg):
    rng = np.random.default_rng(1)
    measures, cost = rng.dirichlet(np.ones(14), 3), rng.random((14, 14))
    result = ex.solve(ex.CouplingProblem(*measures[:2], cost), reg, "L2", backend="cupy")
    (plan,), *_ = clarabel_plans(measures[:1], measures[1], cost, reg)
    assert result.backend == "cupy" and dense(result.plan) == pytest.approx(plan, abs=1e-6)
    mean = ex.solve(ex.BarycenterProblem(measures, cost), reg, "L2", backend="cupy")
    assert mean.value == pytest.approx(
        clarabel_plans(measures, None, cost, reg, [1 / 3] * 3)[2], rel=1e-6
    )


@pytest.mark.parametrize(
    ("reg", "kind"), [(0.3, "KL"), (0.05, "L2"), (0.3, ex.Tsallis(1.4))], ids=str
)
def test_partial_flows_match_clarabel(gpu, reg, kind):
    for problem in map(loosened, range(3)):
        result = ex.solve(problem, reg, kind, backend="cupy")
        assert result.backend == "cupy"
        assert result.flow == pytest.approx(clarabel_flow(problem, reg, kind), abs=2e-4, rel=2e-4)


def test_a_tsallis_barycenter_matches_clarabel(gpu):
    rng, kind = np.random.default_rng(1), ex.Tsallis(1.4)
    problem = ex.BarycenterProblem(rng.dirichlet(np.ones(8), 3), rng.random((8, 8)))
    result = ex.solve(problem, 0.3, kind, backend="cupy")
    assert result.backend == "cupy"
    assert result.value == pytest.approx(clarabel_answer(problem, 0.3, kind)[2], rel=1e-6)


MOVED, PARTIAL = {"moved": 0.6}, {"partial": True, "b": np.full(12, 0.1)}
SOFT, HALF_SOFT = {"unbalanced": 0.3}, {"unbalanced": (0.3, np.inf)}


@pytest.mark.parametrize(
    ("marginals", "reg", "kind"),
    [(MOVED, 0.05, "KL"), (HALF_SOFT, 0.05, "KL"), (PARTIAL, 0.5, "KL")]
    + [
        (marginals, *penalty)
        for marginals in ({}, MOVED, PARTIAL, SOFT, HALF_SOFT)
        for penalty in ((1.0, "L2"), (0.3, ex.Tsallis(1.4)), (1.0, Quartic()))
    ],
)
def test_other_marginals_and_regularisers_match_the_cpu(gpu, marginals, reg, kind):
    problem = ex.CouplingProblem.from_points(
        *np.random.default_rng(0).random((2, 12, 2)), **marginals
    )
    ours, theirs = (ex.solve(problem, reg, kind, backend=name) for name in ("cupy", "scipy"))
    assert ours.backend == "cupy"
    assert test_couplings.dense(ours.plan) == pytest.approx(
        test_couplings.dense(theirs.plan), abs=1e-7
    )


def test_newtons_inner_steps_stay_on_the_device(host):
    result = ex.solve(clouds(2), 30.0, "L2", backend="cupy", init=np.zeros(len(clouds(2).b)))
    products = host.counts["sparse_product"] / 2
    assert products > 10 * result.n_iters >= 10 * host.counts["downloads"] > 0
    assert host.counts["waits"] < products / 5


def test_a_gradient_flow(gpu):
    mass = np.pad(np.ones((4, 5)), 6) / 20
    height = 30 * np.linspace(1, 0, 16)[:, None] * np.ones(17)
    here, there = (
        list(ex.gradient_flow(mass, 5e-4, 3, potential=height, backend=name, tol=1e-7))[-1]
        for name in ("scipy", "cupy")
    )
    assert there == pytest.approx(here, abs=1e-6) and np.abs(there - mass).sum() > 0.3


def test_in_the_app_a_method_without_a_gpu_version_runs_on_the_cpu_and_says_so(host):
    pytest.importorskip("panel", reason="the app is not installed")
    from explorer.app.workspace import showing
    from tests.app.driving import finish, opened

    for preset in ("two-routes", "two-by-three"):
        finish(session := opened(preset, mode="compare", backend="cupy"))
        assert [state.backend for state in session.player.shown] == ["scipy", "cupy", "cupy"]
        assert showing.sentence(session).text.endswith(
            "Converged. On the CPU, having no GPU version: exact."
        )


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("matmul", ImportError("libcublas.so.13: cannot open shared object file")),
        ("exp", RuntimeError("Failed to find CUDA headers")),
    ],
)
def test_a_missing_part_of_cuda_is_found_before_any_solve(host, monkeypatch, name, error):
    def check(called, *rest, real=host.check):
        if called == name:
            raise error
        real(called, *rest)

    monkeypatch.setattr(host, "check", check)
    monkeypatch.setattr(couplings, "GPU_PAIRS", 100)
    device.found.cache_clear()
    assert ex.solve(clouds(2), 1.0).backend == "scipy"
    with pytest.raises(ex.UnsupportedError, match=f"{error}.*pip install"):
        ex.solve(clouds(2), 1.0, backend="cupy")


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
    assert ex.solve(ex.presets.two_routes(), 1.0, method="flow-sinkhorn").backend == "scipy"

"""Each kernel compiles for a GPU, and matches its SciPy twin."""

import ast
import re
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp, wrightomega

from explorer.backends.backend import CPU, CuPy
from explorer.backends.couplings import softmin
from explorer.backends.couplings.bands import Box
from explorer.backends.cuda import device
from explorer.backends.flows.arcs import Arcs
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Lattice


def close(found, wanted, tol=1e-12):
    np.testing.assert_allclose(found, wanted, rtol=tol, atol=tol)


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("architecture", ["sm_75", "sm_90"])
@pytest.mark.parametrize("name", ["graphs", "softmin"])
def test_every_kernel_compiles_through_nvrtc(cupy, name, architecture, single):
    nvrtc = cupy.cuda.nvrtc
    program = nvrtc.createProgram(device.source(name), f"{name}.cu", [], [])
    try:
        nvrtc.compileProgram(
            program, [*device.options(single), f"--gpu-architecture={architecture}"]
        )
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    binary, kernels = (
        nvrtc.getCUBIN(program),
        re.findall(r"^KERNEL (\w+)", device.source(name), re.MULTILINE),
    )
    assert len(kernels) >= 6 and all(kernel.encode() in binary for kernel in kernels)


@pytest.fixture
def graph():
    """777 nodes, which no block size divides. Node 0 has 6,000 arcs, and the last 50 have none."""
    rng = np.random.default_rng(0)
    tails, heads = rng.integers(1, 727, (2, 10_001))
    tails[:3000] = heads[3000:6000] = 0
    heads[heads == 5], tails[tails == 6] = 7, 7  # Nothing enters node 5, and nothing leaves node 6.
    return Arcs(777, tails, heads)


def test_the_graph_kernels(gpu, graph):
    cuda, rng, n, m = CuPy(device.found(False)), np.random.default_rng(1), graph.n_nodes, len(graph)
    there, flow = cuda.arcs(graph), rng.random(m) / 100
    u, v, s, out, into = (
        rng.normal(size=n),
        rng.normal(size=n),
        rng.normal(size=n),
        rng.random(n),
        rng.random(n),
    )
    for name, arguments in {
        "drop": [u],
        "outflow": [flow],
        "inflow": [flow],
        "divergence": [flow],
        "capped_flow": [np.log(flow), u, v, np.where(flow > 0.005, 0.01, np.inf)],
    }.items():
        close(
            cuda.get(getattr(there, name)(*map(cuda.put, arguments))),
            getattr(graph, name)(*arguments),
        )
    arguments = out, into, u, v, s, np.where(out > 0.5, 0.3 + abs(s), np.inf)
    close(
        list(map(cuda.get, there.throughput(*map(cuda.put, arguments), 0.01))),
        graph.throughput(*arguments, 0.01),
    )
    product = there.laplacian_product(cuda.put(flow), cuda.put(out), cuda.put(u))
    close(cuda.get(product), graph.incidence @ (flow * (graph.incidence.T @ u)) + out * u)


@pytest.mark.parametrize("sharpness", [1, 2000])
def test_the_fused_flow_sinkhorn_step(gpu, graph, sharpness):
    cuda, rng = CuPy(device.found(False)), np.random.default_rng(2)
    supply = rng.normal(size=777) * (rng.random(777) < 0.3) * (np.arange(777) < 727)
    supply[[5, 6]] = 1, -1
    arguments = -sharpness * rng.random(len(graph)), supply, rng.normal(size=777)
    here, there = (
        CPU.balance(graph, *arguments),
        cuda.balance(cuda.arcs(graph), *map(cuda.put, arguments)),
    )
    with np.errstate(all="ignore"):
        for (wanted, heights), (found, moved) in islice(zip(here, there, strict=True), 4):
            close(found / wanted, 1)
            close(cuda.get(moved()), heights())


def grounds():
    rng = np.random.default_rng(3)
    for metric, axes in (("sqeuclidean", 2), ("euclidean", 3), ("wfr", 2), ("sqeuclidean", 9)):
        x, y = rng.random((131, axes)), rng.random((701, axes))
        x[0] = 9  # Under WFR this row is empty.
        whole = Ground.of_points(x, y, metric, 0.05)
        space = Lattice(whole).space(y, np.ones(701), np.ones(701))
        yield pytest.param(
            whole.between(slice(None), space.bins), space.tree, id=f"{metric}-{axes}"
        )
    matrix = rng.random((131, 701))
    matrix[0], matrix[1, :600] = np.inf, np.inf
    yield pytest.param(Ground(matrix), None, id="matrix")


@pytest.mark.parametrize(("ground", "tree"), list(grounds()))
@pytest.mark.parametrize(("single", "tol"), [(False, 1e-12), (True, 1e-6)])
def test_the_softmins(gpu, ground, tree, single, tol):
    cuda, rng = CuPy(device.found(single)), np.random.default_rng(4)
    height, later = np.cumsum(rng.normal(size=(2, 701)), axis=0)
    with np.errstate(all="ignore"):
        exact = logsumexp(later - ground.dense() / 0.02, axis=1)
        close(softmin.Dense(ground.dense(), 0.02, height)(later), exact)
        close(cuda.get(cuda.dense(ground, 0.02, cuda.put(height))(cuda.put(later))), exact, tol)
        here, there = (
            CPU.truncated(ground, tree, 0.02, 6.0, height),
            cuda.truncated(ground, tree, 0.02, 6.0, cuda.put(height)),
        )
        close(cuda.get(there(cuda.put(later))), here(later), tol)
    assert there.entries == here.entries < 131 * 701 / 2
    for moved in (height + 5, height + 50, height + 9 * (np.arange(701) == 3)):
        assert there.staleness(cuda.put(moved)) == pytest.approx(here.staleness(moved))


@pytest.mark.parametrize("shape", [(23, 31), (7, 5, 9)])
@pytest.mark.parametrize(("single", "tol"), [(False, 1e-12), (True, 1e-6)])
def test_the_kernels_of_a_grid(gpu, shape, single, tol):
    cuda, rng = CuPy(device.found(single)), np.random.default_rng(5)
    whole = Ground.of_grid(shape, "sqeuclidean", None)
    ground = whole.between(*(np.flatnonzero(rng.random(len(whole.x)) < 0.6) for _ in "xy"))
    height, later = np.cumsum(rng.normal(size=(2, len(ground.y))), axis=0)
    exact = logsumexp(later - ground.dense() / 0.002, axis=1)
    close(cuda.get(cuda.wide(ground, 0.002)(cuda.put(later))), exact, tol)
    boxes = [Box.of(points, max(shape)) for points in (ground.x, ground.y)]
    here, there = (
        CPU.banded(*boxes, 0.002, 45, height),
        cuda.banded(*boxes, 0.002, 45, cuda.put(height)),
    )
    close(cuda.get(there(cuda.put(later))), exact, tol)
    assert there.entries == here.entries
    for moved in (height + 5, height + 50, height + 29 * (np.arange(len(height)) % 3 - 1)):
        assert there.staleness(cuda.put(moved)) == pytest.approx(here.staleness(moved))


def test_wrights_omega(gpu):
    cuda, z = (
        CuPy(device.found(False)),
        np.r_[-np.geomspace(700, 1e-3, 300), np.geomspace(1e-3, 1e15, 300)],
    )
    found = cuda.get(cuda.wright_omega(cuda.put(z[None])))
    np.testing.assert_allclose(found, wrightomega(z)[None], rtol=1e-13)


def test_the_stand_in_is_as_strict_as_cupy(host):
    array = host.asarray(np.ones(3))
    for misuse in (
        lambda: np.asarray(array),
        lambda: array + np.ones(3),
        lambda: array.sum(initial=0),
        lambda: np.exp(array, where=True),
        lambda: host.RawModule(kode=""),
    ):
        with pytest.raises(TypeError):
            misuse()


def test_every_name_taken_from_cupy_is_one_that_the_stand_in_checks(host):
    """The stand-in binds each call to CuPy's real signature, so no call may go round it."""
    names = set()
    for file in Path(device.__file__).parents[2].rglob("*.py"):
        assert "cupyx" not in file.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and (
                found := re.fullmatch(r"(?:.*\.)?cupy\.([\w.]+)", ast.unparse(node.func))
            ):
                names.add(found[1])
    cuda = CuPy(device.found(False))
    cuda.get(
        cuda.truncated(Ground(np.eye(2)), None, 1.0, 5.0, cuda.put(np.zeros(2)))(
            cuda.put(np.zeros(2))
        )
    )
    assert len(names) >= 7 and names <= host.checked

"""The ways that only large problems take: bands on a grid, and the simplex with priced pairs."""

import threading

import numpy as np
import ot
import pytest
from scipy.special import logsumexp

import explorer as ex
from benchmarks.instances import mixture
from explorer.backends.couplings.bands import Banded, Box
from explorer.backends.couplings.multilevel import Multilevel
from explorer.problems.ground import Ground
from explorer.solvers.couplings import plans, priced


@pytest.mark.parametrize("shape", [(19, 26), (1, 30), (6, 9, 7)])
@pytest.mark.parametrize("reg", [1e-9, 1e-3, 0.05])
def test_bands_are_the_kernel(shape, reg):
    rng = np.random.default_rng(0)
    whole = Ground.of_grid(shape, "sqeuclidean", None)
    ground = whole.between(*(rng.permutation(len(whole.x))[: len(whole.x) // 2] for _ in "xy"))
    height = (0.05 * rng.normal(size=len(ground.y)) + np.sin(7 * ground.y[:, -1]) / 9) / reg
    later = height + rng.normal(size=len(height))
    kernel = Banded(*(Box.of(p, max(shape)) for p in (ground.x, ground.y)), reg, 45, height)
    assert kernel(later) == pytest.approx(
        logsumexp(later - ground.dense() / reg, axis=1), rel=1e-12
    )
    sums, ways, squares = kernel.moves()
    rows = np.exp(height - ground.dense() / reg - sums[:, None])
    assert ways == pytest.approx(rows @ ground.y - ground.x, abs=1e-6)
    assert squares == pytest.approx((rows * ground.dense()).sum(axis=1), abs=1e-6)


@pytest.mark.parametrize("newton", [False, True])
@pytest.mark.parametrize("shape", [(21, 13), (6, 7, 5)])
def test_with_bands_the_plan_is_pots(shape, newton, monkeypatch):
    monkeypatch.setattr(plans, "_FEW_CELLS", 0)
    images = np.random.default_rng(1).random((2, *shape)) ** 4
    images[0][:2], images[1][..., 3] = 0, 0
    problem, reg = ex.CouplingProblem.from_images(*images), 0.8 / max(shape) ** 2
    result = ex.solve(problem, reg, method="multiscale", bands=True, newton=newton, tol=1e-8)
    a, b = problem.a > 0, problem.b > 0
    cost = problem.cost[a][:, b]
    wanted = ot.sinkhorn(problem.a[a], problem.b[b], cost, reg, numItermax=10**5, stopThr=1e-11)
    assert np.abs(result.plan.toarray()[a][:, b] - wanted).sum() < 1e-6
    assert result.value_linear == pytest.approx((wanted * cost).sum(), rel=1e-6)
    points = problem._ground.x
    moved = wanted @ points[b] / problem.a[a, None] - points[a]
    assert result.displacement[a] == pytest.approx(moved, abs=1e-4)
    paper = ex.solve(problem, reg, method="multiscale", tol=1e-8)
    assert result.kernel_size < paper.kernel_size / 2


@pytest.mark.parametrize("shape", [(9, 6), (1, 11), (4, 5, 7)])
def test_each_coarse_grid_adds_its_hat_functions(shape):
    rng = np.random.default_rng(0)
    points = rng.permutation(Ground.of_grid(shape, "sqeuclidean", None).x)
    cells, (weights, residual) = np.floor(points * max(shape)), rng.random((2, len(points)))
    wanted, width = 0.0, 1
    while width < max(shape) - 1:
        width *= 2
        nodes = np.indices([-(-(side - 1) // width) + 1 for side in shape]).reshape(len(shape), -1)
        hats = np.maximum(1 - np.abs(cells[:, :, None] / width - nodes), 0).prod(axis=1)
        wanted += hats @ (width**2 * (residual @ hats) / (weights @ hats))
    assert Multilevel(Box.of(points, max(shape)), weights)(residual) == pytest.approx(wanted)


def mixtures(side):
    return np.array([mixture(side, 1), mixture(side, 2)])


@pytest.mark.parametrize(
    ("images", "options", "most"),
    [
        pytest.param(mixtures(96), {}, 45, id="smooth error is removed on coarse grids"),
        pytest.param(
            np.random.default_rng(0).random((2, 96, 96)), {}, 45, id="so is that of noise"
        ),
        pytest.param(mixtures(48) ** 8, {}, 70, id="light columns get small corrections"),
        pytest.param(mixtures(96), {"tol": 1e-8}, 100, id="until the error is as light"),
        pytest.param(
            mixtures(64),
            {"schedule": "constant", "reg": 0.5 / 64**2},
            150,
            id="the dual must not fall",
        ),
    ],
)
def test_on_a_grid_few_sweeps_are_needed(images, options, most):
    problem = ex.CouplingProblem.from_images(*(image / image.sum() for image in images))
    usual = {"reg": 0.25 / len(images[0]) ** 2, "tol": 1e-4}
    states = list(ex.iterate(problem, **usual | options))
    assert states[-1].converged and not any("newton" in state.events for state in states)
    assert sum(state.level == 0 for state in states) <= most


def awkward(seed):
    rng, metric = np.random.default_rng(seed), ("sqeuclidean", "euclidean")[seed % 3 == 0]
    if seed % 2:
        shape = tuple(rng.integers(1, 14, rng.integers(1, 4)) + 1)
        a, b = rng.random((2, *shape)) ** rng.choice([0, 1, 40])
        b = [b, a, a * (1 + 1e-7 * b), np.roll(a, 1)][rng.integers(4)]
        return ex.CouplingProblem.from_images(a, b, cost=metric, volume=True)
    axes, (n, m) = rng.integers(1, 4), rng.integers(1, 200, 2)
    x, y = (rng.normal(size=(k, axes)).round(rng.choice([0, 9])) for k in (n, m))
    a, b = (rng.dirichlet(np.full(k, rng.choice([0.1, 1e9]))) for k in (n, m))
    size, shift = 10.0 ** rng.integers(-6, 7), rng.choice([0, 30])
    return ex.CouplingProblem.from_points(size * x, size * (y + shift), 7 * a, 7 * b, cost=metric)


@pytest.mark.parametrize("seed", range(60))
def test_priced_pairs_give_the_optimum_and_its_proof(seed, monkeypatch):
    monkeypatch.setattr(priced, "FEWEST_PAIRS", 2)
    problem = awkward(seed)
    *earlier, result = ex.iterate(problem)
    cost, (f, g), plan = problem.cost, result.potentials, result.plan.toarray()
    unit = cost.max() or 1.0
    optimum = unit * ot.emd2(problem.a, problem.b, cost / unit)
    assert result.converged and result.value == pytest.approx(optimum, abs=1e-10 * unit)
    assert plan.min() >= 0 and (f[:, None] + g - cost).max() <= 1e-12 * unit
    assert np.r_[plan.sum(1), plan.sum(0)] == pytest.approx(np.r_[problem.a, problem.b], abs=1e-11)
    assert result.value_dual == pytest.approx(optimum, abs=1e-10 * unit)
    assert all(state.value_dual <= optimum + 1e-10 * unit for state in earlier)


def test_late_rounds_search_few_rows_and_the_last_searches_all(monkeypatch):
    searched, search = [], priced.near_best
    monkeypatch.setattr(
        priced, "near_best", lambda *all: searched.append(all[0].shape[0]) or search(*all)
    )
    x, y = np.random.default_rng(0).normal(size=(2, 1200, 2))
    problem = ex.CouplingProblem.from_points(x, y + 1, cost="euclidean")
    optimum = ot.emd2(problem.a, problem.b, problem.cost, numItermax=10**8)
    assert ex.solve(problem).value == pytest.approx(optimum, rel=1e-12)
    assert min(searched) < 120 and searched[-1] == 1200


def test_images_too_large_for_a_matrix_are_solved_exactly_and_can_be_cancelled():
    image = np.pad(np.random.default_rng(0).random((125, 124)) + 0.1, ((0, 3), (0, 4)))
    problem = ex.CouplingProblem.from_images(image, np.roll(image, (3, 4), (0, 1)))
    assert np.count_nonzero(image) ** 2 > 2e8
    assert ex.solve(problem).value == pytest.approx(25 / 128**2, rel=1e-12)
    cancel = threading.Event()
    for state in ex.iterate(ex.presets.discs(128), cancel=cancel):
        if state.residual < 1:
            cancel.set()
    assert state.status == "cancelled" and 0 < state.plan.sum() < 1

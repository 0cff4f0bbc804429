"""Unbalanced transport, barycenters, gradient flows and interpolation."""

import numpy as np
import ot
import pytest

import explorer as ex
from tests.solvers.couplings.test_couplings import RUNGS, dense, images

LINE = (np.arange(60) + 0.5) / 60


def bump(centre, width=0.05):
    return np.exp(-(((LINE - centre) / width) ** 2) / 2)


@pytest.mark.parametrize("method", RUNGS)
@pytest.mark.parametrize("cost", ["ghk", "wfr"])
def test_unbalanced_agrees_with_pot(method, cost):
    problem = images((6, 8), cost=cost, unbalanced=0.08)
    assert np.isinf(problem.cost).any() == (cost == "wfr")
    wanted = ot.sinkhorn_unbalanced(
        problem.a,
        problem.b,
        np.minimum(problem.cost, 1e3),
        0.01,
        0.08,
        numItermax=10**5,
        stopThr=1e-14,
    )
    assert dense(ex.solve(problem, 0.01, method=method).plan) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("distance", [0, 0.3, 0.75, 0.8, 5])
@pytest.mark.parametrize("cost", ["ghk", "wfr"])
def test_the_closed_forms_between_two_point_masses(cost, distance):
    a, b, softness = 2.0, 0.5, 0.25
    problem = ex.CouplingProblem.from_points(
        [0], [distance], [a], [b], cost=cost, unbalanced=softness
    )
    overlap = (
        np.cos(min(distance / softness**0.5, np.pi / 2))
        if cost == "wfr"
        else np.exp(-(distance**2) / (2 * softness))
    )
    result = ex.solve(problem, 1e-4, method="multiscale")
    assert result.value == pytest.approx(
        softness * (a + b - 2 * (a * b) ** 0.5 * overlap), abs=2e-4
    )
    assert result.plan.sum() == pytest.approx((a * b) ** 0.5 * overlap, abs=1e-3)


def test_the_wfr_geodesic_between_two_point_masses():
    """Its mass is (1 − t)² a + t² b + 2t(1 − t) √(ab) cos d, and it covers the distance at one speed."""

    def wfr(x, y, a, b):
        return (a + b - 2 * np.sqrt(a * b) * np.cos(abs(x - y))) ** 0.5

    result = ex.solve(
        ex.CouplingProblem.from_points([0], [1.2], [2], [0.5], cost="wfr", unbalanced=1), 1e-3
    )
    for t in (0.25, 0.5, 1):
        ((place,),), (mass,) = ex.interpolate(result, t)
        assert mass == pytest.approx(2 * (1 - t) ** 2 + t**2 / 2 + 2 * t * (1 - t) * np.cos(1.2))
        assert wfr(0, place, 2, mass) == pytest.approx(t * wfr(0, 1.2, 2, 0.5))


def test_mass_out_of_reach_fades_and_grows_in_place():
    result = ex.solve(
        ex.CouplingProblem.from_images([4, 0, 0, 0], [0, 0, 0, 8], cost="wfr", unbalanced=0.01),
        1e-3,
    )
    assert ex.interpolate(result, 0.5) == pytest.approx([1, 0, 0, 2])


def test_a_shifted_image_moves_rigidly():
    first = np.zeros((12, 20))
    first[2:5, 3:7] = np.arange(1, 13).reshape(3, 4)
    result = ex.solve(ex.CouplingProblem.from_images(first, np.roll(first, (4, 10), (0, 1))))
    assert result.displacement[first.ravel() > 0] == pytest.approx(np.tile([0.2, 0.5], (12, 1)))
    assert ex.interpolate(result, 0.5) == pytest.approx(
        np.roll(first, (2, 5), (0, 1)) / first.sum(), abs=1e-12
    )


@pytest.mark.parametrize("method", RUNGS)
def test_barycenters_agree_with_pot(method):
    shapes = np.random.default_rng(0).random((3, 6, 5)) ** 3
    weights = np.array([0.2, 0.5, 0.3])
    fixed = ex.BarycenterProblem.from_images(shapes, weights)
    wanted = ot.bregman.barycenter(
        fixed.measures.T, fixed.cost, 0.01, weights, "sinkhorn_log", 10**5, 1e-12
    )
    assert ex.solve(fixed, 0.01, method=method).barycenter == pytest.approx(
        wanted.reshape(6, 5), abs=1e-7
    )
    for cost in ("ghk", "wfr"):
        soft = ex.BarycenterProblem.from_images(shapes, weights, cost=cost, unbalanced=0.1)
        wanted = ot.barycenter_unbalanced(
            soft.measures.T,
            np.minimum(soft.cost, 1e3),
            0.01,
            0.1,
            weights=weights,
            numItermax=10**5,
            stopThr=1e-13,
        )
        assert ex.solve(soft, 0.01, method=method).barycenter.ravel() == pytest.approx(
            wanted, abs=1e-6
        )


def test_a_sharp_barycenter_of_two_gaussians_is_the_gaussian_between_them():
    problem = ex.BarycenterProblem.from_images([bump(0.2, 0.03), bump(0.7, 0.07)], [3, 1])
    wanted = bump(0.325, 0.04)
    assert (
        np.abs(
            ex.solve(problem, 0.5 / 60**2, method="multiscale").barycenter - wanted / wanted.sum()
        ).sum()
        < 0.03
    )


def barenblatt(shape, t):
    """The source solution of ∂μ/∂t = Δ(μ²), as mass in each cell."""
    d = len(shape)
    square = np.square((np.indices(shape) + 0.5) / shape[0] - 0.5).sum(axis=0)
    rate = 1 / (d + 2)
    return (
        t ** (-d * rate)
        * np.maximum((0.3, 0.2)[d - 1] - rate / 4 * square / t ** (2 * rate), 0)
        / shape[0] ** d
    )


@pytest.mark.parametrize(
    ("shape", "start", "method"),
    [((200,), 2e-4, "multiscale"), ((100,), 2e-4, "sparse"), ((64, 64), 2e-5, "auto")],
)
def test_the_gradient_flow_follows_the_barenblatt_solution(shape, start, method):
    first, wanted = barenblatt(shape, start), barenblatt(shape, 4 * start)
    *_, last = ex.gradient_flow(first, start / 2, 6, method=method)
    error = np.abs(last - wanted).sum() / wanted.sum()
    assert error < 0.05 < 0.3 < np.abs(first - wanted).sum() / wanted.sum()
    assert last.sum() == pytest.approx(first.sum())


def test_the_gradient_flow_settles_into_its_potential_and_stays_out_of_barriers():
    walls = LINE > 0.8
    *_, last = ex.gradient_flow(
        bump(0.5) * ~walls / (bump(0.5) * ~walls).sum(),
        0.02,
        30,
        potential=-16 * LINE,
        barriers=walls,
        method="stabilized",
        relaxation=True,
    )
    # At rest 2μ + potential is constant on the support: a triangle of height 4 against the wall.
    assert np.abs(last * 60 - np.maximum(8 * (LINE - 0.3), 0) * ~walls).mean() < 0.02
    assert not last[walls].any()
    with pytest.raises(ex.InputError, match="barrier cannot hold mass"):
        ex.gradient_flow(np.ones(60), 0.01, barriers=walls)

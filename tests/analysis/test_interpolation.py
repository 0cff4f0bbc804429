import numpy as np
import ot
import pytest
from scipy.spatial import KDTree

import explorer as ex
from explorer.analysis.interpolation import Geodesic
from explorer.problems import shapes
from explorer.problems.images import fitted
from explorer.problems.paintings import lake, sunset
from explorer.views.couplings.readout import Readout
from explorer.views.couplings.registry import CouplingViews, measures_of

SIDE = 64
Y, X = (np.mgrid[:SIDE, :SIDE] + 0.5) / SIDE


@pytest.mark.parametrize(
    "discs", [((0.3, 0.3, 0.15), (0.62, 0.62, 0.3)), ((0.3, 0.5, 0.2), (0.7, 0.53, 0.25))]
)
@pytest.mark.parametrize(("reg", "kind"), [(0, "KL"), (0.6 / SIDE**2, "KL"), (4, "L2")])
def test_halfway_between_two_discs_is_a_flat_disc_with_a_sharp_edge(discs, reg, kind):
    problem = ex.CouplingProblem.from_images(*(fitted(shapes.disc(*d), X.shape) for d in discs))
    middle = ex.interpolate(ex.solve(problem, reg, kind, tol=1e-4 if reg else None), 0.5)
    x, y, radius = np.mean(discs, axis=0)
    pixels_out = (np.hypot(X - x, 1 - Y - y) - radius) * SIDE
    inside, level = middle[pixels_out < -2.5], 1 / (np.pi * (radius * SIDE) ** 2)
    assert np.ptp(inside) < 0.05 * level and inside.mean() == pytest.approx(level, rel=0.02)
    assert middle[pixels_out > 1.5].sum() < 0.002 and middle.sum() == pytest.approx(1, abs=1e-3)


def test_a_picture_that_is_only_moved_keeps_its_detail():
    texture = np.random.default_rng(0).uniform(0.2, 1, (12, 12))
    source, middle, target = (np.pad(texture, ((2, 2), (k, 12 - k))) for k in (1, 5, 9))
    result = ex.solve(ex.CouplingProblem.from_images(source, target))
    for t, image in ((0, source), (0.5, middle), (1, target)):
        assert ex.interpolate(result, t) == pytest.approx(image / texture.sum(), abs=1e-9)


def photographs(side):
    """With fine detail, and a few white pixels."""
    rng = np.random.default_rng(1)
    pictures = (fitted(paint().mean(axis=2), (side, side)) for paint in (lake, sunset))
    return [
        (each + each.mean()) * rng.uniform(0.7, 1, each.shape) * (rng.random(each.shape) > 0.01)
        for each in pictures
    ]


@pytest.mark.parametrize(
    ("reg", "kind"), [(0.6 / SIDE**2, "KL"), (5 / SIDE**2, "KL"), (0.02, "KL"), (300, "L2")]
)
def test_however_blurred_the_plan_the_view_begins_and_ends_as_the_photographs(reg, kind):
    ends = photographs(SIDE)
    readout = Readout(ex.solve(ex.CouplingProblem.from_images(*ends), reg, kind))
    for t, picture in enumerate(ends):
        drawn = readout.geodesic.image(t, picture.shape) * picture.sum()
        assert drawn == pytest.approx(picture, abs=0.004 * picture.max())  # One level of grey.


@pytest.mark.parametrize("blur", [3, 30])
@pytest.mark.parametrize("t", [0.2, 0.5, 0.7])
def test_merged_moves_draw_what_all_of_pots_pairs_do(blur, t):
    problem, side = ex.CouplingProblem.from_images(*photographs(32)), 32
    plan = ot.sinkhorn(
        problem.a + 1e-30, problem.b + 1e-30, problem.cost, blur / side**2, stopThr=1e-6
    )
    cells = np.argwhere(np.ones((side, side))) + 0.5
    places = ((1 - t) * cells[:, None] + t * cells).reshape(-1, 2)
    geodesic = Geodesic(ex.solve(problem, blur / side**2), most=20_000)
    points, masses = geodesic.at(t)
    assert len(masses) < 30_000 and masses.sum() == pytest.approx(1, abs=1e-5)
    assert side * masses @ points == pytest.approx(plan.ravel() @ places, abs=0.02)
    # Each pair is a pixel wide, and may straddle two blocks of 8.
    down, across = (
        np.diff(np.clip(np.arange(0, 33, 8)[:, None] - at + 0.5, 0, 1), axis=0) for at in places.T
    )
    wanted = (down * plan.ravel()) @ across.T
    drawn = geodesic.image(t, (side, side)).reshape(4, 8, 4, 8).sum(axis=(1, 3))
    assert drawn == pytest.approx(wanted, rel=0.05)


@pytest.mark.parametrize("how", [{}, {"unbalanced": 0.5}])
def test_merged_moves_of_clouds_start_and_end_on_their_points(how):
    x, y = np.random.default_rng(0).normal(size=(2, 300, 5))
    geodesic = Geodesic(ex.solve(ex.CouplingProblem.from_points(x, y + 1, **how), 2.0), most=5000)
    for t, cloud in enumerate((x, y + 1)):
        points, masses = geodesic.at(t)
        distances, nearest = KDTree(cloud).query(points)
        assert len(masses) < 10_000 and distances.max() < 1e-9
        assert np.bincount(nearest, masses) == pytest.approx(1 / 300, rel=1e-3)


def test_landing_shows_the_target_through_the_least_shares():
    source, target = photographs(32)
    problem = ex.CouplingProblem.from_images(source, target)
    views = CouplingViews(measures_of(problem), problem)
    picture = views.picture("Landing", ex.solve(problem, 1e-3), alone=True)
    under, shares = (
        each[::-1, :, None].view(np.uint8) for each in picture.layers["images"]["image"]
    )
    assert abs(np.corrcoef(under[..., 0].ravel(), target.ravel())[0, 1]) > 0.99
    assert np.median(shares[..., 3]) < 128 and shares[..., 3].max() == 255

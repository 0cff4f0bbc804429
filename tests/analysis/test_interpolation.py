import numpy as np
import pytest

import explorer as ex
from explorer.problems import shapes
from explorer.problems.images import fitted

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

import numpy as np
import pytest

from explorer.backends.couplings.pairs import near_best
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Lattice


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean"])
def test_the_tree_misses_no_pair_among_points_that_differ_in_their_last_digit(metric):
    rng = np.random.default_rng(0)
    x, y = rng.integers(1, 6, (2, 400, 3)).astype(float)
    y = np.where(rng.random(y.shape) < 0.5, y, np.nextafter(y, 9))
    whole = Ground.of_points(x, y, metric, 1.0)
    space = Lattice(whole).space(y, np.ones(400), np.ones(400))
    ground, potential = whole.between(slice(None), space.bins), 10 * rng.random(400)
    least = (ground.dense() - potential).min(axis=1)
    assert near_best(ground, space.tree, potential, 0).least == pytest.approx(least)

import numpy as np
import pytest

from explorer.backends.couplings.pairs import near_best
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Lattice


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "wfr"])
@pytest.mark.parametrize("dimensions", [1, 2, 3, 8])
def test_the_tree_finds_exactly_the_pairs_that_a_full_scan_does(metric, dimensions):
    rng = np.random.default_rng(dimensions)
    y = np.r_[rng.random((400, dimensions)), np.zeros((40, dimensions))]
    whole = Ground.of_points(rng.random((60, dimensions)), y, metric, 0.1 * dimensions)
    space = Lattice(whole).space(y, np.ones(440), np.ones(440))
    ground = whole.between(slice(None), space.bins)
    potential = np.sin(3 * space.points).sum(axis=1) + 0.01 * rng.random(440)
    found, wanted = (near_best(ground, tree, potential, 0.05) for tree in (space.tree, None))
    assert found.least == pytest.approx(wanted.least)
    assert found.matrix(found.values).toarray() == pytest.approx(
        wanted.matrix(wanted.values).toarray()
    )

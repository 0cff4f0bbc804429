import numpy as np
from scipy.spatial.distance import pdist

import explorer as ex
from explorer.problems.graph import Graph
from explorer.problems.layout import layout


def test_the_layout_recovers_a_grid():
    grid = ex.generators.grid(12)
    places = layout(grid, "distances")
    assert np.corrcoef(pdist(places), pdist(grid.positions))[0, 1] > 0.99


def test_the_layout_keeps_pieces_and_leaves_apart():
    tails, heads = np.array([0, 0, 0, 0, 5, 7, 7]), np.array([1, 2, 3, 4, 6, 7, 8])
    assert pdist(layout(Graph(tails, heads, np.zeros(7), np.zeros(11)), "distances")).min() > 0.5

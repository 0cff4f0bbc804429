from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import explorer as ex
from explorer.problems.graph import Graph
from explorer.problems.layout import layout
from tests.networks import supply_chain, time_expanded


def test_the_layout_recovers_a_grid():
    grid = ex.generators.grid(12)
    places = layout(grid, "distances")
    assert np.corrcoef(pdist(places), pdist(grid.positions))[0, 1] > 0.99


def test_the_layout_keeps_pieces_and_leaves_apart():
    tails, heads = np.array([0, 0, 0, 0, 5, 7, 7]), np.array([1, 2, 3, 4, 6, 7, 8])
    assert pdist(layout(Graph(tails, heads, np.zeros(7), np.zeros(11)), "distances")).min() > 0.5


def columns(problem):
    """The kinds of site in each tier, from the left."""
    x = layout(problem)[:, 0]
    kinds = np.array([label.split()[0] for label in problem.labels])
    return [set(kinds[x == each]) for each in np.unique(x)]


@pytest.mark.parametrize(
    "odd", [{}, {"transfers": 3}, {"direct": 4}, {"transfers": 2, "direct": 2}]
)
def test_a_supply_chain_has_a_tier_for_each_kind_of_site(odd):
    for seed in range(4):
        assert columns(supply_chain(seed=seed, **odd)) == [{"Plant"}, {"Depot"}, {"Shop"}]
    assert columns(supply_chain((2, 4, 8, 20))) == [{"Plant"}, {"Hub"}, {"Depot"}, {"Shop"}]


def test_a_time_expanded_graph_has_a_column_for_each_day_and_a_row_for_each_place():
    problem = time_expanded(5, 9)
    places, days = zip(*map(str.split, problem.labels), strict=True)
    x, y = layout(problem).T
    assert np.unique(x, return_inverse=True)[1].tolist() == [int(day[1:]) for day in days]
    assert len(set(zip(places, y, strict=True))) == len(set(y)) == 5


def test_a_graph_that_runs_both_ways_is_not_in_tiers_unless_asked():
    grid = replace(ex.generators.grid(5)._graph(), positions=None)
    assert len(np.unique(layout(grid)[:, 0])) > 20 > len(np.unique(layout(grid, "tiers")[:, 0]))
    assert np.ptp(np.hypot(*layout(grid, "circle").T)) < 1e-9
    with pytest.raises(ex.InputError, match="layout is 'spring'.*'tiers'"):
        layout(grid, "spring")


def crossings(problem, places):
    (x, start), end = places[problem.tails].T, places[problem.heads, 1]
    return ((x[:, None] == x) & ((start[:, None] - start) * (end[:, None] - end) < 0)).sum() // 2


def test_a_tree_has_no_crossings_and_a_supply_chain_few():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        parents = np.r_[np.zeros(4, int), rng.integers(1, 5, 12), rng.integers(5, 17, 40)]
        tree = Graph(
            parents, np.arange(1, 57), np.ones(56), np.zeros(57), labels=rng.permutation(57)
        )
        assert crossings(tree, layout(tree)) == 0
        chain = supply_chain((5, 10, 60), seed, choices=2)
        places = layout(chain)
        shuffled = np.c_[places[:, 0], rng.random(len(places))]
        assert crossings(chain, places) < 0.4 * crossings(chain, shuffled)


def test_one_more_depot_moves_little_and_the_order_of_the_rows_nothing():
    for seed in range(10):
        before, after = supply_chain((4, 7, 24), seed), supply_chain((4, 8, 24), seed)
        same = [after.labels.index(label) for label in before.labels]
        assert np.corrcoef(layout(before)[:, 1], layout(after)[same, 1])[0, 1] > 0.4
    backwards = replace(
        after._graph(), tails=after.tails[::-1], heads=after.heads[::-1], cost=after.cost[::-1]
    )
    assert np.array_equal(layout(backwards), layout(after))

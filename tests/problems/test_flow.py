import pickle

import networkx as nx
import numpy as np
import pytest

import explorer as ex

PATH = {"tails": [0, 1], "heads": [1, 2], "cost": [1, 2], "supply": [1, 0, -1]}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"supply": [1, 0, -0.75]}, "sum to 0.25"),
        ({"supply": [1, np.nan, -1]}, r"supply\[1\] is nan"),
        ({"supply": []}, "supply is empty"),
        ({"cost": [1, np.inf]}, r"cost\[1\] is inf"),
        ({"cost": [1, 2, 3]}, "there are 2 arcs"),
        ({"cost": ["a", "b"]}, "cost must be an array of real numbers"),
        ({"heads": [1, 3]}, r"heads\[1\] is 3"),
        ({"tails": [-1, 1]}, r"tails\[0\] is -1"),
        ({"tails": [0.5, 1]}, r"tails\[0\] is 0.5"),
        ({"tails": [0]}, "tails has 1 entries but heads has 2"),
        ({"capacity": [1, -2]}, r"capacity\[1\] is -2"),
        ({"capacity": 1, "lower": [0, 2]}, r"lower\[1\] is 2"),
        ({"positions": [[0, 0]]}, "positions has shape"),
        ({"labels": "ab"}, "labels has 2 entries"),
        (
            {"cost": [1, -2], "directed": False, "labels": "abc"},
            "negative cycle [bc] -> [bc] -> [bc] costs -4",
        ),
    ],
)
def test_bad_input_names_the_value(change, named):
    with pytest.raises(ex.InputError, match=named):
        ex.FlowProblem(**(PATH | change))


def test_supplies_that_balance_up_to_rounding_are_accepted():
    supply = np.float32([0.1, 0.2, -0.3])
    assert supply.astype(float).sum() != 0
    assert ex.solve(ex.FlowProblem(**(PATH | {"supply": supply}))).flow == pytest.approx([0.1, 0.3])


def test_a_problem_never_changes():
    cost = np.array([1.0, 2.0])
    problem = ex.FlowProblem(**(PATH | {"cost": cost}))
    cost[0] = 9
    for copy in (problem, pickle.loads(pickle.dumps(problem))):
        assert copy.cost[0] == 1
        with pytest.raises(ValueError, match="read-only"):
            copy.cost[0] = 5
    with pytest.raises(AttributeError):
        problem.cost = cost


def test_undirected_edges_come_first_then_their_reverses():
    problem = ex.FlowProblem(**PATH, capacity=[3, 4], directed=False).replace(cost=[5, 6])
    assert (problem.tails.tolist(), problem.heads.tolist()) == ([0, 1, 1, 2], [1, 2, 0, 1])
    assert (problem.cost.tolist(), problem.capacity.tolist()) == ([5, 6, 5, 6], [3, 4, 3, 4])


def test_from_networkx_agrees_with_networkx():
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([("a", {"demand": -5}), ((0, 1), {}), ("c", {"demand": 5})])
    graph.add_edge("a", (0, 1), weight=1, capacity=3)
    graph.add_edge("a", (0, 1), weight=4)
    graph.add_edge((0, 1), "c", weight=2)
    problem = ex.FlowProblem.from_networkx(graph)
    assert problem.labels == ("a", (0, 1), "c")
    assert ex.solve(problem).value == pytest.approx(nx.min_cost_flow_cost(graph))


def test_from_images_is_the_city_block_distance_round_obstacles():
    source, target, wall = np.zeros((3, 4, 5))
    source[0, 0], target[0, 4], wall[:3, 2] = 7, 2, 1
    assert ex.solve(ex.FlowProblem.from_images(source, target)).value == pytest.approx(4 / 5)
    assert ex.solve(
        ex.FlowProblem.from_images(source, target, obstacles=wall)
    ).value == pytest.approx(10 / 5)
    wall[3, 2] = 1
    with pytest.raises(ex.InfeasibleError):
        ex.solve(ex.FlowProblem.from_images(source, target, obstacles=wall))
    with pytest.raises(ex.InputError, match="obstacle cannot hold mass"):
        ex.FlowProblem.from_images(source, target, obstacles=source)


def test_from_images_agrees_with_pot():
    import ot

    source, target = np.random.default_rng(0).random((2, 5, 7))
    places = np.argwhere(np.ones((5, 7))) / 7
    wanted = ot.emd2(
        source.ravel() / source.sum(),
        target.ravel() / target.sum(),
        ot.dist(places, places, "cityblock"),
    )
    assert ex.solve(ex.FlowProblem.from_images(source, target)).value == pytest.approx(wanted)


@pytest.mark.parametrize("family", ex.generators.__all__)
@pytest.mark.parametrize("size", [4, 9, 40])
def test_generators_are_seeded_and_feasible(family, size):
    first, again, other = (getattr(ex.generators, family)(size, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.supply, again.supply) and np.array_equal(first.heads, again.heads)
    assert not (
        np.array_equal(first.supply, other.supply) and np.array_equal(first.cost, other.cost)
    )
    assert ex.solve(first).converged


def test_generators_have_the_papers_densities():
    assert ex.generators.heavy_tailed(3000).n_arcs / 3000 == pytest.approx(5, abs=0.2)
    assert ex.generators.uniform_mcf(3000).n_arcs / 3000 == pytest.approx(16, abs=1)
    assert ex.generators.netgen(1024).n_arcs == 8192

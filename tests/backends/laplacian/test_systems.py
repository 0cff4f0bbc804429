import networkx as nx
import numpy as np
import pytest

import explorer as ex
from explorer.backends.flows.arcs import Arcs, centred
from explorer.backends.laplacian.approximate import Approximate, heaviest_forest
from explorer.backends.laplacian.system import Laplacian
from explorer.backends.laplacian.updated_factor import UpdatedFactor
from tests.oracles import clarabel_flow


def holed_grid():
    """Large enough to be dissected, and in several pieces."""
    grid = ex.generators.grid(70)
    kept = (
        (grid.tails < grid.heads)
        & (np.random.default_rng(0).random(grid.n_arcs) < 0.97)
        & (grid.heads % 70 != 20)
    )
    return Arcs(grid.n_nodes, grid.tails[kept], grid.heads[kept])


def arcs_of(problem):
    return Arcs(problem.n_nodes, problem.tails, problem.heads)


@pytest.mark.parametrize(
    ("make", "route"),
    [
        (lambda: arcs_of(ex.generators.delaunay(200)), "Solver"),
        (lambda: arcs_of(ex.generators.delaunay(4500)), "Supernodal"),
        (holed_grid, "Supernodal"),
        (lambda: arcs_of(ex.generators.heavy_tailed(3000)), "ConjugateGradients"),
        (lambda: arcs_of(ex.generators.netgen(2**15, 2**17)), "ConjugateGradients"),
    ],
)
def test_each_route_solves_the_laplacian(make, route):
    arcs, rng = make(), np.random.default_rng(1)
    laplacian = Laplacian(arcs)
    for spread in (0.1, 4):
        weights = np.exp(spread * rng.normal(size=len(arcs)))
        rhs = centred(rng.normal(size=arcs.n_nodes), arcs.components)
        laplacian.factor(weights)
        solution = laplacian.solve(rhs, 1e-7)
        assert np.abs(arcs.divergence(weights * arcs.drop(solution)) - rhs).max() < 1e-5
    assert type(getattr(laplacian._system, "_solver", laplacian._system)).__name__ == route


def test_the_default_matches_clarabel_through_conjugate_gradients():
    problem = ex.generators.heavy_tailed(1500)
    assert ex.solve(problem, 0.1, "L2").flow == pytest.approx(
        clarabel_flow(problem, 0.1, "L2"), abs=2e-4
    )


def test_rank_one_updates_track_the_pseudo_inverse():
    arcs, rng = arcs_of(ex.generators.delaunay(25)), np.random.default_rng(0)
    factor, active, incidence = (
        UpdatedFactor(arcs),
        np.zeros(len(arcs), bool),
        arcs.incidence.toarray(),
    )
    for _ in range(300):
        active[rng.integers(len(arcs), size=4)] = rng.random(4) < 0.2
        factor.follow(active)
        rhs, part = rng.normal(size=25), incidence[:, active]
        assert factor.solve(rhs) == pytest.approx(
            np.linalg.pinv(part @ part.T, 1e-10) @ rhs, abs=1e-8
        )


@pytest.mark.parametrize("orders", [0, 12])
def test_an_approximate_factor_is_exact_on_a_forest_and_close_on_a_graph(orders):
    rng, n = np.random.default_rng(0), 400
    low, high = rng.integers(n, size=(2, 2400)).astype(np.uint32)
    low, high = low[low != high], high[low != high]
    weights, leak = 2.0 ** -rng.integers(0, 1 + 3 * orders, len(low)), np.full(n, 1e-9)
    forest = heaviest_forest(low, high, weights, n)
    graph = nx.MultiGraph((u, v, {"weight": w}) for u, v, w in zip(low, high, weights, strict=True))
    assert weights[forest].sum() == pytest.approx(nx.maximum_spanning_tree(graph).size("weight"))
    for kept, spread in ((forest, 1 + 1e-4), (slice(None), 12)):
        incidence = np.eye(n)[low[kept]] - np.eye(n)[high[kept]]
        matrix = incidence.T * weights[kept] @ incidence + np.diag(leak)
        factor = Approximate(low[kept], high[kept], weights[kept], leak)
        values = np.linalg.eigvals([factor.solve(row) for row in matrix]).real
        assert 0 < values.max() < spread * values.min()

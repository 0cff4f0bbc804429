"""Changes of the costs that change no answer."""

import numpy as np
import pytest

import explorer as ex
from tests.instances import awkward
from tests.oracles import clarabel_flow, highs
from tests.solvers.couplings.test_couplings import dense

pytestmark = [
    pytest.mark.parametrize("seed", range(4)),
    pytest.mark.parametrize(("reg", "kind"), [(0, "KL"), (0.02, "KL"), (0.01, "L2"), (3, "L2")]),
]


def dyadic(values):
    """So few bits that a large constant can be added without rounding."""
    return np.round(values * 2**20) / 2**20


def coupling(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 50, 2)
    a, b = rng.dirichlet(np.ones(n)), rng.dirichlet(np.ones(m))
    return rng, a, b, dyadic(rng.random((n, m)))


def plan(a, b, cost, reg, kind, **arguments):
    return dense(ex.solve(ex.CouplingProblem(a, b, cost), reg, kind, **arguments).plan)


def graph(seed):
    """With bounds of every kind on every other seed. Its optimum is unique."""
    rng = np.random.default_rng(seed)
    given = awkward(seed) if seed % 2 else ex.generators.delaunay(60, seed=seed)
    parts = {name: getattr(given, name) for name in ("capacity", "lower", "node_capacity")}
    cost = dyadic(given.cost + 0.1 * rng.random(given.n_arcs))
    return rng, ex.FlowProblem(given.tails, given.heads, cost, given.supply, **parts)


@pytest.mark.parametrize("size", [3, 1e4, 1e9])
def test_constants_of_rows_and_columns(seed, reg, kind, size):
    rng, a, b, cost = coupling(seed)
    rows, columns = (np.round(size * rng.normal(size=len(side))) for side in (a, b))
    wanted = plan(a, b, cost, reg, kind)
    for shifted in (cost - size, cost + rows[:, None], cost + rows[:, None] + columns):
        assert np.abs(plan(a, b, shifted, reg, kind) - wanted).sum() < 1e-6


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_units_of_a_coupling(seed, reg, kind, unit):
    _, a, b, cost = coupling(seed)
    wanted = plan(a, b, cost, reg, kind)
    assert np.abs(plan(a, b, unit * cost, unit * reg, kind) - wanted).sum() < 1e-6
    heavy = plan(unit * a, unit * b, cost, reg / unit if kind == "L2" else reg, kind)
    assert np.abs(heavy / unit - wanted).sum() < 1e-6


@pytest.mark.parametrize("penalties", [[1e3], [1e6, 1e12], [1e9, 1e100, np.inf]])
def test_raising_pairs_that_are_not_used(seed, reg, kind, penalties):
    rng, a, b, cost = coupling(seed)
    wanted = plan(a, b, cost, reg, kind)
    raised = np.where(wanted < 1e-13, rng.choice(penalties, cost.shape), cost)
    assert np.abs(plan(a, b, raised, reg, kind) - wanted).sum() < 1e-6


@pytest.mark.parametrize("penalty", [1e5, 1e9, 1e12])
def test_the_size_of_a_penalty_that_must_be_paid(seed, reg, kind, penalty):
    """The same mass crosses between two groups whatever that costs."""
    rng, a, b, cost = coupling(seed)
    cost = np.round(cost * 2**12) / 2**12 if penalty > 1e9 else cost
    crossing = (rng.random(len(a)) < 0.5)[:, None] != (rng.random(len(b)) < 0.5)
    wanted = plan(a, b, cost + 100 * crossing, reg, kind)
    found = plan(a, b, cost + penalty * crossing, reg, kind)
    assert (
        np.abs(found - wanted).sum() < 1e-6 if reg else abs(((found - wanted) * cost).sum()) < 1e-12
    )


@pytest.mark.parametrize("size", [3, 1e4, 1e9])
def test_differences_of_potentials(seed, reg, kind, size):
    rng, problem = graph(seed)
    height = np.round(size * rng.normal(size=problem.n_nodes))
    tilted = problem.replace(cost=problem.cost + height[problem.tails] - height[problem.heads])
    wanted = clarabel_flow(problem, reg, kind) if reg else highs(problem).x
    found = ex.solve(tilted, reg, kind).flow
    assert found == pytest.approx(wanted, abs=2e-4, rel=2e-4)
    assert found == pytest.approx(ex.solve(problem, reg, kind).flow, abs=1e-6, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_units_of_a_flow(seed, reg, kind, unit):
    _, problem = graph(seed)
    found = ex.solve(problem.replace(cost=unit * problem.cost), unit * reg, kind).flow
    assert found == pytest.approx(ex.solve(problem, reg, kind).flow, abs=1e-6, rel=1e-6)


@pytest.mark.parametrize("penalties", [[1e3], [1e6, 1e12], [1e9, 1e100]])
def test_raising_arcs_that_are_not_used(seed, reg, kind, penalties):
    rng, problem = graph(seed)
    wanted = ex.solve(problem, reg, kind)
    cost = np.where(wanted.flow < 1e-13, rng.choice(penalties, problem.n_arcs), problem.cost)
    found = ex.solve(problem.replace(cost=cost), reg, kind)
    assert found.flow == pytest.approx(wanted.flow, abs=1e-6, rel=1e-6)
    assert found.value == pytest.approx(wanted.value, abs=1e-6, rel=1e-6)

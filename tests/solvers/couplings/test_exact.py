"""The linear program's ways for lines, distances, repeated points and awkward clouds, against POT."""

import numpy as np
import ot
import pytest
from scipy.stats import wasserstein_distance

import explorer as ex
from explorer.solvers.couplings import priced

points, images = ex.CouplingProblem.from_points, ex.CouplingProblem.from_images
COSTS = pytest.mark.parametrize("cost", ["sqeuclidean", "euclidean"])


@pytest.fixture(autouse=True)
def small_problems_count_as_large(monkeypatch):
    monkeypatch.setattr(priced, "FEWEST_PAIRS", 400)


def certify(problem, rel=1e-9):
    """The plan and the potentials prove each other optimal, and POT agrees."""
    result, a, b, cost = ex.solve(problem), problem.a, problem.b, np.array(problem.cost)
    plan, (f, g), moved = result.plan.toarray(), result.potentials, min(a.sum(), b.sum())
    assert plan.min() >= 0 and plan.sum() == pytest.approx(moved, rel=1e-12)
    assert (plan.sum(1) <= a + 1e-12 * moved).all() and (plan.sum(0) <= b + 1e-12 * moved).all()
    rounding = 1e-13 * (cost + np.abs(f)[:, None] + np.abs(g)) + rel * result.value / moved
    reduced = cost - f[:, None] - g
    assert (reduced >= -rounding).all() and (reduced <= rounding)[plan > 0].all()
    if problem.partial:
        theirs = ot.partial.partial_wasserstein2(a, b, cost, moved * (1 - 1e-14))
    else:
        theirs = ot.emd2(a, b, cost)
    assert (plan * cost).sum() == pytest.approx(result.value, rel=1e-12)
    assert result.value <= theirs * (1 + rel) and result.value == pytest.approx(theirs, rel=1e-6)
    return result


LINES = {
    "normal": lambda g, n: (g.normal(size=n), g.normal(1, size=n)),
    "ties": lambda g, n: (g.integers(0, 9, n), g.binomial(9, 0.5, n - 7)),
    "heavy tails": lambda g, n: (g.standard_cauchy(n), 2 * g.standard_cauchy(n // 2 + 1)),
    "apart": lambda g, n: (-g.pareto(2, n), 1 + g.lognormal(0, 2, n)),
    "the same": lambda g, n: (np.arange(n) / 7, np.arange(n)[::-1] / 7),
    "one point": lambda g, n: ([0.3], g.normal(size=n)),
}


@COSTS
@pytest.mark.parametrize("name", LINES)
def test_on_a_line(name, cost):
    g = np.random.default_rng(0)
    x, y = LINES[name](g, 150)
    certify(points(x, y, cost=cost))
    a, b = (g.random(len(each)) * (np.arange(len(each)) % 5 < 4) for each in (x, y))
    certify(points(x, y, a / a.sum(), b / b.sum(), cost=cost))


@pytest.mark.parametrize("name", LINES)
def test_more_pairs_on_a_line_than_memory_could_hold(name):
    x, y = LINES[name](np.random.default_rng(1), 100_000)
    problem = points(x, y, cost="euclidean")
    result = ex.solve(problem)
    (f, g), theirs = result.potentials, wasserstein_distance(x, y)
    assert [result.value, f @ problem.a + g @ problem.b] == pytest.approx([theirs] * 2, rel=1e-9)
    assert result.plan.nnz < len(x) + len(y)


CLOUDS = {
    "a moved copy": lambda x, y: (x, x + 1e-6 * y),
    "the same": lambda x, y: (x, x[::-1]),
    "far apart": lambda x, y: (x, y + 1e3),
    "fifty times as wide": lambda x, y: (x, 50 * y),
    "outliers": lambda x, y: (np.r_[x, [[1e4, 0]]], np.r_[y, [[0, -300]]]),
    "clusters": lambda x, y: (x + 40 * np.sign(y), y + 40 * np.sign(x + 0.2)),
    "repeated": lambda x, y: (x.round(), (2 * y).round()),
    "repeated on one side": lambda x, y: (x.round(), y),
    "all in one place": lambda x, y: (0 * x, y),
    "few against many": lambda x, y: (x[:4], y),
}


@COSTS
@pytest.mark.parametrize("name", CLOUDS)
def test_awkward_clouds(name, cost):
    g = np.random.default_rng(0)
    x, y = CLOUDS[name](*g.normal(size=(2, 150, 2)))
    certify(points(x, y, cost=cost))
    certify(
        points(
            x, y, g.random(len(x)) / len(x), g.random(len(y)) / len(y) / 2, cost=cost, partial=True
        )
    )


@pytest.mark.parametrize("change", [1, 1e-4, 0])
def test_the_distance_between_images_leaves_their_common_mass_in_place(change):
    a, b = np.random.default_rng(0).random((2, 12, 14)) * (np.arange(14) > 1)
    a, b = a / a.sum(), b[:, ::-1] / b.sum()
    problem = images(a, a + change * (b - a), cost="euclidean")
    plan = certify(problem).plan
    assert plan.diagonal() == pytest.approx(np.minimum(problem.a, problem.b), abs=1e-15)


def test_images_that_differ_in_their_last_digits():
    a = np.ones((12, 12))
    b = a.copy()
    b[0, 0], b[3, 4] = 1 - 2.0**-36, 1 + 2.0**-36
    result = ex.solve(images(a, b, cost="euclidean"))
    assert result.value == pytest.approx(2.0**-36 * 5 / 12 * result.problem.a[0], rel=1e-3)

"""The Sinkhorn divergence, against POT and closed forms."""

import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist
from scipy.special import kl_div

import explorer as ex
from explorer.solvers.couplings.symmetric import symmetric_potential

from_points, from_images = ex.CouplingProblem.from_points, ex.CouplingProblem.from_images
rng = np.random.default_rng(0)
X, Y = rng.random((12, 2)), rng.random((17, 2)) + 0.2
A, B = rng.dirichlet(np.ones(12)), rng.dirichlet(np.ones(17))


def pots(x, y, a, b, reg, metric="sqeuclidean"):
    def value(x, y, a, b):
        return ot.solve(cdist(x, y, metric), a, b, reg=reg, tol=1e-12, max_iter=10**5).value

    return value(x, y, a, b) - value(x, x, a, a) / 2 - value(y, y, b, b) / 2


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean"])
@pytest.mark.parametrize("reg", [0, 0.1, 10])
def test_weighted_clouds_agree_with_pot(metric, reg):
    found = ex.divergence(from_points(X, Y, A, B, cost=metric), reg)
    assert type(found) is float
    assert found == pytest.approx(pots(X, Y, A, B, reg, metric), rel=1e-7)
    heavy = ex.divergence(from_points(Y, X, 1e14 * B, 1e14 * A, cost=metric), reg)
    assert heavy == pytest.approx(1e14 * found, rel=1e-7)


@pytest.mark.parametrize("shape", [(20,), (5, 6), (3, 2, 5)])
def test_images_with_empty_bins_and_their_matrix_agree_with_pot(shape):
    a, b = np.maximum(np.random.default_rng(1).random((2, *shape)) - 0.3, 0)
    problem, bins = from_images(a, b), np.argwhere(np.ones(shape)) / max(shape)
    a, b = problem.a, problem.b
    wanted = pots(bins[a > 0], bins[b > 0], a[a > 0], b[b > 0], 0.05)
    assert ex.divergence(problem, 0.05) == pytest.approx(wanted, rel=1e-7)
    assert ex.divergence(ex.CouplingProblem(a, b, ot.dist(bins)), 0.05) == pytest.approx(wanted)


@pytest.mark.parametrize("cost", ["sqeuclidean", "wfr"])
def test_soft_marginals_agree_with_pot_and_have_their_mass_term(cost):
    def value(x, y, a, b):
        costs = np.minimum(from_points(x, y, cost=cost, unbalanced=0.5).cost, 1e4)
        plan = ot.sinkhorn_unbalanced(a, b, costs, 0.2, 0.5, reg_type="kl", stopThr=1e-13)
        sides = kl_div(plan.sum(axis=1), a).sum() + kl_div(plan.sum(axis=0), b).sum()
        return (costs * plan).sum() + 0.5 * sides + 0.2 * kl_div(plan, np.outer(a, b)).sum()

    b = 3 * B
    wanted = value(X, Y, A, b) - value(X, X, A, A) / 2 - value(Y, Y, b, b) / 2 + 0.2 / 2 * 2**2
    found = ex.divergence(from_points(X, Y, A, b, cost=cost, unbalanced=0.5), 0.2)
    assert found == pytest.approx(wanted, rel=1e-7)
    # That term is 20 here, so without it this one would be negative.
    assert 0 < ex.divergence(from_points(X, X, A, 3 * A, cost=cost, unbalanced=0.5), 10) < 20


@pytest.mark.parametrize("reg", [1e-5, 0.01, 100])
def test_a_copy_is_at_0_and_a_shifted_one_at_the_square_of_the_shift(reg):
    assert ex.divergence(from_points(X, X, A, A), reg) == 0
    assert 0 <= ex.divergence(from_points(X, X[::-1], A, A[::-1]), reg) < 1e-9
    assert ex.divergence(from_points(X, X + np.array([3, 4]), A, A), reg) == pytest.approx(25)


@pytest.mark.parametrize("reg", [1e-5, 1e-3, 0.1])
def test_a_measure_with_itself_is_solved_by_its_start(reg):
    cloud, image = np.random.default_rng(2).random((400, 2)), np.tri(24)
    for own in (
        from_points(X, X, A, A, cost="wfr", unbalanced=0.1),
        from_points(cloud, cloud),
        from_images(image, image),
    ):
        assert ex.solve(own, reg, init=symmetric_potential(own, reg, None)).n_iters == 0


def test_a_term_that_has_not_converged_warns():
    with pytest.warns(ex.ConvergenceWarning):
        ex.divergence(from_points(X, Y), 1e-3, max_iter=2)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (ex.CouplingProblem(A, B, cdist(X, Y)), "costs within each measure"),
        (ex.CouplingProblem(A, A, cdist(X, Y[:12])), "costs within each measure"),
        (ex.CouplingProblem(A, A, cdist(X, X) + 1), "costs within each measure"),
        (ex.CouplingProblem(A, A, -cdist(X, X)), "costs within each measure"),
        (ex.CouplingProblem(A, A, np.triu(cdist(X, X))), "costs within each measure"),
        (ex.CouplingProblem([1], [1], [[np.inf]]), "costs within each measure"),
        (from_points(X, Y, cost=cdist), "named cost"),
        (from_points(X, Y, moved=0.5), "partial"),
        (from_points(X, Y, unbalanced=(1, np.inf)), "one price"),
        (ex.presets.two_routes(), "got FlowProblem"),
        (ex.BarycenterProblem([[1]], [[0]]), "got BarycenterProblem"),
    ],
)
def test_where_it_has_no_meaning_it_says_why(problem, cause):
    with pytest.raises(ex.UnsupportedError, match=cause):
        ex.divergence(problem, 0.1)


def test_bad_arguments_are_named():
    with pytest.raises(ex.InputError, match="got ndarray"):
        ex.divergence(X, 0.1)
    with pytest.raises(ex.InputError, match="reg"):
        ex.divergence(from_points(X, X), -1)

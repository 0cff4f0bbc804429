"""Each safeguard of the coupling solvers, with a problem that misses it.

Without it, the problem does not converge, or takes well over the given amount of work.
"""

import numpy as np

import explorer as ex
from benchmarks.instances import mixture
from tests.solvers.scales import families
from tests.solvers.test_regularisers import OWN

P, rng = ex.CouplingProblem, np.random.default_rng


def family(name, seed=0, share=1.0, **marginals):
    problem = getattr(families, name)(rng(seed))[0]
    return P(problem.a, share * problem.b, problem._ground, **marginals)


def images(side, seed=1):
    return P.from_images(mixture(side, seed), mixture(side, seed + 1))


def groups(n=1500):
    x, y = 0.2 * rng(0).normal(size=(2, n, 2)) + np.resize([[0, 0], [3.5, 0], [0, 4]], (n, 2))
    masses = 1 + 0.003 * rng(1).normal(size=n)
    return P.from_points(x, y, b=masses / masses.sum())


def heavy_tails():
    return P.from_points(*rng(5).standard_cauchy(size=(2, 200, 2)).clip(-500, 500))


def clouds(n, shift=0.0):
    x, y = rng(0).normal(size=(2, n, 2))
    return P.from_points(x, y + shift)


def outlier_on_a_line():
    x, y = rng(0).normal(size=(2, 3000))
    return P.from_points(np.r_[1000, x[1:]], y)


TIGHT = {"tol": 1e-7}
CASES = {
    "plain": (lambda: images(64), 30 / 64**2, "KL", {"tol": 1e-3, "method": "multiscale"}),
    "translate": (lambda: family("similarity", 0, 1.3, unbalanced=(1, 5)), 0.1, "KL", TIGHT),
    "largemove": (lambda: family("gaussian_images", moved=0.6), 3e-4, "KL", TIGHT),
    "omegarestart": (lambda: P.from_points(*rng(0).normal(size=(2, 500, 20))), 40, "L2", TIGHT),
    "pastcap": (lambda: family("clusters", moved=0.6), 1.0, "KL", TIGHT),
    "cheap": (groups, 0.03, "KL", {"tol": 1e-8}),
    "coarser": (lambda: images(128, 3), 0.25 / 128**2, "KL", {"tol": 1e-3}),
    "restart": (heavy_tails, 0.003, "KL", TIGHT | {"schedule": "constant"}),
    "least": (lambda: clouds(3000), 4e-3, "KL", {}),
    "banded": (lambda: images(192, 5), 0.25 / 192**2, "KL", {}),
    "still": (lambda: P([1], [2], [[1]], unbalanced=1e8), 0.1, "KL", {}),
    "long": (lambda: family("outliers"), 0.1, "KL", TIGHT),
    "tail": (lambda: clouds(4000), 3e-3, "KL", {}),
    "ceiling": (ex.presets.growth, 1 / 64**2, "KL", {"tol": 1e-3}),
    "attempts": (lambda: family("uneven_masses", moved=0.6), 0.012, "L2", TIGHT),
    "logs": (lambda: family("uneven_masses", 1, 0.7, partial=True), 0.012, "L2", TIGHT),
    "idamp": (lambda: family("uneven_masses", 1, 0.7, partial=True), 0.012, "L2", TIGHT),
    "held": (lambda: family("many_dimensions", moved=0.6), 0.06, "KL", TIGHT),
    "straight": (lambda: family("banded", moved=0.6), 0.003, "KL", TIGHT),
    "damping": (lambda: family("paid_penalty", moved=0.6), 9e-4, "KL", TIGHT),
    "empty": (lambda: family("far_apart", moved=0.6), 36, "L2", TIGHT),
    "lightest": (lambda: family("gaussian_images"), 2e-3, "L2", TIGHT),
    "high": (lambda: family("paid_penalty"), 0.03, "KL", TIGHT),
    "farmass": (outlier_on_a_line, 1e-3, "KL", {}),
    "centred": (lambda: family("far_apart"), 0.03, "KL", TIGHT),
    "bisect": (lambda: family("gaussians"), 72000, OWN["cube"][0], TIGHT),
    "floor": (lambda: family("gaussian_images", 0, 0.7, partial=True), 19.6, "L2", TIGHT),
    "tight": (lambda: clouds(1000), 1e4, "L2", TIGHT),
}

"""Seeded families of awkward but ordinary problems. Each comes with the range of its usual costs."""

import numpy as np
from scipy.spatial.distance import cdist

import explorer as ex

N = 120
EVEN = np.full(N, 1 / N)
points = ex.CouplingProblem.from_points


def squares(rng, n=N, m=N):
    return cdist(rng.random((n, 2)), rng.random((m, 2)), "sqeuclidean")


def closed(rng, cost, share):
    """With two tiers of penalties, each on this share of the costs."""
    chance = rng.random(cost.shape)
    return np.where(chance < share, 1e12, np.where(chance < 2 * share, 1e6, cost))


def matrix(cost, scale=0.3):
    return ex.CouplingProblem(EVEN, EVEN, cost), scale


def gaussians(rng):
    return points(0.1 * rng.normal(size=(N, 2)), 0.5 + rng.normal(size=(N, 2)) * [0.3, 0.05]), 0.5


def clusters(rng):
    centres = 3 * rng.normal(size=(3, 2))
    x, y = (centres[rng.choice(3, N, p=p)] for p in ([0.7, 0.2, 0.1], [0.1, 0.3, 0.6]))
    return points(x + rng.normal(0, 0.2, (N, 2)), y + rng.normal(0, 0.2, (N, 2))), 10


def outliers(rng):
    x, y = rng.normal(size=(2, 400, 2))
    x[0], y[:2] = (1000, 0), 100 * y[:2]
    return points(x, y), 1


def three_sites(rng):
    sites = np.resize([[0, 0], [300, 0], [1e6, 0]], (N, 2))
    return points(*(sites + rng.random((2, N, 2)))), 0.3


def far_apart(rng):
    return points(rng.random((N, 2)), rng.random((N, 2)) + np.array([300, -200])), 0.3


def uneven_masses(rng):
    return points(*rng.normal(size=(2, N, 2)), *rng.dirichlet(np.full(N, 0.1), 2)), 1


def gaussian_images(rng):
    y, x = np.mgrid[:14, :14] / 14
    bumps = (
        np.exp(-((x - a) ** 2 + (y - b) ** 2) / 0.01) for a, b in rng.uniform(0.2, 0.8, (2, 2))
    )
    return ex.CouplingProblem.from_images(*bumps), 0.1


def repeated_points(rng):
    return points(*rng.integers(0, 4, (2, N, 2))), 3


def many_dimensions(rng):
    x, y = rng.normal(size=(2, N, 50))
    x[0] *= 100
    return points(x, y + 1), 20


def cosine(rng):
    z = rng.normal(size=(60, 20))
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    return ex.CouplingProblem(*rng.dirichlet(np.full(60, 3.0), 2), 1 - z @ z.T), 1


def similarity(rng):
    return matrix(-1 - rng.random((N, 4)) @ rng.random((4, N)), 1)


def forbidden(rng):
    return matrix(closed(rng, squares(rng), 0.2))


def banded(rng):
    return matrix(np.where(abs(np.subtract(*np.indices((N, N)))) > 4, 1e12, rng.random((N, N))), 1)


def paid_penalty(rng):
    crossing = (np.arange(N) < 40)[:, None] != (np.arange(N) < 43)
    return matrix(np.where(rng.random((N, N)) < 0.2, 1e12, squares(rng) + 1e5 * crossing))


def no_tiers(rng):
    return matrix(10 ** rng.uniform(-3, 12, (N, N)), 0.01)


def roads(rng, change):
    problem = ex.generators.delaunay(200, seed=int(rng.integers(1000)))
    cost = change(problem.cost / problem.cost.mean(), problem)
    return ex.FlowProblem(problem.tails, problem.heads, cost, problem.supply), 1


def closed_roads(rng):
    return roads(rng, lambda cost, _: closed(rng, cost, 0.03))


def free_roads(rng):
    return roads(rng, lambda cost, _: cost * (rng.random(len(cost)) < 0.6))


def hilly_roads(rng):
    height = 1e4 * rng.normal(size=200)
    return roads(rng, lambda cost, graph: cost + (height[graph.tails] - height[graph.heads]))


FAMILIES = [
    gaussians, clusters, outliers, three_sites, far_apart, uneven_masses, gaussian_images,
    repeated_points, many_dimensions, cosine, similarity, forbidden, banded, paid_penalty, no_tiers,
    closed_roads, free_roads, hilly_roads,
]  # fmt: skip

"""Small problems that each show something. On a graph, costs are lengths unless said otherwise."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.vq import vq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from explorer._arrays import Floats, Ints
from explorer.problems.coupling_presets import (
    barycenter,
    colours,
    discs,
    growth,
    histograms,
    points,
    shapes,
    two_by_three,
)
from explorer.problems.flow import FlowProblem
from explorer.problems.generators import triangulate
from explorer.problems.images import grid_edges

__all__ = [
    "barycenter",
    "bottleneck",
    "colours",
    "detour",
    "discs",
    "growth",
    "histograms",
    "mesh",
    "obstacles",
    "planar",
    "points",
    "shapes",
    "three_routes",
    "town",
    "two_by_three",
    "two_images",
    "two_routes",
]


def two_routes() -> FlowProblem:
    """A short way and a longer one. L2 uses the longer only above α = 0.25; KL always does.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.solve(ex.presets.two_routes(), 0.2, "L2").flow.round(6)
    array([2., 2., 0., 0.])
    """
    places = np.array([[0, 0], [2, 1.5], [4, 0], [2, -(5**0.5)]])
    ends = {(0, 0): 2, (4, 0): -2}
    return _map(places, [0, 1, 0, 3], [1, 2, 3, 2], ends, directed=True, labels="ABCD")


def three_routes() -> FlowProblem:
    """Three ways from A to C, of which one passes B. It is small enough to see whole.

    Its flows make a triangle, and its dual has two potentials: see the views "Geometry" and
    "Dual geometry" of `plot`.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.solve(ex.presets.three_routes()).flow
    array([1., 0., 0., 0.])
    """
    places = np.array([[0, 0], [1.5, 1.3], [3, 0]])
    ends = {(0, 0): 1, (3, 0): -1}
    return _map(
        places,
        [0, 0, 0, 1],
        [2, 2, 1, 2],
        ends,
        cost=[2, 3.2, 1, 1.25],
        directed=True,
        labels="ABC",
    )


def detour() -> FlowProblem:
    """Under L2, the arc from node 1 to node 2 opens as α grows, and then closes again.

    Every arc costs 1, but for 10 on the arc from 1 to 3. It is a counterexample to Essid and Solomon's
    Conjecture 1.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> [round(float(ex.solve(ex.presets.detour(), alpha, "L2").flow[2]), 4) for alpha in (0.5, 3, 100)]
    [0.0, 0.2222, 0.0]
    """
    places = np.array([[0, 0], [1.2, 1.3], [2.6, -1.2], [6, 0], [4.5, -1.2]])
    tails, heads = [0, 0, 1, 2, 4, 1], [1, 2, 2, 4, 3, 3]
    return FlowProblem(tails, heads, [1, 1, 1, 1, 1, 10], [1, 0, 0, -1, 0], positions=places)


def mesh() -> FlowProblem:
    """One source and one sink on an even triangulation, where each objective has its own shape.

    The exact flow is one path, the quadratic one a lens, and the entropic one covers every edge.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> mesh = ex.presets.mesh()
    >>> [int(ex.solve(mesh, reg).active.sum()) for reg in (0, 0.1)], mesh.n_arcs
    ([13, 1796], 1796)
    """
    rows, columns = 19, 17
    y, x = np.divmod(np.arange(rows * columns), columns)
    even = np.c_[x + 0.5 * (y % 2), 0.87 * y]
    tails, heads = triangulate(even)
    near = _lengths(even, tails, heads) < 1.1
    places = even + np.random.default_rng(1).uniform(-0.2, 0.2, even.shape)
    return _map(places, tails[near], heads[near], {(1.5, 7.8): 1, (14.5, 7.8): -1})


def obstacles() -> FlowProblem:
    """A grid with two walls. Many routes tie, so the regulariser decides.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> grid = ex.presets.obstacles()
    >>> exact, quadratic = ex.solve(grid), ex.solve(grid, 0.01, "L2")
    >>> bool(quadratic.active.sum() > 2 * exact.active.sum())
    True
    """
    rows, columns = 13, 19
    y, x = np.divmod(np.arange(rows * columns), columns)
    wall = (np.isin(x, (5, 6)) & (y >= 2) & (y <= 8)) | (
        np.isin(x, (12, 13)) & (y >= 5) & (y <= 10)
    )
    tails, heads = grid_edges(rows, columns)
    clear = ~wall[tails] & ~wall[heads]
    ends = {(1, 6): 6, (2, 11): 2, (17, 8): -5, (16, 1): -3}
    return _map(np.c_[x, y], tails[clear], heads[clear], ends)


def planar() -> FlowProblem:
    """A random triangulation. No two routes tie, so the exact flow has no cycle.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.presets.planar().n_nodes
    90
    """
    rng = np.random.default_rng(4)
    cloud = rng.random((6000, 2)) * [12, 8]
    places = cloud[:90]
    for _ in range(3):  # Lloyd's steps spread the points evenly.
        cell = vq(cloud, places)[0]
        places = np.c_[*(np.bincount(cell, axis) for axis in cloud.T)] / np.bincount(cell)[:, None]
    tails, heads = triangulate(places)
    short = _lengths(places, tails, heads) < 2.1
    ends = {(0.5, 6.5): 3, (1, 1): 3, (11.5, 7): -2, (11.5, 3.5): -2, (8, 0.5): -2}
    return _map(places, tails[short], heads[short], ends)


def town() -> FlowProblem:
    """Streets on both banks of a river, three bridges, and an avenue that costs half as much.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.presets.town().n_arcs
    734
    """
    rng, rows, columns = np.random.default_rng(2), 14, 20
    y, x = np.divmod(np.arange(rows * columns), columns)
    east = x >= 10
    places = np.c_[x + 1.4 * east + 1.1 * np.sin(y / 2.6), y + 0.5 * np.sin(x / 3.5)]
    places += rng.normal(scale=0.11, size=places.shape)
    tails, heads = grid_edges(rows, columns)
    avenue = (y[tails] == 7) & (y[heads] == 7)
    inside = np.hypot((x - 9.5) / 10.6, (y - 6.5) / 7.6) < 1
    street = np.where(
        east[tails] != east[heads], np.isin(y[tails], (2, 7, 11)), rng.random(len(tails)) < 0.85
    )
    kept = (street | avenue) & inside[tails] & inside[heads]
    tails, heads, avenue = tails[kept], heads[kept], avenue[kept]
    part = connected_components(
        coo_array((np.ones(len(tails)), (tails, heads)), (len(places),) * 2), directed=False
    )[1]
    main = part[tails] == np.bincount(part).argmax()
    tails, heads = tails[main], heads[main]
    cost = _lengths(places, tails, heads) * np.where(avenue[main], 0.5, 1)
    ends = {(3, 11): 3, (3, 3): 3, (0, 7): 2, (17, 11): -3, (19, 6): -2, (15, 1): -3}
    return _map(places, tails, heads, ends, cost=cost)


def bottleneck() -> FlowProblem:
    """Two halves joined by three bridges. The direct one is too narrow for all the traffic.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> result = ex.solve(ex.presets.bottleneck())
    >>> 2 in result.flow[result.saturated]
    True
    """
    y, x = np.divmod(np.arange(7 * 10), 10)
    places = np.c_[x + 0.5 * (y % 2) + 1.5 * (x >= 5), y * 0.87]
    tails, heads = triangulate(places)
    near = _lengths(places, tails, heads) < 1.1
    tails, heads = np.r_[tails[near], 4, 34, 64], np.r_[heads[near], 5, 35, 65]
    capacity = np.r_[np.full(near.sum(), np.inf), 3, 2, 3]
    return _map(places, tails, heads, {(0.5, 2.6): 6, (11, 2.6): -6}, capacity=capacity)


def two_images() -> FlowProblem:
    """W1 from a disc to a ring of pixels, round a wall.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.presets.two_images().n_nodes == 40 * 56
    True
    """
    y, x = np.mgrid[:40, :56]
    wall = (abs(x - 23) < 2) & (abs(y - 22) < 11)
    disc, ring = np.hypot(x - 9, y - 20) < 6, abs(np.hypot(x - 42, y - 19) - 9) < 2
    return FlowProblem.from_images(disc, ring, obstacles=wall)


def _lengths(places: Floats, tails: Ints, heads: Ints) -> Floats:
    return np.linalg.norm(places[tails] - places[heads], axis=1)


def _map(
    places: np.ndarray, tails: ArrayLike, heads: ArrayLike, ends: dict[Any, int], **more: Any
) -> FlowProblem:
    """Keep the points that have an edge, and put each supply on the one nearest its place."""
    used, numbers = np.unique([tails, heads], return_inverse=True)
    places, (tails, heads) = places[used].astype(float), numbers.reshape(2, -1)
    supply = np.zeros(len(places))
    supply[vq(np.array(list(ends), float), places)[0]] = list(ends.values())
    more.setdefault("cost", _lengths(places, *numbers.reshape(2, -1)))
    more.setdefault("directed", False)
    return FlowProblem(tails, heads, supply=supply, positions=places, **more)


GRAPHS: dict[str, tuple[str, Callable[[], FlowProblem]]] = {
    "mesh": ("Mesh", mesh),
    "two-routes": ("Two routes", two_routes),
    "obstacles": ("Obstacles", obstacles),
    "planar": ("Planar", planar),
    "town": ("Town", town),
    "bottleneck": ("Bottleneck", bottleneck),
    "two-images": ("Two images", two_images),
    "detour": ("Detour", detour),
    "three-routes": ("Geometry", three_routes),
}

"""Seeded families of flow problems, after those in the papers' experiments. All are feasible."""

from __future__ import annotations

import numpy as np
from scipy.spatial import Delaunay, KDTree

from explorer._arrays import Floats, Ints
from explorer.problems import checks
from explorer.problems.flow import FlowProblem
from explorer.problems.images import grid_edges, pixel_positions
from explorer.problems.limits import within_limit

__all__ = ["delaunay", "grid", "heavy_tailed", "netgen", "uniform_mcf"]


def grid(rows: int, columns: int | None = None, *, seed: int = 0) -> FlowProblem:
    """A regular grid of two-way edges of cost 1.

    As in Essid and Solomon's experiments, a tenth of the nodes have a supply, most of them drawn from
    −10 to 10.

    Parameters
    ----------
    rows, columns : int
        Its size. By default it is square.
    seed : int, default 0
        The same seed gives the same problem.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.generators.grid(3, 4)
    FlowProblem(12 nodes, 34 arcs)
    """
    rows = checks.whole("rows", rows, 2)
    columns = rows if columns is None else checks.whole("columns", columns, 1)
    _within_limits(rows * columns, 2 * (2 * rows * columns - rows - columns))
    supply = _scattered(rows * columns, np.random.default_rng(seed))
    positions = pixel_positions(rows, columns)
    return FlowProblem(*grid_edges(rows, columns), 1.0, supply, directed=False, positions=positions)


def delaunay(n_nodes: int, *, seed: int = 0) -> FlowProblem:
    """Random points of the unit square, triangulated. An edge is two-way, and costs its length.

    The supplies are as for `grid`.

    Parameters
    ----------
    n_nodes : int
        How many nodes.
    seed : int, default 0
        The same seed gives the same problem.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.generators.delaunay(3)
    FlowProblem(3 nodes, 6 arcs)
    """
    rng = np.random.default_rng(seed)
    n = checks.whole("n_nodes", n_nodes, 3)
    _within_limits(n, 6 * n)
    points = rng.random((n, 2))
    tails, heads = triangulate(points)
    cost = np.linalg.norm(points[tails] - points[heads], axis=1)
    supply = _scattered(len(points), rng)
    return FlowProblem(tails, heads, cost, supply, directed=False, positions=points)


def heavy_tailed(n_nodes: int, *, seed: int = 0) -> FlowProblem:
    """A connected random graph, with two-way edges of cost 1 and supplies as for `grid`.

    Degrees are drawn from 1 to 10 with weight (degree + shift)^−2.5, shifted to a mean of 5. A
    random tree takes the first links and the rest are paired at random.

    Parameters
    ----------
    n_nodes : int
        How many nodes.
    seed : int, default 0
        The same seed gives the same problem.

    Returns
    -------
    FlowProblem

    References
    ----------
    .. [1] M. Essid and J. Solomon, Quadratically Regularized Optimal Transport on Graphs.

    Examples
    --------
    >>> import explorer as ex
    >>> ex.generators.heavy_tailed(50).n_nodes
    50
    """
    n, rng = checks.whole("n_nodes", n_nodes, 2), np.random.default_rng(seed)
    degrees = np.arange(1, 11)
    weight = (degrees + 35.0) ** -2.5
    _within_limits(n, round(1.01 * n * (degrees @ weight) / weight.sum()))
    wanted = np.sort(rng.choice(degrees, n, p=weight / weight.sum()))[::-1]
    # Each node in turn takes a free stub of an earlier node, so that the graph is connected.
    stubs, tree = [0] * wanted[0], []
    for node, draw in enumerate(rng.random(n - 1), start=1):
        stubs = stubs or [node - 1]
        pick = int(draw * len(stubs))
        stubs[pick], stubs[-1] = stubs[-1], stubs[pick]
        tree.append((stubs.pop(), node))
        stubs += [node] * (wanted[node] - 1)
    rest = rng.permutation(np.array(stubs, np.int64))[: len(stubs) // 2 * 2].reshape(-1, 2)
    pairs = np.r_[np.array(tree), rest]
    tails, heads = _distinct(pairs[:, 0], pairs[:, 1], n)
    return FlowProblem(tails, heads, 1.0, _scattered(n, rng), directed=False)


def uniform_mcf(
    n_nodes: int,
    *,
    capacity: float | None = None,
    node_capacity: float | None = None,
    seed: int = 0,
) -> FlowProblem:
    """In the manner of Shi et al.'s Uniform-MCF: Gaussian points, with about 16 arcs from each.

    A tenth of the nodes give and a tenth take, in uniformly random amounts that total 1. An edge costs
    its length, within the unit square.

    Parameters
    ----------
    n_nodes : int
        How many nodes.
    capacity, node_capacity : float, optional
        The same for every arc, or node. Too small a one makes the problem infeasible.
    seed : int, default 0
        The same seed gives the same problem.

    Returns
    -------
    FlowProblem

    References
    ----------
    .. [1] L. Shi et al., Optimal Flow Transport and its Entropic Regularization.

    Examples
    --------
    >>> import explorer as ex
    >>> ex.solve(ex.generators.uniform_mcf(100, capacity=0.05)).flow.max().round(6).item()
    0.05
    """
    n, rng = checks.whole("n_nodes", n_nodes, 3), np.random.default_rng(seed)
    _within_limits(n, 15 * n)
    points = rng.normal(size=(n, 2))
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    near = KDTree(points).query(points, min(14, n))[1]
    mesh = triangulate(points)  # Keeps outlying clusters connected.
    tails = np.r_[np.repeat(np.arange(n), near.shape[1]), mesh[0]]
    tails, heads = _distinct(tails, np.r_[near.ravel(), mesh[1]], n)
    ends = rng.choice(n, (2, max(n // 10, 1)), replace=False)
    amounts = rng.random(ends.shape)
    supply = np.zeros(n)
    supply[ends] = amounts / amounts.sum(axis=1, keepdims=True) * [[1], [-1]]
    cost = np.linalg.norm(points[tails] - points[heads], axis=1)
    return FlowProblem(
        tails,
        heads,
        cost,
        supply,
        capacity=capacity,
        node_capacity=node_capacity,
        directed=False,
        positions=points,
    )


def netgen(n_nodes: int, n_arcs: int | None = None, *, seed: int = 0) -> FlowProblem:
    """A capacitated, directed network in the manner of NETGEN, with whole-number data.

    √n sources feed √n sinks with 1,000 units each on average. Every source heads a chain of other
    nodes, wide enough to carry its supply to two sinks, and the remaining arcs are random. Costs run
    from 1 to 10,000, and the random arcs' capacities from 1 to 1,000.

    Parameters
    ----------
    n_nodes : int
        How many nodes.
    n_arcs : int, optional
        How many arcs. The default is 8 for each node.
    seed : int, default 0
        The same seed gives the same problem.

    Returns
    -------
    FlowProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.generators.netgen(64)
    FlowProblem(64 nodes, 512 arcs)
    """
    n, rng = checks.whole("n_nodes", n_nodes, 4), np.random.default_rng(seed)
    k = min(round(n**0.5), n // 2)
    m = 8 * n if n_arcs is None else checks.whole("n_arcs", n_arcs, n)
    _within_limits(n, m)
    gives = 2 + rng.multinomial(998 * k, rng.dirichlet(np.ones(k)))
    # Sources are the first k nodes and sinks the last k.
    chain = np.r_[np.arange(k), rng.integers(k, size=n - 2 * k)]
    order = np.argsort(chain, kind="stable")
    linked = chain[order[1:]] == chain[order[:-1]]
    last = order[np.r_[~linked, True]]
    sinks = n - k + np.r_[rng.permutation(k), rng.permutation(k)]
    first_share = rng.integers(1, gives)
    shares = np.r_[first_share, gives - first_share]
    tails, heads = np.r_[order[:-1][linked], last, last], np.r_[order[1:][linked], sinks]
    needed = np.r_[gives[chain[order[1:][linked]]], shares]
    extra = m - len(tails)
    origin = rng.integers(n - k, size=extra)
    goal = rng.integers(k, n - 1, size=extra)
    goal += (goal >= origin) & (origin >= k)
    supply = np.r_[gives, np.zeros(n - k)] - np.bincount(sinks, shares, n)
    capacity = np.maximum(rng.integers(1, 1001, m), np.r_[needed, np.zeros(extra)])
    cost = rng.integers(1, 10_001, m)
    return FlowProblem(np.r_[tails, origin], np.r_[heads, goal], cost, supply, capacity=capacity)


def _within_limits(n_nodes: int, n_arcs: int) -> None:
    """Where the arcs are random, `n_arcs` is a little more than is to be expected."""
    within_limit(n_nodes, "nodes", "The graph to generate")
    within_limit(n_arcs, "arcs", "The graph to generate")


def _scattered(n_nodes: int, rng: np.random.Generator) -> Floats:
    """A tenth of the nodes draw a supply from −10 to 10, and the last of them balances the rest."""
    ends = rng.choice(n_nodes, max(n_nodes // 10, 2), replace=False)
    supply = np.zeros(n_nodes)
    supply[ends[:-1]] = rng.uniform(-10, 10, len(ends) - 1)
    supply[ends[-1]] = -supply.sum()
    return supply


def triangulate(points: Floats) -> tuple[Ints, Ints]:
    corners = Delaunay(points).simplices.astype(np.int64)
    return _distinct(corners.ravel(), np.roll(corners, 1, axis=1).ravel(), len(points))


def _distinct(tails: Ints, heads: Ints, n_nodes: int) -> tuple[Ints, Ints]:
    """Each undirected edge once, without loops."""
    keys = np.minimum(tails, heads) * n_nodes + np.maximum(tails, heads)
    return np.divmod(np.unique(keys[tails != heads]), n_nodes)

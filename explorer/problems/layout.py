"""Coordinates for a graph that has none, or lacks some."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve
from scipy.spatial.distance import cdist

from explorer._arrays import Floats, Ints

_PIVOTS = 30
# Stress majorisation works on all pairs of nodes, so only components up to this size get it.
_STRESS_NODES = 1000
_MOST_TIERS = 12


def layout(n_nodes: int, tails: Ints, heads: Ints, cost: Floats) -> Floats:
    """Distances on the page follow distances in the graph. Components are packed in rows."""
    size = np.abs(cost)
    typical = np.median(size[size > 0]) if size.any() else 1.0
    # Costs guide the lengths, but so gently that no edge vanishes or crosses the page.
    length = np.sqrt(np.clip(size / typical, 0.25, 6))
    _, first = np.unique(
        np.minimum(tails, heads) * n_nodes + np.maximum(tails, heads), return_index=True
    )
    ends = tails[first].astype(np.int32), heads[first].astype(np.int32)
    links = sparse.csr_array((length[first], ends), (n_nodes, n_nodes))
    _, part = csgraph.connected_components(links, directed=False)
    sizes = np.bincount(part)
    order = np.lexsort((part, -sizes[part]))
    links, positions = links[order][:, order], np.empty((n_nodes, 2))
    begin, x, y, row_height, page = 0, 0.0, 0.0, 0.0, 2 * np.sqrt(n_nodes)
    for count in np.sort(sizes)[::-1]:
        span = slice(begin, begin := begin + count)
        points = (
            _connected(links[span, span]) if count > 2 else np.c_[range(count), np.zeros(count)]
        )
        points -= points.min(axis=0)
        width, height = points.max(axis=0) + 1
        if x > 0 and x + width > page:
            x, y, row_height = 0.0, y - row_height, 0.0
        positions[order[span]] = points + np.array([x, y - height])
        x, row_height = x + width, max(row_height, height)
    return positions


def among_neighbours(positions: Floats, tails: Ints, heads: Ints) -> Floats:
    """Each node whose position is NaN goes near the mean of its neighbours'.

    Components without any position are laid out to the right of the rest.
    """
    n, known = len(positions), ~np.isnan(positions).any(axis=1)
    links = sparse.csr_array(
        (np.ones(2 * len(tails)), (np.r_[tails, heads], np.r_[heads, tails])), (n, n)
    )
    part = csgraph.connected_components(links)[1]
    anchored = np.isin(part, part[known])
    lengths = np.hypot(*(positions[tails] - positions[heads]).T)
    usual = (
        np.median(lengths[lengths > 0])
        if (lengths > 0).any()
        else np.ptp(positions[known], axis=0).max() / 4 or 1.0
    )
    positions, free = positions.copy(), np.flatnonzero(anchored & ~known)
    if len(free):
        # A small push, each its own way, keeps a leaf off its neighbour and twins apart.
        turns = np.pi * (3 - 5**0.5) * np.arange(len(free))
        pull = (
            links[free][:, known] @ positions[known]
            + 0.4 * usual * np.c_[np.cos(turns), np.sin(turns)]
        )
        system = sparse.csc_array(csgraph.laplacian(links))[free][:, free]
        positions[free] = spsolve(system.tocsc(), pull)
    if not anchored.all():
        number, own = np.cumsum(~anchored) - 1, ~anchored[tails]
        rest = usual * layout(
            n - anchored.sum(), number[tails[own]], number[heads[own]], np.ones(own.sum())
        )
        right, top = positions[anchored].max(axis=0)
        positions[~anchored] = rest + np.array(
            [right + usual - rest[:, 0].min(), top - rest[:, 1].max()]
        )
    return positions


def _connected(links: sparse.csr_array) -> Floats:
    points = _pivot_scaling(links)
    if len(points) <= _STRESS_NODES:
        points = _relax(points, csgraph.dijkstra(links, directed=False))
    return points


def _pivot_scaling(links: sparse.csr_array) -> Floats:
    """Brandes and Pich's pivot MDS: classical scaling from the distances to a few far-flung nodes."""
    n = links.shape[0]
    both = links.maximum(links.T)
    rows, nearest = [], np.full(n, np.inf)
    for _ in range(min(n, _PIVOTS if n < 100_000 else 8)):
        rows.append(csgraph.dijkstra(both, indices=int(np.argmax(nearest))))
        nearest = np.minimum(nearest, rows[-1])
    squares = np.square(rows)
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    strength, axes = np.linalg.eigh(squares @ squares.T)
    points = squares.T @ axes[:, :-3:-1] / (np.abs(strength[:-3:-1]) + 1e-9 * strength[-1]) ** 0.25
    points *= rows[0].max() / np.ptp(points[:, 0])
    # Twins, such as the leaves of one node, would otherwise coincide.
    return points + np.random.default_rng(0).normal(scale=0.1, size=points.shape)


def _relax(points: Floats, distance: Floats) -> Floats:
    """Gansner, Koren and North's stress majorisation, with weights 1 / distance²."""
    np.fill_diagonal(distance, np.inf)
    closeness = 1 / distance
    weights = closeness**2
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / len(points))
    for _ in range(60):
        pull = closeness / np.maximum(cdist(points, points), 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points


def in_tiers(n_nodes: int, tails: Ints, heads: Ints) -> Floats | None:
    """In columns, with every arc running to the right. None if there is a cycle, or a long chain."""
    tier = np.zeros(n_nodes, np.int64)
    for _ in range(_MOST_TIERS):
        if (tier[heads] > tier[tails]).all():
            break
        np.maximum.at(tier, heads, tier[tails] + 1)
    else:
        return None
    sizes = np.bincount(tier)
    tall, positions = max(sizes.max(), 2) - 1, np.empty((n_nodes, 2))
    for k, size in enumerate(sizes):
        # Neighbouring tiers are spaced a little differently, so that fewer arcs cross at one point.
        heights = np.linspace(0.5, -0.5, size) * tall * (0.8, 1)[k % 2] * (size > 1)
        positions[tier == k] = np.c_[
            np.full(size, 1.5 * tall * k / max(len(sizes) - 1, 1)), heights
        ]
    return positions

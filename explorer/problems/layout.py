"""Coordinates for a graph that has none, or lacks some."""

from collections.abc import Callable, Hashable, Sequence
from zlib import crc32

import numpy as np
from scipy import sparse
from scipy.linalg import orthogonal_procrustes
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve
from scipy.spatial.distance import cdist

from explorer._arrays import Floats, Ints
from explorer.errors import InputError
from explorer.problems.graph import Graph
from explorer.problems.tiers import in_tiers, runs_one_way, tiers_of

_PIVOTS = 30
# Stress majorisation works on all pairs of nodes, so only components up to this size get it.
_STRESS_NODES = 1000
# A graph is long if it varies this many times more along one axis than along the other.
_LONG = 3.0
_SCATTER = 1e-3


def layout(graph: Graph, name: str | None = None) -> Floats:
    """By one of the `LAYOUTS`. Without a name: its own positions, or tiers if it runs one way."""
    if name is None and graph.positions is not None:
        return graph.positions
    if name is not None and name not in list(LAYOUTS):
        raise InputError(f"layout is {name!r}: it must be one of {list(LAYOUTS)}.")
    if not len(graph.supply):
        return np.zeros((0, 2))
    if name is None and graph.directed and runs_one_way(graph, tier := tiers_of(graph)):
        return in_tiers(graph, tier)
    return LAYOUTS[name or "distances"](graph)


def _by_distances(graph: Graph) -> Floats:
    return _stress(len(graph.supply), graph.tails, graph.heads, graph.cost, graph.labels)


def _on_a_circle(graph: Graph) -> Floats:
    """In the order in which they lie round the middle when laid out by distances."""
    points = _by_distances(graph)
    x, y = (points - points.mean(axis=0)).T
    angles = (np.argsort(np.argsort(np.arctan2(y, x))) + 0.5) * 2 * np.pi / len(x) - np.pi
    return len(x) / (2 * np.pi) * np.c_[np.cos(angles), np.sin(angles)]


LAYOUTS: dict[str, Callable[[Graph], Floats]] = {
    "tiers": lambda graph: in_tiers(graph, tiers_of(graph)),
    "distances": _by_distances,
    "circle": _on_a_circle,
}


def _stress(
    n_nodes: int, tails: Ints, heads: Ints, cost: Floats, labels: Sequence[Hashable] | None = None
) -> Floats:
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
        if 2 < count <= _STRESS_NODES:
            points = _turned(points, [str(labels[k] if labels else k) for k in order[span]])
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
        rest = usual * _stress(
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


def _turned(points: Floats, names: list[str]) -> Floats:
    """Scaling leaves a turn and a mirror image open. Each name has a direction of its own, and these
    settle both, so that a graph with one node more lies the same way. A long graph then lies flat."""
    angles = np.array([crc32(name.encode(errors="replace")) for name in names]) * _SCATTER
    points = points - points.mean(axis=0)
    points = points @ orthogonal_procrustes(points, np.c_[np.cos(angles), np.sin(angles)])[0]
    spreads, axes = np.linalg.eigh(points.T @ points)
    if spreads[1] < _LONG * spreads[0]:
        return points
    x, y = axes[:, 1] * (np.sign(axes[0, 1]) or 1)
    return points @ [[x, -y], [y, x]]

"""The network simplex for a transportation problem, on whichever pairs it is offered.

It differs from a library's in three ways that matter here. Its basis outlasts the pairs, so more can
be offered later. It stops after a budget of work. And it runs without the GIL.

Nodes are the sources, then the targets, then a root. Every arc runs from a source or the root to a
target or the root, so a node's kind says which way the arc to its parent points.
Pivots are in whole numbers. Between calls the potentials are worked out anew from the tree, to twice
the usual digits, so each call can round the reduced costs to a unit that suits them.
"""

from collections.abc import Callable, Iterator

import numpy as np

from explorer._arrays import Floats, Ints, compiled, compiled_in_order
from explorer.backends.flows.simplex import COST_BITS
from explorer.backends.precise import Precise, two_sum

# The columns of a node's links. A node's children are a list with links both ways.
_PARENT, _CHILD, _NEXT, _BEFORE, _SIZE = range(5)
_NONE = -1
# Rounding the costs can add up to a gain of about this many units round a cycle.
_NOISE = 1000


class Basis:
    """A spanning tree with its flows. It starts with every node trading with the root."""

    def __init__(self, a: Ints, b: Ints) -> None:
        """The masses are positive, and have equal totals."""
        self._n, root = len(a), len(a) + len(b)
        self._links = np.full((root + 1, 5), _NONE, np.int32)
        self._links[:root, _PARENT], self._links[:, _SIZE] = root, 1
        self._links[: root - 1, _NEXT], self._links[1:root, _BEFORE] = (
            range(1, root),
            range(root - 1),
        )
        self._links[root, [_CHILD, _SIZE]] = 0, root + 1
        self._flow = np.r_[a, b, 0]

    @property
    def unplaced(self) -> int:
        """The mass that still goes to the root."""
        sources = slice(self._n)
        return int(self._flow[sources][self._links[sources, _PARENT] == len(self._flow) - 1].sum())

    def pairs(self) -> tuple[Ints, Ints, Ints]:
        """The source, the target and the flow of each pair that carries any."""
        parents = self._links[:-1, _PARENT].astype(np.int64)
        nodes = np.flatnonzero((parents < len(parents)) & (self._flow[:-1] > 0))
        ends = np.sort([nodes, parents[nodes]], axis=0)
        return ends[0], ends[1] - self._n, self._flow[nodes]

    def potentials(
        self, cost: Callable[[Ints, Ints], Floats], to_root: Floats
    ) -> tuple[Precise, Precise]:
        """Those whose sum is the `cost` on every pair of the tree. `to_root` is each node's cost to there."""
        parents, above = self._links[:-1, _PARENT].astype(np.int64), to_root.copy()
        nodes = np.flatnonzero(parents < len(parents))
        ends = np.sort([nodes, parents[nodes]], axis=0)
        above[nodes] = cost(ends[0], ends[1] - self._n)
        both = Precise(*_downwards(self._links, above))
        return both[: self._n], both[self._n : -1]

    def improve(
        self, rows: Ints, columns: Ints, reduced: Floats, least_gain: float, budget: int
    ) -> Iterator[None]:
        """Pivot on these pairs until none gains more than the least. Yields after each `budget` of work."""
        nodes = len(self._flow)
        # No cycle of exchanges can gain more than this, so no dearer pair will enter.
        useful = reduced < -reduced.min() * nodes
        if not useful.any():
            return
        tails, heads = rows[useful].astype(np.int32), (columns[useful] + self._n).astype(np.int32)
        unit = max(np.abs(reduced[useful]).max() * nodes / 2.0**COST_BITS, 1e-300)
        costs, prices = np.rint(reduced[useful] / unit).astype(np.int64), np.zeros(nodes, np.int64)
        least, place = int(min(max(least_gain / unit, _NOISE), -costs.min() // 2)), 0
        while True:
            done, place = _pivots(
                self._links, self._flow, prices, self._n, tails, heads, costs, least, place, budget
            )
            prices -= prices[-1]
            if done:
                return
            yield


@compiled_in_order
def _downwards(links: np.ndarray, above: Floats) -> tuple[Floats, Floats]:
    """Each node's potential is the cost of the arc `above` it, less its parent's potential."""
    high, low, root = np.zeros(len(links)), np.zeros(len(links)), len(links) - 1
    node = int(links[root, _CHILD])
    while node != root:
        parent = links[node, _PARENT]
        total, lost = two_sum(above[node], -high[parent])
        high[node], low[node] = two_sum(total, lost - low[parent])
        if links[node, _CHILD] != _NONE:
            node = int(links[node, _CHILD])
            continue
        while node != root and links[node, _NEXT] == _NONE:
            node = int(links[node, _PARENT])
        node = node if node == root else int(links[node, _NEXT])
    return high, low


@compiled
def _shift(links: np.ndarray, prices: Ints, top: int, spared: int, change: int) -> None:
    """Add to the prices under `top`, but not to those under `spared`."""
    node = top
    while True:
        if node != spared:
            prices[node] += change
            if links[node, _CHILD] != _NONE:
                node = links[node, _CHILD]
                continue
        while node != top and links[node, _NEXT] == _NONE:
            node = links[node, _PARENT]
        if node == top:
            return
        node = links[node, _NEXT]


@compiled
def _rehang(links: np.ndarray, node: int, parent: int) -> None:
    before, after = links[node, _BEFORE], links[node, _NEXT]
    if before == _NONE:
        links[links[node, _PARENT], _CHILD] = after
    else:
        links[before, _NEXT] = after
    if after != _NONE:
        links[after, _BEFORE] = before
    first = links[parent, _CHILD]
    links[node, _PARENT], links[node, _NEXT], links[node, _BEFORE] = parent, first, _NONE
    links[parent, _CHILD] = node
    if first != _NONE:
        links[first, _BEFORE] = node


@compiled
def _pivot(
    links: np.ndarray, flow: Ints, prices: Ints, n: int, source: int, target: int, gain: int
) -> int:
    """Bring an arc into the tree. Returns about how many nodes that touched.

    Of the arcs that empty first, the last round the cycle leaves. That keeps the tree strongly feasible,
    so that the method cannot circle (Cunningham, 1976).
    """
    up, down, work = source, target, 0
    most_up = most_down = 2**62
    leaves_up = leaves_down = _NONE
    while up != down:
        work += 1
        if links[up, _SIZE] < links[down, _SIZE]:
            if up < n and flow[up] < most_up:
                most_up, leaves_up = flow[up], up
            up = int(links[up, _PARENT])
        else:
            if down >= n and flow[down] <= most_down:
                most_down, leaves_down = flow[down], down
            down = int(links[down, _PARENT])
    join, amount = up, min(most_up, most_down)
    inner, outer, leaving = (
        (target, source, leaves_down) if most_down <= most_up else (source, target, leaves_up)
    )
    moved, sign = links[leaving, _SIZE], 1 if inner == target else -1
    node = outer
    while node != join:
        flow[node] += amount * (-sign if node < n else sign)
        links[node, _SIZE] += moved
        node = int(links[node, _PARENT])
    node = int(links[leaving, _PARENT])
    while node != join:
        flow[node] += amount * (sign if node < n else -sign)
        links[node, _SIZE] -= moved
        node = int(links[node, _PARENT])
    # From the new arc to the old one, each node becomes the child of the one that was below it.
    node, parent, carried, below = inner, outer, amount, 0
    while parent != leaving:
        above, size = int(links[node, _PARENT]), links[node, _SIZE]
        carried, flow[node] = flow[node] + amount * (sign if node < n else -sign), carried
        links[node, _SIZE], below = moved - below, size
        _rehang(links, node, parent)
        node, parent = above, node
    if 2 * moved < len(links):
        _shift(links, prices, inner, _NONE, sign * gain)
        return work + moved
    _shift(links, prices, int(len(links) - 1), inner, -sign * gain)
    return work + len(links) - moved


@compiled
def _pivots(
    links: np.ndarray,
    flow: Ints,
    prices: Ints,
    n: int,
    tails: np.ndarray,
    heads: np.ndarray,
    costs: Ints,
    least: int,
    place: int,
    budget: int,
) -> tuple[bool, int]:
    """Each pivot takes the best arc of the next block. `prices` is f for a source and −g for a target."""
    count = len(costs)
    block, idle = max(int(count**0.5), 10), 0
    while idle < count and budget > 0:
        place = place if place < count else 0
        end, gain, best = min(place + block, count), least, 0
        for k in range(place, end):
            arc = np.uint64(k)
            own = prices[tails[arc]] - prices[heads[arc]] - costs[arc]
            if own > gain:
                gain, best = own, k
        idle, budget, place = idle + end - place, budget - (end - place), end
        if gain > least:
            source, target = tails[best], heads[best]
            idle, budget = 0, budget - _pivot(links, flow, prices, n, source, target, gain)
    return idle >= count, place

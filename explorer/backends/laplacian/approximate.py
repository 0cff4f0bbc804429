"""An approximate Cholesky factor of a Laplacian's strong links, to precondition conjugate gradients.

Eliminating a node joins all of its neighbours. As in Kyng and Sachdeva (2016), a random tree with the same
expected weights stands in for that clique, so the graph never gains links. A forest is factored exactly.
All of it runs without the GIL.
"""

import numpy as np

from explorer._arrays import Floats, Ints, Mask, compiled

# Weights are ranked by this many leading bits of their floats: the exponent, and two more.
_RANK_BITS = 14
# Nodes are eliminated by rising degree. The limit rises once a pass takes less than one in this many.
_FEW = 8
# Its multiples fill the unit interval evenly, and serve as the random draws.
_GOLDEN = 0.6180339887498949
_END = -1


class Approximate:
    """Of the links from `low` to `high`, and of each node's `leak` to ground."""

    def __init__(self, low: np.ndarray, high: np.ndarray, weights: Floats, leak: Floats) -> None:
        real = weights > 0
        self._factor = _eliminate(low[real], high[real], weights[real], leak.copy())

    def solve(self, rhs: Floats) -> Floats:
        return _solve(*self._factor, rhs)


@compiled
def heaviest_forest(low: np.ndarray, high: np.ndarray, weights: Floats, n: int) -> Mask:
    """Kruskal's, with weights that are within a quarter of each other taken in any order."""
    ranks = weights.view(np.uint64) >> np.uint64(64 - _RANK_BITS)
    ends = np.zeros(2**_RANK_BITS, np.int64)
    for rank in ranks:
        ends[rank] += 1
    ends, order = np.cumsum(ends), np.empty(len(weights), np.uint32)
    for k in range(len(ranks)):
        ends[ranks[k]] -= 1
        order[ends[ranks[k]]] = k
    leader, taken, count = np.arange(n).astype(np.uint32), np.zeros(len(weights), np.bool_), 0
    for k in order[::-1]:
        u, v = low[k], high[k]
        while leader[u] != u:
            leader[u] = leader[leader[u]]
            u = leader[u]
        while leader[v] != v:
            leader[v] = leader[leader[v]]
            v = leader[v]
        if u != v:
            leader[max(u, v)], taken[k], count = min(u, v), True, count + 1
            if count == n - 1:
                break
    return taken


@compiled
def _eliminate(
    low: np.ndarray, high: np.ndarray, weights: Floats, leak: Floats
) -> tuple[Ints, Ints, np.ndarray, Floats, Floats]:
    """The order; where each node's column starts; the columns' nodes and shares; and the pivots.

    It overwrites `weights` and `leak`.
    Link k has the halves 2k and 2k + 1, each in the list of one of its ends. A weight of 0 marks it gone.
    """
    n = len(leak)
    other, after = np.empty(2 * len(low), np.int32), np.empty(2 * len(low), np.int32)
    first, degree = np.full(n, _END, np.int32), np.zeros(n, np.int32)
    for half in range(len(other)):
        u, v = (low[half // 2], high[half // 2]) if half % 2 else (high[half // 2], low[half // 2])
        other[half], after[half], first[u] = v, first[u], half
        degree[u] += 1
    order, starts, pivots = np.empty(n, np.int64), np.zeros(n + 1, np.int64), np.empty(n)
    nodes, shares = np.empty(2 * len(low) + n, np.uint32), np.empty(2 * len(low) + n)
    halves, sums, seen = np.empty(n, np.int32), np.empty(n + 1), np.full(n, _END, np.int32)
    waiting, left, done, limit, draw = np.arange(n), n, 0, 1, 0.0
    while left:
        kept = 0
        for node in waiting[:left]:
            if degree[node] > limit:
                waiting[kept], kept = node, kept + 1
                continue
            count = _gather(first[node], after, other, weights, degree, seen, halves)
            sums[count], size = 0, starts[done]
            for k in range(count - 1, -1, -1):
                sums[k] = sums[k + 1] + weights[halves[k] // 2]
            if size + count > len(nodes):
                nodes = np.concatenate((nodes, nodes))
                shares = np.concatenate((shares, shares))
            pivot = sums[0] + leak[node]
            for k in range(count):
                half = halves[k]
                neighbour, share = other[half], weights[half // 2] / pivot
                nodes[size + k], shares[size + k], seen[neighbour] = neighbour, share, _END
                leak[neighbour] += share * leak[node]
                weights[half // 2] = share * sums[k + 1]
                if k + 1 == count:
                    degree[neighbour] -= 1
                    continue
                # The link now joins this neighbour to a heavier one, drawn by weight.
                draw = (draw + _GOLDEN) % 1
                j = count - 1
                while j > k + 1 and sums[j] < draw * sums[k + 1]:
                    j -= 1
                partner = other[halves[j]]
                other[half ^ 1], after[half], first[partner] = partner, first[partner], half
                degree[partner] += 1
            order[done], pivots[done], starts[done + 1] = node, pivot, size + count
            done += 1
        limit += (1 + limit // 4) * (_FEW * (left - kept) < left)
        left = kept
    return order, starts, nodes, shares, pivots


@compiled
def _gather(
    half: int,
    after: np.ndarray,
    other: np.ndarray,
    weights: Floats,
    degree: np.ndarray,
    seen: np.ndarray,
    halves: np.ndarray,
) -> int:
    """Put a node's list in `halves` by rising weight, with parallel links merged. Returns how many."""
    count = 0
    while half != _END:
        earlier = seen[other[half]]
        if weights[half // 2] > 0 and earlier == _END:
            seen[other[half]] = halves[count] = half
            count += 1
        elif weights[half // 2] > 0:
            weights[earlier // 2] += weights[half // 2]
            weights[half // 2] = 0
            degree[other[half]] -= 1
        half = after[half]
    for place in range(1, count):
        own, k = halves[place], place
        while k > 0 and weights[halves[k - 1] // 2] > weights[own // 2]:
            halves[k] = halves[k - 1]
            k -= 1
        halves[k] = own
    return count


@compiled
def _solve(
    order: Ints, starts: Ints, nodes: np.ndarray, shares: Floats, pivots: Floats, rhs: Floats
) -> Floats:
    x = rhs.copy()
    for k in range(len(order)):
        own = x[np.uint64(order[k])]
        for at in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
            x[nodes[at]] += shares[at] * own
    for k in range(len(order) - 1, -1, -1):
        own = x[np.uint64(order[k])] / pivots[k] if pivots[k] > 0 else 0.0
        for at in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
            own += shares[at] * x[nodes[at]]
        x[np.uint64(order[k])] = own
    return x

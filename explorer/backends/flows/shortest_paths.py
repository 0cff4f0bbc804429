"""Dijkstra's method between many pairs of nodes. SciPy's can neither leave arcs out nor stop at a goal."""

import heapq

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from explorer._arrays import Floats, Ints, compiled


class ShortestPaths:
    """Over arcs whose `lengths` are not negative. Each has a number in `names`, which others may share."""

    def __init__(
        self, n_nodes: int, tails: Ints, heads: Ints, lengths: Floats, names: Ints
    ) -> None:
        order = np.argsort(tails, kind="stable")
        firsts = np.searchsorted(tails[order], np.arange(n_nodes + 1))
        self._graph = firsts, heads[order], lengths[order], names[order]
        free = lengths == 0
        links = sparse.csr_array((np.ones(free.sum()), (tails[free], heads[free])), (n_nodes,) * 2)
        part = csgraph.connected_components(links, connection="strong")[1]
        # Nodes that are no distance apart, either way, can share one search.
        self._alike = np.unique(part, return_index=True)[1][part]

    def between(self, starts: Ints, goals: Ints, without: Ints) -> Floats:
        """Each distance, without the arcs that have one of the two names in its row. −1 is no name."""
        searches = np.c_[np.where((without < 0).all(axis=1), self._alike[starts], starts), without]
        order, found = np.lexsort(searches.T), np.empty(len(starts))
        found[order] = _dijkstra(*self._graph, searches[order], goals[order])
        return found


@compiled
def _dijkstra(
    firsts: Ints, heads: Ints, lengths: Floats, names: Ints, searches: Ints, goals: Ints
) -> Floats:
    """A search that is the same as the one before goes on from where that stopped."""
    found, distance = np.empty(len(goals)), np.full(len(firsts) - 1, np.inf)
    reached, heap = [0], [(0.0, 0)]
    for k, goal in enumerate(goals):
        start, one, other = searches[k]
        if k == 0 or (searches[k] != searches[k - 1]).any():
            for node in reached:
                distance[node] = np.inf
            reached, heap, distance[start] = [start], [(0.0, start)], 0.0
        while heap and heap[0][0] < distance[goal]:
            far, node = heapq.heappop(heap)
            if far > distance[node]:
                continue
            level = [node]  # Those just as far need no heap.
            while level and far < distance[goal]:
                node = level.pop()
                for arc in range(firsts[node], firsts[node + 1]):
                    head, way = heads[arc], far + lengths[arc]
                    if way < distance[head] and names[arc] != one and names[arc] != other:
                        if distance[head] == np.inf:
                            reached.append(head)
                        distance[head] = way
                        if way == far:
                            level.append(head)
                        else:
                            heapq.heappush(heap, (way, head))
            for node in level:
                heapq.heappush(heap, (far, node))
        found[k] = distance[goal]
    return found

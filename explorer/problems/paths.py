"""Shortest distances where lengths may be negative."""

import numpy as np

from explorer._arrays import Floats, Ints, compiled


def distances(n_nodes: int, tails: Ints, heads: Ints, length: Floats) -> tuple[Floats, Ints]:
    """The shortest distance to each node from anywhere, and the arcs of a negative cycle.

    The distances hold only if the cycle is empty. This is Bellman and Ford's method; one sweep
    settles an acyclic graph whose arcs come in topological order, or in its reverse.
    """
    distance = np.zeros(n_nodes)
    if not (length < 0).any():
        return distance, np.empty(0, np.int64)
    last_arc = np.full(n_nodes, -1)
    while _sweep(tails.copy(), heads.copy(), length.copy(), distance, last_arc):
        cycle = _cycle(tails.copy(), last_arc)
        if len(cycle):
            return distance, cycle
    return distance, np.empty(0, np.int64)


@compiled
def _sweep(tails: Ints, heads: Ints, length: Floats, distance: Floats, last_arc: Ints) -> bool:
    changed = False
    for turn in range(2 * len(tails)):
        arc = min(turn, 2 * len(tails) - 1 - turn)
        reached = distance[tails[arc]] + length[arc]
        # A gain within rounding does not count, or 0.3 − 0.1 − 0.2 would be a negative cycle.
        if reached < distance[heads[arc]] - 1e-14 * (abs(reached) + abs(length[arc])):
            distance[heads[arc]] = reached
            last_arc[heads[arc]] = arc
            changed = True
    return changed


@compiled
def _cycle(tails: Ints, last_arc: Ints) -> Ints:
    visitor = np.full(len(last_arc), -1)
    arcs = np.empty(len(last_arc), np.int64)
    for start in range(len(last_arc)):
        node = start
        while visitor[node] < 0 and last_arc[node] >= 0:
            visitor[node] = start
            node = tails[last_arc[node]]
        if visitor[node] == start:
            count, first = 0, node
            while count == 0 or node != first:
                arcs[count] = last_arc[node]
                node = tails[last_arc[node]]
                count += 1
            return arcs[:count][::-1].copy()
    return arcs[:0]

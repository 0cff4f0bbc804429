"""Dinic's maximum flow. SciPy's holds only 32 bits, too few to tell a shortfall from rounding."""

import numpy as np

from explorer._arrays import Ints, compiled
from explorer.backends.flows.arcs import Arcs


def shortfall(arcs: Arcs, capacity: Ints, supply: Ints) -> int:
    """How much of the supply no flow can deliver."""
    return int(np.maximum(largest_flow(arcs, capacity, supply)[1], 0).sum())


def largest_flow(arcs: Arcs, capacity: Ints, supply: Ints) -> tuple[Ints, Ints]:
    """A flow that delivers all that can be, and what it leaves of each supply and demand."""
    m = len(arcs)
    # Move k runs along arc k, and move m + k back along it.
    origins, goals = np.r_[arcs.tails, arcs.heads], np.r_[arcs.heads, arcs.tails]
    # A stable argsort, but several times quicker.
    order = np.sort(origins.astype(np.int64) << 32 | np.arange(2 * m)) & (2**32 - 1)
    place = np.empty(2 * m, np.int64)
    place[order] = np.arange(2 * m)
    room, excess = np.r_[capacity, np.zeros(m, np.int64)][order], supply.copy()
    starts = np.searchsorted(origins[order], np.arange(arcs.n_nodes + 1))
    _augment(starts, goals[order], place[(order + m) % (2 * m)], room, excess)
    return room[place[m:]], excess


@compiled
def _augment(starts: Ints, goals: Ints, reverse: Ints, room: Ints, excess: Ints) -> None:
    n = len(excess)
    queue, path = np.empty(n, np.int64), np.empty(n, np.int64)
    while True:
        # Levels count the moves to the nearest node that is short.
        level, count, turn = np.full(n, -1), 0, 0
        for node in range(n):
            if excess[node] < 0:
                level[node], queue[count] = 0, node
                count += 1
        while turn < count:
            node = queue[turn]
            for move in range(starts[node], starts[node + 1]):
                if level[goals[move]] < 0 and room[reverse[move]] > 0:
                    level[goals[move]], queue[count] = level[node] + 1, goals[move]
                    count += 1
            turn += 1
        untried, moved = starts[:-1].copy(), False
        for source in range(n):
            node, depth = source, 0
            while excess[source] > 0 and level[source] > 0:
                if excess[node] < 0:
                    amount = min(excess[source], -excess[node])
                    for k in range(depth):
                        amount = min(amount, room[path[k]])
                    for k in range(depth):
                        room[path[k]] -= amount
                        room[reverse[path[k]]] += amount
                    excess[source] -= amount
                    excess[node] += amount
                    node, depth, moved = source, 0, True
                elif untried[node] == starts[node + 1] or level[node] == 0:
                    level[node], depth = -1, depth - 1  # A dead end.
                    node = goals[reverse[path[depth]]] if depth >= 0 else source
                elif room[untried[node]] > 0 and level[goals[untried[node]]] == level[node] - 1:
                    path[depth], depth, node = untried[node], depth + 1, goals[untried[node]]
                else:
                    untried[node] += 1
        if not moved:
            return

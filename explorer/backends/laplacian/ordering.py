"""An order of elimination that keeps a mesh's Cholesky factor sparse, and that factor's pattern."""

import numpy as np
import qdldl
from scipy import sparse

from explorer._arrays import Ints, compiled


def analyse(upper: sparse.csc_matrix) -> tuple[Ints, Ints, Ints]:
    """The order, and the column starts and rows of the factor below its diagonal.

    Pixel grids get George and Liu's nested dissection: a level of a breadth-first search, there a
    diagonal, cuts the graph in two and goes last. On irregular meshes such cuts are ragged and
    give twice the fill of qdldl's minimum degree order, which costs a slow factorisation to get.
    """
    links = (upper + upper.T).tocsr()
    starts, neighbours = links.indptr.astype(np.int64), links.indices.astype(np.int64)
    if np.diff(starts).max() <= 5:  # A pixel, and its four neighbours.
        order = _order(starts, neighbours)
    else:
        order = qdldl.Solver(upper, upper=True).factors()[2].astype(np.int64)
    return order, *_fill(starts, neighbours, order)


@compiled
def _search(starts: Ints, neighbours: Ints, level: Ints, found: Ints, count: int, root: int) -> int:
    """Append to `found` what `root` reaches among the nodes of level −1, and set their levels."""
    found[count], level[root] = root, 0
    turn, count = count, count + 1
    while turn < count:
        node = found[turn]
        for k in range(starts[node], starts[node + 1]):
            if level[neighbours[k]] == -1:
                level[neighbours[k]] = level[node] + 1
                found[count] = neighbours[k]
                count += 1
        turn += 1
    return count


@compiled
def _order(starts: Ints, neighbours: Ints) -> Ints:
    n = len(starts) - 1
    order, level, found = np.arange(n), np.zeros(n, np.int64), np.empty(n, np.int64)
    pieces = [(0, n)]
    while pieces:
        begin, end = pieces.pop()
        for k in range(begin, end):
            level[order[k]] = -1
        count = begin
        for k in range(begin, end):
            if level[order[k]] == -1:
                first, count = count, _search(starts, neighbours, level, found, count, order[k])
                kept = _cut(starts, neighbours, level, found, first, count)
                if first + 2 < kept < count:
                    pieces.append((first, kept))
        for k in range(begin, end):
            order[k] = found[k]
    return order


@compiled
def _cut(starts: Ints, neighbours: Ints, level: Ints, found: Ints, first: int, end: int) -> int:
    """Move a separator of the connected nodes `found[first:end]` to their end. Returns its start."""
    for k in range(first, end):
        level[found[k]] = -1
    _search(starts, neighbours, level, found, first, found[end - 1])
    best, low, high, opened = np.inf, end, end, first
    for k in range(first + 1, end):
        if level[found[k]] != level[found[opened]]:
            score = (k - opened) / ((opened - first) * (end - k))
            if score < best:
                best, low, high = score, opened, k
            opened = k
    for k in range(low, high):
        level[found[k]] = -2
    # A node of that level with no neighbour beyond it separates nothing.
    beyond = level[found[end - 1]] if high == end else level[found[high]]
    for k in range(high, end):
        if level[found[k]] == beyond:
            for j in range(starts[found[k]], starts[found[k] + 1]):
                if level[neighbours[j]] == -2:
                    level[neighbours[j]] = -3
    kept = end
    for k in range(high - 1, low - 1, -1):
        node = found[k]
        if level[node] == -3:
            kept -= 1
            found[k], found[kept] = found[kept], node
        level[node] = 0
    return kept


@compiled
def _fill(starts: Ints, neighbours: Ints, order: Ints) -> tuple[Ints, Ints]:
    """A row's entries lie on the paths up the elimination tree from its neighbours."""
    n = len(order)
    place, parent = np.empty(n, np.int64), np.full(n, -1)
    for k in range(n):
        place[order[k]] = k
    ends, rows = np.zeros(n + 1, np.int64), np.empty(0, np.int64)
    for writing in range(2):  # Count, then write.
        seen = np.full(n, -1)
        for row in range(n):
            for k in range(starts[order[row]], starts[order[row] + 1]):
                column = place[neighbours[k]]
                while column < row and seen[column] != row:
                    seen[column] = row
                    if writing:
                        rows[ends[column + 1]] = row
                    ends[column + 1] += 1
                    if parent[column] < 0:
                        parent[column] = row
                    column = parent[column]
        if not writing:
            total = 0
            for column in range(1, n + 1):
                ends[column], total = total, total + ends[column]
            rows = np.empty(total, np.int64)
    return ends, rows

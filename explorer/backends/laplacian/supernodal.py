"""A Cholesky factor by dense blocks of columns, for meshes too large to factor a column at a time.

Consecutive columns with the same rows below them form a supernode, stored as one dense block, so
that most of the arithmetic runs in vectorised loops. The libraries that do this (CHOLMOD, PARDISO)
need a compiler or one vendor's processors.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from explorer._arrays import Floats, Ints, compiled
from explorer.backends.laplacian.ordering import analyse

# Unsigned, because a test for negative indices would keep the loops from vectorising.
Places = NDArray[np.uint64]
Rows = NDArray[np.uint32]
_ONE, _TWO, _THREE, _FOUR = (np.uint64(k) for k in (1, 2, 3, 4))


class Supernodal:
    """Factors `upper`, and then any matrix with its pattern."""

    def __init__(self, upper: sparse.csc_matrix) -> None:
        order, starts, below = analyse(upper)
        n = len(order)
        self._order, self._place = order, np.empty(n, np.int64)
        self._place[order] = np.arange(n)
        counts = np.diff(starts)
        parent = below[np.minimum(starts[:-1], starts[-1] - 1)]
        joined = (counts[:-1] == counts[1:] + 1) & (parent[:-1] == np.arange(1, n))
        first = np.flatnonzero(np.r_[True, ~joined, True])
        width, height = np.diff(first), counts[first[:-1]] + 1
        owner = np.repeat(np.arange(len(width)), width)
        row_starts, value_starts = np.r_[0, np.cumsum(height)], np.r_[0, np.cumsum(height * width)]
        rows = below[
            np.repeat(starts[first[:-1]] - 1 - row_starts[:-1], height) + np.arange(row_starts[-1])
        ]
        rows[row_starts[:-1]] = first[:-1]
        column_starts = value_starts[owner] + (np.arange(n) - first[owner]) * height[owner]

        keys = np.repeat(np.arange(len(width)), height) * n + rows
        entries = upper.tocoo()
        i, j = self._place[entries.row], self._place[entries.col]
        i, j = np.maximum(i, j), np.minimum(i, j)
        self._slots = (
            column_starts[j] + np.searchsorted(keys, owner[j] * n + i) - row_starts[owner[j]]
        )
        self._values = np.zeros(value_starts[-1])
        self._shape = (
            first.astype(np.uint64),
            row_starts.astype(np.uint64),
            column_starts.astype(np.uint64),
            rows.astype(np.uint32),
        )
        self._owner = owner
        self._targets = _targets(first, row_starts, rows, owner)
        self.update(upper)

    def update(self, upper: sparse.csc_matrix) -> None:
        self._values[:] = 0
        self._values[self._slots] = upper.data
        _factor(*self._shape, self._values, self._owner, self._targets)

    def solve(self, rhs: Floats) -> Floats:
        work = rhs[self._order]
        _substitute(*self._shape, self._values, work)
        return work[self._place]


@compiled
def _targets(first: Ints, row_starts: Ints, rows: Ints, owner: Ints) -> Rows:
    """For each block and each later block that it updates, where its rows lie in that block."""
    size = 0
    for block in range(len(first) - 1):
        for k in range(row_starts[block] + first[block + 1] - first[block], row_starts[block + 1]):
            if owner[rows[k]] != owner[rows[k - 1]]:
                size += row_starts[block + 1] - k
    found, size = np.empty(size, np.uint32), 0
    for block in range(len(first) - 1):
        for k in range(row_starts[block] + first[block + 1] - first[block], row_starts[block + 1]):
            target = owner[rows[k]]
            if target != owner[rows[k - 1]]:
                at = row_starts[target] + rows[k] - first[target]
                for below in range(k, row_starts[block + 1]):
                    while rows[at] < rows[below]:
                        at += 1
                    found[size] = at - row_starts[target]
                    size += 1
    return found


@compiled
def _factor(
    first: Places,
    row_starts: Places,
    columns: Places,
    rows: Rows,
    values: Floats,
    owner: Ints,
    targets: Rows,
) -> None:
    update = np.empty(len(columns))
    used = at = np.uint64(0)
    for block in range(len(first) - 1):
        width, top = first[block + 1] - first[block], row_starts[block]
        height, base = row_starts[block + 1] - top, columns[first[block]]
        for j in range(height):
            # Column j of (the finished columns) · (their transpose), from the diagonal down.
            count, done, k = height - j, min(j, width), np.uint64(0)
            for i in range(count):
                update[i] = 0.0
            while k + _FOUR <= done:
                a = base + k * height + j
                b, c, d = a + height, a + _TWO * height, a + _THREE * height
                va, vb, vc, vd = values[a], values[b], values[c], values[d]
                for i in range(count):
                    update[i] += (
                        va * values[a + i]
                        + vb * values[b + i]
                        + vc * values[c + i]
                        + vd * values[d + i]
                    )
                k += _FOUR
            while k < done:
                a = base + k * height + j
                va = values[a]
                for i in range(count):
                    update[i] += va * values[a + i]
                k += _ONE
            if j < width:
                a = base + j * height + j
                # A pivot lost to rounding grounds its node instead.
                pivot = values[a] - update[0]
                scale = 1 / np.sqrt(pivot) if pivot > 0 else 0.0
                for i in range(count):
                    values[a + i] = (values[a + i] - update[i]) * scale
                values[a] = scale
            else:
                if owner[rows[top + j]] != owner[rows[top + j - _ONE]]:
                    at, used = used, used + count
                a = columns[rows[top + j]]
                for i in range(count):
                    values[a + targets[at + i]] -= update[i]
                at += _ONE


@compiled
def _substitute(
    first: Places, row_starts: Places, columns: Places, rows: Rows, values: Floats, work: Floats
) -> None:
    """Forwards, then backwards. The diagonal holds the inverses of the factor's."""
    part = np.empty(len(columns))
    blocks = len(first) - 1
    for turn in range(2 * blocks):
        block = min(turn, 2 * blocks - 1 - turn)
        width, top = first[block + 1] - first[block], row_starts[block]
        height, base = row_starts[block + 1] - top, columns[first[block]]
        for i in range(height):
            part[i] = work[rows[top + i]]
        for k in range(width):
            j = k if turn < blocks else width - _ONE - k
            diagonal, below = base + j * height + j, j + _ONE
            if turn < blocks:
                part[j] = solved = part[j] * values[diagonal]
                for i in range(height - below):
                    part[below + i] -= solved * values[diagonal + _ONE + i]
            else:
                total = 0.0
                for i in range(height - below):
                    total += part[below + i] * values[diagonal + _ONE + i]
                part[j] = (part[j] - total) * values[diagonal]
        for i in range(height if turn < blocks else width):
            work[rows[top + i]] = part[i]

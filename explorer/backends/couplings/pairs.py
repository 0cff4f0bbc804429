"""The pairs that matter under a potential, as the rows of a sparse matrix."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from explorer._arrays import Floats, Ints, compiled
from explorer.backends.couplings.line import is_line, least_on_line
from explorer.backends.couplings.sparsemax import threshold_above
from explorer.backends.couplings.tree import HEADROOM, Tree
from explorer.backends.precise import Precise
from explorer.errors import UnsupportedError
from explorer.problems.checks import frozen
from explorer.problems.ground import MOST_PAIRS, Ground

# Costs that are not stored are worked out this many at a time, which is 8 MB.
_BLOCK = 2**20


@dataclass(frozen=True)
class Pairs:
    """`values` is cost − potential for each pair kept. In each row, `least` is its least, and the
    pairs left out are all above `limit`."""

    starts: Ints
    columns: np.ndarray
    values: Floats
    least: Floats
    limit: Floats
    n_columns: int

    def of_rows(self, values: np.ndarray) -> np.ndarray:
        """Each row's value, once for each of its pairs."""
        return np.repeat(values, np.diff(self.starts))

    def matrix(self, data: Floats) -> sparse.csr_array:
        shape = len(self.least), self.n_columns
        return sparse.csr_array((data, self.columns, self.starts.astype(np.int32)), shape)


def row_blocks(ground: Ground, entries: int = _BLOCK) -> Iterator[slice]:
    n, m = ground.shape
    height = max(entries // m, 1)
    return (slice(top, top + height) for top in range(0, n, height))


def near_best(
    ground: Ground,
    tree: Tree | None,
    potential: Floats,
    width: ArrayLike,
    floor: ArrayLike = -np.inf,
    slack_sum: ArrayLike = 0.0,
) -> Pairs:
    """The pairs within `width` of their row's least, or below `floor`. Without a tree, all are tried.

    Given a `slack_sum`, the width counts from a little above the row's sparsemax threshold for it.
    """
    n, m = ground.shape
    widths, floors, slack_sums = (
        np.full(n, each, np.float64) for each in (width, floor, slack_sum)
    )
    widths = np.maximum(widths, -1e300)  # A row's least is +∞ until it has met an allowed pair.
    search = _scan if tree is None else tree.near_best
    found = search(ground, potential, widths, floors, slack_sums, MOST_PAIRS)
    if found is None:
        raise UnsupportedError(
            f"At this reg over {MOST_PAIRS:,} of the {n:,} × {m:,} pairs carry mass, which is more "
            "than memory should hold. Use a smaller reg, or fewer points."
        )
    starts, columns, values, least, limit = found
    return Pairs(starts, columns, values, least, limit, m)


def c_transform(ground: Ground, tree: Tree | None, potential: Floats) -> Floats:
    """Each row's least of cost − potential."""
    if is_line(ground):
        return least_on_line(ground, Precise.of(np.zeros(len(ground.x))), Precise.of(potential))
    return near_best(ground, tree, potential, 0).least


def unevenness(tree: Tree | None, shift: Floats) -> float:
    """How much a shift of the potential differs between neighbours. A shift that they share changes no
    row's choice among them."""
    leaves = tree.leaves if tree else [0]
    return float((np.maximum.reduceat(shift, leaves) - np.minimum.reduceat(shift, leaves)).max())


def _scan(
    ground: Ground, potential: Floats, width: Floats, floor: Floats, slack_sum: Floats, most: int
) -> tuple[np.ndarray, ...] | None:
    parts, size, potential = [], 0, np.array(potential)
    for rows in row_blocks(ground):
        # One layout and one set of flags, so that the kernel is compiled once.
        block = frozen(np.ascontiguousarray(ground.between(rows).dense()).view())
        parts.append(_scan_block(block, potential, width[rows], floor[rows], slack_sum[rows]))
        if (size := size + len(parts[-1][1])) > most:
            return None
    counts, *rest = map(np.concatenate, zip(*parts, strict=True))
    return (np.r_[0, np.cumsum(counts)], *rest)


@compiled
def _scan_block(
    cost: Floats, potential: Floats, width: Floats, floor: Floats, slack_sum: Floats
) -> tuple[Ints, np.ndarray, Floats, Floats, Floats]:
    n, m = cost.shape
    counts, least, limits = np.empty(n, np.int64), np.empty(n), np.empty(n)
    columns, values, row = np.empty(n * m + 1, np.int32), np.empty(n * m + 1), np.empty(m)
    size, threshold = np.uint64(0), np.inf
    for i in range(n):
        for j in range(m):
            row[j] = cost[i, j] - potential[j]
        best = reach = _least(row)
        if slack_sum[i] > 0 and best < np.inf:
            threshold = threshold_above(row, best, slack_sum[i], threshold)
            reach = best + HEADROOM * threshold
        begin, limit = size, min(max(reach + width[i], floor[i]), 1e300)
        for j in range(m):
            columns[size], values[size] = j, row[j]
            size += np.uint64(row[j] <= limit)
        counts[i], least[i], limits[i] = size - begin, best, limit
    return counts, columns[:size].copy(), values[:size].copy(), least, limits


@compiled
def _least(values: Floats) -> float:
    """Four running minima, since one would wait on itself at every entry."""
    a = b = c = d = np.inf
    for k in range(0, len(values) - 3, 4):
        a, b = min(a, values[k]), min(b, values[k + 1])
        c, d = min(c, values[k + 2]), min(d, values[k + 3])
    for k in range(len(values) - len(values) % 4, len(values)):
        a = min(a, values[k])
    return min(min(a, b), min(c, d))

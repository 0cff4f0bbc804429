"""The pairs that matter under a potential, as the rows of a sparse matrix."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.backends.tree import Tree
from explorer.errors import UnsupportedError
from explorer.problems.ground import MOST_PAIRS, Ground

_BLOCK = 2**20


@dataclass(frozen=True)
class Pairs:
    """`values` is cost − potential for each pair kept, and `least` is its least in each row."""

    starts: Ints
    columns: np.ndarray
    values: Floats
    least: Floats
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
) -> Pairs:
    """The pairs within `width` of their row's least, or below `floor`. Without a tree, all are tried."""
    n, m = ground.shape
    widths, floors = np.full(n, width, np.float64), np.full(n, floor, np.float64)
    if tree is not None:
        found = tree.near_best(ground, potential, widths, floors, MOST_PAIRS)
    else:
        found = _scan(ground, potential, widths, floors)
    if found is None:
        raise UnsupportedError(
            f"At this reg over {MOST_PAIRS:,} of the {n:,} × {m:,} pairs carry mass, which is more "
            "than memory should hold. Use a smaller reg, or fewer points."
        )
    starts, columns, values, least = found
    return Pairs(starts, columns, values, least, m)


def unevenness(tree: Tree | None, shift: Floats) -> float:
    """How much a shift of the potential differs between neighbours. What they share picks no pairs."""
    leaves = tree.leaves if tree else [0]
    return float((np.maximum.reduceat(shift, leaves) - np.minimum.reduceat(shift, leaves)).max())


def _scan(
    ground: Ground, potential: Floats, width: Floats, floor: Floats
) -> tuple[np.ndarray, ...] | None:
    parts, size = [], 0
    for rows in row_blocks(ground):
        block = ground.between(rows).dense() - potential
        least = block.min(axis=1)
        kept = block <= np.minimum(np.maximum(least + width[rows], floor[rows]), 1e300)[:, None]
        parts.append((kept.sum(axis=1), np.nonzero(kept)[1].astype(np.int32), block[kept], least))
        if (size := size + len(parts[-1][1])) > MOST_PAIRS:
            return None
    counts, *rest = map(np.concatenate, zip(*parts, strict=True))
    return (np.r_[0, np.cumsum(counts)], *rest)

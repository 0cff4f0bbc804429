"""All the mass of a plan, as few enough moves to be drawn.

Where a plan has too many pairs, those that join one bin to neighbouring bins of the other side become one
move, to their mean. That keeps the first side's marginal exactly, and every bin's mean displacement.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints, Mask
from explorer.solvers.couplings.levels import Level, Space
from explorer.solvers.couplings.plans import Entropic, Plan

# The plan is built in blocks of about this many entries, whose number is told from so many rows.
_BLOCK, _SAMPLED = 2**20, 64
# However many bins there are, each may have this many moves.
_LEAST_EACH = 12
# A wide entropic kernel is taken over cells of at most this many standard deviations, down to e^−_DEPTH.
_CELL, _DEPTH = 1.2, 7.0


@dataclass(frozen=True)
class End:
    """One end of each move. Its `share` of the bins there is by what they send, or by what they get.

    So over the moves of one bin, `share` adds up to 1 and `mass` to the bin's own.
    """

    points: Floats
    share: Floats
    mass: Floats


@dataclass(frozen=True)
class Moves:
    """`width` is the side of a square over which a merged end is usually spread, or 0 if none is."""

    mass: Floats
    ends: tuple[End, End]
    width: float


def moves_of(plan: Plan, kept: int, most: int) -> Moves:
    """About `most` at the most. Those of side `kept` are its very bins: 0 is the source, 1 the target."""
    spaces, sums = [plan.source, plan.level.target], (plan.summary.rows, plan.summary.columns)
    tables = list(map(_table, spaces, sums))
    wide = isinstance(plan, Entropic) and plan.level.is_separable(plan.reg)
    if wide := wide and plan.ground.pairs > most:
        plan, cells = _over_cells(plan, kept)
        tables[1 - kept], spaces[1 - kept] = _means(cells, sums[1 - kept], tables[1 - kept]), cells
    across = bool(kept) and not wide
    n, other = len(plan.f), spaces[1 - kept]
    sample = sparse.csr_array(plan.matrix(slice(None, None, step := -(-n // _SAMPLED))))
    most = max(most, _LEAST_EACH * len(sums[kept]))
    bits = _bits(sample, plan.level.target.codes, most / step)
    cell = other.codes >> bits if bits else np.arange(len(other.mass))
    height, parts = 2 ** int(math.log2(max(_BLOCK * sample.shape[0] / (sample.nnz + 1), 1))), []
    for top in range(0, n, height):
        block = sparse.csr_array(plan.matrix(slice(top, top + height)))
        block = sparse.csr_array(block.T) if across else block
        own, mass, means = _merged(block, cell[top * across :], tables[1 - kept][top * across :])
        parts.append((own + top * (not across), mass, means))
    own, mass, means = map(np.concatenate, zip(*parts, strict=True))
    # What truncation left out goes with the rest of its bin.
    mass *= (sums[kept] / np.maximum(np.bincount(own, mass, len(sums[kept])), 1e-300))[own]
    first, last = (
        End(np.ascontiguousarray(table[:, 3:]), mass * table[:, 0], mass * table[:, 1])
        for table in (tables[kept][own], means)[:: 1 - 2 * kept]
    )
    return Moves(mass, (first, last), _width(mass, means) if wide or bits else 0.0)


def is_idle(space: Space, sums: Floats) -> Mask:
    """The bins that the plan all but leaves out."""
    return sums <= 1e-9 * space.mass


def _table(space: Space, sums: Floats) -> Floats:
    """For each bin, the `share` and the `mass` of an `End` for each unit moved, |point|², and the point."""
    share = 1 / np.maximum(sums, 1e-300)
    mass = share * space.mass * ~is_idle(space, sums)
    return np.c_[share, mass, np.square(space.points).sum(axis=1), space.points]


def _width(mass: Floats, means: Floats) -> float:
    """From the variance of the points within each move."""
    points = means[:, 3:]
    variance = mass @ (means[:, 2] - np.square(points).sum(axis=1)) / mass.sum()
    return math.sqrt(12 * max(variance, 1e-300) / points.shape[1])


def _bits(sample: sparse.csr_array, codes: Ints, most: float) -> int:
    """How many last bits of the columns' codes to forget, to leave `most` entries."""
    if sample.nnz <= most:
        return 0
    sample = sample.sorted_indices()
    rows = np.repeat(np.arange(sample.shape[0]), np.diff(sample.indptr))
    own = codes[sample.indices]
    apart = np.sort((own[1:] ^ own[:-1])[rows[1:] == rows[:-1]])[::-1]
    return max(int(apart[max(int(most) - sample.shape[0], 0)]).bit_length(), 1)


def _merged(block: sparse.csr_array, cell: Ints, table: Floats) -> tuple[Ints, Floats, Floats]:
    """For each row's entries in each cell: the row, their mass, and their mean of the table."""
    block = block.multiply(block > 0).tocsr() if block.data.min(initial=1) <= 0 else block
    block = block if block.has_sorted_indices else block.sorted_indices()
    rows = np.repeat(np.arange(block.shape[0]), np.diff(block.indptr))
    cells = cell[block.indices]
    starts = np.flatnonzero(np.diff(rows, prepend=-1) | np.diff(cells, prepend=-1))
    mass, bounds = np.add.reduceat(block.data, starts), np.r_[starts, block.nnz]
    shares = block.data / np.repeat(mass, np.diff(bounds))
    means = sparse.csr_array((shares, block.indices, bounds), (len(starts), len(table))) @ table
    return rows[starts], mass, means


def _over_cells(plan: Plan, kept: int) -> tuple[Entropic, Space]:
    """From the bins of the kept side to cells of the other, which are small beside the blur."""
    own, other = (plan.source, plan.level.target)[:: 1 - 2 * kept]
    f, g = (plan.f, plan.g)[:: 1 - 2 * kept]
    grid = plan.ground.grid or ()
    bits = len(grid) * int(math.log2(_CELL * max(grid) * math.sqrt(plan.reg / 2)))
    cells = other.merged(min(bits, int(other.codes.max()).bit_length()))
    spread = np.square(other.points - cells.points[cells.cell_of_bin]).sum(axis=1)
    level = Level((own,), cells, plan.level.whole, number=1)
    return Entropic(
        level, 0, f, _means(cells, other.mass, (g - spread)[:, None])[:, 0], plan.reg, _DEPTH
    ), cells


def _means(cells: Space, weights: Floats, table: Floats) -> Floats:
    weights = np.maximum(weights, 1e-300)[:, None]
    return np.add.reduceat(weights * table, cells.starts) / np.add.reduceat(weights, cells.starts)

"""The range of the costs that matter to a problem.

It is not the range of its matrix. A constant added to a row or a column changes no plan, and a
penalty matters only if some mass cannot avoid it. So costs count from their row's and column's
least, and only up to the lowest tier that can carry the mass.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from explorer._arrays import Floats, Mask
from explorer.backends.flows import simplex
from explorer.backends.flows.arcs import Arcs
from explorer.backends.flows.max_flow import shortfall
from explorer.problems.coupling import CouplingProblem
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import FEW_AXES

# A range of costs is set aside only for one that is this many times narrower.
_GAP = 100.0
# The bulk of the mass is all but this share.
_FEW = 0.05
# A share of the mass below this is the rounding of its sums.
_ROUNDING = 1e-13
# Whether a tier can carry the mass is tried on a sample of about this many pairs for each bin.
_PAIRS_A_BIN = 40
# The middle of the clouds lies between these quantiles. A point further out than its width is an outlier.
_MIDDLE = (0.01, 0.99)
# The offset of the grid that looks for clusters, as a share of a cell. It is far from simple fractions,
# where made-up data tends to lie.
_SHIFT = 0.382
# Each grid is this many times finer, until its cells have fewer than this many points each.
_FINER = 4
# A typical row is found among this many. It has a good choice with one column in this many.
_SAMPLED_ROWS, _CHOICE = 64, 50


@dataclass(frozen=True)
class Scale:
    """`bulk` is the range of the costs among which most of the mass chooses. The share `far_mass` of
    the mass must pay far more, up to `reach`. `narrowest` is the range of the lowest tier, which an
    exact answer must still tell apart."""

    bulk: float
    reach: float
    narrowest: float
    far_mass: float = 0.0


_known: WeakKeyDictionary[Any, Scale] = WeakKeyDictionary()


def scale_of(problem: Any) -> Scale:
    if grid := problem._ground.grid:
        span = _cost_across(problem._ground, (np.array(grid) - 1) / max(grid)) or 1.0
        return Scale(span, span, span)
    if problem not in _known:
        _known[problem] = _measured(problem)
    return _known[problem]


def reduced(cost: Floats) -> tuple[Floats, Floats, Floats]:
    """The cost less each row's least, and then each column's; and those two sets of constants."""
    rows = np.nan_to_num(cost.min(axis=1), posinf=0)
    rest = cost - rows[:, None]
    columns = np.nan_to_num(rest.min(axis=0), posinf=0)
    rest -= columns
    return rest, rows, columns


def largest(costs: Floats, below: float = np.inf) -> float:
    return float(costs.max(where=costs < below, initial=0))


def _measured(problem: Any) -> Scale:
    is_coupling, ground = isinstance(problem, CouplingProblem), problem._ground
    a, b = problem._sources.sum(axis=0), problem._target
    rows, columns = np.flatnonzero(a), np.flatnonzero(b)
    if (len(rows), len(columns)) != ground.shape:
        ground = ground.between(rows, columns)
    masses = a[rows] / a.sum(), b[columns] / b.sum()
    if ground.matrix is None:
        ground = _centred(ground)
        span, tiers = _span(ground), _tiers_of_points(ground, *masses)
    else:
        rest = reduced(ground.matrix)[0]
        span = largest(rest) or 1.0
        tiers = _tiers_of_matrix(rest, span, *masses)
    narrowest = min((width for width, _ in tiers), default=span)
    narrow = [width for width, left in tiers if left <= _FEW or not is_coupling]
    bulk = min((width for width in narrow if width < span / _GAP), default=span)
    above = [(width, left) for width, left in tiers if bulk <= width and is_coupling]
    reach = min((width for width, left in above if left <= _ROUNDING), default=span)
    far_mass = min((left for _, left in above if left > _ROUNDING), default=0.0)
    return Scale(bulk, reach, min(narrowest, bulk), far_mass if reach > _GAP * bulk else 0.0)


def _span(ground: Ground) -> float:
    points = np.r_[ground.x, ground.y]
    sides = np.ptp(points, axis=0)
    if len(sides) > FEW_AXES:  # Hardly any point is near a corner of the box.
        sides = 2 * np.linalg.norm(points - points.mean(axis=0), axis=1).max(keepdims=True)
    return _cost_across(ground, sides) or 1.0


def _cost_across(ground: Ground, sides: Floats) -> float:
    """About the cost along the diagonal of a box."""
    square = float(np.square(sides).sum())
    return square**0.5 if ground.metric == "euclidean" else square


def _centred(ground: Ground) -> Ground:
    """Moving one cloud adds only constants to the squared distances."""
    way = np.median(ground.y, axis=0) - np.median(ground.x, axis=0)
    moved = replace(ground, x=ground.x + way)
    return (
        moved if ground.metric == "sqeuclidean" and _span(moved) < _span(ground) / _GAP else ground
    )


def _tiers_of_points(ground: Ground, a: Floats, b: Floats) -> list[tuple[float, float]]:
    """Ranges of costs, each with the share of the mass that must pay more: that of the middle of the
    clouds, and those of clusters that are small beside the cells of some grid."""
    points, excess = np.r_[ground.x, ground.y], np.r_[a, -b]
    low, high = np.quantile(points, _MIDDLE, axis=0, method="nearest")
    low, high = 2 * low - high, 2 * high - low
    outside = ((points < low) | (points > high)).any(axis=1)
    tiers: list[tuple[float, float]] = []
    if not outside.all() and (width := _cost_across(ground, np.ptp(points[~outside], axis=0))):
        if width < _span(ground) / _GAP:
            tiers.append((width, float(np.abs(excess[outside]).sum())))
    side = np.ptp(points, axis=0).max() / 2
    while side > 0:
        sides, count, left = _cells(points, excess, side)
        if count > len(points) / _FINER or not sides.any():
            break
        if sides.max() < side / _GAP**0.5:
            tiers.append((_cost_across(ground, sides), left))
        side = min(side / _FINER, sides.max() / 2)
    return tiers


def _cells(points: Floats, excess: Floats, side: float) -> tuple[Floats, int, float]:
    """Over a grid's cells: the widest contents along each axis, how many have any, and their excess."""
    cells = np.floor((points - points.min(axis=0)) / side + _SHIFT)
    keys = (cells * np.random.default_rng(0).random(points.shape[1])).sum(axis=1)
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sides = np.maximum.reduceat(points[order], starts) - np.minimum.reduceat(points[order], starts)
    left = np.abs(np.add.reduceat(excess[order], starts)).sum() / 2
    return sides.max(axis=0), len(starts), float(left)


def _tiers_of_matrix(rest: Floats, span: float, a: Floats, b: Floats) -> list[tuple[float, float]]:
    """Ranges of costs, each with the share of the mass that the pairs within it cannot carry."""
    tiers: list[tuple[float, float]] = []
    for width in _widths(rest, span):
        tiers.append((width, _uncarried(rest <= width, a, b)))
        if tiers[-1][1] <= _ROUNDING:
            break
    return tiers


def _widths(rest: Floats, span: float) -> Iterator[float]:
    """Upwards, from a range that leaves a typical row a good choice of columns."""
    n, m = rest.shape
    sample = np.sort(rest[:: max(n // _SAMPLED_ROWS, 1)], axis=1)
    choices = sample[:, min(max(m // _CHOICE, 2), m - 1)]
    positive = sample[sample > 0]
    width = max(np.quantile(choices, 0.5, method="lower"), positive.min(initial=span))
    below = 10 * _GAP * width
    while below < np.inf and (width := largest(rest, below)) < span / _GAP:
        if width:
            yield width
        below = _GAP * float(rest.min(where=rest >= below, initial=np.inf))


def _uncarried(allowed: Mask, a: Floats, b: Floats) -> float:
    n, m = allowed.shape
    if np.count_nonzero(allowed) > 4 * _PAIRS_A_BIN * (n + m):
        rivals = np.maximum(a @ allowed, 1e-300), np.maximum(allowed @ b, 1e-300)
        rng, allowed = np.random.default_rng(0), allowed.copy()
        for i in range(n):
            allowed[i] &= rng.random(m) < _PAIRS_A_BIN * np.maximum(
                a[i] / rivals[0], b / rivals[1][i]
            )
    rows, columns = np.nonzero(allowed)
    unit = 2.0**simplex.MASS_BITS
    supply = simplex.whole_supply(np.r_[a, -b], unit)
    capacity = np.full(len(rows), 2 ** (simplex.MASS_BITS + 2))
    return shortfall(Arcs(n + m, rows, n + columns), capacity, supply) / unit

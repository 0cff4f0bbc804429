"""An exact plan between points that repeat: it is found between the distinct places, and shared out."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.backends.couplings.line import staircase
from explorer.backends.precise import Precise
from explorer.problems.coupling import CouplingProblem
from explorer.solvers.couplings.plans import Given, Plan
from explorer.solvers.couplings.task import Iterate, Task

# With more than this share of the points left, merging saves less than it costs.
_WORTH_MERGING = 0.8
# A piece below this share of its bin is the rounding of the sums.
_ROUNDING = 1e-9


def places_of(task: Task) -> list[Ints] | None:
    """For each side, the number of each bin's place. None if few points repeat."""
    ground = task.finest.grounds[0]
    if ground.matrix is not None or ground.grid:
        return None
    places = [
        np.unique(points, axis=0, return_inverse=True)[1].ravel() for points in (ground.x, ground.y)
    ]
    distinct = sum(own.max() + 1 for own in places)
    return places if distinct <= _WORTH_MERGING * sum(ground.shape) else None


def merged(
    task: Task, places: list[Ints], solve: Callable[[Task], Iterator[Iterate]]
) -> Iterator[Iterate]:
    level, spaces = task.finest, (task.finest.sources[0], task.finest.target)
    sides = list(zip(spaces, places, strict=True))
    x, y = (space.points[np.unique(own, return_index=True)[1]] for space, own in sides)
    a, b = (np.bincount(own, space.mass) for space, own in sides)
    moved = task.mass if task.spare_bins else None
    distinct = CouplingProblem.from_points(x, y, a, b, cost=level.whole.metric, moved=moved)
    for at in solve(replace(task, problem=distinct)):
        yield replace(at, plans=partial(_shared_out, task, places, at))


def _shared_out(task: Task, places: list[Ints], at: Iterate) -> list[Plan]:
    (plan,), level = at.plans(), task.finest
    pairs, spaces = sparse.coo_array(plan.matrix()), (plan.source, plan.level.target)
    rows, columns, mass = spaces[0].bins[pairs.row], spaces[1].bins[pairs.col], pairs.data
    rows, columns, mass = _split(rows, columns, mass, places[0], level.sources[0].mass)
    columns, rows, mass = _split(columns, rows, mass, places[1], level.target.mass)
    f, g = (
        Precise(space.spread(own.high), space.spread(own.low))[numbers]
        for space, own, numbers in zip(spaces, plan.precise, places, strict=True)
    )
    given = sparse.csr_array((mass, (rows, columns)), level.grounds[0].shape)
    return [Given(level, 0, f.high, g.high, 0.0, given, low=(f.low, g.low))]


def _split(
    ends: Ints, others: Ints, mass: Floats, places: Ints, limits: Floats
) -> tuple[Ints, Ints, Floats]:
    """Each place's pairs fill its bins in turn, so the plan stays as sparse as a basis."""
    if not len(mass):
        return ends, others, mass
    pairs, bins = np.argsort(ends, kind="stable"), np.argsort(places, kind="stable")
    totals = np.bincount(places, limits)
    due = limits * (np.bincount(ends, mass, len(totals)) / totals)[places]
    which, where, pieces = staircase(mass[pairs], due[bins])
    pairs, bins = pairs[which], bins[where]
    real = (ends[pairs] == places[bins]) & (pieces > _ROUNDING * np.minimum(due[bins], mass[pairs]))
    return bins[real], others[pairs[real]], pieces[real]

"""Nearly optimal potentials of the targets, for the network simplex to start from.

Each way yields as it works. What it yields last is called for the potentials.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from explorer._arrays import Floats
from explorer.backends.couplings.pairs import c_transform
from explorer.problems.coupling import CouplingProblem
from explorer.solvers.couplings.auto.entropic import rough_steps
from explorer.solvers.couplings.levels import FEW_AXES, Space
from explorer.solvers.couplings.task import Iterate, Task

# A cloud's spacing is the median distance to this neighbour, in a sample of this many points.
_NEIGHBOUR, _SAMPLE = 6, 200
# The residual of the entropic start.
_ROUGH = 1e-3
# A coarser problem has at most this share of each side's bins.
_COARSER = 0.4

Start = Iterator[Callable[[], Floats]]


def spacing(task: Task) -> float:
    """About what two neighbouring sources pay to exchange two neighbouring targets."""
    ground = task.finest.grounds[0]
    if ground.grid:
        return float(ground.of_squares(max(ground.grid) ** -2.0))
    sides = [_to_neighbour(points) for points in (ground.x, ground.y)]
    # Each bin of the smaller side is shared among several of the other's.
    sides[int(np.argmin(ground.shape))] *= (min(ground.shape) / max(ground.shape)) ** (
        1 / min(ground.x.shape[1], FEW_AXES)
    )
    return float(ground.of_squares(sides[0] * sides[1] or max(sides) ** 2)) or 1.0


def entropic(task: Task, reg: float) -> Start:
    """For squared distances, whose sharp entropic potentials are nearly the exact ones.

    Moving or scaling a cloud changes that cost only by a factor and a constant for each bin. So they are
    found with the targets brought to the place and the size of the sources.
    """
    level, ground = task.finest, task.finest.grounds[0]
    own, factor, offset = task, 1.0, np.zeros(ground.shape[1])
    if not (ground.grid or task.spare_bins):
        centre = np.median(ground.x, axis=0)
        x, y = ground.x - centre, ground.y - np.median(ground.y, axis=0)
        radii = [np.median(np.linalg.norm(points, axis=1)) for points in (x, y)]
        factor = radii[1] / radii[0] if all(radii) else 1.0
        masses = level.sources[0].mass, level.target.mass
        own = replace(task, problem=CouplingProblem.from_points(x, y / factor, *masses))
        offset = np.square(ground.y - centre).sum(axis=1) - np.square(y).sum(axis=1) / factor

    def restored(potentials: Callable[[], Floats]) -> Floats:
        g = potentials()[0]
        return factor * (g if own is task else own.finest.target.spread(g)) + offset

    return (partial(restored, step) for step in rough_steps(own, reg / factor, _ROUGH))


def coarse(task: Task, exact: Callable[[Task], Iterator[Iterate]]) -> Start:
    """For distances: the c-transform of the `exact` potentials between cells of a few bins.

    Entropy would spread each bin's mass along the whole of its path, and leave the potentials sagging there.
    """
    level = task.finest
    x, y = _merged(level.sources[0]), _merged(level.target)
    moved = task.mass if task.spare_bins else None
    cells = CouplingProblem.from_points(
        x.points, y.points, x.mass, y.mass, cost="euclidean", moved=moved
    )

    def refined(at: Iterate) -> Floats:
        (plan,) = at.plans()
        back = replace(level.grounds[0].transposed, y=plan.source.points)
        return c_transform(back, plan.source.useful_tree, plan.f)

    for at in exact(replace(task, problem=cells)):
        yield partial(refined, at)
        if max(at.residual, at.gap) <= task.tol:
            break


def _merged(space: Space) -> Space:
    most = max(_COARSER * len(space.codes), 1)
    cells = (1 + np.count_nonzero(np.diff(space.codes >> bits)) for bits in range(64))
    return space.merged(next(bits for bits, count in enumerate(cells) if count <= most))


def _to_neighbour(points: Floats) -> float:
    """Among those that are not in the same place."""
    points = np.unique(points[:, :FEW_AXES], axis=0)
    sample = points[:: len(points) // _SAMPLE + 1]
    return float(np.median(KDTree(points).query(sample, [min(_NEIGHBOUR + 1, len(points))])[0]))

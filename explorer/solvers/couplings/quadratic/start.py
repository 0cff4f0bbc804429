"""How wide a quadratic plan will be, and potentials to start from: those of an entropic plan as wide."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from explorer._arrays import Floats
from explorer.backends.couplings.sparsemax import threshold_above
from explorer.solvers.couplings.scale import Scale, reduced, scale_of
from explorer.solvers.couplings.sinkhorn import rough_potentials
from explorer.solvers.couplings.task import Task

# Only the median row matters, so a small sample will do.
_SAMPLE = 15
# Costs within this share of their range are equal but for rounding.
_TIE = 1e-12
# A support is connected from about this many pairs a row.
_ENOUGH_PAIRS = 5
# An entropic row reaches about this many ε above its least cost.
_EPSILONS = 3


@dataclass(frozen=True)
class TypicalRows:
    """A sample of rows by mass, with `costs` that rise from 0 much as they will at the answer."""

    costs: Floats
    masses: Floats
    scale: Scale
    softness: float

    @classmethod
    def of(cls, task: Task) -> "TypicalRows":
        level, shares = task.finest, (np.arange(_SAMPLE) + 0.5) / _SAMPLE
        rows, columns = (
            np.searchsorted(np.cumsum(space.mass), shares * space.mass.sum())
            for space in (level.sources[0], level.target)
        )
        ground = level.grounds[0]
        if ground.matrix is None:
            # The potentials will move each row to somewhere among the target's points.
            costs = replace(ground, x=ground.y[columns]).dense()
        else:
            costs = reduced(ground.matrix)[0][rows]
        # The least is left out: a point is far nearer to itself than to any other.
        costs = np.sort(np.minimum(costs, 1e200), axis=1)[:, int(costs.shape[1] > 2) :]
        return cls(
            costs - costs[:, :1],
            level.sources[0].mass[rows],
            scale_of(task.problem),
            _softness(task),
        )

    def width(self, reg: float) -> float:
        """How far above its row's least a cost may be and still carry mass."""
        rows = zip(self.costs, self.masses, strict=True)
        width = np.median([threshold_above(row, 0.0, reg * mass, np.inf) for row, mass in rows])
        return min(float(width), self.softness)

    @cached_property
    def spacing(self) -> float:
        """The width at which a row has enough pairs, besides those that tie for its least."""
        found, bulk, tie = [], self.scale.bulk, _TIE * self.scale.narrowest
        for row in self.costs:
            ties = int(np.searchsorted(row, tie))
            found.append(min(row[min(ties + _ENOUGH_PAIRS, len(row)) - 1] or bulk, bulk))
        return min(max(float(np.median(found)), tie), self.softness)


def _softness(task: Task) -> float:
    """Past λ, a soft marginal changes its mass rather than its potential."""
    return getattr(task.problem, "unbalanced", None) or np.inf


def entropic_start(task: Task, width: float, tol: float) -> Floats:
    """Potentials over the target's cells, one row a plan, for rows of about this `width`."""
    reg, target = width / _EPSILONS, task.finest.target
    # L2 has no reference measure, so the columns' share of it moves into their potentials.
    logs = target.log_reference - np.average(target.log_reference, weights=target.mass)
    return rough_potentials(task, reg, tol) + np.clip(reg * logs, -_softness(task), _softness(task))

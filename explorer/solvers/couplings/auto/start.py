"""How wide a plan will be, and potentials to start from: those of an entropic plan as wide."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from explorer._arrays import Floats
from explorer.solvers.couplings.auto.entropic import rough_potentials
from explorer.solvers.couplings.newton.transforms import Row
from explorer.solvers.couplings.scale import reduced, scale_of
from explorer.solvers.couplings.task import Task

# Only the median row matters, so a small sample will do.
_SAMPLE = 15
# Costs within this share of their range are equal but for rounding.
_TIE = 1e-12
# A support is connected from about this many pairs a row.
_ENOUGH_PAIRS = 5
# An entropic row reaches about this many ε above its least cost.
_EPSILONS = 3
# No row grows as a higher power of its width than this, which is close enough to an exponential.
_STEEPEST = 40.0


@dataclass(frozen=True)
class TypicalRows:
    """A sample of rows by mass, with `costs` that rise from 0 much as they will at the answer.

    In the median row, so many columns are `tied` for the least cost, as where points repeat.
    """

    costs: Floats
    mass: float
    tied: float
    task: Task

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
        costs, tie = (
            np.sort(np.minimum(costs, 1e200), axis=1),
            _TIE * scale_of(task.problem).narrowest,
        )
        tied = float(np.median((costs <= costs[:, :1] + tie).sum(axis=1)))
        # The least is left out: a point is far nearer to itself than to any other.
        costs = costs[:, int(costs.shape[1] > 2) :]
        used = min(task.mass / level.sources[0].mass.sum(), 1)
        return cls(costs - costs[:, :1], used * np.median(level.sources[0].mass[rows]), tied, task)

    def at(self, reg: float) -> Row:
        """The median row, at this strength."""
        phi, threshold, mass = self.task.regulariser, self.task.threshold, self.mass
        costs = np.median(self.costs, axis=0) / reg
        costs = costs[costs <= max(phi.slope(np.array([mass]))[0] - threshold, 0)]

        def slopes(log_share: float) -> Floats:
            """Of its entries, if the largest has this share of its mass."""
            return phi.slope(mass * np.exp([log_share])) - costs

        def surplus(log_share: float) -> float:
            return phi.response(slopes(log_share)).sum() - mass

        fewest = -np.log(2 * len(costs))
        top = brentq(surplus, fewest, 1.0, xtol=0.01) if surplus(fewest) < 0 < surplus(1.0) else 0.0
        above, stiffness = slopes(top) - threshold, phi._stiffness(mass * np.exp(top))
        power = min(max(above[0] / stiffness, 1.0), _STEEPEST)
        blur = min(reg * stiffness * min(power, _EPSILONS), self.task.problem._soft_price)
        return Row(mass, reg * np.maximum(above, 0).sum(), blur, power if power > 1 + 1e-9 else 1.0)

    @cached_property
    def spacing(self) -> float:
        """The width at which a row has enough pairs, besides those that tie for its least."""
        scale = scale_of(self.task.problem)
        found, bulk, tie = [], scale.bulk, _TIE * scale.narrowest
        for row in self.costs:
            ties = int(np.searchsorted(row, tie))
            found.append(min(row[min(ties + _ENOUGH_PAIRS, len(row)) - 1] or bulk, bulk))
        return min(max(float(np.median(found)), tie), self.task.problem._soft_price)

    @property
    def thin_below(self) -> float:
        """The width below which a row has too few pairs. One with enough ties never has."""
        return self.spacing if self.tied < _ENOUGH_PAIRS else 0.0


def entropic_start(task: Task, width: float, tol: float) -> Floats:
    """Potentials over the target's cells, one row a plan, for rows of about this `width`."""
    reg, target, most = width / _EPSILONS, task.finest.target, task.problem._soft_price
    # There is no reference measure here, so the columns' share of it moves into their potentials.
    logs = target.log_reference - np.average(target.log_reference, weights=target.mass)
    return rough_potentials(task, reg, tol) + np.clip(reg * logs, -most, most)

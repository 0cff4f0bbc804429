"""Newton's method on the dual, semismooth under L2 (Lorenz, Manns and Meyer, 2021).

The rows' potentials f are always the best answer to the columns' g, so the gradient is the error
of the column sums, r = due − Pᵀ1. A step solves

    (S + diag(|r|) / radius) · Δg = r,

where S is the Hessian: the Laplacian of the plan's support, with the rows eliminated. By the maximum
principle no potential then moves further than `radius`, however light its bin. A sweep follows each
step. Sweeps set each bin's own level, and Newton moves groups of bins.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.couplings.schur import Schur, SchurSolver
from explorer.backends.precise import Precise
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.newton.marginals import Barycentric, Marginal, Prescribed
from explorer.solvers.couplings.newton.sweeps import Side, Sweep
from explorer.solvers.couplings.task import Task

# The first radius, in units of the rows' blur, and its growth after a step that went as foreseen.
_FIRST_RADIUS, _GROWTH = 10.0, 3.0
# A step that does not raise the dual is cut by this factor, so many times.
_CUT, _MOST_CUTS = 0.3, 10
# Every bin is damped as if it had this share of the mean error, so that balanced groups stay put.
_CALM = 0.1
# A linear solve may leave at most this share of the error.
_LOOSEST = 0.1
# After this many steps without a gain, rounding has the upper hand.
_PATIENCE = 8
# A plan of less weight than this has no part in the dual that could be told from rounding.
WEIGHTLESS = 1e-10


@dataclass(frozen=True)
class Point:
    """Potentials, with their plans. `error` is the plans' mean L1 error, in units of mass."""

    f: list[Precise]
    g: Precise
    plans: list[sparse.csr_array]
    row_dues: list[Floats]
    columns: Floats
    due: Floats
    error: float
    conjugates: Floats

    @property
    def nearly_right(self) -> bool:
        return bool((np.abs(self.columns - self.due) <= 0.1 * self.due).all())

    @property
    def entries(self) -> int:
        return sum(plan.nnz for plan in self.plans)


class Dual:
    """The dual of a level's plans, whose costs are `grounds`."""

    def __init__(self, task: Task, level: Level, grounds: Sequence[Ground]) -> None:
        problem, softness = task.problem, getattr(task.problem, "unbalanced", None)
        self.sources: list[Marginal] = [Prescribed(s.mass, softness) for s in level.sources]
        self.target: Marginal = Prescribed(level.target.mass, softness)
        self.weights = np.ones(1)
        if isinstance(problem, BarycenterProblem):
            self.weights = problem.weights
            self.target = Barycentric(self.weights, softness)
        # A light plan counts for little in a linear solve, which must be the more accurate for it.
        self.evenness = float(self.weights.min() * len(self.weights))
        self.rows = [Side(g, s, level.target) for g, s in zip(grounds, level.sources, strict=True)]
        self.columns = [
            Side(side.ground.transposed, side.other, side.own, side) for side in self.rows
        ]
        self._hard = False

    def start(self, sweep: Sweep, potentials: Floats) -> Point:
        """The point at these potentials of the columns, once they are tied as a barycenter's must be."""
        g = Precise.of(self.target.allowed(np.zeros_like(potentials), potentials))
        least = (side.least(own) for side, own in zip(self.rows, g.high, strict=True))
        return self.at(sweep, [Precise.of(np.nan_to_num(f, posinf=0)) for f in least], g)

    def at(self, sweep: Sweep, f: Sequence[Precise], g: Precise) -> Point:
        """The point at `g`. The search for its rows' potentials starts from `f`."""
        found, plans, dues, error = [], [], [], 0.0
        for k, (side, source) in enumerate(zip(self.rows, self.sources, strict=True)):
            found.append(sweep.respond([side], source, f[k][None], [g[k]])[0])
            plans.append(sweep.plan(side, found[k], g[k]))
            sums = plans[k] @ np.ones(plans[k].shape[1])
            dues.append(source.due(found[k].high, sums))
            error += np.abs(sums - dues[k]).sum()
        columns = np.array([plan.T @ np.ones(plan.shape[0]) for plan in plans])
        due = self.target.due(g.high, columns)
        error = float(error + np.abs(columns - due).sum()) / len(plans)
        conjugates = np.array([sweep.conjugate(plan) for plan in plans])
        return Point(found, g, plans, dues, columns, due, error, conjugates)

    def swept(self, sweep: Sweep, f: Sequence[Precise], g: Precise) -> Point:
        """The point after the rows have answered `g`, and the columns them."""
        parts = enumerate(zip(self.rows, self.sources, strict=True))
        f = [sweep.respond([side], source, f[k][None], [g[k]])[0] for k, (side, source) in parts]
        return self.at(sweep, f, sweep.respond(self.columns, self.target, g, f))

    def ascend(self, sweep: Sweep, point: Point, goal: float) -> Iterator[Point]:
        """Yield a point for each step, until rounding allows no more gain."""
        radius, least, idle = _FIRST_RADIUS * sweep.blur, point.error, 0
        while idle < _PATIENCE and point.error > 0:
            step, slope = self._direction(sweep, point, radius, goal)
            for length in (*_CUT ** np.arange(_MOST_CUTS), 0.0):
                change = (
                    self.target.allowed(point.g.high, length * step) if length else 0 * point.due
                )
                trial = self._trial(sweep, point, change)
                gain, noise = self._gain(point, trial)
                if gain > noise or (gain > -noise and trial.error < point.error):
                    break
                if abs(length * slope) < noise and trial.error < 2 * point.error:
                    break
            moved = float(np.abs(change).max())
            if length < 1:
                radius = max(moved, radius * max(length, _CUT**_MOST_CUTS))
            elif gain > 0.4 * slope:  # A parabola would gain half of the slope.
                growth = _GROWTH ** (2 if gain > 0.9 * slope else 1)  # Nothing bends it yet.
                radius = max(radius, min(growth * radius, 1e3 * moved))
            gained = trial.error < 0.9 * least or gain > 100 * noise
            least, idle = min(least, trial.error), 0 if gained else idle + 1
            yield (point := trial)

    def _direction(
        self, sweep: Sweep, point: Point, radius: float, goal: float
    ) -> tuple[Floats, float]:
        """The step for g, and the dual's slope along it."""
        gradient, total = point.due - point.columns, point.due.sum(axis=1).mean()
        share = min(point.error / total, 1.0)
        damping = np.abs(gradient) + _CALM * share * (point.due + 1e-6 * point.due.mean())
        stiffness = damping / radius + point.due / self.target.softness
        systems = []
        for k, (plan, weight) in enumerate(zip(point.plans, self.weights, strict=True)):
            slopes = sparse.csr_array(
                (weight * sweep.slopes(plan), plan.indices, plan.indptr), plan.shape
            )
            rows = point.row_dues[k] / self.sources[k].softness
            systems.append(Schur(slopes, weight * rows, weight * stiffness[k]))
        gradient *= self.weights[:, None]
        enough = min(max(share**0.5, 0.1 * goal / point.error), _LOOSEST)
        solver = SchurSolver(systems, self.target.normal(point.g.high), self._hard)
        step = solver.solve(gradient, enough * self.evenness)
        self._hard = solver.hard
        return step, float((gradient * step).sum())

    def _trial(self, sweep: Sweep, point: Point, change: Floats) -> Point:
        """Where the plan is smooth and every column is nearly right, a sweep would add little."""
        g = point.g + change
        if not (sweep.smooth and change.any() and point.nearly_right):
            return self.swept(sweep, point.f, g)
        trial = self.at(sweep, point.f, g)
        return trial if trial.nearly_right else self.swept(sweep, trial.f, g)

    def _gain(self, old: Point, new: Point) -> tuple[float, float]:
        """How far the dual has risen, and how much of that could be rounding."""
        change = new.g - old.g
        gains = self.target.gain(old.g.high, change) + (old.conjugates - new.conjugates)
        size = old.conjugates + (np.abs(change) * old.due).sum(axis=1)
        for k, source in enumerate(self.sources):
            gains[k] += source.gain(old.f[k].high[None], (new.f[k] - old.f[k])[None])[0]
        return float(self.weights @ gains), 1e-14 * float(self.weights @ size)

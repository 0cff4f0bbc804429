"""Newton's method on the dual, semismooth under L2 (Lorenz, Manns and Meyer, 2021).

The rows' potentials f are always the c-transform of the columns' g, so the gradient is the error
of the column sums, r = due − Pᵀ1. A step solves

    (S + diag(|r|) / radius) · Δg = r,

where S is the Hessian: the Laplacian of the plan's support, with the rows eliminated. By the maximum
principle no potential then moves further than `radius`, however light its bin. A sweep follows each
step. Sweeps put each bin right by itself, and Newton moves groups of bins.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.couplings.schur import Schur
from explorer.backends.precise import Precise
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.newton.marginals import Barycentric, Marginal, Prescribed
from explorer.solvers.couplings.newton.transforms import Side, Transform
from explorer.solvers.couplings.task import Task

# The first radius, in units of the rows' blur, and its growth after a step that went as foreseen.
_FIRST_RADIUS, _GROWTH = 10.0, 3.0
# A step that does not raise the dual is cut by this factor, so many times.
_CUT, _MOST_CUTS = 0.3, 10
# Every bin is damped as if it had this share of the mean error, so that balanced groups stay put.
_DAMPING = 0.1
# A linear solve may leave at most this share of the error.
_LOOSEST = 0.1
# After this many steps without a gain, rounding has the upper hand.
_PATIENCE = 8
# A plan of less weight than this has no part in the dual that could be told from rounding.
WEIGHTLESS = 1e-10
# An exact parabola gains half of slope · step. Past the first share of that the step was as foreseen,
# and past the second the dual is still straight, so the radius grows twice over.
_AS_FORESEEN, _STRAIGHT = 0.4, 0.9
# The radius stays within this factor of the last move, or one rejected step would take many cuts.
_MOST_SPARE = 1e3
# A step counts as a gain if it cuts the error to this share, or raises the dual this far above rounding.
_GAIN, _ABOVE_NOISE = 0.9, 100
# Sums are rounded to about this share of their terms.
_ROUNDING = 1e-14
# A column is nearly right within this share of its due.
_NEARLY = 0.1
# An empty column is damped as if it were due this share of the mean.
_EMPTY = 1e-6
# A linear solve need leave no less than this share of the goal.
_OF_GOAL = 0.1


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
        return bool((np.abs(self.columns - self.due) <= _NEARLY * self.due).all())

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
        self.backend, self._ill_conditioned = task.backend, False

    def start(self, transform: Transform, potentials: Floats) -> Point:
        """The point at these potentials of the columns, once they are tied as a barycenter's must be."""
        g = Precise.of(self.target.allowed(np.zeros_like(potentials), potentials))
        least = (side.least(own) for side, own in zip(self.rows, g.high, strict=True))
        return self.at(transform, [Precise.of(np.nan_to_num(f, posinf=0)) for f in least], g)

    def at(self, transform: Transform, f: Sequence[Precise], g: Precise) -> Point:
        """The point at `g`. The search for its rows' potentials starts from `f`."""
        found, plans, dues, error = [], [], [], 0.0
        for k, (side, source) in enumerate(zip(self.rows, self.sources, strict=True)):
            found.append(transform.respond([side], source, f[k][None], [g[k]])[0])
            plans.append(transform.plan(side, found[k], g[k]))
            sums = plans[k] @ np.ones(plans[k].shape[1])
            dues.append(source.due(found[k].high, sums))
            error += np.abs(sums - dues[k]).sum()
        columns = np.array([plan.T @ np.ones(plan.shape[0]) for plan in plans])
        due = self.target.due(g.high, columns)
        error = float(error + np.abs(columns - due).sum()) / len(plans)
        conjugates = np.array([transform.conjugate(plan) for plan in plans])
        return Point(found, g, plans, dues, columns, due, error, conjugates)

    def swept(self, transform: Transform, f: Sequence[Precise], g: Precise) -> Point:
        """The point after a sweep from `g`: the transform of the rows, and then of the columns."""
        parts = enumerate(zip(self.rows, self.sources, strict=True))
        f = [
            transform.respond([side], source, f[k][None], [g[k]])[0] for k, (side, source) in parts
        ]
        return self.at(transform, f, transform.respond(self.columns, self.target, g, f))

    def ascend(self, transform: Transform, point: Point, goal: float) -> Iterator[Point]:
        """Yield a point for each step, until rounding allows no more gain."""
        radius, least, idle = _FIRST_RADIUS * transform.blur, point.error, 0
        while idle < _PATIENCE and point.error > 0:
            step, slope = self._direction(transform, point, radius, goal)
            for length in (*_CUT ** np.arange(_MOST_CUTS), 0.0):
                change = (
                    self.target.allowed(point.g.high, length * step) if length else 0 * point.due
                )
                trial = self._trial(transform, point, change)
                gain, noise = self._gain(point, trial)
                if gain > noise or (gain > -noise and trial.error < point.error):
                    break
                if abs(length * slope) < noise and trial.error < 2 * point.error:
                    break
            moved = float(np.abs(change).max())
            if length < 1:
                radius = max(moved, radius * max(length, _CUT**_MOST_CUTS))
            elif gain > _AS_FORESEEN * slope:
                growth = _GROWTH ** (2 if gain > _STRAIGHT * slope else 1)
                radius = max(radius, min(growth * radius, _MOST_SPARE * moved))
            gained = trial.error < _GAIN * least or gain > _ABOVE_NOISE * noise
            least, idle = min(least, trial.error), 0 if gained else idle + 1
            yield (point := trial)

    def _direction(
        self, transform: Transform, point: Point, radius: float, goal: float
    ) -> tuple[Floats, float]:
        """The step for g, and the dual's slope along it."""
        gradient, total = point.due - point.columns, point.due.sum(axis=1).mean()
        share = min(point.error / total, 1.0)
        damping = np.abs(gradient) + _DAMPING * share * (point.due + _EMPTY * point.due.mean())
        stiffness = damping / radius + point.due / self.target.softness
        systems = []
        for k, (plan, weight) in enumerate(zip(point.plans, self.weights, strict=True)):
            slopes = sparse.csr_array(
                (weight * transform.slopes(plan), plan.indices, plan.indptr), plan.shape
            )
            rows = point.row_dues[k] / self.sources[k].softness
            systems.append(Schur(slopes, weight * rows, weight * stiffness[k]))
        gradient *= self.weights[:, None]
        enough = min(max(share**0.5, _OF_GOAL * goal / point.error), _LOOSEST)
        normal = self.target.normal(point.g.high)
        solver = self.backend.schur_solver(systems, normal, self._ill_conditioned)
        step = solver.solve(gradient, enough * self.evenness)
        self._ill_conditioned = solver.ill_conditioned
        return step, float((gradient * step).sum())

    def _trial(self, transform: Transform, point: Point, change: Floats) -> Point:
        """Where the plan is smooth and every column is nearly right, a sweep would add little."""
        g = point.g + change
        if not (transform.smooth and change.any() and point.nearly_right):
            return self.swept(transform, point.f, g)
        trial = self.at(transform, point.f, g)
        return trial if trial.nearly_right else self.swept(transform, trial.f, g)

    def _gain(self, old: Point, new: Point) -> tuple[float, float]:
        """How far the dual has risen, and how much of that could be rounding."""
        change = new.g - old.g
        gains = self.target.gain(old.g.high, change) + (old.conjugates - new.conjugates)
        size = old.conjugates + (np.abs(change) * old.due).sum(axis=1)
        for k, source in enumerate(self.sources):
            gains[k] += source.gain(old.f[k].high[None], (new.f[k] - old.f[k])[None])[0]
        return float(self.weights @ gains), _ROUNDING * float(self.weights @ size)

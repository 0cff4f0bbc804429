"""Newton's method on the dual, semismooth under L2 (Lorenz, Manns and Meyer, 2021).

The rows' potentials f are always the c-transform of the columns' g, so the gradient is the error
of the column sums, r = due − Pᵀ1. A step solves

    (S + diag(|r|) / radius) · Δg = r,

where S is the Hessian: the Laplacian of the plan's support, with the rows eliminated. By the maximum
principle no potential then moves further than `radius`, however light its bin. A sweep follows each
step. Sweeps put each bin right by itself, and Newton moves groups of bins.

A light bin has few pairs or none, so S alone would let it move freely, and flood or drain its
neighbours. So S also links it to the rows that it nearly has, by secants that vanish with r.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Mask
from explorer.backends.couplings.schur import Merging, Schur
from explorer.backends.precise import Precise
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.marginals import Marginal
from explorer.solvers.couplings.newton.transforms import Side, Transform
from explorer.solvers.couplings.plans import Plan
from explorer.solvers.couplings.task import Iterate, Task

# The first radius, in units of the rows' blur, and its growth after a step that went as foreseen.
_FIRST_RADIUS, _GROWTH = 10.0, 3.0
# A step that does not raise the dual is cut by this factor, so many times.
_CUT, _MOST_CUTS = 0.3, 10
# Every bin is damped as if it had this share of the mean error, so that balanced groups stay put.
_DAMPING = 0.1
# At the first radius, a column's empty pairs are expected to take on this many times its damping.
_EXPECTED = 3.0
# A linear solve may leave at most this share of the error.
_LOOSEST = 0.1
# An exact parabola gains half of slope · step. Past the first share of that the step was as foreseen,
# and past the second the dual is still straight, so the radius grows twice over.
_AS_FORESEEN, _STRAIGHT = 0.4, 0.9
# Rounding has the upper hand once so many steps have neither cut the error to this share, nor raised the
# dual by this many times its rounding.
_PATIENCE, _GAIN, _ABOVE_NOISE = 8, 0.9, 100
# Sums are rounded to about this share of their terms.
_ROUNDING = 1e-14
# A linear solve need leave no less than this share of the goal.
_OF_GOAL = 0.1

# Some plans' numbers, their target, and their weights.
Part = tuple[Sequence[int], Marginal, Floats]


@dataclass(frozen=True)
class Point:
    """Potentials, their plans' sums, and the `rates` at which the entries grow.

    `error` is the plans' mean L1 error, in units of mass.
    """

    f: list[Precise]
    g: Precise
    rates: list[sparse.csr_array]
    rows: list[Floats]
    columns: Floats
    due: Floats
    error: float
    conjugates: Floats


class Dual:
    """The dual of a level's plans, or of a `part` of them."""

    def __init__(
        self, task: Task, level: Level, transform: Transform, part: Part | None = None
    ) -> None:
        self.task, self.level, self.transform = task, level, transform
        grounds = [level.tilted(k, transform.reg) for k in range(len(level.sources))]
        whole = range(len(grounds)), task.marginal_of_columns(level.target), task.problem._weights
        self.numbers, self.target, self.weights = part or whole
        self.sources = [task.marginal_of_rows([level.sources[k]]) for k in self.numbers]
        # A light plan counts for little in a linear solve, which must be the more accurate for it.
        self.evenness = float(self.weights.min() * len(self.weights))
        self.rows = [Side(grounds[k], level.sources[k], level.target) for k in self.numbers]
        self.columns = [Side(s.ground.transposed, s.other, s.own, s) for s in self.rows]
        self._ill_conditioned = False

    def start(self, potentials: Floats) -> Point:
        """The point at these potentials of the columns, once they are tied as their marginal asks."""
        g = Precise.of(self.target.tied(potentials))
        least = (side.least(own) for side, own in zip(self.rows, g.high, strict=True))
        f = [Precise.of(np.nan_to_num(each, posinf=0)) for each in least]
        return self._swept(f, g) if self.target.is_limit else self._at(f, g)

    def resumed(self, plans: list[Plan]) -> Point:
        """The point a sweep after these plans, whose potentials keep all of their digits."""
        f, g = zip(*(plan.precise for plan in plans), strict=True)
        return self._swept(f, Precise.joined(g, np.stack))

    def plans(self, f: Sequence[Precise], g: Precise) -> Callable[[], list[Plan]]:
        """What builds the plans of these potentials. It holds on to none of the candidates."""
        kind, level, numbers = self.transform.kind, self.level, self.numbers
        return lambda: [
            kind(level, number, f[k].high, g.high[k], low=(f[k].low, g.low[k]))
            for k, number in enumerate(numbers)
        ]

    def steps(self, point: Point, goal: float) -> Iterator[Iterate]:
        """Yield the start, and then each step, until rounding allows no more gain."""
        radius, mass = _FIRST_RADIUS * self.transform.blur, self.task.mass
        events: tuple[str, ...] = ("newton",)
        least, idle, held = point.error, 0, self._capped(point)
        while idle < _PATIENCE:
            plans, entries = self.plans(point.f, point.g), sum(p.nnz for p in point.rates)
            yield Iterate(point.error / mass, plans, entries=entries, events=events)
            self.transform.tighten(point.error / mass)
            if not point.error:
                return
            step, slope = self._direction(point, held, radius, goal * mass)
            for length in (*_CUT ** np.arange(_MOST_CUTS), 0.0):
                trial = self._swept(point.f, self.target.plus(point.g, length * step))
                gain, noise = self._gain(point, trial)
                if gain > noise or (gain > -noise and trial.error < point.error):
                    break
            moved = length * float(np.abs(step).max())
            if length < 1:
                radius = max(moved, radius * max(length, _CUT**_MOST_CUTS))
            elif gain > _AS_FORESEEN * slope:
                radius *= _GROWTH ** (2 if gain > _STRAIGHT * slope else 1)
            # Bins that take turns at the cap would jam the steps, so they stay held until one goes well.
            stay = length < 1 or gain <= _AS_FORESEEN * slope
            held = [now | (held[k] & stay) for k, now in enumerate(self._capped(trial))]
            idle = 0 if trial.error < _GAIN * least or gain > _ABOVE_NOISE * noise else idle + 1
            point, events, least = trial, (), min(least, trial.error)

    def _row_potentials(self, f: Sequence[Precise], g: Precise, k: int) -> Precise:
        """The search for them starts from `f`."""
        return self.transform.respond([self.rows[k]], self.sources[k], f[k][None], [g[k]])[0]

    def _at(self, f: Sequence[Precise], g: Precise) -> Point:
        found, rates, rows, error = [], [], [], 0.0
        columns, conjugates = np.empty_like(g.high), np.empty(len(f))
        for k, (side, source) in enumerate(zip(self.rows, self.sources, strict=True)):
            found.append(self._row_potentials(f, g, k))
            plan, growth, conjugates[k] = self.transform.entries(side, found[k], g[k])
            rows.append(plan @ np.ones(plan.shape[1]))
            columns[k] = plan.T @ np.ones(plan.shape[0])
            rates.append(sparse.csr_array((growth, plan.indices, plan.indptr), plan.shape))
            error += np.abs(rows[k] - source.due(rows[k], source.relative(found[k]))).sum()
        due = self.target.due(columns, self.target.relative(g))
        error = float(error + np.abs(columns - due).sum()) / len(f)
        return Point(found, g, rates, rows, columns, due, error, conjugates)

    def _swept(self, f: Sequence[Precise], g: Precise) -> Point:
        """The point after a sweep from `g`: the transform of the rows, and then of the columns."""
        f = [self._row_potentials(f, g, k) for k in range(len(f))]
        return self._at(f, self.transform.respond(self.columns, self.target, g, f))

    def _capped(self, point: Point) -> list[Mask]:
        """The bins that fall short of a limit: of each source, and then of the target."""
        rows = zip(self.sources, point.rows, point.f, strict=True)
        sides = *rows, (self.target, point.columns, point.g)
        return [side.capped(sums, side.relative(own)) for side, sums, own in sides]

    def _direction(
        self, point: Point, held: list[Mask], radius: float, goal: float
    ) -> tuple[Floats, float]:
        """The step for g, and the dual's slope along it. A side's `held` bins move as one."""
        gradient, due = point.due - point.columns, np.maximum(point.due, 0)
        share = min(point.error / (due.sum(axis=1).mean() or point.error), 1.0)
        lightest = self.transform.lightest * due.mean()
        damping = np.abs(gradient) + _DAMPING * share * np.maximum(due, lightest)
        stiffness = damping / radius + self.target.stiffness(due)
        columns, systems = Merging(held[-1]), []
        amounts = _EXPECTED * _FIRST_RADIUS * self.transform.blur / radius * damping
        for k, (side, weight) in enumerate(zip(self.rows, self.weights, strict=True)):
            source, rows = self.sources[k], Merging(held[k])
            rates = self.transform.links(side, point.f[k], point.g[k], point.rates[k], amounts[k])
            links = rows.sum(rates if weight == 1 else weight * rates)
            own = weight * rows.sum(source.stiffness(point.rows[k]))
            systems.append(Schur(columns.across(links), own, weight * columns.sum(stiffness[k])))
        gradient = columns.across(gradient * self.weights[:, None])
        enough = min(max(share**0.5, _OF_GOAL * goal / point.error), _LOOSEST)
        normal = self.target.normal(point.g.high)
        solver = self.task.backend.schur_solver(systems, normal, self._ill_conditioned)
        step = solver.solve(gradient, enough * self.evenness)
        self._ill_conditioned = solver.ill_conditioned
        return columns.spread(step), float((gradient * step).sum())

    def _gain(self, old: Point, new: Point) -> tuple[float, float]:
        """How far the dual has risen, and how much of that could be rounding."""
        change = new.g - old.g
        gains = old.conjugates - new.conjugates
        gains += self.target.gain(self.target.relative(old.g), change)
        for k, source in enumerate(self.sources):
            gains[k] += source.gain(source.relative(old.f[k]), new.f[k] - old.f[k])
        size = np.abs(old.conjugates) + np.abs(change * old.due).sum(axis=1)
        return float(self.weights @ gains), _ROUNDING * float(self.weights @ size)

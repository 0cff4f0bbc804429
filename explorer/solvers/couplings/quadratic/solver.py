"""The `quadratic` method: it maximises the dual of the L2-regularised problem,

    ⟨f, a⟩ + ⟨g, b⟩ − Σ max(f + g − cost, 0)² / 2α,  whose plan is  P = max(f + g − cost, 0) / α

(Lorenz, Manns and Meyer, 2021). α is `reg`. There are three ways, each used while it gains quickly.

1. Over-relaxed sweeps, which are cheap, and enough for a rough answer.
2. Semismooth Newton steps, which finish a wide support in a handful.
3. An interior point, for a thin support. Newton steps then make its zeros exact.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from explorer._arrays import Floats
from explorer.problems.barycenter import BarycenterProblem
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.newton.ascent import WEIGHTLESS, Dual, Point
from explorer.solvers.couplings.newton.pace import while_promising
from explorer.solvers.couplings.newton.transforms import QuadraticTransform
from explorer.solvers.couplings.partial import by_flows
from explorer.solvers.couplings.plans import Given, Plan, Quadratic
from explorer.solvers.couplings.quadratic.interior import Interior, PrimalDual
from explorer.solvers.couplings.quadratic.relaxed import relaxed_sweeps
from explorer.solvers.couplings.quadratic.start import TypicalRows, entropic_start
from explorer.solvers.couplings.quadratic.weightless import weightless_last
from explorer.solvers.couplings.task import ROUNDING, Iterate, Task

# What Newton's method, and the interior point, cost in sweeps.
_NEWTON_COST, _INTERIOR_COST = 150, 1500
# Below this goal, sweeps are not worth setting up for a wide support.
_TIGHT = 1e-5
# Newton's method is left once this many steps have not cut the error by the factor _GAIN.
_PATIENCE, _GAIN = 4, 3
# The interior point's error at which Newton is first tried, and the gain that earns it another try.
_HANDOVER, _RETRY = 1e-4, 30
# The residuals of the entropic starts: the first, and those for each attempt of the interior point.
_ROUGH, _FINER = 3e-3, (1e-3, 1e-5, 1e-7)
# Slacks are rounded to this share of the potentials.
_LAST_DIGITS = 4e-15
# Entries that are only that rounding are dropped, up to one part in this many of the tolerance.
_PARTS_OF_TOL = 1000
# In many dimensions a support is connected with fewer pairs, so rows this much narrower count as wide.
_WIDE_WITHOUT_GEOMETRY = 0.5
# Each new attempt of the interior point starts from an entropic plan this many times wider.
_WIDENING = 3
# Newton's method is first tried no later than at this many times the goal.
_NEAR_GOAL = 10


def quadratic(task: Task) -> Iterator[Iterate]:
    if isinstance(task.problem, BarycenterProblem) and task.problem.weights.min() < WEIGHTLESS:
        yield from weightless_last(task, quadratic)
        return
    rows, dual = TypicalRows.of(task), Dual(task, task.finest, task.finest.grounds)
    _kept = [side.searched for side in dual.rows]  # So that the entropic start shares them.
    if task.warm is None:
        g = entropic_start(task, max(rows.width(task.stages[0]), rows.spacing), _ROUGH)
    else:
        g = task.warm[:, task.finest.target.bins]
    for stage in range(len(task.stages)):
        events: tuple[str, ...] = ("stage",) if stage else ()
        if task.limited is None:
            iterates = _Stage(task, dual, stage, rows).iterates(g)
        else:
            reg = task.stages[stage]
            start = Quadratic(task.finest, 0, dual.rows[0].least(g[0]), g[0], reg)
            iterates = by_flows(task, start, rows.spacing, task.goal(stage))
        for at in iterates:
            at.stage, at.events, events = stage, events + at.events, ()
            yield (
                at
                if at.residual > task.tol
                else replace(at, plans=partial(_without_crumbs, task, at))
            )
            if stage + 1 < len(task.stages) and max(at.residual, at.gap) <= task.goal(stage):
                break
        g = np.array([plan.g for plan in at.plans()])


class _Stage:
    def __init__(self, task: Task, dual: Dual, stage: int, rows: TypicalRows) -> None:
        self._task, self._level, self._spacing = task, task.finest, rows.spacing
        self._reg, self._goal = task.stages[stage], task.goal(stage)
        self._transform = QuadraticTransform(self._reg, rows.width(self._reg))
        self._dual = dual
        self._best: Point | None = None

    def iterates(self, g: Floats) -> Iterator[Iterate]:
        task, transform = self._task, self._transform
        wide = transform.blur > self._spacing * (
            1 if self._level.target.useful_tree else _WIDE_WITHOUT_GEOMETRY
        )
        fixed = not (isinstance(task.problem, BarycenterProblem) or task.problem.unbalanced)  # type: ignore[union-attr]
        if fixed and not (wide and self._goal < _TIGHT):
            sweeps = relaxed_sweeps(
                task, self._dual, self._reg, g[0], max(transform.blur, self._spacing), self._goal
            )
            cost = _NEWTON_COST if wide else _INTERIOR_COST
            best = yield from while_promising(sweeps, self._goal, lambda _: cost)
            g = best.plans()[0].g[None]
            del sweeps
        point = self._dual.start(transform, g)
        yield from self._newton(point, patience=_PATIENCE if wide else 1)
        for attempt, tol in enumerate(_FINER):
            if self._best is not None and self._best.error <= ROUNDING * task.mass:
                break
            spacing = self._spacing * _WIDENING**attempt
            start = self._dual.start(transform, entropic_start(task, spacing, tol))
            yield from self._interior(Interior(self._dual, self._reg, start, spacing))
        assert self._best is not None
        yield from self._newton(self._best, patience=np.inf)

    def _newton(self, point: Point, patience: float) -> Iterator[Iterate]:
        mass, mark, idle = self._task.mass, np.inf, 0
        events: tuple[str, ...] = ("newton",)
        steps = self._dual.ascend(self._transform, point, self._goal * mass)
        for at in chain([point], steps):
            if self._best is None or at.error < self._best.error:
                self._best = at
            plans = partial(Quadratic.of_each, self._level, at.f, at.g, self._reg)
            yield Iterate(at.error / mass, plans, entries=at.entries, events=events)
            events = ()
            mark, idle = (at.error, 0) if at.error < mark / _GAIN else (mark, idle + 1)
            if idle >= patience:
                return

    def _interior(self, interior: Interior) -> Iterator[Iterate]:
        handover, dual = max(_HANDOVER, _NEAR_GOAL * self._goal), self._dual
        events: tuple[str, ...] = ("interior point",)
        for at in interior.steps():
            # Its plan has no zeros, and so is never the answer.
            gap, entries = max(at.gap, 2 * self._goal), sum(plan.nnz for plan in at.plans)
            plans = partial(_interior_plans, self._level, at, self._reg)
            yield Iterate(at.residual, plans, gap=gap, entries=entries, events=events)
            events = ()
            if (error := max(at.residual, at.gap)) <= handover:
                handover = error / _RETRY
                yield from self._newton(dual.swept(self._transform, at.f, at.g), patience=1)


def _without_crumbs(task: Task, at: Iterate) -> list[Plan]:
    """The plans of an iterate within tolerance, with their zeros exact."""
    plans = at.plans()
    for k, plan in enumerate(plans):
        if isinstance(plan, Quadratic):
            rounding = min(
                _LAST_DIGITS * np.ptp(plan.g) / plan.reg, task.tol * task.mass / _PARTS_OF_TOL
            )
            plans[k] = replace(plan, crumb=(at.residual + _LAST_DIGITS) * task.mass + rounding)
    return plans


def _interior_plans(level: Level, at: PrimalDual, reg: float) -> list[Plan]:
    return [
        Given(level, k, at.f[k].high, at.g.high[k], reg, plan) for k, plan in enumerate(at.plans)
    ]

"""Plans under any regulariser φ but the entropy. They maximise the dual

    ⟨f, a⟩ + ⟨g, b⟩ − reg · Σ φ*((f + g − cost) / reg),  whose plan is  P = response((f + g − cost) / reg).

Under L2 that is max(f + g − cost, 0) / reg (Lorenz, Manns and Meyer, 2021). There are three ways, from
the potentials of an entropic plan as wide, and each is used until it stalls.

1. Under L2, over-relaxed sweeps, which are cheap, and enough for a rough answer.
2. Newton steps, which finish a wide support in a handful.
3. An interior point, for a thin support. Newton steps then make its zeros exact.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import attrgetter

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.couplings.auto.quadratic_sweeps import relaxed_sweeps
from explorer.solvers.couplings.auto.start import TypicalRows, entropic_start
from explorer.solvers.couplings.newton.ascent import Dual, Point
from explorer.solvers.couplings.newton.interior import Interior
from explorer.solvers.couplings.newton.transforms import GeneralTransform, QuadraticTransform
from explorer.solvers.couplings.newton.weightless import weightless_last
from explorer.solvers.couplings.stall import RESTART_COST, until_stalled
from explorer.solvers.couplings.task import ROUNDING, Iterate, Task

# What Newton's method, and the interior point, cost in sweeps.
_NEWTON_COST, _INTERIOR_COST = 150, 1500
# What the interior point costs in Newton's steps on a thin support, and a new start in its own steps.
_THIN_COST, _ANOTHER_ATTEMPT = 12, 250
# Below this goal, sweeps are not worth setting up for a wide support.
_TIGHT = 1e-5
# The interior point's error at which Newton is first tried, and the gain that earns it another try.
_HANDOVER, _RETRY = 1e-4, 30
# The residuals of the entropic starts: the first, and those for each attempt of the interior point.
_ROUGH, _FINER = 3e-3, (1e-3, 1e-5, 1e-7)
# Between groups of tied pairs, a small error can mean potentials many widths off. So their start is closer.
_TIED = 5e-4
# An entry below this share of the mass is rounding.
_LAST_DIGITS = 4e-15
# In many dimensions a support is connected with fewer pairs, so rows this much narrower count as wide.
_WIDE_WITHOUT_GEOMETRY = 0.5
# Each new attempt of the interior point starts from an entropic plan this many times wider.
_WIDENING = 3


def dual_newton(task: Task, kind: type[GeneralTransform] = GeneralTransform) -> Iterator[Iterate]:
    level, rows = task.finest, TypicalRows.of(task)
    g = None if task.warm is None else task.warm[:, level.target.bins]
    for stage, reg in enumerate(task.stages):
        transform, goal = kind(task, reg, rows.at(reg)), task.goal(stage)
        dual = Dual(task, level, transform)
        _kept = [side.searched for side in dual.rows]  # So that the entropic start shares them.
        if g is None:
            tol = _ROUGH if rows.thin_below else _TIED
            g = entropic_start(task, max(transform.blur, rows.thin_below), tol)
        steps = weightless_last(partial(_steps, transform, rows), dual, g, goal)
        plans = yield from task.in_stage(stage, map(partial(_with_exact_zeros, task), steps), goal)
        g = np.array([plan.g for plan in plans])


quadratic = partial(dual_newton, kind=QuadraticTransform)


def _steps(
    transform: GeneralTransform, rows: TypicalRows, dual: Dual, g: Floats, goal: float
) -> Iterator[Iterate]:
    bests: list[Iterate] = []

    def newton(start: Point, cost: float) -> Iterator[Iterate]:
        bests.append((yield from until_stalled(dual.steps(start, goal), goal, cost)))

    task, has_geometry = dual.task, dual.level.target.useful_tree
    wide = transform.blur > rows.thin_below * (1 if has_geometry else _WIDE_WITHOUT_GEOMETRY)
    fixed = dual.sources[0].is_fixed and dual.target.is_fixed
    if isinstance(transform, QuadraticTransform) and fixed and not (wide and goal < _TIGHT):
        sweeps = relaxed_sweeps(
            dual, transform.reg, g[0], max(transform.blur, rows.thin_below), goal
        )
        best = yield from until_stalled(sweeps, goal, _NEWTON_COST if wide else _INTERIOR_COST)
        g = best.plans()[0].g[None]
        del sweeps
    yield from newton(dual.start(g), RESTART_COST if wide else _THIN_COST)
    for attempt, tol in enumerate(_FINER):
        if min(at.residual for at in bests) <= ROUNDING:
            break
        width, handover = rows.spacing * _WIDENING**attempt, _HANDOVER
        start = dual.start(entropic_start(task, width, tol)[dual.numbers])
        events: tuple[str, ...] = ("interior point",)
        for at in until_stalled(
            Interior(dual, transform, start, width).steps(), goal, _ANOTHER_ATTEMPT
        ):
            # Its plan has no zeros, and so is never the answer.
            yield replace(at, gap=max(at.gap, 2 * goal), events=events)
            events = ()
            if (error := max(at.residual, at.gap)) <= handover:
                handover = error / _RETRY
                yield from newton(dual.resumed(at.plans()), _THIN_COST)
    yield from dual.steps(dual.resumed(min(bests, key=attrgetter("residual")).plans()), goal)


def _with_exact_zeros(task: Task, at: Iterate) -> Iterate:
    """Within tolerance, what cannot be told from zero is set to it."""
    if at.residual > task.tol:
        return at
    plans, most = at.plans, (at.residual + _LAST_DIGITS) * task.mass
    return replace(at, plans=lambda: [replace(p, unresolved=most) for p in plans()])  # type: ignore[call-arg]

"""Sinkhorn's algorithm, with Schmitzer's ε-scaling (Algorithm 3) and coarse levels (Algorithm 5).

It solves

    min ⟨cost, P⟩ + ε KL(P | ρ),  whose plan is  P = ρ · exp((f + g − cost) / ε)     (eq. 2.11).

The paper writes α and β for the potentials f and g. This file goes from stage to stage, each
started from the potentials of the one before. `scaling.py` has the steps within a stage.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from explorer._arrays import Floats
from explorer.backends.backend import CPU, Backend
from explorer.backends.couplings.softmin import DRIFT
from explorer.errors import InputError
from explorer.solvers.couplings.kernels import Variant, kernels
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.newton.entropic import with_newton
from explorer.solvers.couplings.plans import Entropic, Plan
from explorer.solvers.couplings.refining import long_hauls, refined
from explorer.solvers.couplings.scale import scale_of
from explorer.solvers.couplings.scaling import LogScalings, Scaling
from explorer.solvers.couplings.stages import FACTOR, default_schedule, first_potentials
from explorer.solvers.couplings.task import AIM, Iterate, Task
from explorer.solvers.step import Breakdown

# Much past e^250, the product of a scaling and a kernel's least entry could no longer be neglected.
_MOST_DRIFT = 250.0
# The threshold θ is the stage's tolerance times e^−margin. In the last stage that is about a thousandth
# of it, since a row leaves out many entries just below θ. An earlier stage only starts the next one,
# and can do with less.
_FINAL_MARGIN, _EARLIER_MARGIN = 7, 1
# A tolerance counts as no looser than e^−this, or a row would keep too few entries to move its mass.
_LEAST_DEPTH = 4
# A run is held up by its truncation once this many steps have not cut its residual to the share
# _GAIN, and that residual is within this factor of θ.
_IDLE_STEPS, _GAIN, _LEFT_OUT = 300, 0.99, 30
# A rough start that takes more steps than this is used as it is.
_MOST_ROUGH_STEPS = 10_000
# Groups of bins that exchange little mass are slow to balance on the finest level. So a level with
# under this share of its cells, where steps are cheap, is solved to this many times tol, or to this.
_CHEAP, _COARSE_FACTOR, _COARSE_GOAL = 0.125, 10, 1e-6
# Smooth error passes from level to level unchanged, and each finer one removes it more slowly. So a level
# with under this share of the cells is solved to this share of its stage's goal.
_COARSER, _TIGHTER = 0.3, 0.3


def sinkhorn(
    task: Task,
    variant: str,
    relaxation: bool = False,
    newton: bool = False,
    truncation: float | None = None,
    absorption: float | None = None,
    bands: bool = False,
) -> Iterator[Iterate]:
    if truncation is not None and truncation >= 1:
        raise InputError(
            f"truncation is {truncation:g}: it is a share of a row's largest entry, so below 1."
        )
    drift = DRIFT if absorption is None else math.log(absorption)
    if not 0 < drift <= _MOST_DRIFT:
        raise InputError(
            f"absorption is {absorption:g}: it bounds the scalings, and must be above 1 and at "
            f"most {math.exp(_MOST_DRIFT):.0e}."
        )
    chosen = Variant(
        name=variant,
        relaxation=relaxation,
        newton=newton,
        bands=bands and truncation is None,
        truncation=truncation,
        drift=drift,
    )
    return _stages(task, chosen)


def rough_potentials(task: Task, reg: float, tol: float) -> Floats:
    """The target's potentials at `reg`, to about `tol`, by the quickest way from a cold start."""
    return deque(rough_steps(task, reg, tol), maxlen=1)[0]()


def rough_steps(task: Task, reg: float, tol: float) -> Iterator[Callable[[], Floats]]:
    """The same, a step at a time. Each gives its potentials only if it is asked."""
    searched = task.finest.target.useful_tree and task.finest.tilt is None
    # A dense stage costs more to set up than to solve roughly, so there are half as many of those.
    name, factor = ("multiscale", FACTOR) if searched else ("stabilized", FACTOR**2)
    stages = default_schedule(task.problem, reg, factor).stages(reg)
    rough = task.rough(stages, tol, first_potentials(task.problem))
    variant = Variant(name=name, relaxation=True, newton=True, bands=True, rough=True)
    for step, at in enumerate(_stages(rough, variant)):
        yield partial(_target_potentials, task, at)
        if step > _MOST_ROUGH_STEPS or (at.stage + 1 == len(stages) and at.residual <= rough.tol):
            break


def _target_potentials(task: Task, at: Iterate) -> Floats:
    g = [plan.level.target.spread(plan.g)[task.finest.target.bins] for plan in at.plans()]
    return np.nan_to_num(g, posinf=0, neginf=0)


def _stages(task: Task, variant: Variant) -> Iterator[Iterate]:
    last: list[Plan] = []
    if task.backend is CPU and not variant.truncates:
        # All stages share the matrices of costs, for as long as they are kept here.
        _kept = [ground.stored() for ground in task.finest.grounds]
    for stage, reg in enumerate(task.stages):
        final, level = stage + 1 == len(task.stages), task.finest
        if variant.name == "multiscale" and not final:
            adaptive = variant.newton or scale_of(task.problem).stranded
            hauls = long_hauls(task, last) if adaptive else None
            level = task.lattice.level(level, reg, hauls, variant.bands and bool(level.boxes))
        events: tuple[str, ...] = ()
        if last:
            events = ("stage",) if last[0].level is level else ("stage", "level")
        goal = task.goal(stage)
        if variant.newton and level.cells < _COARSER * task.finest.cells:
            goal *= _TIGHTER
            if level.cells < _CHEAP * task.finest.cells:
                goal = min(goal, max(_COARSE_FACTOR * task.tol, _COARSE_GOAL))
        iterates = _stage(task, variant, level, stage, goal, last)
        if variant.newton:
            restart = None if variant.rough else _restart(task, level, stage)
            banded = variant.is_banded(level, reg)
            iterates = with_newton(task, level, reg, goal, iterates, restart, banded=banded)
        elif variant.truncation:
            iterates = _until_held_up(iterates, variant.truncation)
        try:
            for at in iterates:
                at.stage, at.events, events = stage, events + at.events, ()
                yield at
                if not final and at.residual <= goal:
                    break
        except FloatingPointError:
            raise Breakdown(
                "Plain Sinkhorn overflowed: it stores exp(potential / epsilon) and "
                "exp(-cost / epsilon), and these passed e^±709, the limit of floating point. The "
                "stabilized method takes the same steps."
            ) from None
        last = at.plans()


def _stage(
    task: Task, variant: Variant, level: Level, stage: int, goal: float, last: list[Plan]
) -> Iterator[Iterate]:
    """One stage, from the plans that the `last` one ended with."""
    backend, reg, mass = task.backend, task.stages[stage], task.mass * len(task.measures)
    depth = _depth(task, stage, goal)
    steps = task.proximal_steps(level, reg, backend)
    scaling = Scaling(kernels(backend, variant, level, reg, depth), *steps)
    if last and last[0].level is not level:
        rows = [backend.put(refined(task, plan, level, reg, variant.bands)) for plan in last]
        columns = scaling.columns_for(rows)
    else:
        g = np.array([plan.g for plan in last]) if last else _first_potentials(task, level)
        columns = backend.put(g / reg + level.target.log_reference)
    course: Iterator[LogScalings] = scaling.steps(
        columns,
        mass * goal,
        relax=variant.relaxation,
        monotone=variant.name == "asymmetric",
        translate=variant.newton,
    )
    if not last:
        safe = scaling
        if variant.name == "sinkhorn":  # Its first step may overflow, and step 0 must not.
            stabilized = replace(variant, name="stabilized")
            safe = Scaling(kernels(backend, stabilized, level, reg, depth), *steps)
        course = chain([safe.start(columns)], course)
    kept = task.plan_depth if variant.truncates else None
    for at in course:
        plans = partial(_plans, backend, level, reg, at, kept)
        yield Iterate(
            at.error / mass, plans, entries=at.entries, events=("absorption",) * at.absorbed
        )


def _depth(task: Task, stage: int, goal: float) -> float:
    """−log θ, for a truncated kernel (eq. 3.8)."""
    final = stage + 1 == len(task.stages)
    tol, margin = (min(task.tol, goal / AIM), _FINAL_MARGIN) if final else (goal, _EARLIER_MARGIN)
    return max(-math.log(tol), _LEAST_DEPTH) + margin


def _restart(task: Task, level: Level, stage: int) -> Callable[[], Floats] | None:
    """A better start, for a stage that the default stages have not led up to."""
    reg = task.stages[stage]
    if level is not task.finest or stage + 1 >= len(
        default_schedule(task.problem, reg).stages(reg)
    ):
        return None
    return partial(rough_potentials, task, reg, task.stage_tol)


def _until_held_up(iterates: Iterator[Iterate], truncation: float) -> Iterator[Iterate]:
    least, idle = math.inf, 0
    for at in iterates:
        yield at
        least, idle = (at.residual, 0) if at.residual < _GAIN * least else (least, idle + 1)
        if idle > _IDLE_STEPS and least < _LEFT_OUT * truncation:
            raise Breakdown(
                f"truncation={truncation:g} leaves out more mass than the tolerance allows. "
                "Give a lower truncation, or none."
            )


def _first_potentials(task: Task, level: Level) -> Floats:
    if task.warm is None:
        return np.zeros((len(level.sources), len(level.target.mass)))
    return task.warm[:, level.target.bins[level.target.starts]]


def _plans(
    backend: Backend, level: Level, reg: float, at: LogScalings, depth: float | None
) -> list[Plan]:
    """From scalings back to potentials: f = ε log u and g = ε log v (eq. 2.16)."""
    f = [
        reg * (backend.get(u) - s.log_reference)
        for u, s in zip(at.rows, level.sources, strict=True)
    ]
    g = reg * (backend.get(at.columns) - level.target.log_reference)
    return [Entropic(level, k, f[k], g[k], reg, depth) for k in range(len(f))]

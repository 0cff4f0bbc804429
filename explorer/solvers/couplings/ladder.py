"""The rungs of Schmitzer's ladder: the scaling loop over stages of ε (Algorithm 3) and levels (5)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain

import numpy as np

from explorer._arrays import Floats
from explorer.backends.backend import CPU, Backend
from explorer.backends.couplings.softmin import DRIFT, Plain, Softmin
from explorer.errors import InputError
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.newton.entropic import rescued
from explorer.solvers.couplings.plans import Entropic, Plan
from explorer.solvers.couplings.refining import long_hauls, refined
from explorer.solvers.couplings.scale import scale_of
from explorer.solvers.couplings.scaling import Heights, Kernels, Scaling
from explorer.solvers.couplings.stages import FACTOR, descent, first_potentials
from explorer.solvers.couplings.task import AIM, Position, Task
from explorer.solvers.step import Breakdown

_TRUNCATING = ("sparse", "multiscale")
# Much past e^250, the product of a scaling and a kernel's least entry could no longer be neglected.
_MOST_DRIFT = 250.0
# A run is held up by its truncation once it has gained nothing in this many steps, at a residual
# within this factor of the threshold.
_IDLE_STEPS, _LEFT_OUT = 300, 30
# A rough start that takes more steps than this is used as it is.
_MOST_ROUGH_STEPS = 10_000
# A level is cheap if it has this share of the cells, and is then solved to ten times tol, or to this.
_CHEAP, _COARSE_GOAL = 0.125, 1e-6


@dataclass(frozen=True)
class _Rung:
    """`truncation` is Schmitzer's θ, and `drift` the logarithm of his τ. A `rough` run is itself the
    start of another."""

    name: str
    relaxation: bool
    newton: bool
    truncation: float | None
    drift: float
    rough: bool = False


def climb(
    task: Task,
    rung: str,
    relaxation: bool = False,
    newton: bool = False,
    truncation: float | None = None,
    absorption: float | None = None,
) -> Iterator[Position]:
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
    return _stages(task, _Rung(rung, relaxation, newton, truncation, drift))


def descended(task: Task, reg: float, tol: float) -> Floats:
    """The target's potentials at `reg`, to about `tol`, by the quickest way from a cold start."""
    searched = task.finest.target.useful_tree and task.finest.tilt is None
    # A dense stage costs more to set up than to solve roughly.
    name, factor = ("multiscale", FACTOR) if searched else ("stabilized", FACTOR**2)
    stages = descent(task.problem, reg, factor).stages(reg)
    rough = task.rough(stages, tol, first_potentials(task.problem))
    rung = _Rung(name, relaxation=True, newton=True, truncation=None, drift=DRIFT, rough=True)
    for step, at in enumerate(_stages(rough, rung)):
        if step > _MOST_ROUGH_STEPS or (at.stage + 1 == len(stages) and at.residual <= rough.tol):
            break
    betas = [plan.level.target.spread(plan.beta)[task.finest.target.bins] for plan in at.plans()]
    return np.nan_to_num(betas, posinf=0, neginf=0)


def _stages(task: Task, rung: _Rung) -> Iterator[Position]:
    last: list[Plan] = []
    if task.backend is CPU and rung.name not in _TRUNCATING:
        # All stages share the matrices of costs, for as long as they are kept here.
        _kept = [ground.stored() for ground in task.finest.grounds]
    for stage, reg in enumerate(task.stages):
        final, level = stage + 1 == len(task.stages), task.finest
        if rung.name == "multiscale" and not final:
            wary = rung.newton or scale_of(task.problem).stranded
            level = task.lattice.level(level, reg, long_hauls(task, last) if wary else None)
        events: tuple[str, ...] = ()
        if last:
            events = ("stage",) if last[0].level is level else ("stage", "level")
        goal = task.goal(stage)
        if rung.newton and level.cells < _CHEAP * task.finest.cells:
            # Weak links are cheap to settle here, and dear to find later.
            goal = min(goal, max(10 * task.tol, _COARSE_GOAL))
        positions = _sweeps(task, rung, level, stage, goal, last)
        if rung.newton:
            restart = None if rung.rough else _restart(task, level, stage)
            positions = rescued(task, level, reg, goal, positions, restart)
        elif rung.truncation:
            positions = _until_held_up(positions, rung.truncation)
        try:
            for at in positions:
                at.stage, at.events, events = stage, events + at.events, ()
                yield at
                if not final and at.residual <= goal:
                    break
        except FloatingPointError:
            raise Breakdown(
                "Plain Sinkhorn overflowed: it stores exp(potential / ε) and exp(−cost / ε), and "
                "these passed e^±709, the limit of floating point. The stabilized method takes the "
                "same steps."
            ) from None
        last = at.plans()


def _sweeps(
    task: Task, rung: _Rung, level: Level, stage: int, goal: float, last: list[Plan]
) -> Iterator[Position]:
    """One stage, from the plans that the `last` one ended with."""
    backend, reg, mass = task.backend, task.stages[stage], task.mass * len(task.measures)
    final = stage + 1 == len(task.stages)
    depth = max(-math.log(min(task.tol, goal / AIM) if final else goal), 4) + (7 if final else 1)
    steps = task.proximal_steps(level, reg, backend)
    scaling = Scaling(_kernels(backend, rung, level, reg, depth), *steps)
    if last and last[0].level is not level:
        rows = [backend.put(refined(task, plan, level, reg)) for plan in last]
        columns = scaling.columns_for(rows)
    else:
        beta = np.array([plan.beta for plan in last]) if last else _first_potentials(task, level)
        columns = backend.put(beta / reg + level.target.log_reference)
    course: Iterator[Heights] = scaling.steps(
        columns, mass * goal, rung.relaxation, rung.name == "asymmetric", rung.newton
    )
    if not last:
        safe = scaling
        if rung.name == "sinkhorn":
            stabilized = replace(rung, name="stabilized")
            safe = Scaling(_kernels(backend, stabilized, level, reg, depth), *steps)
        course = chain([safe.opening(columns)], course)
    kept = task.plan_depth if rung.name in _TRUNCATING else None
    for at in course:
        plans = partial(_plans, backend, level, reg, at, kept)
        yield Position(
            at.error / mass, plans, entries=at.entries, events=("absorption",) * at.absorbed
        )


def _restart(task: Task, level: Level, stage: int) -> Callable[[], Floats] | None:
    """A better start, for a stage that the default stages have not led up to."""
    reg = task.stages[stage]
    if level is not task.finest or stage + 1 >= len(descent(task.problem, reg).stages(reg)):
        return None
    return partial(descended, task, reg, task.stage_tol)


def _until_held_up(positions: Iterator[Position], truncation: float) -> Iterator[Position]:
    least, idle = math.inf, 0
    for at in positions:
        yield at
        least, idle = (at.residual, 0) if at.residual < 0.99 * least else (least, idle + 1)
        if idle > _IDLE_STEPS and least < _LEFT_OUT * truncation:
            raise Breakdown(
                f"truncation={truncation:g} leaves out more mass than the tolerance allows. "
                "Give a lower truncation, or none."
            )


def _first_potentials(task: Task, level: Level) -> Floats:
    if task.warm is None:
        return np.zeros((len(level.sources), len(level.target.mass)))
    return task.warm[:, level.target.bins[level.target.starts]]


def _kernels(backend: Backend, rung: _Rung, level: Level, reg: float, depth: float) -> Kernels:
    if rung.truncation is not None:
        depth = -math.log(rung.truncation)
    elif rung.name == "sparse":
        depth += 4

    @cache
    def ground_of(plan: int) -> Ground:
        ground = level.tilted(plan, reg)
        # Both directions of a stored kernel share one matrix of costs.
        return ground.stored() if backend is CPU and rung.name not in _TRUNCATING else ground

    def make(plan: int, to_rows: bool, height: Floats) -> Softmin:
        ground = ground_of(plan) if to_rows else ground_of(plan).transposed
        if rung.name == "sinkhorn":
            return Plain(backend.put(ground.dense() / -reg))
        if rung.name not in _TRUNCATING:
            kernel = backend.dense(ground, reg, height)
        elif rung.name == "sparse":
            kernel = backend.truncated(ground, None, reg, depth, height)
        elif level.is_separable(reg):
            kernel = backend.wide(ground, reg)
        else:
            tree = (level.target if to_rows else level.sources[plan]).tree
            kernel = backend.truncated(ground, tree, reg, depth, height)
        kernel.drift = rung.drift
        return kernel

    return make


def _plans(
    backend: Backend, level: Level, reg: float, at: Heights, depth: float | None
) -> list[Plan]:
    betas = reg * (backend.get(at.columns) - level.target.log_reference)
    return [
        Entropic(
            level, k, reg * (backend.get(at.rows[k]) - source.log_reference), betas[k], reg, depth
        )
        for k, source in enumerate(level.sources)
    ]

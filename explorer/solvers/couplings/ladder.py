"""The rungs of Schmitzer's ladder: the scaling loop over stages of ε (Algorithm 3) and levels (5)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain

import numpy as np

from explorer._arrays import Floats
from explorer.backends.backend import CPU, Backend
from explorer.backends.softmin import Plain, Softmin, Truncated
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.plans import Entropic, Plan
from explorer.solvers.couplings.scaling import Heights, Kernels, Scaling
from explorer.solvers.couplings.task import Position, Task
from explorer.solvers.step import Breakdown

_TRUNCATING = ("sparse", "multiscale")


def climb(task: Task, rung: str, relaxation: bool = False) -> Iterator[Position]:
    try:
        yield from _stages(task, rung, relaxation)
    except FloatingPointError:
        raise Breakdown(
            "Plain Sinkhorn overflowed: it stores exp(potential / ε) and exp(−cost / ε), and these "
            "passed e^±709, the limit of floating point. The stabilized method takes the same steps."
        ) from None


def _stages(task: Task, rung: str, relaxation: bool) -> Iterator[Position]:
    finest, scale = task.finest, task.mass * len(task.measures)
    truncates = rung in _TRUNCATING
    # A plan leaves out so little that the bound on it is a hundredth of the tolerance.
    kept = math.log(100 * len(finest.target.mass) / min(task.tol, 1)) if truncates else None
    last: list[Plan] = []
    backend = task.backend
    for stage, reg in enumerate(task.stages):
        final = stage + 1 == len(task.stages)
        level = task.lattice.level(finest, reg) if rung == "multiscale" and not final else finest
        tol = task.tol if final else task.stage_tol
        steps = task.proximal_steps(level, reg, backend)
        depth = max(-math.log(tol), 4) + (7 if final else 1)
        scaling = Scaling(_kernels(backend, rung, level, reg, depth), *steps)
        events: tuple[str, ...] = ("stage",) if last else ()
        if last and last[0].level is not level:
            columns, events = (
                scaling.columns_for(
                    [backend.put(_refined(task, plan, level, reg)) for plan in last]
                ),
                ("stage", "level"),
            )
        else:
            beta = (
                np.array([plan.beta for plan in last]) if last else _first_potentials(task, level)
            )
            columns = backend.put(beta / reg + level.target.log_reference)
        # The last stage aims a little low, so that the answer passes the check on its full plan.
        goal = tol * scale * (0.75 if final else 1)
        course: Iterator[Heights] = scaling.steps(columns, goal, relaxation, rung == "asymmetric")
        if not last:
            safe = (
                Scaling(_kernels(backend, "stabilized", level, reg, depth), *steps)
                if rung == "sinkhorn"
                else scaling
            )
            course = chain([safe.opening(columns)], course)
        for at in course:
            plans = partial(_plans, backend, level, reg, at, kept)
            yield Position(
                at.error / scale,
                plans,
                stage,
                0.0,
                at.entries,
                events + ("absorption",) * at.absorbed,
            )
            events = ()
            if not final and at.error <= goal:
                break
        last = plans()


def _first_potentials(task: Task, level: Level) -> Floats:
    if task.warm is None:
        return np.zeros((len(level.sources), len(level.target.mass)))
    return task.warm[:, level.target.bins[level.target.starts]]


def _kernels(backend: Backend, rung: str, level: Level, reg: float, depth: float) -> Kernels:
    @cache
    def ground_of(plan: int) -> Ground:
        ground = level.tilted(plan, reg)
        # Both directions of a stored kernel share one matrix of costs.
        return Ground(ground.dense()) if backend is CPU and rung not in _TRUNCATING else ground

    def make(plan: int, to_rows: bool, height: Floats) -> Softmin:
        ground = ground_of(plan) if to_rows else ground_of(plan).transposed
        if rung == "sinkhorn":
            return Plain(backend.put(ground.dense() / -reg))
        if rung not in _TRUNCATING:
            return backend.dense(ground, reg, height)
        if rung == "sparse":
            return backend.truncated(ground, None, reg, depth + 4, height)
        if level.is_separable(reg):
            return backend.wide(ground, reg)
        return backend.truncated(
            ground, (level.target if to_rows else level.sources[plan]).tree, reg, depth, height
        )

    return make


def _refined(task: Task, coarse: Plan, level: Level, reg: float) -> Floats:
    """Heights for a new level's rows, as they would be against the old level's columns.

    The paper copies each cell's potential to its children. This is smooth, and saves many steps.
    """
    target, source = coarse.level.target, level.sources[coarse.number]
    ground = replace(level.grounds[coarse.number], y=target.points)
    # A soft marginal all but ignores a bin of high potential. Up close, it would seem a prize.
    ceiling = 3 * (getattr(task.problem, "unbalanced", None) or np.inf)
    height = np.minimum(coarse.beta, ceiling) / coarse.reg + target.log_reference
    step = task.proximal_steps(level, coarse.reg, CPU)[0][coarse.number]
    sums = Truncated(ground, target.tree, coarse.reg, 8.0, height)(height)
    rows = step.best(np.where(sums == -np.inf, step.floor, sums))
    return (
        np.minimum((rows - source.log_reference) * coarse.reg, ceiling) / reg + source.log_reference
    )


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

"""The scaling methods with their options, which `auto` turns on and the paper does not have.

Sweeps stall on a few slow modes: a group of bins that little mass links to the rest, or a long chain.
Newton's method then takes over the stage. Between fixed marginals on a grid, corrections from coarser
grids take the place of over-relaxation, and leave few such modes.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.backends.backend import CPU
from explorer.solvers.couplings.auto.multigrid import multigrid_scaling
from explorer.solvers.couplings.auto.relaxation import OverRelaxation, relaxed_scaling
from explorer.solvers.couplings.default_stages import FACTOR, default_schedule
from explorer.solvers.couplings.epsilon_scaling import epsilon_scaling, multiscale
from explorer.solvers.couplings.kernels import Variant
from explorer.solvers.couplings.newton.ascent import Dual
from explorer.solvers.couplings.newton.transforms import EntropicTransform
from explorer.solvers.couplings.newton.weightless import weightless_last
from explorer.solvers.couplings.sinkhorn import Scalings
from explorer.solvers.couplings.stage import Stage
from explorer.solvers.couplings.stall import RESTART_COST, until_stalled
from explorer.solvers.couplings.task import Iterate, Task

# What a run of Newton's method costs in sweeps, if the kernel is narrow and if it is wide.
_NARROW_COST, _WIDE_COST = 400, 150
_WIDE_FROM = 100  # Entries for each bin.
# A sweep in bands is cheaper, by a factor of one for each so many cells, up to this.
_BANDED_CELLS, _BANDED_GAIN = 8_192, 4
# Newton's method stores the plan a few times over, and so takes no more entries than this.
_MOST_ENTRIES = 4 * 10**7
# Its rows reach about this many ε above their least cost.
_DEPTH = 16
# A rough start that takes more steps than this is used as it is.
_MOST_ROUGH_STEPS = 10_000
# Groups of bins that exchange little mass are slow to balance on the finest level. So a level with
# under this share of its cells, where steps are cheap, is solved to this many times tol, or to this.
_CHEAP, _COARSE_FACTOR, _COARSE_GOAL = 0.125, 10, 1e-6
# Smooth error passes from level to level unchanged, and each finer one removes it more slowly. So a level
# with under this share of the cells is solved to this share of its stage's goal.
_COARSER, _TIGHTER = 0.3, 0.3


def scaling_method(name: str, task: Task, **options: Any) -> Iterator[Iterate]:
    return _stages(task, Variant.of(name, **options))


def _stages(task: Task, variant: Variant) -> Iterator[Iterate]:
    if task.backend is CPU and not variant.truncates:
        # All stages share the matrices of costs, for as long as they are kept here.
        _kept = [ground.stored() for ground in task.finest.grounds]
    stage = _NewtonStage if variant.newton else _RelaxedStage if variant.relaxation else Stage
    yield from (multiscale if variant.name == "multiscale" else epsilon_scaling)(
        task, variant, stage
    )


class _RelaxedStage(Stage):
    def _sweeps(self, log_v: Floats) -> Iterator[Scalings]:
        return relaxed_scaling(
            *(self.K, self.Kt, self.source, self.target, log_v),
            relaxation=OverRelaxation(enabled=self.variant.relaxation),
            translate=self.variant.newton,
            goal=self.goal * self.mass,
        )


class _NewtonStage(_RelaxedStage):
    def _sweeps(self, log_v: Floats) -> Iterator[Scalings]:
        fixed = self.source.marginal.is_fixed and self.target.marginal.is_fixed
        if not (fixed and self.variant.bands and self.level.boxes):
            return super()._sweeps(log_v)
        sides = self.K, self.Kt, self.source, self.target
        return multigrid_scaling(*sides, log_v, self.level.boxes[-1], self.task.backend)

    def _goal(self) -> float:
        goal, share = super()._goal(), self.level.cells / self.task.finest.cells
        goal *= _TIGHTER if share < _COARSER else 1
        if share < _CHEAP:
            return min(goal, max(_COARSE_FACTOR * self.task.tol, _COARSE_GOAL))
        return goal

    def _finished(self, sweeps: Iterator[Iterate]) -> Iterator[Iterate]:
        first = next(sweeps)
        cost, sweeps = self._cost_of_newton(first.entries), chain([first], sweeps)
        if cost == math.inf:
            yield from sweeps
        # Over-relaxed sweeps seem stalled until just before they arrive, so they get half of that cost.
        best = yield from until_stalled(sweeps, self.goal, cost, least=cost / 2)
        self.free()
        task, level, plans = self.task, self.level, best.plans()
        transform = EntropicTransform(self.reg, task.plan_depth if self.variant.truncates else None)
        transform.tighten(self.goal)
        dual = Dual(task, level, transform)
        yield from weightless_last(self._newton, dual, np.array([p.g for p in plans]), self.goal)

    def _newton(self, dual: Dual, g: Floats, goal: float) -> Iterator[Iterate]:
        """If its steps are slow too, the potentials may have far to go, and the default stages go there."""
        task, start = self.task, dual.start(g)
        skipped = self.number + 1 < len(default_schedule(task.problem, self.reg).stages(self.reg))
        if skipped and self.level is task.finest and not self.variant.rough:
            best = yield from until_stalled(dual.steps(start, goal), goal, RESTART_COST)
            if best.residual > task.stage_tol:
                start = dual.start(rough_potentials(task, self.reg, task.stage_tol)[dual.numbers])
            else:
                start = dual.resumed(best.plans())
        yield from dual.steps(start, goal)

    def _cost_of_newton(self, stored: int) -> float:
        level, ground, entries = self.level, self.level.grounds[0], float(stored)
        if not stored:  # A row of the kernel would cover a square of this side.
            side = 2 * (_DEPTH * self.reg) ** 0.5 * max(ground.grid or (math.inf,))
            row = min(side ** len(ground.grid or (1,)), ground.shape[1])
            entries = row * sum(len(source.mass) for source in level.sources)
        if entries > _MOST_ENTRIES:
            return math.inf
        width = entries / (_WIDE_FROM * level.cells)
        if self.variant.is_banded(level, self.reg):
            return _NARROW_COST * min(max(level.cells / _BANDED_CELLS, 1), _BANDED_GAIN)
        # A sweep of an unstored kernel is as cheap as one of a narrow kernel.
        return _NARROW_COST if width <= 1 else _WIDE_COST * (1 if stored else width)


def rough_potentials(task: Task, reg: float, tol: float) -> Floats:
    """The target's potentials at `reg`, to about `tol`, by the quickest way from a cold start."""
    return deque(rough_steps(task, reg, tol), maxlen=1)[0]()


def rough_steps(task: Task, reg: float, tol: float) -> Iterator[Callable[[], Floats]]:
    """The same, a step at a time. Each gives its potentials only if it is asked."""
    searched = task.finest.target.useful_tree and task.finest.tilt is None
    # A dense stage costs more to set up than to solve roughly, so there are half as many of those.
    name, factor = ("multiscale", FACTOR) if searched else ("stabilized", FACTOR**2)
    stages = default_schedule(task.problem, reg, factor).stages(reg)
    rough = task.rough(stages, tol)
    variant = Variant(name=name, relaxation=True, newton=True, bands=True, rough=True)
    for step, at in enumerate(_stages(rough, variant)):
        yield partial(_target_potentials, task, at)
        if step > _MOST_ROUGH_STEPS or (at.stage + 1 == len(stages) and at.residual <= rough.tol):
            break


def _target_potentials(task: Task, at: Iterate) -> Floats:
    g = [plan.level.target.spread(plan.g)[task.finest.target.bins] for plan in at.plans()]
    return np.nan_to_num(g, posinf=0, neginf=0)

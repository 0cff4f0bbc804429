"""L2-regularised couplings, P = max(α + β − cost, 0) / reg, by Sinkhorn's idea.

Each side in turn sets its potentials so that its own marginal is right. Only the pairs at or near
the support are kept, and the start is an entropic plan of about the same blur. Near the
linear program such sweeps crawl, and the flow solver finishes on those pairs instead.
"""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count, islice
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.backends.filling import fill
from explorer.backends.pairs import near_best, unevenness
from explorer.errors import InfeasibleError
from explorer.problems.flow import FlowProblem
from explorer.problems.ground import Ground
from explorer.solvers.arguments import Arguments
from explorer.solvers.couplings.ladder import climb
from explorer.solvers.couplings.levels import Level, Space
from explorer.solvers.couplings.plans import Given, Plan, Quadratic
from explorer.solvers.couplings.relaxation import Momentum
from explorer.solvers.couplings.task import Position, Task
from explorer.solvers.flows.prepare import prepare as prepare_flow
from explorer.solvers.schedule import Schedule

# Sweeps must gain a digit in this many steps, or the interior point takes over.
_PATIENCE = 150


def quadratic(task: Task) -> Iterator[Position]:
    target = task.finest.target
    beta = _entropic_start(task) if task.warm is None else task.warm[0, target.bins]
    for stage, reg in enumerate(task.stages):
        final = stage + 1 == len(task.stages)
        goal, events = 0.75 * task.tol if final else task.stage_tol, ("stage",) * bool(stage)
        for at in _stage(task, reg, beta, goal):
            at.stage, at.events, events = stage, events, ()
            yield at
            if not final and max(at.residual, at.gap) <= goal:
                break
        beta = at.plans()[0].beta


def _stage(task: Task, reg: float, beta: Floats, goal: float) -> Iterator[Position]:
    level = task.finest
    source, target, ground = level.sources[0], level.target, level.grounds[0]
    margin = 1.5 * max(_blur(task, reg), ground.scale / len(beta))
    for attempt in range(8):
        rows, columns = (
            _Side(ground, source, target, reg, margin),
            _Side(ground.transposed, target, source, reg, margin),
        )
        alpha = rows.update(near_best(ground, target.tree, beta, 0).least, beta, 0.0, True)[0]
        momentum, mark, deadline = Momentum(True), np.inf, 0
        for step in count():
            check = step < 8 or step % 4 == 0
            beta, _, error = columns.update(beta, alpha, momentum.share, check)
            following, row_error, _ = rows.update(alpha, beta, momentum.share, check)
            momentum.note(error := (error + row_error) / task.mass)
            yield Position(error, partial(_plans, level, alpha, beta, reg), entries=rows.entries)
            alpha = following
            if error < mark / 10:
                mark, deadline = error, step + _PATIENCE * (1 + rows.entries // (20 * len(alpha)))
            if error <= goal:
                rows.gather(alpha, beta)
                columns.gather(beta, alpha)
            if step > deadline:
                break
        beta = yield from _by_interior_point(level, reg, alpha, beta, margin * 2**attempt, goal)


def _by_interior_point(
    level: Level, reg: float, alpha: Floats, beta: Floats, margin: float, goal: float
) -> Generator[Position, None, Floats]:
    """Solve the flow problem on the pairs near the support. Sweeps then show if any was missed."""
    ground, n = level.grounds[0], len(alpha)
    pairs = near_best(ground, level.target.tree, beta, margin, alpha + margin)
    rows, columns = pairs.of_rows(np.arange(n)), pairs.columns
    graph = FlowProblem(
        rows,
        n + columns,
        ground.at(rows, columns),
        np.r_[level.sources[0].mass, -level.target.mass],
    )

    def plans(step: Any) -> list[Plan]:
        answer = step.read()
        return [
            Given(
                level,
                0,
                answer.potentials[:n],
                -answer.potentials[n:],
                reg,
                pairs.matrix(answer.flow),
            )
        ]

    run = prepare_flow(
        graph,
        Arguments(
            reg, "L2", "interior-point", None, min(goal / 10, 1e-9), None, None, "scipy", None, {}
        ),
    )
    with suppress(InfeasibleError):  # Too few pairs. The next attempt takes more.
        for step in islice(run.steps, 200):
            yield Position(
                2 * step.residual,
                partial(plans, step),
                gap=max(step.gap, 2 * goal),
                entries=len(rows),
            )
            if max(step.residual, step.gap) <= run.tol:
                return plans(step)[0].beta
    return beta


def _plans(level: Level, alpha: Floats, beta: Floats, reg: float) -> list[Plan]:
    return [Quadratic(level, 0, alpha, beta, reg)]


def _blur(task: Task, reg: float) -> float:
    """About how far above its row's least a cost may be and still carry mass, as on a 2-D grid."""
    n, m = task.finest.grounds[0].shape
    depth = reg * task.mass / n
    return max(min((depth * task.problem._ground.scale / (3 * m)) ** 0.5, depth), depth / m)


def _entropic_start(task: Task) -> Floats:
    ground = task.problem._ground
    reg = max(_blur(task, task.stages[0]) / 3, ground.scale / (10 * ground.shape[1]))
    stages = Schedule.geometric().stages(reg, ground.scale / 16)
    rough = replace(task, stages=stages, tol=3e-3, stage_tol=3e-3)
    steps = climb(rough, "multiscale" if ground.matrix is None else "stabilized", True)
    done = (
        at
        for k, at in enumerate(steps)
        if at.stage + 1 == len(stages) and (at.residual < 3e-3 or k > 2000)
    )
    return next(done).plans()[0].beta


class _Side:
    """The candidate pairs of one side's bins."""

    def __init__(self, ground: Ground, own: Space, other: Space, reg: float, margin: float) -> None:
        self._ground, self._tree, self._volume, self._reg, self._margin = (
            ground,
            other.tree,
            reg * own.mass,
            reg,
            margin,
        )
        self._anchor: Floats | None = None

    def gather(self, own: Floats, other: Floats) -> None:
        self._pairs = near_best(self._ground, self._tree, other, self._margin, own + self._margin)
        self._anchor, self.entries = other, len(self._pairs.values)

    def update(
        self, own: Floats, other: Floats, share: float, check: bool
    ) -> tuple[Floats, float, float]:
        """New potentials, with the marginal's L1 error before and after."""
        if self._anchor is None or (
            check and unevenness(self._tree, other - self._anchor) > self._margin
        ):
            self.gather(own, other)
        pairs, new = self._pairs, np.empty_like(own)
        assert self._anchor is not None
        shift = other - self._anchor
        before, after, outgrown = fill(
            pairs.starts,
            pairs.columns.view(np.uint32),
            pairs.values,
            shift,
            self._volume,
            own,
            share,
            new,
        )
        if check and outgrown > 0.02 * self._volume.sum() and self.entries < len(own) * len(other):
            self._anchor = None
        return new, before / self._reg, after / self._reg

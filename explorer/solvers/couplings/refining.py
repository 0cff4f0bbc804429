"""From one level to the next: which cells must stay small, and where the new potentials start."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.couplings.bands import Banded
from explorer.backends.couplings.softmin import Softmin, Truncated
from explorer.solvers.certificate import weighted_median
from explorer.solvers.couplings.kernels import Variant
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.plans import Plan
from explorer.solvers.couplings.scale import scale_of
from explorer.solvers.couplings.sinkhorn import Side
from explorer.solvers.couplings.task import Task

# A long move costs this many times the usual, and carries at least a trace of all such mass. On average
# it is dearer than that by more than the blur's tail, in units of ε.
_FAR, _TRACE, _TAIL = 20.0, 1e-7, 5.0
# Under soft marginals a potential of many λ only marks a cell that gets no mass. A fine cell nearer to
# it than its coarse parent was would be drawn there, so potentials are cut to this many λ.
_CEILING = 3
# A start need not be exact, so its kernel drops the entries below e^−this of their row's largest.
_START_DEPTH = 8.0


def coarsest_level(task: Task, variant: Variant, reg: float, last: list[Plan]) -> Level:
    """The coarsest that the blur of `reg` covers, with smaller cells where the `last` plans go far."""
    adaptive = variant.newton or scale_of(task.problem).far_mass
    regular = variant.bands and bool(task.finest.boxes)
    distances = _long_distances(task, last) if adaptive else None
    return task.lattice.level(task.finest, reg, distances, regular)


def _long_distances(task: Task, last: list[Plan]) -> list[Floats] | None:
    """For each bin of each side, the distance of any mass that leaves or reaches its cell, if that is
    far beyond where most mass goes."""
    scale, ground = scale_of(task.problem), task.problem._ground
    if len(last) != 1 or not last[0].level.number or ground.metric != "sqeuclidean" or ground.grid:
        return None
    plan = last[0]
    pairs = sparse.coo_array(plan.matrix())
    costs = plan.ground.at(pairs.row, pairs.col)
    usual = costs[weighted_median(costs, pairs.data)] + plan.reg
    near = _FAR * usual
    far = costs > near
    far_mass = pairs.data[far].sum()
    if not scale.far_mass:
        # The tail of the blur ends within a few ε, and is no long move. Nor is what tol overlooks.
        beyond = pairs.data[far] @ (costs[far] - near)
        if far_mass < task.tol * task.mass or beyond < _TAIL * plan.reg * far_mass:
            return None
    # Among long moves, the blur's tail can still hold more than a trace.
    far &= pairs.data > np.maximum(_TRACE * far_mass, task.mass * np.exp(-costs / usual))
    found = []
    for space, cells in ((plan.source, pairs.row), (plan.level.target, pairs.col)):
        distances = np.zeros(len(space.mass))
        np.maximum.at(distances, cells[far], np.sqrt(costs[far]))
        found.append(distances[space.cell_of_bin])
    return found


def refined_rows(
    task: Task, variant: Variant, coarse: list[Plan], level: Level, reg: float
) -> Floats:
    """log u on a finer level: one proximal step of its rows against the coarse columns.

    This is RefineDuals of Algorithm 5. The paper copies each cell's potential to its children, which
    leaves jumps at the cells' edges that take many steps to smooth.
    """
    rows, ceilings = [], _CEILING * np.array(task.problem._softness)
    for k, (plan, source) in enumerate(zip(coarse, level.sources, strict=True)):
        target, boxes = plan.level.target, variant.bands and level.boxes and plan.level.boxes
        log_v = np.minimum(plan.g, ceilings[1]) / plan.reg + target.log_reference
        if boxes and level.boxes:
            kernel: Softmin = Banded(level.boxes[k], boxes[-1], plan.reg, _START_DEPTH, log_v)
        else:
            ground = replace(level.grounds[k], y=target.points)
            kernel = Truncated(ground, target.tree, plan.reg, _START_DEPTH, log_v)
        side = Side(task.marginal_of_rows([source]), source.log_reference, plan.reg)
        f = side.potentials(side.proxdiv(kernel(log_v)))
        rows.append(np.minimum(f, ceilings[0]) / reg + source.log_reference)
    return task.backend.put(np.concatenate(rows))

"""From one level to the next: which cells must stay small, and where the new potentials start."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.backend import CPU
from explorer.backends.couplings.bands import Banded
from explorer.backends.couplings.softmin import Truncated
from explorer.solvers.certificate import weighted_median
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.plans import Plan
from explorer.solvers.couplings.scale import scale_of
from explorer.solvers.couplings.task import Task

# A long haul costs this many times the usual, and carries at least a trace of all such mass. On average
# it is dearer than that by more than the blur's tail, in units of ε.
_FAR, _TRACE, _TAIL = 20.0, 1e-7, 5.0
# However wide the usual cost, a pair is far at this many times the range of the bulk of the mass.
_BEYOND_BULK = 4
# Under soft marginals a potential of many λ only marks a cell that gets no mass. A fine cell nearer to
# it than its coarse parent was would be drawn there, so potentials are cut to this many λ.
_CEILING = 3
# A start need not be exact, so its kernel drops the entries below e^−this of their row's largest.
_START_DEPTH = 8.0


def long_hauls(task: Task, last: list[Plan]) -> list[Floats] | None:
    """For each bin of each side, the distance of any mass that leaves or reaches its cell, if that is
    far beyond where most mass goes."""
    scale, ground = scale_of(task.problem), task.problem._ground
    if not (last and last[0].level.number and ground.metric == "sqeuclidean" and not ground.grid):
        return None
    plan = last[0]
    pairs = sparse.coo_array(plan.matrix())
    costs = plan.ground.at(pairs.row, pairs.col)
    usual = costs[weighted_median(costs, pairs.data)] + plan.reg
    near = min(_FAR * usual, _BEYOND_BULK * scale.bulk)
    far = costs > near
    hauled = pairs.data[far].sum()
    if not scale.stranded:
        # The tail of the blur ends within a few ε, and is no haul. Nor is what tol overlooks.
        beyond = pairs.data[far] @ (costs[far] - near)
        if hauled < task.tol * task.mass or beyond < _TAIL * plan.reg * hauled:
            return None
    far &= pairs.data > _TRACE * hauled
    hauls = []
    for space, cells in ((plan.source, pairs.row), (plan.level.target, pairs.col)):
        distances = np.zeros(len(space.mass))
        np.maximum.at(distances, cells[far], np.sqrt(costs[far]))
        hauls.append(distances[space.cell_of_bin])
    return hauls


def refined(task: Task, coarse: Plan, level: Level, reg: float, bands: bool) -> Floats:
    """log u on a finer level: one proximal step of its rows against the coarse columns.

    This is RefineDuals of Algorithm 5. The paper copies each cell's potential to its children, which
    leaves jumps at the cells' edges that take many steps to smooth.
    """
    target, source = coarse.level.target, level.sources[coarse.number]
    ground = replace(level.grounds[coarse.number], y=target.points)
    ceiling = _CEILING * (getattr(task.problem, "unbalanced", None) or np.inf)
    log_scaling = np.minimum(coarse.g, ceiling) / coarse.reg + target.log_reference
    step = task.proximal_steps(level, coarse.reg, CPU)[0][coarse.number]
    if bands and level.boxes and coarse.level.boxes:
        ends = level.boxes[coarse.number], coarse.level.boxes[-1]
        sums = Banded(*ends, coarse.reg, _START_DEPTH, log_scaling)(log_scaling)
    else:
        sums = Truncated(ground, target.tree, coarse.reg, _START_DEPTH, log_scaling)(log_scaling)
    rows = step.best(np.where(sums == -np.inf, step.floor, sums))
    return (
        np.minimum((rows - source.log_reference) * coarse.reg, ceiling) / reg + source.log_reference
    )

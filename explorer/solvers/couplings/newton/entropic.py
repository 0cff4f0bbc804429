"""Newton's method takes over a stage in which Sinkhorn's sweeps have stalled.

Sweeps stall on a few slow modes: a group of bins that little mass links to the rest, or a long chain.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from explorer._arrays import Floats
from explorer.problems.porous import PorousStep
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.newton.ascent import WEIGHTLESS, Dual
from explorer.solvers.couplings.newton.pace import while_promising
from explorer.solvers.couplings.newton.transforms import EntropicTransform
from explorer.solvers.couplings.partial import by_flows
from explorer.solvers.couplings.plans import Entropic
from explorer.solvers.couplings.task import Iterate, Task

# What a run of Newton's method costs in sweeps, if the kernel is narrow and if it is wide.
_NARROW_COST, _WIDE_COST = 400, 150
_WIDE_FROM = 100  # Entries for each bin.
# A sweep in bands is cheaper, by a factor of one for each so many cells, up to this.
_BANDED_CELLS, _BANDED_GAIN = 8_192, 4
# Over-relaxed sweeps seem stalled until just before they arrive, so they get this share of that cost.
_GRANT = 0.5
# Newton's method stores the plan a few times over, and so takes no more entries than this.
_MOST_ENTRIES = 4 * 10**7
# Its rows reach this many ε deeper than the goal alone would ask, and a loose goal counts as this.
_EXTRA_DEPTH, _LOOSEST_GOAL = 7, 0.01
# The steps that Newton's method is given to get near the answer.
_PATIENCE = 12


def with_newton(
    task: Task,
    level: Level,
    reg: float,
    goal: float,
    sweeps: Iterator[Iterate],
    restart: Callable[[], Floats] | None,
    *,
    banded: bool,
) -> Iterator[Iterate]:
    """The `sweeps` while they promise to reach the `goal`, and then Newton's steps.

    If those are slow too, the potentials have far to go, and `restart` gives better ones.
    """
    depth = _EXTRA_DEPTH - math.log(min(goal, _LOOSEST_GOAL))
    gain = min(max(level.cells / _BANDED_CELLS, 1), _BANDED_GAIN) if banded else 1
    best = yield from while_promising(
        sweeps, goal, lambda at: gain * _cost(task, level, reg * depth, at), _GRANT
    )
    del sweeps  # Frees their kernels.
    plans = best.plans()
    assert isinstance(plans[0], Entropic)
    if task.limited is not None:
        yield from by_flows(task, plans[0], reg * depth, goal)
        return
    dual = Dual(task, level, [level.tilted(k, reg) for k in range(len(plans))])
    transform, kept = EntropicTransform(reg, depth), plans[0].depth
    first = dual.start(transform, np.array([plan.g for plan in plans]))
    events: tuple[str, ...] = ("newton",)
    while True:
        for step, at in enumerate(chain([first], dual.ascend(transform, first, goal * task.mass))):
            built = partial(Entropic.of_each, level, at.f, at.g, reg, depth=kept)
            yield Iterate(at.error / task.mass, built, entries=at.entries, events=events)
            events = ()
            transform.reach(_EXTRA_DEPTH - math.log(max(at.error / task.mass, 1e-16)))
            if restart and step >= _PATIENCE and at.error > task.stage_tol * task.mass:
                first, restart = dual.start(transform, restart()), None
                break
        else:
            return


def _cost(task: Task, level: Level, width: float, at: Iterate) -> float:
    weights = getattr(task.problem, "weights", [1.0])
    if isinstance(task.problem, PorousStep) or min(weights) < WEIGHTLESS:
        return math.inf
    entries, ground = float(at.entries), level.grounds[0]
    if not entries:  # The kernel is not stored. A row of it would cover a square of this side.
        side = 2 * width**0.5 * max(ground.grid or (math.inf,))
        row = min(side ** len(ground.grid or (1,)), ground.shape[1])
        entries = row * sum(len(source.mass) for source in level.sources)
    if entries > _MOST_ENTRIES:
        return math.inf
    cost = _WIDE_COST if entries > _WIDE_FROM * level.cells else _NARROW_COST
    # A sweep of an unstored kernel is as cheap as one of a narrow kernel.
    return cost if at.entries else cost * max(entries / (_WIDE_FROM * level.cells), 1)

"""The one rule for when a method has stalled, and the next should take over."""

import math
from collections.abc import Generator, Iterator

from explorer.solvers.couplings.task import Iterate

# More is asked after the goal only if the answer has failed its check. The goal then falls this far.
_BEYOND = 10
# The present rate is that over this share of the next method's cost.
_WINDOW = 0.06
# What starting again from entropic potentials costs, in Newton's steps.
RESTART_COST = 60


def until_stalled(
    steps: Iterator[Iterate], goal: float, cost: float, least: float = 0
) -> Generator[Iterate, None, Iterate]:
    """Yield steps until, at their present rate, the goal is more than `cost` steps away.

    `cost` is what the next method would take, counted in these steps. They get at `least` so many,
    whatever their rate, unless they stand quite still. Returns the best of them.
    """
    best, window = next(steps), math.ceil(_WINDOW * cost)
    yield best
    earlier = last = best.error
    for step, at in enumerate(steps, 1):
        yield at
        if at.error <= best.error:
            best = at
        if at.error == last:
            least = 0
        last = at.error
        if best.error <= goal:
            goal, least = best.error / _BEYOND, 0
        if step % window == 0:
            if not goal:
                break
            needed, gained = math.log(best.error / goal), math.log(earlier / best.error)
            if step >= least and window * needed > cost * gained:
                break
            earlier = best.error
    return best

"""When to leave cheap sweeps for a dearer method."""

import math
from collections.abc import Callable, Generator, Iterator

from explorer.solvers.couplings.task import Iterate

# The sweeps' rate is judged over this share of the other method's cost, within these bounds.
_SHARE, _WINDOWS = 0.06, (10, 80)
# More is asked after the goal only if the answer has failed its check. It gets this many more sweeps.
_GRACE = 6


def while_promising(
    sweeps: Iterator[Iterate], goal: float, cost: Callable[[Iterate], float], grant: float = 0.0
) -> Generator[Iterate, None, Iterate]:
    """Yield sweeps until, at their present rate, more remain than the other method would `cost`.

    They are first given the share `grant` of that cost, whatever their rate. Returns the best of them.
    """
    earlier, overtime = math.inf, 0
    best = next(sweeps)
    window = int(min(max(_SHARE * cost(best), _WINDOWS[0]), _WINDOWS[1]))
    yield best
    for step, at in enumerate(sweeps, 1):
        yield at
        if at.residual <= best.residual:
            best = at
        overtime += best.residual <= goal
        if overtime > _GRACE and cost(best) < math.inf:
            break
        if step % window == 0 and best.residual > goal:
            needed, gained = math.log(best.residual / goal), math.log(earlier / best.residual)
            if step >= grant * cost(best) and window * needed / cost(best) > gained:
                break
            earlier = best.residual
    return best

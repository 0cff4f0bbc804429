"""The stages of ε that an entropic solve takes when it is given none."""

import math

from explorer.solvers.couplings.scale import scale_of
from explorer.solvers.couplings.task import Problem
from explorer.solvers.schedule import Schedule

# At an ε this many times below the range of the costs, a few sweeps converge from anywhere.
WIDE = 16
# ε falls by this factor a stage. Smaller drops add stages, and larger ones make each slow.
FACTOR = 0.4
# Above the bulk's range only the few bins that have far to go have anything to settle, so ε falls faster.
_HIGH_FACTOR = 0.1


def default_schedule(problem: Problem, reg: float, usual: float = FACTOR) -> Schedule:
    """Counted up from `reg`, so that no stage is spent on a short last drop: those cost the most."""
    scale, regs = scale_of(problem), [reg]
    for top, factor in ((scale.bulk, usual), (scale.reach, _HIGH_FACTOR)):
        drops = round((math.log(regs[-1]) - math.log(top / WIDE)) / math.log(factor))
        regs += [regs[-1] / factor**drop for drop in range(1, drops + 1)]
    return Schedule.explicit(regs[::-1])

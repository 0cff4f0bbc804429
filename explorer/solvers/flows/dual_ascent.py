"""Ascent on the dual of the quadratic problem (Essid and Solomon, 2018, section 5.1).

The dual (Proposition 1) is reg · supply·p − ½ Σ max(slack, 0)². Along a line it is a parabola until
some arc's slack changes sign, so each step goes to the parabola's top or to that change, whichever is
first.
"""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from explorer._arrays import Floats, Mask
from explorer.solvers.flows.network import Iterate, Task

# Arcs whose hitting times agree to this share change together, as whole rows of a grid do.
_TIE = 1e-10
# Arcs that take turns to stop every step can jam the method short of the optimum, which the paper
# does not treat. An arc that has stopped this many steps is passed through, by an exact search.
_STOPS = 25
# An arc into a dead end is brought to zero slack by each Newton step, but for rounding. As shares of
# the largest slack: one that is this faint stops no step, and one within rounding is zero.
_FAINT, _ROUNDING = 1e-7, 1e-14

Precondition = Callable[[Floats, Mask], Floats]


def ascend(task: Task, precondition: Precondition | None) -> Iterator[Iterate]:
    """Gradient steps, with every second one preconditioned if there is a way to."""
    network, reg = task.network, task.penalty.reg
    potentials = task.start()
    slack = task.slack(potentials)
    active = was_active = slack > 0
    idle, stops = 0, np.zeros(len(slack), np.int64)
    for turn in count(1):
        excess = np.maximum(slack, 0)
        gradient = reg * network.supply - network.arcs.divergence(excess)
        residual = network.residual(gradient) / reg
        yield Iterate(residual, excess / reg, potentials, active=active, was_active=was_active)

        direction = precondition(gradient, active) if precondition and turn % 2 == 0 else gradient
        direction = direction - direction.mean()
        rate = network.arcs.drop(direction)
        can_stop = (stops < _STOPS) & (np.abs(slack) > _FAINT * excess.max())
        length, hit = _line_search(slack, rate, float(gradient @ direction), can_stop)
        stops += hit
        idle = 0 if length > 0 else idle + 1
        if idle > 2:
            return
        potentials, slack = potentials + length * direction, slack + length * rate
        slack[hit | (np.abs(slack) <= _ROUNDING * slack.max())] = 0
        # An arc at exactly zero stays as it was, unless it has just arrived there.
        was_active, active = active, np.where(slack == 0, active, slack > 0)
        active[hit] = rate[hit] > 0


def _line_search(slack: Floats, rate: Floats, slope: float, can_stop: Mask) -> tuple[float, Mask]:
    """The length of the step (eqs. 21 to 24), and the arcs that it brings to zero slack."""
    rate = np.where(np.abs(rate) > _ROUNDING * np.abs(rate).max(), rate, 0)
    carrying = (slack > 0) | ((slack == 0) & (rate > 0))
    curvature = np.square(rate[carrying]).sum()
    hitting = np.where(slack * rate < 0, -slack / rate, np.inf)
    stop, length = hitting.min(where=can_stop, initial=np.inf), 0.0
    passable = np.flatnonzero(hitting < stop)
    for arc in passable[np.argsort(hitting[passable])]:
        if slope <= curvature * (hitting[arc] - length):
            break
        slope, length = slope - curvature * (hitting[arc] - length), hitting[arc]
        curvature += rate[arc] * abs(rate[arc])
    length = min(length + slope / curvature if curvature > 0 else np.inf, stop)
    if not 0 < length < np.inf:
        length = 0.0
    return length, can_stop & (hitting <= length * (1 + _TIE))

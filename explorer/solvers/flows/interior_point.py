"""The default for regularised flows: an interior point, finished by Newton steps.

The barrier converges from anywhere, but is never exactly on a bound and gains little from a warm
start. Newton's method has both virtues, but only near the answer.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.flows.barrier import Barrier
from explorer.solvers.flows.network import Iterate, Task
from explorer.solvers.flows.newton import newton

# The barrier's error at which Newton is first tried, and the gain that earns it another try.
_HANDOVER, _RETRY = 1e-4, 30
# With no zeros to find it is tried sooner, but not on so many arcs: there a failed try is dear.
_EARLY_HANDOVER, _MANY_ARCS = 1e-3, 100_000
# A Newton step gains if it cuts the error to this share. A try ends after so many steps in all.
_GAIN, _MOST_STEPS = 0.7, 30
# A try also ends after this many steps without a gain. A warm start that already balances gets more:
# only reg has changed, which keeps the routes. New supplies often need new routes.
_PATIENCE, _PATIENCE_IF_BALANCED, _BALANCED = 2, 4, 1e-3
# Potentials from another problem can call for any flow, so it is cut to this many times the supply.
_LARGEST_FLOW = 1e6


def interior_point(task: Task) -> Iterator[Iterate]:
    if task.potentials is not None:
        yield from _from_warm_start(task, task.potentials)
    early = not task.penalty.exact_zeros and len(task.network.arcs) < _MANY_ARCS
    handover = _EARLY_HANDOVER if early else _HANDOVER
    barrier = Barrier(task)
    for at in barrier.steps():
        if at.error > max(handover, task.tol):
            yield at
            continue
        flow, potentials = barrier.rounded(), at.arrays()[1]
        yield Iterate(task.network.residual_of(flow), flow, potentials, at.error)
        if at.error <= handover:
            handover = at.error / _RETRY
            # Newton's steps may diverge, so they are shown only if they converge.
            steps = newton(task, potentials, flow, at.error)
            trial = list(_gains(steps, task.tol, _PATIENCE))
            if trial and trial[-1].error <= task.tol:
                yield from trial
                # More is asked only if that answer has failed its check.
                yield from _gains(steps, 0.0, _PATIENCE)


def _from_warm_start(task: Task, potentials: Floats) -> Iterator[Iterate]:
    network = task.network
    wanted = np.minimum(task.response(potentials), _LARGEST_FLOW * network.scale)
    flow = task.flow
    if flow is None:
        flow = np.concatenate([wanted, network.lower[len(wanted) :]])
    flow = np.clip(flow, network.lower, network.upper)
    residual, gap = network.residual_of(flow), network.residual(wanted - flow[: len(wanted)])
    yield Iterate(residual, flow, potentials, min(gap, 1.0))
    patience = _PATIENCE_IF_BALANCED if residual <= _BALANCED else _PATIENCE
    yield from _gains(newton(task, potentials, flow, 1.0), 0.0, patience)


def _gains(steps: Iterator[Iterate], tol: float, patience: int) -> Iterator[Iterate]:
    """The steps that gain on all before them, until one arrives or too many have not."""
    best = 2.0
    for at in islice(steps, _MOST_STEPS):
        if at.error < _GAIN * best:
            best = at.error
            yield at
        else:
            patience -= 1
        if best <= tol or patience == 0:
            return

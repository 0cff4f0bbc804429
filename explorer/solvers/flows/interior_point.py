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
from explorer.solvers.flows.penalties import Entropy

# The barrier's error at which Newton is first tried, and the gain that earns it another try.
_HANDOVER_KL, _HANDOVER_L2, _RETRY = 1e-3, 1e-4, 30


def interior_point(task: Task) -> Iterator[Iterate]:
    if task.potentials is not None:
        yield from _from_warm_start(task, task.potentials)
    handover = _HANDOVER_KL if isinstance(task.penalty, Entropy) else _HANDOVER_L2
    barrier = Barrier(task)
    for at in barrier.steps():
        if at.error > max(handover, task.tol):
            yield at
            continue
        flow, potentials = barrier.rounded(), at.arrays()[1]
        yield Iterate(task.network.residual_of(flow), flow, potentials, at.error)
        if at.error <= handover:
            handover = at.error / _RETRY
            # These steps may wander, so they are shown only if they arrive.
            steps = newton(task, potentials, flow, at.error)
            trial = list(_gains(steps, task.tol, patience=2))
            if trial and trial[-1].error <= task.tol:
                yield from trial
                # More is asked only if that answer has failed its check.
                yield from _gains(steps, 0.0, patience=2)


def _from_warm_start(task: Task, potentials: Floats) -> Iterator[Iterate]:
    network = task.network
    wanted = np.minimum(task.response(potentials), 1e6 * network.scale)
    flow = task.flow
    if flow is None:
        flow = np.concatenate([wanted, network.lower[len(wanted) :]])
    flow = np.clip(flow, network.lower, network.upper)
    residual, gap = network.residual_of(flow), network.residual(wanted - flow[: len(wanted)])
    yield Iterate(residual, flow, potentials, min(gap, 1.0))
    # A new reg keeps the routes, and Newton seldom fails. New supplies often need new routes.
    patience = 4 if residual <= 1e-3 else 2
    yield from _gains(newton(task, potentials, flow, 1.0), 0.0, patience)


def _gains(steps: Iterator[Iterate], tol: float, patience: int) -> Iterator[Iterate]:
    """The steps that gain on all before them, until one arrives or too many have not."""
    best = 2.0
    for at in islice(steps, 30):
        if at.error < 0.7 * best:
            best = at.error
            yield at
        else:
            patience -= 1
        if best <= tol or patience == 0:
            return

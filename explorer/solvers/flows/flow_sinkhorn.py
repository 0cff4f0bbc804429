"""Flow-Sinkhorn (Peyré, 2026): alternating KL projections, as an update of node potentials.

With `out` and `in` a node's current flows, and b its supply,

    p ← p + reg/2 · (½ log(in / out) + arsinh(b / (2 √(out · in)))).

This corrects the signs of the paper's eq. 14, which does not converge as printed.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.flows.network import Iterate, Task
from explorer.solvers.step import Breakdown


def flow_sinkhorn(task: Task, form: str) -> Iterator[Iterate]:
    log_kernel = task.penalty.tilt - task.network.cost / task.penalty.reg
    return (_log_form if form == "log" else _scaling_form)(task, log_kernel)


def _log_form(task: Task, log_kernel: Floats) -> Iterator[Iterate]:
    network, log_scaling = task.network, task.start() / task.penalty.reg
    for imbalance, log_scalings in network.backend.balance(
        network.arcs, log_kernel, network.supply, log_scaling
    ):
        yield _at(task, log_scalings, imbalance / network.scale)


def _scaling_form(task: Task, log_kernel: Floats) -> Iterator[Iterate]:
    """Eq. 12, in s = exp(p / reg). It is kept unguarded, to show why the log form exists."""
    network, half = task.network, task.network.supply / 2
    arcs, log_scaling = network.arcs, task.start() / task.penalty.reg
    yield _at(task, log_scaling.copy, network.residual_of(task.response(task.start())))
    kernel = arcs.matrix(np.exp(log_kernel))
    joined = np.bincount(np.r_[arcs.tails, arcs.heads], minlength=arcs.n_nodes) > 0
    s = np.exp(log_scaling)
    out, into = s * (kernel @ (1 / s)), (s @ kernel) / s
    while True:
        larger = np.abs(half) + np.sqrt(half**2 + out * into)
        s = s * np.sqrt(
            np.where(half >= 0, larger / out, into / larger), where=joined, out=np.ones_like(s)
        )
        out, into = s * (kernel @ (1 / s)), (s @ kernel) / s
        if not np.isfinite(out + into).all():
            raise Breakdown(
                "The scaling form overflowed: it stores exp(potential / epsilon) and "
                f"exp(-cost / epsilon), and at epsilon = {task.penalty.reg:g} these pass e^±709, the "
                "limit of floating point. The log form takes the same steps without them."
            )
        yield _at(task, partial(np.log, s), network.residual(out - into - 2 * half))


def _at(task: Task, log_scalings: Callable[[], Floats], residual: float) -> Iterate:
    def potentials() -> Floats:
        return log_scalings() * task.penalty.reg

    return Iterate(residual, lambda: task.response(potentials()), potentials)

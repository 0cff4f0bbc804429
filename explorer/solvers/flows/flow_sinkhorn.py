"""Flow-Sinkhorn (Peyré, 2026): alternating KL projections, as an update of node potentials.

With `out` and `in` a node's current flows, and b its supply,

    p ← p + reg/2 · (½ log(in / out) + arsinh(b / (2 √(out · in)))).

This corrects the signs of the paper's eq. 14, which does not converge as printed.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from explorer._arrays import Floats
from explorer.backends.log_sums import LogSums
from explorer.solvers.flows.network import Iterate, Task
from explorer.solvers.flows.penalties import Entropy
from explorer.solvers.step import Breakdown


def flow_sinkhorn(task: Task, form: str) -> Iterator[Iterate]:
    assert isinstance(task.penalty, Entropy)
    log_kernel = task.penalty.log_reference - task.network.cost / task.penalty.reg
    return (_log_form if form == "log" else _scaling_form)(task, log_kernel)


def _log_form(task: Task, log_kernel: Floats) -> Iterator[Iterate]:
    network, supply = task.network, task.network.supply
    height = task.start() / task.penalty.reg
    log_sums = LogSums(network.arcs, log_kernel, height)
    ends = np.flatnonzero(supply)
    gives, log_half = supply[ends] > 0, np.log(np.abs(supply[ends]) / 2)
    while True:
        log_out, log_in = log_sums(height)
        imbalance = np.exp(np.minimum(log_out, 300)) - np.exp(np.minimum(log_in, 300)) - supply
        yield _at(task, height, network.residual(imbalance))
        move = (log_in - log_out) / 2
        # The arsinh, in a form that holds where `out` or `in` is 0: log(|b|/2 + √(b²/4 + out·in)).
        leaving, entering = log_out[ends], log_in[ends]
        larger = np.logaddexp(log_half, np.logaddexp(2 * log_half, leaving + entering) / 2)
        move[ends] = np.where(gives, larger - leaving, entering - larger)
        move[~np.isfinite(move)] = 0  # A node with no arcs.
        height = height + move / 2


def _scaling_form(task: Task, log_kernel: Floats) -> Iterator[Iterate]:
    """Eq. 12, in s = exp(p / reg). It is kept unguarded, to show why the log form exists."""
    network, half = task.network, task.network.supply / 2
    arcs, height = network.arcs, task.start() / task.penalty.reg
    yield _at(task, height, network.residual_of(_flow(task, height)))
    kernel = arcs.matrix(np.exp(log_kernel))
    joined = np.bincount(np.r_[arcs.tails, arcs.heads], minlength=arcs.n_nodes) > 0
    s = np.exp(height)
    out, into = s * (kernel @ (1 / s)), (s @ kernel) / s
    while True:
        larger = np.abs(half) + np.sqrt(half**2 + out * into)
        s = s * np.sqrt(
            np.where(half >= 0, larger / out, into / larger), where=joined, out=np.ones_like(s)
        )
        out, into = s * (kernel @ (1 / s)), (s @ kernel) / s
        if not np.isfinite(out + into).all():
            raise Breakdown(
                "The scaling form overflowed: it stores exp(potential / ε) and exp(−cost / ε), and "
                f"at ε = {task.penalty.reg:g} these pass e^±709, the limit of floating point. "
                "The log form takes the same steps without them."
            )
        yield _at(task, np.log(s), network.residual(out - into - 2 * half))


def _flow(task: Task, height: Floats) -> Floats:
    return task.response(height * task.penalty.reg)


def _at(task: Task, height: Floats, residual: float) -> Iterate:
    return Iterate(
        residual, partial(_flow, task, height), partial(np.multiply, height, task.penalty.reg)
    )

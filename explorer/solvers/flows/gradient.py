"""Essid and Solomon's two baselines, GradDescent and PrecondGrad, with the same line search."""

from collections.abc import Iterator

import numpy as np

from explorer.solvers.flows.dual_ascent import ascend
from explorer.solvers.flows.network import Iterate, Task


def gradient(task: Task) -> Iterator[Iterate]:
    return ascend(task, precondition=None)


def preconditioned_gradient(task: Task) -> Iterator[Iterate]:
    """Like `active-set`, but with the whole graph's Laplacian, factored once."""
    laplacian = task.network.laplacian
    laplacian.factor(np.ones(len(task.network.arcs)))
    return ascend(task, lambda rhs, _: laplacian.solve(rhs, 1e-8 * np.abs(rhs).sum()))

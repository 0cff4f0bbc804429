"""Bertsekas's auction for the assignment problem, as in Schmitzer's Algorithm 6, with ε-scaling."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.solvers.couplings.exact import finite_costs
from explorer.solvers.couplings.plans import Given, Plan
from explorer.solvers.couplings.task import Position, Task

_FACTOR = 0.2


def auction(task: Task, increment: float | None, bid: str) -> Iterator[Position]:
    """A step is one round of bids. A full assignment is within `increment` of optimal for each pair.

    By default a bidder offers all that keeps its choice no worse than its second best (Remark 3).
    """
    ground = task.finest.grounds[0]
    cost, n = finite_costs(ground.dense()), ground.shape[0]
    scale = ground.scale
    increment = increment or scale / 4
    beta = np.zeros(n) if task.warm is None else task.warm[0, task.finest.target.bins]
    events: tuple[str, ...] = ()
    # Past this, a bid would be lost in rounding.
    while increment > 1e-15 * np.abs(beta).max():
        owner, free = np.full(n, -1), np.arange(n)
        while len(free):
            offers, rows = cost[free] - beta, np.arange(len(free))
            choice = offers.argmin(axis=1)
            least = offers[rows, choice]
            offers[rows, choice] = np.inf
            raises = increment + (
                offers.min(axis=1) - least if bid == "second best" and n > 1 else 0 * least
            )
            order = np.argsort(-raises, kind="stable")
            sold, first = np.unique(choice[order], return_index=True)
            beta, owner = beta.copy(), owner.copy()
            beta[sold] -= raises[order[first]]
            owner[sold] = free[order[first]]
            free = np.setdiff1d(np.arange(n), owner)
            yield Position(
                2 * len(free) / n,
                partial(_plans, task, cost, owner, beta),
                0,
                increment / scale,
                n * n,
                events,
            )
            events = ()
        increment, events = increment * _FACTOR, ("stage",)


def _plans(task: Task, cost: Floats, owner: Ints, beta: Floats) -> list[Plan]:
    sold, n = np.flatnonzero(owner >= 0), len(owner)
    matrix = sparse.csr_array((np.full(len(sold), task.mass / n), (owner[sold], sold)), (n, n))
    return [Given(task.finest, 0, (cost - beta).min(axis=1), beta, 0.0, matrix)]

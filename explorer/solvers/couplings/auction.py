"""Bertsekas's auction for the assignment problem, as in Schmitzer's Algorithm 6, with ε-scaling."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.backends.precise import Precise
from explorer.solvers.couplings.plans import Given, Plan
from explorer.solvers.couplings.scale import reduced, scale_of
from explorer.solvers.couplings.task import Iterate, Task

# The increment starts at this share of the range of the costs, and falls by this factor a stage.
_FIRST_SHARE, _FACTOR = 0.25, 0.2
# A bid below this share of the prices would be lost in rounding.
_LAST_DIGIT = 1e-15
# Constants of the columns that are this many times the range of the costs are kept out of the prices.
_DWARFING = 100


def auction(task: Task, increment: float | None, bid: str) -> Iterator[Iterate]:
    """A step is one round of bids. A full assignment is within `increment` of optimal for each pair.

    By default a bidder offers all that keeps its choice no worse than its second best (Remark 3).
    """
    scale, bins = scale_of(task.problem), task.finest.target.bins
    (cost, _, offsets), n = reduced(task.finest.grounds[0].dense()), len(bins)
    # A penalty would let a price take all the digits, so it is cut down to one dearer than any detour.
    cost = np.minimum(cost, 2 * n * scale.reach)
    if np.ptp(offsets) <= _DWARFING * scale.reach:
        cost, offsets = cost + offsets, 0 * offsets
    increment = increment or _FIRST_SHARE * scale.reach
    g = np.zeros(n) if task.warm is None else task.warm[0, bins] - offsets
    events: tuple[str, ...] = ()
    while increment > _LAST_DIGIT * np.abs(g).max():
        owner, free = np.full(n, -1), np.arange(n)
        while len(free):
            offers, rows = cost[free] - g, np.arange(len(free))
            choice = offers.argmin(axis=1)
            least = offers[rows, choice]
            offers[rows, choice] = np.inf
            raises = increment + (
                offers.min(axis=1) - least if bid == "second best" and n > 1 else 0 * least
            )
            order = np.argsort(-raises, kind="stable")
            sold, first = np.unique(choice[order], return_index=True)
            g, owner = g.copy(), owner.copy()
            g[sold] -= raises[order[first]]
            owner[sold] = free[order[first]]
            free = np.setdiff1d(np.arange(n), owner)
            plans, gap = partial(_plans, task, owner, g, offsets), increment / scale.narrowest
            yield Iterate(2 * len(free) / n, plans, 0, gap, n * n, events)
            events = ()
        increment, events = increment * _FACTOR, ("stage",)


def _plans(task: Task, owner: Ints, g: Floats, offsets: Floats) -> list[Plan]:
    sold, n = np.flatnonzero(owner >= 0), len(owner)
    matrix = sparse.csr_array((np.full(len(sold), task.mass / n), (owner[sold], sold)), (n, n))
    whole = Precise.of(offsets) + g
    f = (task.finest.grounds[0].dense() - whole.high).min(axis=1)
    return [Given(task.finest, 0, f, whole.high, 0.0, matrix, low=(0 * f, whole.low))]

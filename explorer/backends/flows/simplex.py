"""LEMON's network simplex, which takes whole numbers and non-negative costs."""

import sys
from collections.abc import Callable
from contextvars import ContextVar

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.backends.flows import apart, lemon
from explorer.backends.flows.arcs import Arcs
from explorer.backends.interrupts import hears_signals, interruptible

UNLIMITED = np.iinfo(np.int64).max
# The whole supply, and the cost of a whole path, are scaled to these many bits. Sums of a few then fit.
MASS_BITS, COST_BITS = 58, 60
# LEMON holds Python's lock and cannot be stopped, which would freeze a server. So where a thread
# has set this, large problems go to a process of their own, killed when it returns False.
still_wanted: ContextVar[Callable[[], bool] | None] = ContextVar("still_wanted", default=None)
_APART_FROM = 50_000
# So they do where Ctrl-C may come, from these sizes. A path of so many nodes can take 1.5 s.
_LONG_NODES, _LONG_ARCS = 13_000, 150_000


def power_of_two(most: float, bits: int) -> float:
    """The factor that takes `most` to nearly 2**bits. A power of two rounds nothing."""
    return 2.0 ** min(bits - int(np.frexp(most)[1]), 1000)


def whole_capacity(capacity: Floats, scale: float) -> Ints:
    """Scaled and rounded. A capacity beyond any flow that can arise is no limit."""
    limited = capacity < 2.0**61 / scale
    scaled = np.rint(np.where(limited, capacity, 0) * scale).astype(np.int64)
    return np.where(limited, scaled, UNLIMITED)


def whole_supply(supply: Floats, scale: float) -> Ints:
    """Scaled and rounded, with a sum of exactly zero."""
    scaled = np.rint(supply * scale).astype(np.int64)
    scaled[np.argmax(np.abs(scaled))] -= scaled.sum()
    return scaled


def simplex(arcs: Arcs, cost: Ints, capacity: Ints, supply: Ints) -> tuple[Ints, Ints] | None:
    """A cheapest flow and its potentials, or None if there is no feasible flow."""
    if not len(arcs):
        return None if supply.any() else (np.zeros(0, np.int64), np.zeros_like(supply))
    order = np.argsort(arcs.tails * arcs.n_nodes + arcs.heads, kind="stable")
    tails, heads = arcs.tails[order].astype(np.int32), arcs.heads[order].astype(np.int32)
    arguments = tails, heads, cost[order], capacity[order], supply
    if (wanted := still_wanted.get()) and len(arcs) >= _APART_FROM:
        found = apart.spawned(arguments, wanted)
    elif (arcs.n_nodes >= _LONG_NODES or len(arcs) >= _LONG_ARCS) and hears_signals():
        # On another thread, no interrupt can come between a process's start and the care for its end.
        found = interruptible(apart.forked if sys.platform == "linux" else apart.spawned, arguments)
    else:
        found = lemon.network_simplex(*arguments)
    if found is None:
        return None
    flow = np.empty(len(arcs), np.int64)
    flow[order] = found[0]
    return flow, -found[1]

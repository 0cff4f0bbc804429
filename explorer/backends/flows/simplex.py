"""LEMON's network simplex, which takes whole numbers and non-negative costs."""

import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.backends.flows import lemon
from explorer.backends.flows.arcs import Arcs

UNLIMITED = np.iinfo(np.int64).max
# The whole supply, and the cost of a whole path, are scaled to these many bits. Sums of a few then fit.
MASS_BITS, COST_BITS = 58, 60
# LEMON holds Python's lock and cannot be stopped, which would freeze a server. So where a thread
# has set this, large problems go to a process of their own, killed when it returns False.
still_wanted: ContextVar[Callable[[], bool] | None] = ContextVar("still_wanted", default=None)
_APART_FROM = 50_000


class Abandoned(Exception):
    """Nobody waits for the answer any longer."""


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
    wanted = still_wanted.get()
    found = (
        _apart(arguments, wanted)
        if wanted and len(arcs) >= _APART_FROM
        else lemon.network_simplex(*arguments)
    )
    if found is None:
        return None
    flow = np.empty(len(arcs), np.int64)
    flow[order] = found[0]
    return flow, -found[1]


def _apart(arguments: tuple[np.ndarray, ...], wanted: Callable[[], bool]) -> Any:
    with tempfile.TemporaryFile() as question, tempfile.TemporaryFile() as answer:
        pickle.dump(arguments, question)
        question.seek(0)
        with subprocess.Popen(
            [sys.executable, "-P", lemon.__file__], stdin=question, stdout=answer
        ) as process:
            while process.poll() is None:
                if not wanted():
                    process.kill()
                    raise Abandoned
                time.sleep(0.01)
        if process.returncode:
            raise MemoryError  # Nothing else is known to end it.
        answer.seek(0)
        return pickle.load(answer)

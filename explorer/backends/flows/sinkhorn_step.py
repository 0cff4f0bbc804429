"""The steps of Flow-Sinkhorn at any ε, fused into one pass over the nodes.

An exponential for each arc would dominate a step. So each arc's flow is taken once, relative to the
largest at its node, and then only rescaled. When a scaling drifts far from 1, that is done anew.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from explorer._arrays import Floats, compiled
from explorer.backends.flows.arcs import Arcs

# Terms lost to underflow are below e^-500 of their node's largest. While no scaling passes
# e^±150 they stay far below rounding.
_DRIFT = 150.0
_LOW, _HIGH = np.exp(-_DRIFT), np.exp(_DRIFT)
# Flows below e^_LEAST_LOG count as zero: subnormal numbers are slow to multiply, and too small to
# matter. Those above e^_LARGEST_LOG are handled as logarithms, since a product of two would overflow.
_LEAST_LOG, _LARGEST_LOG = -500, 300

Sums = tuple[np.ndarray, np.ndarray, Floats, Floats, Floats]


def balance(
    arcs: Arcs, log_kernel: Floats, supply: Floats, log_scaling: Floats
) -> Iterator[tuple[float, Callable[[], Floats]]]:
    """Yield the L1 imbalance and a way to get the log-scalings, potentials / ε, before each step."""
    while True:
        terms = log_kernel + arcs.drop(log_scaling)
        leaving, entering = (
            _relative(arcs, terms),
            _relative(Arcs(arcs.n_nodes, arcs.heads, arcs.tails), terms),
        )
        tilt = np.exp((entering[3] - leaving[3]) / 4)
        scaling, inverse, leaps, leapt = (
            np.ones_like(log_scaling),
            np.empty_like(log_scaling),
            np.zeros_like(log_scaling),
            False,
        )
        while not leapt:
            before, scaling = scaling, np.empty_like(log_scaling)
            imbalance, leapt = _step(
                leaving, entering, tilt, supply, before, inverse, scaling, leaps
            )
            yield imbalance, partial(_log_scalings, log_scaling, before)
        log_scaling = _log_scalings(log_scaling, scaling) + leaps


def _log_scalings(base: Floats, scaling: Floats) -> Floats:
    return base + np.log(scaling)


def _relative(arcs: Arcs, terms: Floats) -> Sums:
    """By tail: row starts, heads, relative flows, and the largest flow's logarithm and value."""
    top = np.full(arcs.n_nodes, -np.inf)
    np.maximum.at(top, arcs.tails, terms)
    relative = terms - top[arcs.tails]
    rows = arcs.matrix(np.where(relative > _LEAST_LOG, np.exp(relative), 0.0))
    largest = np.where(top > _LEAST_LOG, np.exp(np.minimum(top, _LARGEST_LOG)), 0.0)
    return rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data, top, largest


@compiled
def _step(
    leaving: Sums,
    entering: Sums,
    tilt: Floats,
    supply: Floats,
    scaling: Floats,
    inverse: Floats,
    new: Floats,
    leaps: Floats,
) -> tuple[float, bool]:
    """A move too large for `new` to hold goes into `leaps`, as a logarithm."""
    out_starts, heads, out_flows, out_top, out_largest = leaving
    in_starts, tails, in_flows, in_top, in_largest = entering
    for node in range(len(scaling)):
        inverse[node] = 1 / scaling[node]
    imbalance, leapt = 0.0, False
    for node in range(len(scaling)):
        out = into = 0.0
        k, end = np.uint64(out_starts[node]), np.uint64(out_starts[node + 1])
        while k < end:
            out += out_flows[k] * inverse[heads[k]]
            k += np.uint64(1)
        k, end = np.uint64(in_starts[node]), np.uint64(in_starts[node + 1])
        while k < end:
            into += in_flows[k] * scaling[tails[k]]
            k += np.uint64(1)
        out, into, own = out * scaling[node], into * inverse[node], supply[node]
        outflow, inflow = out * out_largest[node], into * in_largest[node]
        imbalance += abs(outflow - inflow - own)
        if own == 0:
            new[node] = scaling[node] * tilt[node] * np.sqrt(np.sqrt(into / out))
        else:
            larger = abs(own) / 2 + np.sqrt(own * own / 4 + outflow * inflow)
            new[node] = scaling[node] * np.sqrt(larger / outflow if own > 0 else inflow / larger)
        if not _LOW < new[node] < _HIGH or (
            own != 0 and max(out_top[node], in_top[node]) > _LARGEST_LOG
        ):
            move = log_move(np.log(out) + out_top[node], np.log(into) + in_top[node], own)
            new[node] = scaling[node]
            if np.isfinite(move):  # It is not at a node with no arcs.
                leaps[node], leapt = move, True
    return imbalance, leapt


@compiled
def log_move(log_out: float, log_in: float, supply: float) -> float:
    """¼ log(in / out) + ½ arsinh(supply / 2√(out · in)), in a form that holds if either flow is 0."""
    if supply == 0:
        return (log_in - log_out) / 4
    half = np.log(abs(supply) / 2)
    larger = np.logaddexp(half, np.logaddexp(2 * half, log_out + log_in) / 2)
    return (larger - log_out if supply > 0 else log_in - larger) / 2

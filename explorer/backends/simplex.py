"""LEMON's network simplex, which takes whole numbers and non-negative costs."""

import numpy as np
import pylmcf

from explorer._arrays import Floats, Ints
from explorer.backends.arcs import Arcs

UNLIMITED = np.iinfo(np.int64).max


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
    graph = pylmcf.Graph(arcs.n_nodes, tails, heads)
    graph.set_node_supply(supply)
    graph.set_edge_capacities(capacity[order])
    graph.set_edge_costs(cost[order])
    try:
        graph.solve()
    except RuntimeError as error:
        if "INFEASIBLE" in str(error):
            return None
        raise
    flow = np.empty(len(arcs), np.int64)
    flow[order] = graph.result()
    return flow, -graph.potentials()

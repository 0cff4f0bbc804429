"""A flow as a sum of paths and cycles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from explorer._arrays import Floats, Ints, compiled
from explorer.backends.flows.arcs import Arcs
from explorer.problems import checks
from explorer.problems.flow import FlowProblem


@dataclass(frozen=True, eq=False)
class Route:
    """A path or a cycle of a `Decomposition`.

    Attributes
    ----------
    nodes, arcs : ndarray of int
        In order. A cycle ends at the node where it starts.
    amount : float
        How much travels along it.
    """

    nodes: Ints
    arcs: Ints
    amount: float


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A flow as a sum of routes, from `decompose`.

    Attributes
    ----------
    paths, cycles : tuple of Route
        The routes from a source to a sink, and those that close.
    coupling : scipy.sparse.csr_array
        `coupling[i, j]` is the mass that the paths take from node i to node j.
    """

    paths: tuple[Route, ...]
    cycles: tuple[Route, ...]
    coupling: sparse.csr_array


def decompose(problem: FlowProblem, flow: ArrayLike) -> Decomposition:
    """Split a flow into paths and cycles, at most one for each arc and node. The split is seldom unique.

    Parameters
    ----------
    problem : FlowProblem
        The graph.
    flow : array_like
        The amount on each arc, such as a result's `flow`.

    Returns
    -------
    Decomposition
        Its `paths` and `cycles` each have `nodes`, `arcs` and an `amount`. Its `coupling` has the mass that
        goes from each source to each sink.

    References
    ----------
    .. [1] M. Essid and J. Solomon, Quadratically Regularized Optimal Transport on Graphs,
       Theorem 7.

    Examples
    --------
    >>> import explorer as ex
    >>> fork = ex.FlowProblem([0, 1, 1], [1, 2, 3], cost=1, supply=[3, 0, -1, -2])
    >>> [(path.nodes.tolist(), path.amount) for path in ex.decompose(fork, [3, 1, 2]).paths]
    [([0, 1, 3], 2.0), ([0, 1, 2], 1.0)]
    """
    flow = checks.one_each("flow", flow, problem.n_arcs, "arc")
    checks.refuse("flow", flow, flow < 0, "a flow cannot be negative")
    n, tails, heads = problem.n_nodes, problem.tails, problem.heads
    order = np.lexsort((-flow, tails))  # The widest way out of each node is tried first.
    starts = np.searchsorted(tails[order], np.arange(n + 1))
    excess = Arcs(n, tails, heads).divergence(flow)
    speck = 1e-14 * flow.max(initial=0)
    steps, ends, amounts = _peel(starts, heads[order], flow[order], excess, speck)
    routes = [
        Route(np.r_[tails[arcs[0]], heads[arcs]], arcs, float(amount))
        for arcs, amount in zip(np.split(order[steps], ends), amounts, strict=False)
    ]
    paths = tuple(route for route in routes if route.nodes[0] != route.nodes[-1])
    cycles = tuple(route for route in routes if route.nodes[0] == route.nodes[-1])
    sources, sinks = (np.array([path.nodes[k] for path in paths], np.int64) for k in (0, -1))
    coupling = Arcs(n, sources, sinks).matrix(np.array([path.amount for path in paths]))
    return Decomposition(paths, cycles, coupling)


@compiled
def _peel(
    starts: Ints, heads: Ints, left: Floats, excess: Floats, speck: float
) -> tuple[Ints, Ints, Floats]:
    """Walk from each source, then from each node, taking off every path or cycle that closes."""
    n = len(excess)
    steps, ends, amounts = [0][:0], [0][:0], [0.0][:0]
    way_out, depth_of = starts[:-1].copy(), np.full(n, -1)
    nodes, arcs = np.empty(n + 1, np.int64), np.empty(n + 1, np.int64)
    for turn in range(2 * n):
        root, depth = turn % n, 0
        nodes[0], depth_of[root] = root, 0
        while turn >= n or excess[root] > speck:
            node = nodes[depth]
            while way_out[node] < starts[node + 1] and left[way_out[node]] <= speck:
                way_out[node] += 1
            if turn < n and excess[node] < -speck:
                first, last, amount = 0, depth, min(excess[root], -excess[node])
            elif way_out[node] < starts[node + 1]:
                arcs[depth] = way_out[node]
                first, last, amount = depth_of[heads[arcs[depth]]], depth + 1, np.inf
                if first < 0:
                    depth += 1
                    nodes[depth] = heads[arcs[depth - 1]]
                    depth_of[nodes[depth]] = depth
                    continue
            elif depth > 0:  # A dead end: only rounding led here.
                first, last, amount = depth - 1, depth - 1, 0.0
                left[arcs[first]] = 0
            else:
                break
            for k in range(first, last):
                amount = min(amount, left[arcs[k]])
            if amount > speck:
                for k in range(first, last):
                    left[arcs[k]] -= amount
                    steps.append(arcs[k])
                ends.append(len(steps))
                amounts.append(amount)
                if last == depth:
                    excess[root] -= amount
                    excess[node] += amount
            while depth > first:
                depth_of[nodes[depth]] = -1
                depth -= 1
        depth_of[root] = -1
    return np.array(steps), np.array(ends), np.array(amounts)

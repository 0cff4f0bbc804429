"""OFT-Sinkhorn (Shi et al., Algorithms 1 and 2): Sinkhorn between outflow and inflow.

The flow is diag(u) K diag(v), with a virtual flow d from each node to itself. Rows are scaled to
q + d and columns to q − s + d, then the outflow q and the kernel K are updated. Here u and v are
kept as logarithms and K only through the flow itself, so that a small ε overflows nothing.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from explorer._arrays import Floats
from explorer.backends.flows.arcs import Arcs
from explorer.solvers.flows.network import Iterate, Task

# The default virtual flow, as a share of the mass that moves.
_VIRTUAL = 1e-4


def oft_sinkhorn(task: Task, virtual_flow: float | None) -> Iterator[Iterate]:
    joined = _Joined(task)
    network, arcs, s = task.network, joined.arcs, joined.supply
    d = virtual_flow or _VIRTUAL * network.scale / 2
    log_u, log_v = joined.start
    rows, columns = np.maximum(s, 0) + d, np.maximum(-s, 0) + d
    warm = task.potentials is not None
    while True:
        # Eq. 15, with the minimum taken against the original kernel.
        flow = arcs.capped_flow(joined.log_kernel, log_u, log_v, joined.capacity)
        out, into = arcs.outflow(flow), arcs.inflow(flow)
        if warm:
            rows, columns = arcs.throughput(out, into, log_u, log_v, s, joined.most_out, d)
        warm = True
        arrays = partial(joined.split_flow, flow, out), partial(joined.potentials, log_u, log_v)
        yield Iterate(
            network.residual(out - into - s), *arrays, gap=network.residual(rows - d - out)
        )

        # Eq. 8, as factors on the current u and v.
        by_row = rows / (out + d)
        by_column = columns / (arcs.inflow(flow * by_row[arcs.tails]) + by_row * d)
        log_u, log_v = log_u + np.log(by_row), log_v + np.log(by_column)


class _Joined:
    """The method bounds a node's outflow directly, so split nodes are joined again."""

    def __init__(self, task: Task) -> None:
        network, penalty, put = task.host.network, task.host.penalty, task.network.backend.put
        own, through = slice(network.n_penalised), slice(network.n_penalised, None)
        n, entrances, exits = (
            network.arcs.n_nodes,
            network.arcs.tails[through],
            network.arcs.heads[through],
        )
        node, most_out = np.arange(n), np.full(n, np.inf)
        node[exits], most_out[entrances] = entrances, network.upper[through] + network.supply[exits]
        log_u, log_v = task.host.start() / penalty.reg, -task.host.start() / penalty.reg
        log_u[entrances], log_v[exits] = log_u[exits], -log_u[exits]

        self.arcs = task.network.backend.arcs(
            Arcs(n, node[network.arcs.tails[own]], network.arcs.heads[own])
        )
        self.supply, self.most_out = put(np.bincount(node, network.supply, n)), put(most_out)
        self.log_kernel = put(penalty.tilt - network.cost[own] / penalty.reg)
        self.capacity, self.start = task.network.upper[own], (put(log_u), put(log_v))
        self._task, self._entrances, self._exits = task, put(entrances), put(exits)

    def split_flow(self, flow: Floats, out: Floats) -> Floats:
        network = self._task.network
        passing = out[self._entrances] - network.supply[self._exits]
        return np.concatenate(
            [flow, np.minimum(np.maximum(passing, 0), network.upper[len(flow) :])]
        )

    def potentials(self, log_u: Floats, log_v: Floats) -> Floats:
        log_scalings = (log_u - log_v) / 2
        log_scalings[self._entrances], log_scalings[self._exits] = (
            -log_v[self._entrances],
            log_u[self._entrances],
        )
        return self._task.penalty.reg * log_scalings

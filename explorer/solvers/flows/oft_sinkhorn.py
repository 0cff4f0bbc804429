"""OFT-Sinkhorn (Shi et al., Algorithms 1 and 2): Sinkhorn between outflow and inflow.

The flow is diag(u) K diag(v), with a virtual flow d from each node to itself. Rows are scaled to
q + d and columns to q − s + d, then the outflow q and the kernel K are updated. Here u and v are
kept as logarithms and K only through the flow itself, so that a small ε overflows nothing.
"""

from collections.abc import Iterator

import numpy as np

from explorer.backends.arcs import Arcs
from explorer.solvers.flows.network import Iterate, Task

# The default virtual flow, as a share of the mass that moves.
_VIRTUAL = 1e-4


def oft_sinkhorn(task: Task, virtual_flow: float | None) -> Iterator[Iterate]:
    network, reg = task.network, task.penalty.reg
    d = virtual_flow or _VIRTUAL * network.scale / 2
    own, through = slice(network.n_penalised), slice(network.n_penalised, None)
    # The method bounds a node's outflow directly, so split nodes are joined again.
    n, entrances, exits = (
        network.arcs.n_nodes,
        network.arcs.tails[through],
        network.arcs.heads[through],
    )
    node = np.arange(n)
    node[exits] = entrances
    arcs = Arcs(n, node[network.arcs.tails[own]], network.arcs.heads[own])
    s, cost, capacity = np.bincount(node, network.supply, n), network.cost[own], network.upper[own]
    most_out = np.full(n, np.inf)
    most_out[entrances] = network.upper[through] + network.supply[exits]

    log_u, log_v = task.start() / reg, -task.start() / reg
    log_u[entrances] = log_u[exits]
    log_v[exits] = -log_u[exits]
    rows, columns = np.maximum(s, 0) + d, np.maximum(-s, 0) + d
    warm = task.potentials is not None
    while True:
        # Eq. 15, with the minimum taken against the original kernel.
        slack = reg * (log_u[arcs.tails] + log_v[arcs.heads]) - cost
        flow = np.minimum(task.penalty.response(slack), capacity)
        out, into = arcs.outflow(flow), arcs.inflow(flow)
        if warm:
            # Eq. 9, then the clamp q ≤ min(r, r + s).
            product = (out + d) * (into + d) * np.exp(np.minimum(-log_u - log_v, 100))
            larger = np.abs(s) / 2 + np.sqrt(product + s**2 / 4)
            rows = np.minimum(np.where(s >= 0, larger, product / larger), most_out + d)
            columns = np.minimum(np.where(s >= 0, product / larger, larger), most_out - s + d)
        warm = True

        potentials = reg * (log_u - log_v) / 2
        potentials[entrances], potentials[exits] = -reg * log_v[entrances], reg * log_u[entrances]
        passing = np.clip(out[entrances] - network.supply[exits], 0, network.upper[through])
        yield Iterate(
            network.residual(out - into - s),
            np.concatenate([flow, passing]),
            potentials,
            gap=network.residual(rows - d - out),
        )

        # Eq. 8, as factors on the current u and v.
        by_row = rows / (out + d)
        by_column = columns / (arcs.inflow(flow * by_row[arcs.tails]) + by_row * d)
        log_u, log_v = log_u + np.log(by_row), log_v + np.log(by_column)

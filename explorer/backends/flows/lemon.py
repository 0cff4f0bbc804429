"""The call into LEMON. Run as a script, it takes its arguments from its input and prints the answer.

It imports nothing else of ours, so that such a process starts quickly.
"""

import pickle
import signal
import sys

import numpy as np
import pylmcf


def network_simplex(
    tails: np.ndarray, heads: np.ndarray, cost: np.ndarray, capacity: np.ndarray, supply: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The arcs must be sorted by tail, then by head."""
    graph = pylmcf.Graph(len(supply), tails, heads)
    graph.set_node_supply(supply)
    graph.set_edge_capacities(capacity)
    graph.set_edge_costs(cost)
    try:
        graph.solve()
    except RuntimeError as error:
        if "INFEASIBLE" in str(error):
            return None
        raise
    return graph.result(), graph.potentials()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # What Ctrl-C means is for the parent to say.
    pickle.dump(network_simplex(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)

"""Where one source's mass goes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import spsolve

from explorer._arrays import Floats
from explorer.backends.flows.arcs import Arcs
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.flow import FlowProblem
from explorer.problems.surplus import supply_met


def trace(problem: FlowProblem, flow: ArrayLike, source: int) -> Floats:
    """Follow one source's mass through a flow, if mass mixes evenly at every node.

    The source's share s of what passes each node solves s · passing = Σ s[tail] · flow + its own supply,
    with the sum over the arcs that enter the node.

    Parameters
    ----------
    problem : FlowProblem
        The graph.
    flow : array_like
        The amount on each arc, such as a result's `flow`.
    source : int
        A node with a positive supply.

    Returns
    -------
    ndarray
        The part of each arc's flow that comes from `source`.

    Examples
    --------
    >>> import explorer as ex
    >>> join = ex.FlowProblem([0, 1, 2], [2, 2, 3], cost=1, supply=[1, 3, 0, -4])
    >>> ex.trace(join, [1, 3, 4], 0).round(6)
    array([1., 0., 1.])
    """
    flow = checks.masses("flow", checks.one_each("flow", flow, problem.n_arcs, "arc"))
    node = checks.indices("source", [source], problem.n_nodes)[0]
    divergence = Arcs(problem.n_nodes, problem.tails, problem.heads).divergence(flow)
    given = np.maximum(supply_met(problem, divergence), 0)
    if problem.supply[node] <= 0:
        raise InputError(
            f"Node {problem._names([node])} is not a source: its supply is {problem.supply[node]:g}."
        )
    used = flow > 1e-12 * flow.max()
    entering = Arcs(problem.n_nodes, problem.heads[used], problem.tails[used])
    # A trace of leakage keeps a closed loop from making the system singular.
    passing = (entering.outflow(flow[used]) + given) * (1 + 1e-12) + 1e-300
    shares = sparse.eye_array(len(given)) - entering.matrix(flow[used] / passing[entering.tails])
    own = spsolve(shares.tocsc(), given / passing * (np.arange(len(given)) == node))
    return flow * np.clip(own, 0, 1)[problem.tails]

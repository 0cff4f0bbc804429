"""One solve of the linear program: scale to whole numbers, solve by the network simplex, scale back."""

import numpy as np

from explorer._arrays import Floats
from explorer.backends.flows import simplex
from explorer.backends.flows.arcs import Arcs
from explorer.problems.paths import distances
from explorer.solvers.flows.feasibility import most_deliverable
from explorer.solvers.flows.network import Network


def by_simplex(network: Network) -> tuple[Floats, Floats]:
    arcs, cost, room = network.arcs, network.cost, network.upper - network.lower
    shift, start = np.zeros(arcs.n_nodes), network.lower
    backwards = np.zeros(len(arcs), bool)
    if (cost < 0).any():
        # Potentials make unlimited arcs non-negative. A limited one starts full and runs backwards.
        unlimited = np.isinf(room)
        shift = -distances(
            arcs.n_nodes, arcs.tails[unlimited], arcs.heads[unlimited], cost[unlimited]
        )[0]
        cost = cost - arcs.drop(shift)
        backwards = (cost < 0) & ~unlimited
        start, cost = np.where(backwards, network.upper, start), np.abs(cost)
        tails = np.where(backwards, arcs.heads, arcs.tails)
        arcs = Arcs(arcs.n_nodes, tails, arcs.tails + arcs.heads - tails)
    supply = network.supply - network.arcs.divergence(start) if start.any() else network.supply
    size = max(np.abs(supply).sum(), network.scale)
    mass = simplex.power_of_two(size, simplex.MASS_BITS)
    # No potential can exceed the cost of a path through every node.
    price = simplex.power_of_two(cost.max(initial=0) * arcs.n_nodes, simplex.COST_BITS)
    whole_cost = np.rint(cost * price).astype(np.int64)
    capacity, whole_supply = simplex.whole_capacity(room, mass), simplex.whole_supply(supply, mass)
    solved = simplex.simplex(arcs, whole_cost, capacity, whole_supply)
    if solved is None:
        nearly = most_deliverable(arcs, capacity, whole_supply, size * mass)
        whole_supply[:] = 0
        np.add.at(whole_supply, arcs.tails, nearly)
        np.subtract.at(whole_supply, arcs.heads, nearly)
        solved = simplex.simplex(arcs, whole_cost, capacity, whole_supply)
    assert solved is not None
    moved = solved[0] / mass
    moved[moved < 1e-15 * size] = 0  # What rounding of the supplies left over is not a flow.
    flow = np.clip(start + np.where(backwards, -moved, moved), network.lower, network.upper)
    full = (network.upper - flow < 1e-15 * size) & (flow > network.lower)  # Nor is it room.
    return np.where(full, network.upper, flow), solved[1] / price + shift

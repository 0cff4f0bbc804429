"""Find some feasible flow, or the cut that shows there is none."""

import numpy as np
from scipy.sparse import csgraph

from explorer._arrays import Floats, Ints, Mask
from explorer.backends.flows import simplex
from explorer.backends.flows.arcs import Arcs
from explorer.backends.flows.max_flow import largest_flow
from explorer.errors import InfeasibleError
from explorer.problems.flow import FlowProblem
from explorer.problems.surplus import Surplus
from explorer.solvers.flows.network import Network, network_of, split_nodes, through_room

# A shortfall below this share of the supply is rounding, as in 0.1 + 0.2 through a capacity of 0.3.
_SHORTFALL = 1e-11
# With no costs to guide it the simplex is slow on large graphs, but it needs no compiling.
_MAX_FLOW_ARCS = 10_000
# A message names up to this many nodes.
_FEW_NODES = 8
TWO_WAY_HINT = " The edges are one-way, and two-way ones (directed=False) would make it feasible."


class Blocked(Exception):
    """More must leave the nodes marked `inside` than can."""

    def __init__(self, inside: Mask) -> None:
        self.inside = inside


def most_deliverable(arcs: Arcs, capacity: Ints, supply: Ints, size: float) -> Ints:
    """A flow that meets the supplies but for rounding at `size`, or `Blocked` with the worst cut."""
    n, m = arcs.n_nodes, len(arcs)
    flow, left = (largest_flow if m >= _MAX_FLOW_ARCS else _bypassed)(arcs, capacity, supply)
    if np.abs(left).sum() <= _SHORTFALL * size:
        return flow
    speck = _SHORTFALL * size / (4 * (m + n))
    stuck = np.flatnonzero(left > speck)
    moves = residual_arcs(arcs, capacity - flow > speck, flow > speck)
    steps = csgraph.dijkstra(moves.matrix(np.ones(len(moves))), indices=stuck, min_only=True)
    raise Blocked(np.isfinite(steps))


def _bypassed(arcs: Arcs, capacity: Ints, supply: Ints) -> tuple[Ints, Ints]:
    """As `largest_flow`. A bypass through an extra node takes what the graph cannot, and alone has a cost."""
    n, m, ends = arcs.n_nodes, len(arcs), np.flatnonzero(supply)
    gives = supply[ends] > 0
    bypassed = Arcs(
        n + 1,
        np.r_[arcs.tails, np.where(gives, ends, n)],
        np.r_[arcs.heads, np.where(gives, n, ends)],
    )
    cost = np.r_[np.zeros(m, np.int64), np.ones(len(ends), np.int64)]
    solved = simplex.simplex(
        bypassed, cost, np.r_[capacity, np.abs(supply[ends])], np.r_[supply, 0]
    )
    assert solved is not None, "the bypass alone is feasible"
    left = np.sign(supply)
    left[ends] *= solved[0][m:]
    return solved[0][:m], left


def residual_arcs(arcs: Arcs, can_rise: Mask, can_fall: Mask) -> Arcs:
    """The moves that a flow leaves open: along arcs with room, and back along arcs in use."""
    tails = np.r_[arcs.tails[can_rise], arcs.heads[can_fall]]
    return Arcs(arcs.n_nodes, tails, np.r_[arcs.heads[can_rise], arcs.tails[can_fall]])


def forced_flows(network: Network) -> tuple[Ints, Floats]:
    """Group the nodes, so that an arc between two groups has the same flow in every solution.

    Returns each node's group, and that flow for each such arc.
    """
    arcs, room = network.arcs, network.upper - network.lower
    # Flow moves freely within a strong component of unlimited arcs, so each counts as one node.
    component = arcs[np.isinf(room)].labels("strong")
    between = np.flatnonzero(component[arcs.tails] != component[arcs.heads])
    supply = network.supply - arcs.divergence(network.lower)
    size = max(np.abs(supply).sum(), np.abs(network.supply).sum())
    net = np.bincount(component, supply).astype(np.float64)
    flow = network.lower.copy()
    if not len(between) and np.abs(net).sum() <= _SHORTFALL * size:
        return component, flow
    if np.abs(net).sum() <= _SHORTFALL * size:
        net[:] = 0
    outer = Arcs(len(net), component[arcs.tails[between]], component[arcs.heads[between]])
    scale = simplex.power_of_two(size, simplex.MASS_BITS)
    capacity = simplex.whole_capacity(room[between], scale)
    try:
        extra = most_deliverable(outer, capacity, simplex.whole_supply(net, scale), size * scale)
    except Blocked as blocked:
        raise Blocked(blocked.inside[component]) from None
    speck = 1e-14 * size * scale
    can_rise, can_fall = capacity - extra > speck, extra > speck
    flow[between] = np.where(can_fall, network.upper[between], network.lower[between])
    return residual_arcs(outer, can_rise, can_fall).labels("strong")[component], flow


def refuse_overfull_node(problem: FlowProblem) -> None:
    for node in np.flatnonzero(through_room(problem) < 0)[:1]:
        assert problem.node_capacity is not None
        amount, limit = abs(problem.supply[node]), problem.node_capacity[node]
        gives = problem.supply[node] > 0
        raise InfeasibleError(
            f"Infeasible: node {problem._names([node])} must {'send' if gives else 'receive'} "
            f"{amount:g}, but its capacity is {limit:g}.",
            np.flatnonzero((np.arange(problem.n_nodes) == node) == gives),
            amount,
            limit,
            [node],
        )


def _two_way_is_feasible(problem: FlowProblem) -> bool:
    if not problem.directed or problem.lower is not None or (problem.cost < 0).any():
        return False
    if np.isin(
        problem.heads * problem.n_nodes + problem.tails,
        problem.tails * problem.n_nodes + problem.heads,
    )[problem.tails != problem.heads].all():
        return False  # They are two-way already. Doubling them would only add capacity.
    try:
        forced_flows(network_of(problem.replace(directed=False)))
    except Blocked:
        return False
    return True


def explain(problem: FlowProblem, network: Network, inside: Mask) -> InfeasibleError:
    """Put a cut of the network in the problem's own terms."""
    arcs = network.arcs
    leaving = inside[arcs.tails] & ~inside[arcs.heads]
    entering = ~inside[arcs.tails] & inside[arcs.heads]
    required = network.supply[inside].sum() + network.lower[entering].sum()
    split, surplus = split_nodes(problem), Surplus.of(problem)
    through = slice(problem.n_arcs, problem.n_arcs + len(split))
    available = network.upper[: through.stop][leaving[: through.stop]].sum()
    required -= network.upper[through.stop :][leaving[through.stop :]].sum()
    bottlenecks = split[leaving[through]]
    member = inside[: problem.n_nodes].copy()
    member[split[inside[arcs.heads[through]]]] = True
    # A full source also sends its own supply.
    sent = np.maximum(problem.supply, 0)
    if surplus:
        sent[surplus.nodes] = 0
    own, cut = sent[bottlenecks].sum(), np.flatnonzero(member)
    required, available = required + own, available + own
    digits = 6 if required - available > 1e-5 * required else 13
    limit = f"only {available:.{digits}g} can" if available else "nothing can"
    if len(bottlenecks):
        limit += f", given the capacity of node{'s' * (len(bottlenecks) > 1)} "
        limit += problem._names(bottlenecks)
    verb, named = "leave", cut
    # Where supply may stay, it is demand that fails. And of a large graph, the smaller side says more.
    is_most = len(cut) > max(problem.n_nodes / 2, _FEW_NODES) and not len(bottlenecks)
    if is_most or (surplus and surplus.sign > 0 and inside[-1]):
        verb, named = "reach", np.flatnonzero(~member)
    return InfeasibleError(
        f"Infeasible: {required:.{digits}g} must {verb} node{'s' * (len(named) > 1)} "
        f"{problem._names(named)}, but {limit}.{TWO_WAY_HINT * _two_way_is_feasible(problem)}",
        cut,
        required,
        available,
        bottlenecks,
    )

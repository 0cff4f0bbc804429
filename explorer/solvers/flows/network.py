"""A flow problem as the solvers see it: arcs with bounds, and nothing else."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from explorer._arrays import Floats, Ints, Mask
from explorer.backends.backend import CPU, Backend
from explorer.backends.flows.arcs import Arcs
from explorer.backends.laplacian.system import Laplacian
from explorer.backends.precise import Precise
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph
from explorer.problems.surplus import Surplus, supply_in_play
from explorer.solvers.certificate import weighted_median
from explorer.solvers.flows.penalty import Penalty


@dataclass(frozen=True)
class Network:
    """The first `n_penalised` arcs are the problem's own. Then come those that pass through a node, and
    last, in a partial problem, those that take up the surplus. They end at the last node.

    `scale` is what the residual is divided by.
    """

    arcs: Arcs
    cost: Floats
    supply: Floats
    lower: Floats
    upper: Floats
    n_penalised: int
    scale: float
    backend: Backend = CPU

    @cached_property
    def laplacian(self) -> Laplacian:
        return self.backend.laplacian(self.arcs)

    def on(self, backend: Backend) -> "Network":
        if backend is CPU:
            return self
        arrays = {
            name: backend.put(getattr(self, name)) for name in ("cost", "supply", "lower", "upper")
        }
        return replace(self, arcs=backend.arcs(self.arcs), backend=backend, **arrays)

    def residual(self, imbalance: Floats) -> float:
        return float(np.abs(imbalance).sum()) / self.scale

    def residual_of(self, flow: Floats) -> float:
        return self.residual(self.arcs.divergence(flow) - self.supply)

    def levelled(self, potentials: Precise, flow: Floats) -> Floats:
        """Rounded to floats, with their digits kept for where most of the flow is."""
        if not potentials.low.any():
            return potentials.high
        return potentials - potentials[weighted_median(potentials.high, self.arcs.outflow(flow))]


def through_room(problem: FlowProblem | Graph) -> Floats:
    """How much may pass through each node, besides a supply that must be met. It may be negative."""
    if problem.node_capacity is None:
        return np.full(len(problem.supply), np.inf)
    own = np.abs(problem.supply)
    if surplus := Surplus.of(problem):
        own[surplus.nodes] = 0
    room = problem.node_capacity - own
    return np.where(np.abs(room) <= 1e-12 * own, 0.0, room)


def split_nodes(problem: FlowProblem) -> Ints:
    return np.flatnonzero(np.isfinite(through_room(problem)))


def residual_scale(problem: FlowProblem) -> float:
    return float(np.abs(supply_in_play(problem)).sum()) or 1.0


def bounds(problem: FlowProblem) -> tuple[Floats, Floats]:
    return (
        np.zeros(problem.n_arcs) if problem.lower is None else problem.lower,
        np.full(problem.n_arcs, np.inf) if problem.capacity is None else problem.capacity,
    )


def network_of(problem: FlowProblem) -> Network:
    """Split each node that has a capacity into an entrance and an exit, with an arc between.

    The entrance keeps the node's number and any demand; the exit is a new node with any supply. An amount
    that is only a limit lies on the other side, so that what is used of it passes through the arc.
    """
    n, split, surplus = problem.n_nodes, split_nodes(problem), Surplus.of(problem)
    scale, (lower, upper) = residual_scale(problem), bounds(problem)
    if not len(split) and not surplus:
        arcs = Arcs(n, problem.tails, problem.heads)
        return Network(arcs, problem.cost, problem.supply, lower, upper, problem.n_arcs, scale)
    exit_of = np.arange(n)
    exit_of[split] = n + np.arange(len(split))
    own, at_exit = problem.supply, problem.supply > 0
    tails, heads = np.r_[exit_of[problem.tails], split], np.r_[problem.heads, exit_of[split]]
    upper = np.r_[upper, through_room(problem)[split]]
    if surplus:
        own, at_exit[surplus.nodes] = surplus.at_limits(own), surplus.sign < 0
    holder = np.where(at_exit, exit_of, np.arange(n))
    supply = np.bincount(holder, own, n + len(split)).astype(np.float64)
    if surplus:
        ends = (holder[surplus.nodes], np.full(len(surplus.nodes), len(supply)))[:: surplus.sign]
        tails, heads = np.r_[tails, ends[0]], np.r_[heads, ends[1]]
        upper, supply = np.r_[upper, surplus.limits], np.r_[supply, -supply.sum()]
    nothing = np.zeros(len(tails) - problem.n_arcs)
    return Network(
        Arcs(len(supply), tails, heads),
        np.r_[problem.cost, nothing],
        supply,
        np.r_[lower, nothing],
        upper,
        problem.n_arcs,
        scale,
    )


def network_flow(problem: FlowProblem, network: Network, flow: Floats) -> Floats:
    """A flow on the problem's arcs, extended to all of the network's."""
    split, spare = split_nodes(problem), np.zeros(0)
    if surplus := Surplus.of(problem):
        own = Arcs(problem.n_nodes, problem.tails, problem.heads)
        spare = surplus.limits - surplus.used(own.divergence(flow))
    whole = np.r_[flow, np.zeros(len(split)), spare]
    waiting = network.supply - network.arcs.divergence(whole)
    return np.r_[flow, waiting[split], spare]


def network_potentials(problem: FlowProblem, potentials: Floats) -> Floats:
    """Potentials of the problem's nodes, extended to all of the network's."""
    surplus = Surplus.of(problem)
    spare = [surplus.margin(potentials)] if surplus else []
    return np.r_[potentials, potentials[split_nodes(problem)], spare]


@dataclass(frozen=True)
class Task:
    """One stage's work. A warm start gives `potentials`, and `flow` too if it is known."""

    network: Network
    penalty: Penalty
    tol: float
    potentials: Floats | None = None
    flow: Floats | None = None
    origin: "Task | None" = None

    def on(self, network: Network) -> "Task":
        """The same work, over this copy of its network on a device."""
        if network is self.network:
            return self
        put, penalty = network.backend.put, self.penalty
        if penalty.log_reference is not None:
            penalty = replace(penalty, log_reference=put(penalty.log_reference))
        warm = (None if array is None else put(array) for array in (self.potentials, self.flow))
        return Task(network, penalty, self.tol, next(warm), next(warm), self)

    @property
    def host(self) -> "Task":
        """With its arrays in NumPy, for setting up."""
        return self.origin or self

    def start(self) -> Floats:
        return np.zeros_like(self.network.supply) if self.potentials is None else self.potentials

    def slack(self, potentials: Floats) -> Floats:
        return self.network.arcs.drop(potentials) - self.network.cost

    def response(self, potentials: Floats) -> Floats:
        """The flow that these potentials call for on each penalised arc."""
        network, own = self.network, slice(self.network.n_penalised)
        unbounded = self.penalty.response(self.slack(potentials)[own])
        return np.clip(unbounded, network.lower[own], network.upper[own])


@dataclass(slots=True)
class Iterate:
    """Where a solver is after a step. The arrays may be given as functions, to be called only if needed.

    A solver never writes to an array that it has handed over. One that keeps an active set gives
    it as `active`, and the one before as `was_active`.
    """

    residual: float
    flow: Floats | Callable[[], Floats]
    potentials: Floats | Callable[[], Floats]
    gap: float = 0.0
    active: Mask | None = None
    was_active: Mask | None = None

    @property
    def error(self) -> float:
        return max(self.residual, self.gap)

    def arrays(self) -> tuple[Floats, Floats]:
        flow, potentials = self.flow, self.potentials
        return (
            flow() if callable(flow) else flow,
            potentials() if callable(potentials) else potentials,
        )

    def changes(self) -> tuple[Ints, Ints]:
        """The arcs that entered the active set in this step, and those that left it."""
        if self.active is None or self.was_active is None:
            return np.empty(0, np.int64), np.empty(0, np.int64)
        changed = self.active != self.was_active
        return np.flatnonzero(changed & self.active), np.flatnonzero(changed & self.was_active)

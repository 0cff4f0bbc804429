"""A flow and its potentials in the problem's own terms, and the check of their optimality."""

from functools import cached_property

import numpy as np

from explorer._arrays import Floats, Ints, Mask
from explorer.backends.flows.arcs import Arcs
from explorer.problems.checks import frozen
from explorer.problems.flow import FlowProblem
from explorer.problems.surplus import Surplus, supply_met
from explorer.solvers.certificate import Balance, weighed_error, weighted_median
from explorer.solvers.flows.network import bounds, residual_scale, split_nodes
from explorer.solvers.flows.penalty import Penalty

# Within this share of its capacity, an arc or a node counts as full.
_FULL = 1e-6
# Potentials this many usual costs apart are held apart by a penalty.
_FAR = 1e5
# After many steps, a potential or a cost is good to this share of itself; a single float, to this.
_ROUNDING, _LAST_DIGIT = 1e-12, 2e-15
# No slack need be known to better than this share of the cost of a unit of flow.
_FINEST = 1e-10
# An arc with less than this share of the supply does not count as paying its cost.
_UNUSED = 1e-30
# Where nothing at all is paid, there is no cost to bound that error by, so it is held this much tighter.
_UNPAID = 1e-3


class FlowAnswer:
    """Built from arrays over the network, in which nodes with a capacity are split in two.

    In a partial problem, `_margin` is the potential of the nodes that use only part of their amount, and
    `_dearer` says how much more than they each node of that side would cost to use.
    """

    def __init__(
        self,
        problem: FlowProblem,
        penalty: Penalty,
        flow: Floats,
        potentials: Floats,
        changes: tuple[Ints, Ints],
        active: Mask | None = None,
    ) -> None:
        self._problem, self._penalty = problem, penalty
        self._arcs = Arcs(problem.n_nodes, problem.tails, problem.heads)
        self._warm = flow, potentials
        self.flow = frozen(flow[: problem.n_arcs])
        self.entered, self.left = changes
        self.active = self.flow > 0 if active is None else active
        self._surplus, self._margin = Surplus.of(problem), 0.0
        self.potentials, self.tolls = self._join(potentials)

    def _join(self, potentials: Floats) -> tuple[Floats, Floats]:
        """One potential for each node. At a full node, the fall from entrance to exit is a toll."""
        problem = self._problem
        joined, tolls = potentials[: problem.n_nodes].copy(), np.zeros(problem.n_nodes)
        if len(split := split_nodes(problem)):
            exits = potentials[len(joined) :][: len(split)]
            fall = joined[split] - exits
            tolls[split] = np.where(self.saturated_nodes[split], np.maximum(fall, 0), 0)
            # Where nothing passes through, only the side that holds the supply is meaningful.
            sends = (tolls[split] == 0) & (problem.supply[split] >= 0)
            joined[split] = np.where(sends, exits, joined[split])
        if surplus := self._surplus:
            # A node that is dearer than the margin goes unused, and a cheaper one is used up.
            nodes, toll = surplus.nodes, tolls[surplus.nodes] * (surplus.sign < 0)
            dearer = surplus.sign * (joined[nodes] - toll - potentials[-1])
            crumb = _FULL * (surplus.limits + self._scale / len(joined))
            fits = np.where(dearer > 0, self._used, surplus.limits - self._used) <= crumb
            joined[nodes] = np.where(fits, joined[nodes], potentials[-1] + toll)
            self._dearer = np.where(fits, dearer, 0.0)
        zero = self._zero(joined)
        self._margin = potentials[-1] - zero
        return frozen(joined - zero), frozen(tolls)

    def _zero(self, potentials: Floats) -> float:
        """The lowest potential, unless it lies so far below the flow's that they would lose digits."""
        lowest, flow = potentials.min(), self.flow
        total = flow.sum()
        if not 0 < total < np.inf:
            return lowest
        usual = (
            np.abs(self._problem.cost[flow >= total / (2 * len(flow))]).mean() + self._penalty.reg
        )
        if np.ptp(potentials) <= _FAR * usual:
            return lowest
        middle = potentials[weighted_median(potentials, self._arcs.outflow(flow))]
        return potentials.min(where=potentials >= middle - _FAR * usual, initial=middle)

    @cached_property
    def slack(self) -> Floats:
        problem = self._problem
        return self._arcs.drop(self.potentials) - problem.cost - self.tolls[problem.tails]

    @cached_property
    def imbalance(self) -> Floats:
        return self._divergence - self._supply

    @cached_property
    def unmoved(self) -> Floats:
        rest = np.abs(self._problem.supply - self._supply)
        if (
            surplus := self._surplus
        ):  # Where the potential says that all is used, the rest is error.
            rest[surplus.nodes[self._dearer < 0]] = 0
        return np.where(rest > _ROUNDING * self._scale, rest, 0.0)

    @cached_property
    def _divergence(self) -> Floats:
        return self._arcs.outflow(self.flow) - self._arcs.inflow(self.flow)

    @cached_property
    def _supply(self) -> Floats:
        return supply_met(self._problem, self._divergence)

    @cached_property
    def _used(self) -> Floats:
        assert self._surplus
        return self._surplus.used(self._divergence)

    @cached_property
    def residual(self) -> float:
        return float(np.abs(self.imbalance).sum()) / self._scale

    @cached_property
    def value_linear(self) -> float:
        return float((self._problem.cost * self.flow).sum())

    @cached_property
    def value(self) -> float:
        return self.value_linear + float(self._penalty.value(self.flow).sum())

    @cached_property
    def value_dual(self) -> float:
        """The least of the Lagrangian over all flows within their bounds. For the linear program that
        is −∞ while an unlimited arc has slack, beyond what rounding explains."""
        problem, slack = self._problem, self.slack
        if not self._penalty.reg:
            slack = np.where(
                np.abs(slack) <= self._slack_error(0.0) + _FINEST * self._unit_cost, 0, slack
            )
        best = np.clip(self._penalty.response(slack), *bounds(problem))
        if not np.isfinite(best).all():
            return -np.inf
        supply, potentials = problem.supply, self.potentials
        if surplus := self._surplus:
            supply, potentials = supply.copy(), potentials - self._margin
            supply[surplus.nodes] = surplus.sign * surplus.limits * (self._dearer < 0)
        value = supply @ potentials - slack @ best + self._penalty.value(best).sum()
        if problem.node_capacity is not None:
            full = self.tolls > 0
            value -= self.tolls[full] @ (problem.node_capacity + np.minimum(supply, 0))[full]
        return float(value)

    @cached_property
    def net_flow(self) -> Floats:
        """The flow once opposite arcs have cancelled. Parallel arcs share what remains."""
        n, tails, heads = self._problem.n_nodes, self._problem.tails, self._problem.heads
        _, pair = np.unique(np.r_[tails * n + heads, heads * n + tails], return_inverse=True)
        total = np.bincount(pair[: len(tails)], self.flow, pair.max(initial=0) + 1)
        along, against = total[pair[: len(tails)]], total[pair[len(tails) :]]
        return self.flow * np.maximum(along - against, 0) / np.where(along > 0, along, 1)

    @cached_property
    def saturated(self) -> Mask:
        return (self.flow >= bounds(self._problem)[1] * (1 - _FULL)) & (self.flow > 0)

    @cached_property
    def saturated_nodes(self) -> Mask:
        limit = self._problem.node_capacity
        if limit is None:
            return np.zeros(self._problem.n_nodes, bool)
        return self._load >= limit * (1 - _FULL) - _FULL * self._scale / len(limit)

    @cached_property
    def _load(self) -> Floats:
        return np.maximum(self._arcs.outflow(self.flow), self._arcs.inflow(self.flow))

    @cached_property
    def _scale(self) -> float:
        return residual_scale(self._problem)

    @cached_property
    def _paid(self) -> float:
        """The cost without its signs, and the like size of the penalty."""
        flow, penalty = self.flow, self._penalty
        own = (flow * penalty.regulariser._stiffness(np.abs(flow))).sum() if penalty.reg else 0.0
        return float((np.abs(self._problem.cost) * flow).sum() + penalty.reg * own)

    @property
    def _unit_cost(self) -> float:
        return self._paid / (self.flow.sum() or 1.0)

    def _slack_error(self, tol: float) -> Floats:
        """A slack is a small difference of large potentials, so it is known only so well. Only the
        costs that the flow pays may add to this, or one penalty would excuse any answer."""
        cost = np.abs(self._problem.cost)
        rounding = _ROUNDING * np.abs(self.potentials).max()
        dearest = cost.max(where=self.flow > _UNUSED * self._scale, initial=0)
        most = max(tol, _FINEST) * self._unit_cost + _LAST_DIGIT * dearest
        return (min(rounding, most) if self._paid else _UNPAID * rounding) + _ROUNDING * cost

    def violation(self, tol: float) -> float:
        """The worst of imbalance, overload, and distance from the flow that the slacks call for,
        each as a share of the mass and as a share of the cost."""
        problem, flow, rounding_error = self._problem, self.flow, self._slack_error(tol)
        if self._penalty.reg == 0:
            rounding_error += tol * self._unit_cost
        least, most = (
            np.clip(self._penalty.response(self.slack + shift), *bounds(problem))
            for shift in (-rounding_error, rounding_error + 1e-300)
        )
        misplaced = np.maximum(least - flow, 0) + np.maximum(flow - most, 0)
        misplaced[np.isinf(misplaced)] = (
            self._scale
        )  # The linear program has an arc worth any flow.
        wrong, costly = misplaced.sum(), 0.0
        if problem.node_capacity is not None:
            spare = problem.node_capacity - self._load
            wrong += np.maximum(-spare, 0).sum() + np.maximum(spare[self.tolls > 0], 0).sum()
        if surplus := self._surplus:
            used, dearer = self._used, self._dearer
            wrong += used[dearer > 0].sum() + (surplus.limits - used)[dearer < 0].sum()
        if self._penalty.reg and self._paid and self._supply.any():
            balance = Balance(self._divergence, self._supply, self.potentials)
            wasted = (misplaced * np.abs(problem.cost)).sum()
            costly = weighed_error([balance], self._paid, wasted=wasted)
        return float(np.max([self.residual, wrong / self._scale, costly]))

"""Mehrotra's predictor-corrector for separable convex arc costs within bounds.

Eliminating the flows leaves one linear system a step: the graph's Laplacian, weighted by
1 / (the penalty's curvature + the barrier's).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.flows.network import Iterate, Task

# A step goes at most this share of the way to a bound.
_TO_BOUNDARY = 0.995
# A warm start lies on its bounds, so it is blended with this share of the cold one.
_BLEND = 0.2
# After this many steps without a gain, rounding has the upper hand.
_PATIENCE = 60
# An error below this is rounding.
_ROUNDING = 1e-12
# A step gains if it cuts the error to this share.
_GAIN = 0.9
# The cold start puts 1 / √m of the supply on each arc, and adds a third of a usual marginal cost
# to each bound's price. Any interior start converges: these only save steps.
_PRICE_PARTS = 3
# An arc through a node has no curvature, and its weight would swamp all others. It gets this share of
# the least.
_LEAST_STIFFNESS = 1e-6
# A linear solve may leave this share of the residual, where the gap counts for the second share.
_ACCURACY, _OF_GAP = 0.05, 0.01
# The predictor only aims the corrector, so its linear solve may be this many times looser.
_PREDICTOR = 4
# A predictor that a bound stops short of this share of its step says little of the second-order term.
# Taken whole, that term would throw the potentials far out.
_BLOCKED = 0.1


@dataclass(frozen=True)
class _Move:
    flow: Floats
    potentials: Floats
    room: Floats
    price: Floats


class Barrier:
    """Each bound has `room` > 0 and a `price` > 0: all lower bounds, then the finite upper ones."""

    def __init__(self, task: Task) -> None:
        # The starting point is worked out on the host, and then moved to the task's device.
        self._task, placed = task.host, task
        task, network = task.host, task.host.network
        self._own = slice(network.n_penalised)
        capped = np.flatnonzero(np.isfinite(network.upper))
        self._capped: Any = slice(None) if len(capped) == len(network.arcs) else capped
        self._m = len(network.arcs)
        width = network.upper - network.lower
        above = np.minimum(self._typical_flow(), width / 2)
        self._room = np.r_[above, (width - above)[self._capped]]
        self._potentials = np.zeros(network.arcs.n_nodes)
        marginal = self._marginal_cost(network.lower + above)
        typical = np.abs(marginal).mean() + np.abs(network.cost).mean() or 1.0
        typical = max(typical, task.penalty.stiffness(above.mean())) / _PRICE_PARTS
        self._conductance = _PRICE_PARTS * above.mean() / typical
        if task.potentials is not None and task.flow is not None:
            self._potentials = task.potentials
            above = (1 - _BLEND) * np.clip(task.flow - network.lower, 0, width) + _BLEND * above
            self._room = np.r_[above, (width - above)[self._capped]]
            marginal = self._marginal_cost(network.lower + above) - network.arcs.drop(
                task.potentials
            )
            typical *= _BLEND
        price = np.maximum(marginal, 0) + typical
        ceiling = (np.maximum(-marginal, 0) + typical * above / (width - above))[self._capped]
        self._price = np.r_[price, ceiling]
        self._task = placed
        for name in ("_room", "_price", "_potentials", *["_capped"] * (self._capped is capped)):
            setattr(self, name, placed.network.backend.put(getattr(self, name)))

    def _typical_flow(self) -> Floats:
        task, network = self._task, self._task.network
        size = np.abs(network.supply).sum() + network.lower.sum()
        typical = np.full(self._m, size / np.sqrt(self._m) or 1.0)
        # Negative costs, and the entropy itself, drive flow round cycles whatever the supplies.
        unforced = task.penalty.response(-np.maximum(network.cost[self._own], 0))
        typical[self._own] = np.maximum(typical[self._own], unforced)
        return typical

    def _marginal_cost(self, flow: Floats) -> Floats:
        marginal = self._task.network.cost.copy()
        marginal[self._own] += self._task.penalty.slope(flow[self._own])
        return marginal

    def _on_arcs(self, of_bounds: Floats, sign: float) -> Floats:
        """Each arc's value at its lower bound, plus `sign` times that at its upper bound."""
        total = of_bounds[: self._m].copy()
        total[self._capped] += sign * of_bounds[self._m :]
        return total

    @property
    def duality_gap(self) -> float:
        return float(self._room @ self._price)

    def rounded(self) -> Floats:
        """The flow, with each arc put on its bound if the bound's price outweighs its room."""
        network = self._task.network
        inside = network.lower + self._room[: self._m]
        on = self._room < self._price * self._conductance
        flow, capped = np.where(on[: self._m], network.lower, inside), self._capped
        flow[capped] = np.where(on[self._m :], network.upper[capped], flow[capped])
        if self._task.penalty.steep:
            # Such a flow may be tiny without being zero, and its potentials say how small it is.
            flow[self._own] = np.minimum(
                self._task.response(self._potentials), 2 * inside[self._own]
            )
        return flow

    def steps(self) -> Iterator[Iterate]:
        task, network, own = self._task, self._task.network, self._own
        best, idle = np.inf, 0
        while idle < _PATIENCE:
            room, price = self._room, self._price
            flow = network.lower + room[: self._m]
            unmet = network.supply - network.arcs.divergence(flow)
            pull = network.arcs.drop(self._potentials) - self._marginal_cost(flow)
            stiffness = self._on_arcs(price / room, 1)
            stiffness[own] += task.penalty.curvature(flow[own])
            weights = 1 / np.maximum(stiffness, _LEAST_STIFFNESS * stiffness[own].min())
            # How much flow would move if the barrier were taken away.
            gap = network.residual(np.minimum(np.abs(weights * pull), flow + network.scale))
            residual = network.residual(unmet)
            if best < _ROUNDING and not math.isfinite(gap + residual):
                return  # With nothing left to gain, the room to a bound has underflowed.
            yield Iterate(residual, flow, self._potentials, gap)
            best, idle = (gap + residual, 0) if gap + residual < _GAIN * best else (best, idle + 1)

            network.laplacian.factor(weights)
            accuracy = _ACCURACY * network.scale * max(residual, _OF_GAP * min(gap, 1))
            product = room * price
            predictor = self._move(weights, pull, unmet, np.zeros_like(room), _PREDICTOR * accuracy)
            primal, dual = _reach(room, predictor.room), _reach(price, predictor.price)
            after = (room + primal * predictor.room) * (price + dual * predictor.price)
            # Mehrotra's rule: aim at μ times the cube of the share of it that the predictor leaves.
            centre = product.mean() * np.minimum(after.sum() / product.sum(), 1) ** 3
            trust = np.minimum(np.minimum(primal, dual) / _BLOCKED, 1)
            aim = centre - trust * predictor.room * predictor.price
            move = self._move(weights, pull, unmet, aim / room, accuracy)
            primal = _reach(room, move.room / _TO_BOUNDARY)
            dual = _reach(price, move.price / _TO_BOUNDARY)
            self._room, self._price = room + primal * move.room, price + dual * move.price
            # A drift that all potentials share would cost them their digits.
            self._potentials = self._potentials + dual * (move.potentials - move.potentials.mean())

    def _move(
        self, weights: Floats, pull: Floats, unmet: Floats, push: Floats, accuracy: float
    ) -> _Move:
        """The Newton step towards room · price = push · room at every bound."""
        network = self._task.network
        drift = weights * (pull + self._on_arcs(push, -1))
        potentials = network.laplacian.solve(unmet - network.arcs.divergence(drift), accuracy)
        flow = drift + weights * network.arcs.drop(potentials)
        room = np.concatenate([flow, -flow[self._capped]]) if len(push) > self._m else flow
        return _Move(flow, potentials, room, push - self._price * (1 + room / self._room))


def _reach(values: Floats, change: Floats) -> float:
    """The longest step, up to 1, that keeps `values` non-negative."""
    return 1 / np.maximum(-(change / values).min(), 1.0)

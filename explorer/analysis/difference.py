"""One flow set against another, which may be of a problem that has since been edited."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats, Ints
from explorer.problems.flow import FlowProblem
from explorer.solvers.flows.network import network_flow, network_of
from explorer.solvers.flows.simplex import by_simplex

# Changes below this share of the largest flow are the solvers' error.
_NOISE = 1e-6
# An arc ties with the optimum's if its slack is below this share of the potentials and its own cost.
_TIE = 1e-11


@dataclass(frozen=True)
class Difference:
    """`flow` and its `change` are over the arcs of the later problem. The arcs of the `earlier` one that it
    lacks are `gone`, and carried `lost`."""

    flow: Floats
    change: Floats
    cost_before: float
    cost_after: float
    earlier: FlowProblem
    gone: Ints
    lost: Floats

    @property
    def largest(self) -> float:
        return float(max(np.abs(self.change).max(initial=0), self.lost.max(initial=0)))

    @classmethod
    def of(
        cls, earlier: FlowProblem, before: Floats, later: FlowProblem, after: Floats, same: Ints
    ) -> "Difference":
        """`same` is what `same_arcs` gives."""
        noise = _NOISE * max(before.max(initial=0), after.max(initial=0))
        change = after - np.r_[before, 0.0][same]
        left = before > noise
        left[same[same >= 0]] = False
        costs = float(earlier.cost @ before), float(later.cost @ after)
        return cls(
            after,
            np.where(np.abs(change) > noise, change, 0.0),
            *costs,
            earlier,
            np.flatnonzero(left),
            before[left],
        )


def same_arcs(earlier: FlowProblem, later: FlowProblem) -> Ints:
    """For each arc of the later problem, the earlier one's between nodes of the same names, or −1."""
    if earlier.labels == later.labels and all(
        np.array_equal(getattr(earlier, ends), getattr(later, ends)) for ends in ("tails", "heads")
    ):
        return np.arange(later.n_arcs)
    known: dict[Any, int] = {}
    ends = []
    for problem in (earlier, later):
        names = problem.labels or range(problem.n_nodes)
        node = np.array([known.setdefault(name, len(known)) for name in names])
        ends += [node[problem.tails], node[problem.heads]]
    return same_pairs(*ends)


def same_pairs(tails: Ints, heads: Ints, later_tails: Ints, later_heads: Ints) -> Ints:
    """For each later pair of nodes, its place among the earlier ones, or −1. Parallel arcs go in order."""
    keys = []
    for first, second in ((tails, heads), (later_tails, later_heads)):
        pair = pd.Series((first.astype(np.int64) << 32) + second)
        keys.append(pd.MultiIndex.from_arrays([pair, pair.groupby(pair).cumcount()]))
    return keys[0].get_indexer(keys[1])


def nearest_optimum(best: Any, flow: Floats) -> Floats:
    """Of the flows as cheap as the exact result `best`, the one that differs least from `flow`.

    Where routes tie, the solver's own choice among them would show as a change that nothing has caused.
    """
    problem, (optimal, potentials) = best.problem, best._answer._warm
    network = network_of(problem)
    slack = network.arcs.drop(potentials) - network.cost
    ties = np.abs(slack) <= _TIE * (np.ptp(potentials) + np.abs(network.cost))
    lower, upper = (np.where(ties, bound, optimal) for bound in (network.lower, network.upper))
    wanted, count = np.clip(network_flow(problem, network, flow), lower, upper), len(optimal)
    # Each arc is two: one that gains up to the wanted flow, and one that pays beyond it.
    own = 1.0 * (np.arange(count) < problem.n_arcs)
    doubled = replace(
        network,
        arcs=network.arcs[np.tile(np.arange(count), 2)],
        cost=np.r_[-own, own],
        lower=np.r_[lower, np.zeros(count)],
        upper=np.r_[wanted, upper - wanted],
    )
    return by_simplex(doubled)[0].reshape(2, count).sum(axis=0)[: problem.n_arcs]

"""Certified bounds on the unregularised optimum, from any state of a run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from explorer._arrays import Floats
from explorer.backends.couplings.pairs import c_transform
from explorer.backends.flows.arcs import Arcs
from explorer.errors import InputError, UnsupportedError
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.paths import distances
from explorer.solvers.couplings.marginals import AtMost, Marginal
from explorer.solvers.flows.network import Network, network_flow, network_of
from explorer.solvers.flows.simplex import by_simplex
from explorer.solvers.state import State


@dataclass(frozen=True, eq=False)
class Bracket:
    """Bounds on the linear program's optimum, from `bracket`.

    Attributes
    ----------
    lower, upper : float
        The optimum lies between them, but for rounding.
    feasible : ndarray or scipy.sparse.csr_array
        The repaired flow or plan whose cost is `upper`.
    """

    lower: float
    upper: float
    feasible: Any

    def __repr__(self) -> str:
        return f"Bracket({self.lower:.8g}, {self.upper:.8g})"


def bracket(state: State) -> Bracket:
    """Bound the unregularised optimum, from any state of any run.

    By weak duality, feasible potentials give a lower bound, and a feasible flow or plan an upper one. So
    the state's own are repaired until they are feasible. For a coupling that is

        ⟨f, a⟩ + ⟨g, b⟩ ≤ optimum ≤ ⟨cost, P⟩,  once  f + g ≤ cost,  P1 = a  and  Pᵀ1 = b.

    Parameters
    ----------
    state : State
        Of a flow, or of a coupling, which may be partial. It need not have converged.

    Returns
    -------
    Bracket
        `lower`, `upper`, and the `feasible` flow or plan whose cost is `upper`.

    Raises
    ------
    UnsupportedError
        For soft marginals, and barycenters.

    Examples
    --------
    >>> import explorer as ex
    >>> found = ex.bracket(ex.solve(ex.presets.two_routes(), reg=0.2))
    >>> found.lower <= 10 <= found.upper < 10.2
    True
    """
    if not isinstance(state, State):
        raise InputError(f"Expected a state or a result, but got {type(state).__name__}.")
    problem = state.problem
    if isinstance(problem, FlowProblem):
        network, answer = network_of(problem), state._answer
        flow = _feasible_flow(network, network_flow(problem, network, state.flow))[: problem.n_arcs]
        return Bracket(_dual_bound(network, answer._warm[1]), float(problem.cost @ flow), flow)
    if not isinstance(problem, CouplingProblem) or problem.unbalanced:
        raise UnsupportedError(
            "A bracket needs a flow, or a coupling whose marginals are not soft."
        )
    return _of_coupling(state)


def _dual_bound(network: Network, potentials: Floats) -> float:
    """No unlimited arc may be worth using. Lowering its tail sees to that, and so does raising its head."""
    free = np.isinf(network.upper)
    arcs, cost = network.arcs[free], network.cost[free]
    backwards = Arcs(arcs.n_nodes, arcs.heads, arcs.tails)
    bounds = []
    for repaired in (_envelope(backwards, cost, potentials), -_envelope(arcs, cost, -potentials)):
        reduced = network.cost - network.arcs.drop(repaired)
        bounds.append(
            network.supply @ repaired
            + reduced @ np.where(free | (reduced > 0), network.lower, network.upper)
        )
    return float(max(bounds))


def _envelope(arcs: Arcs, cost: Floats, potentials: Floats) -> Floats:
    """The least over nodes u of potentials[u] + the distance from u."""
    n = arcs.n_nodes
    level = distances(n, arcs.tails, arcs.heads, cost)[
        0
    ]  # Johnson's shift makes no length negative.
    lengths, starts = np.maximum(cost + arcs.drop(level), 0), potentials - level
    order = np.lexsort((lengths, arcs.heads, arcs.tails))
    shortest = order[np.unique((arcs.tails * n + arcs.heads)[order], return_index=True)[1]]
    rooted = Arcs(
        n + 1, np.r_[arcs.tails[shortest], np.full(n, n)], np.r_[arcs.heads[shortest], np.arange(n)]
    )
    # Potentials are cut off where they could not matter, so that a huge one costs the rest no digits.
    floor = max(starts.min(), np.median(starts) - lengths.sum())
    matrix = rooted.matrix(np.r_[lengths[shortest], np.maximum(starts - floor, 0)])
    return csgraph.dijkstra(matrix, indices=n)[:n] + floor + level


def _feasible_flow(network: Network, flow: Floats) -> Floats:
    """Route what is out of balance: backwards for nothing along arcs in use, or else forwards."""
    arcs, m = network.arcs, len(network.arcs)
    # An early state can overflow so far that rounding would swamp the supplies.
    most = 1e3 * (network.scale + network.lower.sum())
    flow = np.clip(np.minimum(flow, most), network.lower, network.upper)
    unmet = network.supply - arcs.divergence(flow)
    if network.residual(unmet) <= 1e-13:
        return flow
    moves = Arcs(arcs.n_nodes, np.r_[arcs.tails, arcs.heads], np.r_[arcs.heads, arcs.tails])
    room = np.r_[network.upper - flow, flow - network.lower]
    cost = np.maximum(np.r_[network.cost, -network.cost], 0)
    size = network.scale + flow.max(initial=0)
    change = by_simplex(Network(moves, cost, unmet, np.zeros(2 * m), room, 2 * m, size))[0]
    return np.clip(flow + change[:m] - change[m:], network.lower, network.upper)


def _of_coupling(state: Any) -> Bracket:
    """Two c-transforms repair the potentials. The plan is cut down to fit, as by Altschuler, Weed
    and Rigollet, and what is then missing is matched in order along a space-filling curve."""
    task = state._answer._task
    level, sides = task.finest, task.marginals(task.finest)
    source, target, ground = level.sources[0], level.target, level.grounds[0]
    g = _capped(sides[1], state.potentials[1][target.bins])
    f = _capped(sides[0], c_transform(ground, target.tree, g))
    g = c_transform(ground.transposed, source.tree, f)
    # A coarse state's plan is over other cells, and nearly dense over these.
    plan = sparse.csr_array(ground.shape if state.level else state._answer._plan.matrix())
    plan = sparse.diags_array(source.mass / np.maximum(plan.sum(axis=1), source.mass)) @ plan
    plan = plan @ sparse.diags_array(target.mass / np.maximum(plan.sum(axis=0), target.mass))
    plan *= task.mass / max(plan.sum(), task.mass)
    rows, columns = (
        np.cumsum(_missing(side, own, plan.sum(axis=axis)))
        for side, own, axis in zip(sides, (f, g), (1, 0), strict=True)
    )
    marks = np.union1d(rows, columns)
    ends = tuple(np.searchsorted(sums, np.minimum(marks, sums[-1])) for sums in (rows, columns))
    rest = np.diff(marks, prepend=0)
    whole = (
        plan + sparse.csr_array((rest * (rest > 1e-15 * task.mass), ends), ground.shape)
    ).tocoo()
    whole.eliminate_zeros()
    feasible = sparse.csr_array(
        (whole.data, (source.bins[whole.row], target.bins[whole.col])), level.whole.shape
    )
    return Bracket(
        float(sides[0].dual(f) + sides[1].dual(g)),
        float(whole.data @ ground.at(whole.row, whole.col)),
        feasible,
    )


def _capped(side: Marginal, potentials: Floats) -> Floats:
    """A limited side gains nothing from a potential above its cap."""
    return np.minimum(potentials, side.cap(potentials)) if isinstance(side, AtMost) else potentials


def _missing(side: Any, potentials: Floats, sums: Floats) -> Floats:
    """What each bin lacks. On a limited side, the cheapest bins that have room make up the total."""
    room = np.maximum(side.mass - sums, 0)
    if isinstance(side, AtMost):
        order = np.argsort(potentials)
        before = np.cumsum(room[order]) - room[order]
        room[order] = np.clip(side.total - sums.sum() - before, 0, room[order])
    return room

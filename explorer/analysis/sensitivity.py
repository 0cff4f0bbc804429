"""How far one cost may move before an exact flow stops being optimal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.backends.flows.shortest_paths import ShortestPaths
from explorer.errors import InputError, UnsupportedError
from explorer.problems import checks
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.solvers.flows.network import network_flow, network_of
from explorer.solvers.given import is_given
from explorer.solvers.loop import solve_quietly
from explorer.solvers.state import Result, State

# Below this share of the numbers that it was worked out from, an amount or a cost is rounding.
_OF_FLOW, _OF_COST = 1e-13, 1e-14
# Every pair of a coupling is an arc, and the time grows as the cube of its side.
_MOST_PAIRS = 4_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """What `sensitivity` found. Each array has an entry for each arc that was asked for.

    For all the pairs of a coupling, the arrays have the shape of its plan.

    Attributes
    ----------
    arcs : ndarray of int
        The arcs' numbers. For a coupling, a last axis holds each pair's row and column.
    cost, flow : ndarray
        As they are now.
    reduced_cost : ndarray
        The cost less the fall in potential, with any toll: the result's `slack`, negated. It is above 0
        only on an arc at its lower bound, and below 0 only on a full one. Where several sets of potentials
        prove the flow optimal, it depends on the result's.
    lowest_cost, highest_cost : ndarray
        The flow is optimal exactly while the arc's cost is between these, the ends included, if no other
        cost changes. They may be infinite, and do not depend on the potentials.
    """

    arcs: Ints
    cost: Floats
    flow: Floats
    reduced_cost: Floats
    lowest_cost: Floats
    highest_cost: Floats
    _problem: Any

    def to_pandas(self) -> pd.DataFrame:
        """A row for each arc: its `source` and `target`, by their labels, and then the arrays."""
        problem, names = self._problem, ("cost", "flow", "reduced_cost")
        columns = {
            name: getattr(self, name).ravel() for name in (*names, "lowest_cost", "highest_cost")
        }
        if not isinstance(problem, FlowProblem):
            source, target = self.arcs.reshape(-1, 2).T
            return pd.DataFrame({"source": source, "target": target} | columns)
        labels = pd.Index(problem.labels or range(problem.n_nodes), tupleize_cols=False)
        ends = {
            "source": labels[problem.tails[self.arcs]],
            "target": labels[problem.heads[self.arcs]],
        }
        return pd.DataFrame(ends | columns, pd.Index(self.arcs, name="arc"))

    def __repr__(self) -> str:
        return self.to_pandas().to_string(max_rows=60, min_rows=10)

    def _repr_html_(self) -> str:
        # MathJax would take a user's dollar signs for a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{self.to_pandas()._repr_html_()}</div>'


def sensitivity(
    result: Result, arcs: ArrayLike | None = None, *, both_ways: bool = False
) -> Sensitivity:
    """Each arc's reduced cost, and the range of its cost over which an exact flow stays optimal.

    Let d be the distance in the residual graph without the arc e = (u, v). The flow is optimal while

        cost(e) ≥ −d(v, u), unless e is full;  and  cost(e) ≤ d(u, v), unless e is at its lower bound.

    These are ranges of the flow, not of a basis. So where the optimum is degenerate they are wider than
    a simplex solver's. Where another flow ties with this one, a cost may be at the end of its range.

    Parameters
    ----------
    result : Result
        A converged result with `reg = 0`, of a flow or of a coupling without soft marginals.
    arcs : int or array_like, optional
        The numbers of the arcs to look at, or a mask of them. For a coupling, rows of a source and a
        target, or a mask in the plan's shape. An arc takes up to two shortest-path searches, so on a
        large network ask only for those that matter. By default, all.
    both_ways : bool, default False
        For a problem that is not `directed`: an edge's two arcs change their cost together, as they do
        in `problem.replace(cost=...)`. Otherwise the other way keeps its cost.

    Returns
    -------
    Sensitivity
        The arrays `reduced_cost`, `lowest_cost` and `highest_cost`, and `to_pandas()` for a table.

    Raises
    ------
    InputError
        If the result is regularised, or has not converged.

    See Also
    --------
    capacity_worth : What more capacity would save.

    Examples
    --------
    >>> import explorer as ex
    >>> routes = ex.FlowProblem(
    ...     [0, 0, 0], [1, 1, 1], cost=[1, 4, 6], supply=[3, -3], capacity=[2, 9, 9], labels="AB"
    ... )
    >>> ex.sensitivity(ex.solve(routes))
        source target  cost  flow  reduced_cost  lowest_cost  highest_cost
    arc
    0        A      B   1.0   2.0          -3.0         -inf           4.0
    1        A      B   4.0   1.0           0.0          1.0           6.0
    2        A      B   6.0   0.0           2.0          4.0           inf
    """
    _check(result)
    problem, both_ways = result.problem, checks.switch("both_ways", both_ways)
    if both_ways and getattr(problem, "directed", True):
        raise InputError(
            "both_ways is for a flow problem with directed=False, and this is not one."
        )
    if isinstance(problem, CouplingProblem):
        return _of_coupling(result, arcs)
    own = _chosen(arcs, (problem.n_arcs,))[:, 0]
    twins = (own + problem.n_arcs // 2) % max(problem.n_arcs, 1) if both_ways else None
    ranges = CostRanges(result).of(own, twins)
    numbers = problem.cost[own], result.flow[own], reduced_costs(result)[own]
    return Sensitivity(own, *numbers, *ranges, problem)


def is_exact(state: Any) -> bool:
    return isinstance(state, Result) and state.converged and not state.reg


def _check(result: Any) -> None:
    if not isinstance(result, State):
        raise InputError(
            f"Expected the result of an exact solve, but got {type(result).__name__}. "
            "Try sensitivity(solve(problem))."
        )
    if is_given(result):
        raise InputError("An answer from elsewhere has no potentials. Give the result of solve.")
    if result.reg:
        raise InputError(
            f"This result is regularised, with reg = {result.reg:g}, and ranges of costs are for an "
            "exact one. Solve with reg=0."
        )
    if not is_exact(result):
        raise InputError(
            "This has not converged, and only an optimal flow has ranges. Give a converged result."
        )
    if not isinstance(result.problem, (FlowProblem, CouplingProblem)) or getattr(
        result.problem, "unbalanced", None
    ):
        raise UnsupportedError("Ranges need a flow problem, or a coupling without soft marginals.")


def _chosen(arcs: ArrayLike | None, shape: tuple[int, ...]) -> Ints:
    """A row for each, of its place in an array of that shape."""
    given = np.ones(shape, bool) if arcs is None else arcs
    if isinstance(given, (np.ndarray, pd.Series, list, tuple)) and _is_mask(given):
        if np.shape(given) != shape:
            raise InputError(f"arcs is a mask of shape {np.shape(given)}, but must be {shape}.")
        return np.argwhere(np.asarray(given))
    places = checks.numbers("arcs", given)
    if len(shape) == 2 and places.size and places.shape[-1:] != (2,):
        raise InputError("For a coupling, arcs must have rows of a source and a target.")
    if len(shape) == 1 and places.ndim > 1:
        raise InputError(f"arcs has shape {places.shape}, but must be a list of arcs' numbers.")
    places = places.reshape(-1, len(shape))
    for own, count in zip(places.T, shape, strict=True):
        unknown = (own != np.floor(own)) | (own < 0) | (own >= count)
        checks.refuse("arcs", own, unknown, f"it must be a whole number from 0 to {count - 1}")
    return places.astype(np.int64)


def _is_mask(given: Any) -> bool:
    try:
        return np.asarray(given).dtype == bool
    except ValueError:  # It is ragged.
        return False


def reduced_costs(state: State) -> Floats:
    """Of a flow, with rounding cleared."""
    problem, size = state.problem, np.abs(state.potentials)
    return _cleared(-state.slack, size[problem.tails] + size[problem.heads] + np.abs(problem.cost))


def _cleared(values: Floats, size: Floats) -> Floats:
    return np.where(np.abs(values) < _OF_COST * size, 0.0, values + 0.0)


class CostRanges:
    """Of an exact result, or of another `flow` that ties with it, and is good to `tol`.

    The residual graph is that of the solvers' network, so node capacities and a surplus are arcs in it.
    Its lengths are reduced costs, which are not negative.
    """

    def __init__(self, result: Result, flow: Floats | None = None, tol: float = 0.0) -> None:
        problem, flow = result.problem, result.flow if flow is None else flow
        if result.method != "exact":  # Any optimal potentials will do, and these are precise.
            result, tol = solve_quietly(problem, 0.0), result._tol
        network, potentials = network_of(problem), result._answer._warm[1]
        tails, heads = self._tails, self._heads = network.arcs.tails, network.arcs.heads
        noise = max(_OF_FLOW, tol) * max(network.scale, flow.max(initial=0))
        flow = network_flow(problem, network, flow)
        rises = self._rises = flow < network.upper - noise
        falls = self._falls = flow > network.lower + noise
        cost, drop = network.cost, network.arcs.drop(potentials)
        self._size = np.abs(potentials[tails]) + np.abs(potentials[heads])
        reduced = _cleared(cost - drop, self._size + np.abs(cost))
        reduced = reduced.clip(np.where(rises, 0, -np.inf), np.where(falls, 0, np.inf))
        self._drop = np.where(reduced == 0, cost, drop)
        self._paths = ShortestPaths(
            network.arcs.n_nodes,
            np.r_[tails[rises], heads[falls]],
            np.r_[heads[rises], tails[falls]],
            np.r_[reduced[rises], -reduced[falls]],
            np.r_[np.flatnonzero(rises), np.flatnonzero(falls)],
        )

    def of(self, arcs: Ints, twins: Ints | None = None) -> tuple[Floats, Floats]:
        """The lowest and the highest cost of each. Its twin, unless that is −1, changes with it."""
        twins = np.full(len(arcs), -1) if twins is None else twins
        low, high = (_cleared(self._end(arcs, twins, sign), self._size[arcs]) for sign in (1, -1))
        return low, high

    def _end(self, arcs: Ints, twins: Ints, sign: int) -> Floats:
        """The cost below which it pays to send more. With a `sign` of −1, above which to send less.

        There the cheapest cycle costs nothing. It goes through the arc, or its twin, or both.
        """
        can, cannot = (self._rises, self._falls)[::sign]
        starts, goals = (self._heads, self._tails)[::sign]
        # A way back has no use for the move that it answers, so only the opposite one need be left out.
        without = np.c_[np.where(cannot[arcs] | (twins >= 0), arcs, -1), twins]

        def leg(first: Ints, then: Ints) -> Floats:
            """Along the first, but without its cost, and on to the start of the other."""
            length = np.full(len(arcs), np.inf)
            own = (first >= 0) & (then >= 0) & can[first] & can[then]
            way = self._paths.between(starts[first[own]], goals[then[own]], without[own])
            length[own] = way - sign * self._drop[first[own]]
            return length

        both = (leg(arcs, twins) + leg(twins, arcs)) / 2
        return -sign * np.min([leg(arcs, arcs), leg(twins, twins), both], axis=0)


def _of_coupling(result: Result, pairs: ArrayLike | None) -> Sensitivity:
    """A forbidden pair is a closed arc. Its range is what it would be if it were open and empty."""
    problem = result.problem
    a, b, (n, m) = problem.a, problem.b, problem._ground.shape
    if n * m > _MOST_PAIRS:
        raise UnsupportedError(
            f"This coupling has {n * m:,} pairs, and ranges are found for up to {_MOST_PAIRS:,}."
        )
    places, cost, plan = _chosen(pairs, (n, m)), problem.cost, result.plan
    plan = plan.toarray() if sparse.issparse(plan) else np.asarray(plan)
    allowed, (rows, columns) = np.isfinite(cost), np.indices((n, m)).reshape(2, -1)
    # Two more nodes hand out the mass and take it back, which covers a partial problem too.
    graph = FlowProblem(
        np.r_[rows, np.full(n, n + m), n : n + m],
        np.r_[n + columns, :n, np.full(m, n + m + 1)],
        np.pad(np.where(allowed, cost, 0).ravel(), (0, n + m)),
        np.r_[np.zeros(n + m), problem._moved, -problem._moved],
        capacity=np.r_[np.where(allowed, np.inf, 0).ravel(), a, b],
    )
    flow = np.r_[plan.ravel(), plan.sum(axis=1), plan.sum(axis=0)]
    tol = 2 * result.residual if result.method == "exact" else result._tol
    ranges = CostRanges(solve_quietly(graph, 0.0), flow, tol)
    ranges._rises[: n * m] = True
    low, high = ranges.of(own := np.ravel_multi_index(tuple(places.T), (n, m)))
    f, g = (side[index] for side, index in zip(result.potentials, places.T, strict=True))
    cost = cost.ravel()[own]
    reduced = np.where(flow[own] > 0, 0.0, np.maximum(cost - f - g, 0))
    shape = (n, m) if pairs is None else (len(own),)
    arrays = (each.reshape(shape) for each in (cost, flow[own], reduced, low, high))
    return Sensitivity(places.reshape(*shape, 2), *arrays, _problem=problem)  # type: ignore[misc]

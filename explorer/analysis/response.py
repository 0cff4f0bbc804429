"""Each arc's or pair's amount, beside the amount that its slack calls for."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints, Mask
from explorer.analysis.support import carriers
from explorer.backends.precise import Precise, reduced_pairs
from explorer.errors import InputError
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.solvers.couplings.plans import Entropic
from explorer.solvers.flows.network import bounds
from explorer.solvers.given import is_given
from explorer.solvers.loop import solve_quietly
from explorer.solvers.state import State

# Of a plan, whole rows are read, up to about this many pairs.
_MOST_PAIRS = 100_000
# An amount is off the curve by this share of the largest. Without a regulariser, it is a slack that is off,
# by this share of the usual cost.
_OFF, _SLACK_OFF = 0.02, 1e-6
# A plan from elsewhere is set against potentials of this accuracy.
_TOL = 1e-7


@dataclass(frozen=True)
class Responses:
    """`items` has a row for each arc, or for each of some pairs: its number, or its source and its target.

    `s` is slack / reg, plus the logarithm of any `reference`. At reg = 0 it is the slack. An amount that is
    `held` differs from the response because of a bound, and one that is `off` differs for no good reason.
    """

    state: State
    items: Ints
    s: Floats
    amounts: Floats
    held: Mask
    off: Mask
    total: int
    reference: str = ""


def responses(state: State) -> Responses:
    """An answer from elsewhere has no potentials, so the problem is solved for those of the optimum."""
    if not isinstance(state.problem, (FlowProblem, CouplingProblem)):
        raise InputError("Response is a chart of a flow, or of a coupling of two measures.")
    of_flow, judge = isinstance(state.problem, FlowProblem), state
    if is_given(state):
        tol = None if of_flow else _TOL
        judge = solve_quietly(state.problem, state.reg, state.regulariser, tol=tol)
    return _of_arcs(state, judge) if of_flow else _of_pairs(state, judge)


def _of_arcs(state: Any, judge: Any) -> Responses:
    problem, penalty = state.problem, judge._answer._penalty
    s = judge.slack / state.reg + penalty.tilt if state.reg else judge.slack
    held, off = _judged(state, s, state.flow, problem.cost, bounds(problem))
    items, reference = np.arange(len(s))[:, None], "z" * (penalty.log_reference is not None)
    return Responses(state, items, s, state.flow, held, off, len(s), reference)


def _of_pairs(state: Any, judge: Any) -> Responses:
    plan, reg = state._answer._plans[0], state.reg
    source, target, (f, g) = plan.source, plan.level.target, plan.precise
    bins = source.bins[source.starts], target.bins[target.starts]
    n, m = len(plan.f), len(plan.g)
    stride = -(-n * m // _MOST_PAIRS)
    read = slice(min(stride // 2, n // 2), None, stride)
    rows, columns = (
        each.ravel() for each in np.meshgrid(np.arange(n)[read], np.arange(m), indexing="ij")
    )
    amounts = np.exp(np.minimum(plan.log_rows(read), 300)).ravel()
    if judge is not state:  # A wrong entry may be in any row.
        f, g = (Precise.of(own[at]) for own, at in zip(judge.potentials, bins, strict=True))
        given = sparse.coo_array(plan.matrix())
        unread = ~np.isin(given.row, np.arange(n)[read])
        rows, columns = np.r_[rows, given.row[unread]], np.r_[columns, given.col[unread]]
        amounts = np.r_[amounts, given.data[unread]]
    ground = plan.level.tilted(0, reg) if isinstance(plan, Entropic) else plan.ground
    cost = ground.at(rows, columns)
    allowed = np.isfinite(cost)
    rows, columns, amounts, cost = rows[allowed], columns[allowed], amounts[allowed], cost[allowed]
    s, reference = -reduced_pairs(cost, f[rows], g[columns]) / (reg or 1.0), ""
    if reg and state.regulariser._has_reference:
        s += source.log_reference[rows] + target.log_reference[columns]
        reference = "a b" if state._answer._task.reference is None else "ρ"
    held, off = _judged(state, s, amounts, cost, (0.0, np.inf))
    items, total = np.c_[bins[0][rows], bins[1][columns]], carriers(state.problem)
    return Responses(state, items, s, amounts, held, off, total, reference)


def _judged(
    state: State, s: Floats, amounts: Floats, cost: Floats, limits: Any
) -> tuple[Mask, Mask]:
    """Which amounts are held at a bound, and which are off the curve."""
    if state.reg:
        with np.errstate(all="ignore"):
            least = most = state.regulariser.response(s)
    else:
        usual = np.abs(cost) @ np.abs(amounts) / (np.abs(amounts).sum() or 1.0)
        tight = _SLACK_OFF * (usual or np.median(np.abs(cost)) if len(cost) else 0.0)
        least, most = np.where(s > tight, np.inf, 0.0), np.where(s < -tight, 0.0, np.inf)
    margin = _OFF * np.abs(amounts).max(initial=0)

    def outside(low: Floats, high: Floats) -> Mask:
        return (amounts < low - margin) | (amounts > high + margin)

    off = outside(np.clip(least, *limits), np.clip(most, *limits))
    return outside(least, most) & ~off, off

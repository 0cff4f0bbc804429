"""Couplings in which one side's masses are only upper limits, so that its potentials are at most 0.

The linear program is an ordinary one, with a spare bin that takes the surplus at no cost. Under a
regulariser that bin would be regularised too, which is another problem. Sinkhorn's steps need no such
bin. In place of Newton's, the plan is found as a partial flow over the pairs that matter.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from explorer._arrays import Floats, Ints
from explorer.backends.couplings.pairs import near_best
from explorer.backends.precise import Precise
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.surplus import within_reach
from explorer.solvers.arguments import Arguments
from explorer.solvers.couplings.plans import Entropic, Given, Plan
from explorer.solvers.couplings.proximal import exp
from explorer.solvers.couplings.task import ROUNDING, Iterate, Task
from explorer.solvers.flows import prepare as flows

# Up to this many pairs, all are in the flow from the start.
_FEW_PAIRS = 20_000
# The flow is solved this much more closely than the plan must be, and again for each further round.
_TIGHTER = 0.03
# Each round adds the pairs that the last one's potentials call for. A few are the rule.
_MOST_ROUNDS = 40
# An entropic flow below this share of the mass says nothing of the potentials.
_FAINT = 1e-30
# A group of bins that no limit ties down can shift freely. This share of its weight holds it.
_RIDGE = 1e-12


def due_at_most(plan: Plan, has: Floats, limits: Floats, potentials: Floats) -> Floats:
    """What the limited marginal must be: its limit where the potential is below 0, and else no more."""
    if isinstance(
        plan, Entropic
    ):  # What a step of Sinkhorn's would make it, which has no jump at 0.
        return np.minimum(limits, has * exp(-potentials / plan.reg))
    return np.where(potentials < 0, limits, np.minimum(has, limits) * (potentials == 0))


def by_spare_bin(task: Task, exact: Callable[[Task], Iterator[Iterate]]) -> Iterator[Iterate]:
    level, side = task.finest, task.limited
    assert side is not None
    masses = [level.sources[0].mass, level.target.mass]
    masses[side] = within_reach(masses[side], task.mass)
    masses[1 - side] = np.r_[masses[1 - side], masses[side].sum() - task.mass]
    cost = np.pad(level.grounds[0].dense(), [(0, side), (0, 1 - side)])
    whole = Task(CouplingProblem(masses[0], masses[1], cost), (0.0,), task.tol, task.tol)
    n, m = level.grounds[0].shape
    for at in exact(whole):
        found = at.plans()[0]
        plan, potentials = found.matrix(), list(found.precise)
        spare = potentials[1 - side][-1:]
        other = potentials[1 - side][:-1] - spare
        own = potentials[side] + spare.high[0] + spare.low[0]
        unused = (plan[:, -1], plan[-1])[side] > 0
        f, g = (np.where(unused, 0.0, np.minimum(own.high, 0)), other)[:: 1 - 2 * side]
        given = plan[:n, :m] if level.whole.matrix is not None else sparse.csr_array(plan[:n, :m])
        yield replace(at, plans=[Given(level, 0, f, g, 0.0, given)].copy)  # type: ignore[arg-type]


def by_flows(task: Task, start: Plan, width: float, goal: float) -> Iterator[Iterate]:
    """Plans of the kind of `start`. The flow has the pairs within `width` of carrying mass under it."""
    level, reg, entropic = start.level, start.reg, isinstance(start, Entropic)
    source, target, ground = start.source, level.target, level.tilted(0, start.reg)
    n, m = ground.shape
    supply, plan, tol = np.r_[source.mass, -target.mass], start, goal
    pairs = _feasible_pairs(start)
    events: tuple[str, ...] = ("interior point",)
    for _ in range(_MOST_ROUNDS):
        known, pairs = len(pairs), np.union1d(pairs, _wanted_pairs(task, plan, width))
        if tol < ROUNDING and len(pairs) == known:
            return
        tol *= _TIGHTER if plan is start or len(pairs) == known else 1
        rows, columns = np.divmod(pairs, m)
        # The reference measure goes into the costs, so that its scale is of no concern to the flow.
        tilt = reg * entropic * (source.log_reference[rows] + target.log_reference[columns])
        graph = FlowProblem(
            rows, n + columns, ground.at(rows, columns) - tilt, supply, partial=True
        )
        kind = "KL" if entropic else "L2"
        run = flows.prepare(graph, Arguments(reg, kind, tol=max(tol, ROUNDING), backend="scipy"))
        for _, step in zip(range(run.max_iter), run.steps, strict=False):
            if (
                max(step.residual, step.gap) <= run.tol
                and step.read().violation(run.tol) <= run.tol
            ):
                break
        answer = step.read()
        f, g = np.split(answer.potentials - answer._margin, [n])  # type: ignore[attr-defined]
        potentials = [f, -g]
        potentials[task.limited or 0] = np.minimum(potentials[task.limited or 0], 0)
        plan = replace(start, f=potentials[0], g=potentials[1], low=None)
        if len(pairs) == known or len(pairs) <= _FEW_PAIRS:
            plan = _with_digits(task, plan, pairs, answer.flow)  # type: ignore[attr-defined]
        yield Iterate(_residual(task, plan), [plan].copy, entries=len(pairs), events=events)
        events = ()


def _with_digits(task: Task, plan: Plan, pairs: Ints, flow: Floats) -> Plan:
    """Where a penalty is paid, plain floats cannot hold the potentials that give this flow. The digits
    that they lack are found by least squares."""
    if (residual := _residual(task, plan)) <= _TIGHTER * task.tol:
        return plan
    (n, m), entropic = plan.ground.shape, isinstance(plan, Entropic)
    used, both = (
        flow > task.mass * (_FAINT if entropic else ROUNDING),
        Precise.of(np.r_[plan.f, plan.g]),
    )
    (rows, columns), flow = np.divmod(pairs[used], m), flow[used]
    cost = plan.level.tilted(0, plan.reg).at(rows, columns)
    slack = (both[rows] + both.high[n + columns]) - Precise.of(cost)
    references = plan.source.log_reference[rows] + plan.level.target.log_reference[columns]
    lacking = plan.reg * (np.log(flow) - references if entropic else flow) - slack
    at_limit = (both.high == 0) & ((np.arange(n + m) >= n) == task.limited)
    each = sparse.diags_array(1.0 * ~at_limit, format="csr")
    ends, weights = each[rows] + each[n + columns], flow if entropic else np.ones(len(flow))
    system = (ends.T * weights) @ ends
    system += sparse.diags_array(_RIDGE * system.diagonal() + (system.diagonal() == 0))
    both += spsolve(system.tocsc(), ends.T @ (weights * lacking))
    finer = replace(plan, f=both.high[:n], g=both.high[n:], low=(both.low[:n], both.low[n:]))
    return finer if _residual(task, finer) < residual else plan


def _residual(task: Task, plan: Plan) -> float:
    has, due = [plan.summary.rows, plan.summary.columns], [plan.source.mass, plan.level.target.mass]
    side = task.limited or 0
    due[side] = due_at_most(plan, has[side], due[side], (plan.f, plan.g)[side])
    return float(sum(np.abs(has[k] - due[k]).sum() for k in (0, 1))) / task.mass


def _feasible_pairs(plan: Plan) -> Ints:
    """Pairs, as places in the flattened matrix, that can carry the smaller total whatever it costs."""
    ground = plan.ground
    n, m = ground.shape
    if n * m <= _FEW_PAIRS or (ground.matrix is not None and ground.matrix.max() == np.inf):
        return np.flatnonzero(np.isfinite(ground.dense()))
    rows, columns = (
        np.cumsum(mass) / mass.sum() for mass in (plan.source.mass, plan.level.target.mass)
    )
    marks = np.union1d(rows, columns)
    return np.unique(np.searchsorted(rows[:-1], marks) * m + np.searchsorted(columns[:-1], marks))


def _wanted_pairs(task: Task, plan: Plan, width: float) -> Ints:
    """Those near the best of their row, and of their column."""
    ground, found = plan.level.tilted(0, plan.reg), []
    spaces, m = (plan.source, plan.level.target), plan.ground.shape[1]
    for side, (costs, potential) in enumerate(((ground, plan.g), (ground.transposed, plan.f))):
        own, other = spaces[side], spaces[1 - side]
        tree = other.tree_for(ground)
        if isinstance(plan, Entropic):
            near = near_best(costs, tree, potential + plan.reg * other.log_reference, width)
        else:
            sums = plan.reg * within_reach(own.mass, task.mass)
            near = near_best(costs, tree, potential, width, slack_sum=sums)
        ends = near.of_rows(np.arange(len(own.mass))), near.columns.astype(np.int64)
        found.append(ends[side] * m + ends[1 - side])
    return np.union1d(*found)

"""A plan is audited as a flow from its rows to its columns."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.analysis.audit import Audit, Optimum, audit_flow
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.solvers.loop import solve

# A regularised optimum is found to this share of the audit's tolerance, and at best to this.
_CLOSER, _CLOSEST = 0.1, 1e-10


def audit_plan(problem: CouplingProblem, plan: Any, tol: float, reg: float, reg_type: Any) -> Audit:
    plan, cost = checks.numbers("plan", _dense(plan)), problem.cost
    if plan.shape != cost.shape:
        raise InputError(f"plan has shape {plan.shape}, but the problem is {cost.shape}.")
    checks.refuse("plan", plan, np.isinf(cost) & (plan != 0), "that pair is forbidden")
    find = partial(_optimum, problem, reg, reg_type, max(_CLOSER * tol, _CLOSEST)) if reg else None
    return audit_flow(_as_graph(problem), _as_flow(problem, plan), tol, find)


def _dense(plan: Any) -> Any:
    return plan.toarray() if sparse.issparse(plan) else plan


def _as_graph(problem: CouplingProblem) -> FlowProblem:
    """If both sides are limited, two more nodes hand out and take back what is moved."""
    cost, a, b = problem.cost, problem.a, problem.b
    (rows, columns), (n, m) = np.nonzero(np.isfinite(cost)), cost.shape
    labels = [f"a{k}" for k in range(n)] + [f"b{k}" for k in range(m)]
    if not all(problem._limited):
        arcs = rows, n + columns, cost[rows, columns]
        return FlowProblem(*arcs, np.r_[a, -b], labels=labels, partial=problem.partial)
    return FlowProblem(
        np.r_[rows, np.full(n, n + m), n : n + m],
        np.r_[n + columns, :n, np.full(m, n + m + 1)],
        np.pad(cost[rows, columns], (0, n + m)),
        np.r_[np.zeros(n + m), problem._moved, -problem._moved],
        capacity=np.r_[np.full(len(rows), np.inf), a, b],
        labels=[*labels, "all sources", "all targets"],
    )


def _as_flow(problem: CouplingProblem, plan: Floats) -> Floats:
    flow = plan[np.isfinite(problem.cost)]
    return np.r_[flow, plan.sum(axis=1), plan.sum(axis=0)] if all(problem._limited) else flow


def _optimum(problem: CouplingProblem, reg: float, reg_type: Any, tol: float) -> Optimum:
    best, allowed = (
        solve(problem, reg, reg_type, tol=tol, progress=False),
        np.isfinite(problem.cost),
    )
    (f, g), phi = best.potentials, best.regulariser
    potentials = np.r_[f, -g, [f.max(), -g.max()] if all(problem._limited) else []]

    def penalty(flow: Floats) -> float:
        plan = np.zeros(allowed.shape)
        plan[allowed] = flow[: allowed.sum()]
        if not phi._has_reference:
            return reg * float(phi._value(plan).sum())
        reference = np.maximum(np.outer(problem.a, problem.b), 1e-300)
        return reg * float((phi._value(plan) - plan * np.log(reference) + reference).sum())

    flow = _as_flow(problem, _dense(best.plan))
    return Optimum(flow, potentials, np.zeros_like(potentials), best.value, penalty)

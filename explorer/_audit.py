"""The public `audit`, which draws on several layers."""

from __future__ import annotations

from functools import partial
from typing import Any

from explorer.analysis.audit import TOL, Audit, audit_flow, optimum_of
from explorer.analysis.plan_audit import audit_plan
from explorer.io.answers import amounts_of
from explorer.problems import checks
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import regulariser_of
from explorer.solvers.state import Result


def audit(
    problem: FlowProblem | CouplingProblem,
    flow: Any,
    reg: float = 0.0,
    reg_type: str | Regulariser = "KL",
    *,
    tol: float | None = None,
) -> Audit:
    """Check a flow or a plan from elsewhere: is it feasible, is it optimal, and if not, why not?

    A feasible flow is optimal exactly when no cycle of changes lowers its cost. So the answer holds either
    such a cycle, or potentials that rule all of them out.

    Parameters
    ----------
    problem : FlowProblem or CouplingProblem
        A coupling is checked as the flow from its rows to its columns: the nodes are the rows and then the
        columns, and the arcs are the pairs of finite cost, row by row. Past 200 million pairs they are
        only those that the plan or the optimum uses. With soft marginals it needs a `reg`.
    flow : array_like, State, dict, DataFrame or path
        An amount for each arc, a matrix from node to node or from the sources to the sinks, a networkx flow
        dict, or a table with the columns source, target and flow. For a coupling it is the plan: dense or
        sparse, what POT's `ot.solve` or an OTT solver returns, or a table of source, target and mass.
    reg, reg_type
        As for `solve`. With a `reg`, the flow is judged by its cost and its penalty together.
    tol : float, optional
        The share of the mass by which any one node or arc may be off, and of the cost by which the whole
        may be. The default is 1e-7, but then the errors also pass if together they are within the residual
        at which a solver stops. That is a converged `Result`'s own `tol`, and for any plan the default of
        `solve` at that size. With a `reg`, a plan may be out of balance by 0.08% if no bin stands out.

    Returns
    -------
    Audit
        Whether it is `feasible` and `optimal`, a `message`, its `excess_cost`, the nodes and arcs at fault,
        and a cheaper `cycle` or the `potentials` that certify it.

    Examples
    --------
    >>> import explorer as ex
    >>> ex.audit(ex.presets.two_routes(), {"A": {"D": 2}, "D": {"C": 2}})
    Audit(Feasible, but 2 (20%) above the optimum of 10. Sending 2 round A -> B -> C -> D -> A saves 2.)
    """
    reg, reg_type = checks.positive("reg", reg, or_zero=True), regulariser_of(reg_type)
    residual = flow._tol if tol is None and isinstance(flow, Result) and flow.converged else 0.0
    amounts = amounts_of(problem, flow)
    if isinstance(problem, CouplingProblem):
        return audit_plan(problem, amounts, tol, reg, reg_type, residual)
    find = partial(optimum_of, problem, reg, reg_type)
    return audit_flow(problem, amounts, TOL if tol is None else tol, find, residual)

"""The public `audit`, which draws on several layers."""

from functools import partial
from typing import Any

from explorer.analysis.audit import Audit, audit_flow, optimum_of
from explorer.analysis.plan_audit import audit_plan
from explorer.errors import UnsupportedError
from explorer.io.flows import flow_for
from explorer.problems import checks
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import regulariser_of
from explorer.solvers.state import State


def audit(
    problem: FlowProblem | CouplingProblem,
    flow: Any,
    reg: float = 0.0,
    reg_type: str | Regulariser = "KL",
    *,
    tol: float = 1e-7,
) -> Audit:
    """Check a flow from elsewhere: is it feasible, is it optimal, and if not, why not?

    A feasible flow is optimal exactly when no cycle of changes lowers its cost. So the answer holds either
    such a cycle, or potentials that rule all of them out.

    Parameters
    ----------
    problem : FlowProblem or CouplingProblem
        A coupling must not have soft marginals. It is checked as the flow from its rows to its columns:
        the nodes are the rows and then the columns, and the arcs are the pairs of finite cost, row by row.
    flow : array_like, State, dict, DataFrame or path
        An amount for each arc, a networkx flow dict, or a table with the columns source, target and flow.
        For a coupling, the plan.
    reg, reg_type
        As for `solve`. With a `reg`, the flow is judged by its cost and its penalty together.
    tol : float, default 1e-7
        The share of the mass, or of the cost, by which it may be off.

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
    if isinstance(problem, FlowProblem):
        flow = flow.flow if isinstance(flow, State) else flow_for(problem, flow)
        return audit_flow(problem, flow, tol, partial(optimum_of, problem, reg, reg_type))
    if not isinstance(problem, CouplingProblem) or problem.unbalanced:
        raise UnsupportedError("An audit needs a flow problem, or a coupling with fixed marginals.")
    return audit_plan(problem, flow.plan if isinstance(flow, State) else flow, tol, reg, reg_type)

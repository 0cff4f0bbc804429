"""The public functions that draw on several layers, or on ones that are slow to import."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from explorer.analysis.audit import Audit, audit_flow
from explorer.errors import InputError, UnsupportedError
from explorer.io import results
from explorer.io.flows import flow_for
from explorer.io.source import PathLike
from explorer.io.writing import write
from explorer.problems import checks
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.solvers.state import State


def audit(problem: FlowProblem | CouplingProblem, flow: Any, *, tol: float = 1e-7) -> Audit:
    """Check a flow against the linear program, to the relative tolerance `tol`.

    `flow` is an array, a state, a networkx flow dict, or the path of a CSV with the columns source,
    target and flow. A coupling's plan is checked as the flow from its n rows to its m columns: the
    nodes are the rows and then the columns, and the arcs are the pairs of finite cost, row by row.

    >>> import explorer as ex
    >>> audit(ex.presets.two_routes(), {"A": {"D": 2}, "D": {"C": 2}})
    Audit(Feasible, but 2 (20%) above the optimum of 10. Sending 2 round A → B → C → D → A saves 2.)
    """
    if isinstance(problem, FlowProblem):
        return audit_flow(
            problem, flow.flow if isinstance(flow, State) else flow_for(problem, flow), tol
        )
    if not isinstance(problem, CouplingProblem) or problem.unbalanced:
        raise UnsupportedError("An audit needs a flow problem, or a coupling with fixed marginals.")
    plan, cost = flow.plan if isinstance(flow, State) else flow, problem.cost
    plan = checks.numbers("plan", plan.toarray() if sparse.issparse(plan) else plan)
    if plan.shape != cost.shape:
        raise InputError(f"plan has shape {plan.shape}, but the problem is {cost.shape}.")
    checks.refuse("plan", plan, np.isinf(cost) & (plan != 0), "that pair is forbidden")
    (rows, columns), (n, m) = np.nonzero(np.isfinite(cost)), cost.shape
    labels = [f"a{k}" for k in range(n)] + [f"b{k}" for k in range(m)]
    graph = FlowProblem(
        rows, n + columns, cost[rows, columns], np.r_[problem.a, -problem.b], labels=labels
    )
    return audit_flow(graph, plan[rows, columns], tol)


def export(subject: State | Iterable[State], path: PathLike, **options: Any) -> None:
    """Write a state as .csv, .graphml, .npz, .png or .svg, or a run's states as .gif or .html.

    Pictures take the `view`, `layers` and `time` of `plot`.
    """
    from explorer.views import stills
    from explorer.views.render.files import encoded

    suffix = Path(path).suffix.lower()
    if suffix not in (*results.SUFFIXES, ".png", ".svg", ".gif", ".html"):
        raise InputError(
            f"Cannot export as {suffix!r}. Use .csv, .graphml, .npz, .png, .svg, .gif or .html."
        )
    states = stills.spaced(subject) if isinstance(subject, Iterable) else [subject]
    if not states or not all(isinstance(state, State) for state in states):
        raise InputError("Expected a state or a run's states to export. `save` writes a problem.")
    if suffix in results.SUFFIXES:
        write(path, results.encoded(states[-1], suffix))
    else:
        write(
            path,
            encoded(
                stills.sheets_of(states if suffix in (".gif", ".html") else states[-1:], **options),
                suffix,
            ),
        )


def plot(subject: Any, view: str | None = None, **options: Any) -> Any:
    """A problem, a state, several states side by side, or a sweep, as a HoloViews object.

    `view` is one of the app's views, or for a list of states "Error", "Error by time" or "Barcode".
    The options are the `layers` of a graph, and the `time` of an interpolation.
    """
    from explorer.views.plots import plot

    return plot(subject, view, options)


def show(subject: Any = None, **settings: Any) -> Any:
    """The live explorer on a problem or a result, as a Panel object for a notebook or `.servable()`.

    `settings` are the `reg`, `reg_type`, `method`, `view` and `mode` to start with. `flow` is a flow
    to check, as for `audit`.
    """
    from explorer.app.serving.embed import show

    return show(subject, **settings)

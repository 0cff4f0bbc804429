"""The public functions that draw on several layers, or on ones that are slow to import."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from explorer.analysis.audit import Audit, audit_flow, optimum_of
from explorer.analysis.plan_audit import audit_plan
from explorer.errors import InputError, UnsupportedError
from explorer.io import results
from explorer.io.flows import flow_for
from explorer.io.source import PathLike
from explorer.io.writing import write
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


def export(subject: State | Iterable[State], path: PathLike, **options: Any) -> None:
    """Write an answer as a table, a graph or a picture, or a run as an animation.

    Parameters
    ----------
    subject : State, or iterable of State
        An answer, or the states of a run, such as `iterate` yields.
    path : str or os.PathLike
        Its suffix is the format. The last state goes to .csv, .graphml, .npz, .png or .svg, and up to 40
        states of the run to .gif or .html.
    **options
        For pictures, the `view`, `layers`, `time` and `source` of `plot`.

    See Also
    --------
    save : Write a problem.

    Examples
    --------
    >>> import explorer as ex
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> ex.export(ex.solve(ex.presets.two_routes()), f"{folder.name}/flow.csv")
    >>> ex.audit(ex.presets.two_routes(), f"{folder.name}/flow.csv").optimal
    True
    >>> folder.cleanup()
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
        first = 0 if suffix in (".gif", ".html") else len(states) - 1
        write(path, encoded(stills.sheets_of(states[first:], states[:first], **options), suffix))


def plot(subject: Any, view: str | None = None, **options: Any) -> Any:
    """Draw a problem, an answer, several answers side by side, or a sweep.

    In a notebook, call `holoviews.extension("bokeh")` first.

    Parameters
    ----------
    subject : problem, State, sequence of State, or Sweep
        Several states are drawn on shared scales.
    view : str, optional
        One of the app's views that suits the problem, such as "Graph", "Landing", "Geometry" or
        "Interpolation". "Dual geometry" draws the states of one run as its steps. States also have the
        charts "Error", "Error by time" and "Barcode".
    **options
        For a graph, `layers`: some of "flow", "net", "potentials", "active", "imbalance", "saturated" and
        "dots". For an interpolation, its `time` from 0 to 1. For "Landing", the `source` whose mass is
        followed: its place in `problem.a`.

    Returns
    -------
    holoviews.Overlay or holoviews.Layout
        One picture, or several.

    See Also
    --------
    show : The live explorer.

    Examples
    --------
    >>> import explorer as ex
    >>> answers = [ex.solve(ex.presets.two_routes(), 0.5, kind) for kind in ("KL", "L2")]
    >>> len(ex.plot(answers, layers=["flow"]))
    2
    """
    from explorer.views.plots import plot

    return plot(subject, view, options)


def show(subject: Any = None, **settings: Any) -> Any:
    """Open the live explorer, in a notebook or in a Panel app of your own.

    Parameters
    ----------
    subject : problem or State, optional
        What to open on. A state also gives its `reg`, `reg_type` and `method`. The default is a preset.
    **settings
        `reg`, `reg_type` and `method` are as for `solve`, and `view` as for `plot`. `mode` is "one",
        "compare", "race" or "path". `flow` is a flow to check, as for `audit`. In a comparison, `excess`
        sets both strengths to cost that share above the optimum.

    Returns
    -------
    panel.viewable.Viewable
        It displays itself in a notebook. Its `servable()` is for `panel serve`.

    Examples
    --------
    >>> import explorer as ex
    >>> explorer = ex.show(ex.presets.town(), mode="compare")
    >>> explorer.servable() is explorer
    True
    """
    from explorer.app.serving.embed import show

    return show(subject, **settings)

"""From a drawing to a flow problem, or to what it still lacks."""

from dataclasses import replace
from functools import partial

import numpy as np

from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.mouse import TOOLS
from explorer.app.playback.worker import Job
from explorer.app.workspace.instance import Instance
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.settings import STRENGTH
from explorer.errors import InputError
from explorer.problems.flow import FlowProblem
from explorer.problems.geography import LAID_OUT
from explorer.problems.surplus import supply_in_play, totals_differ
from explorer.solvers import registry
from explorer.solvers.flows.methods import METHODS, features
from explorer.solvers.loop import solve
from explorer.views.canvas.picture import number
from explorer.views.flows.registry import FlowViews

BALANCE, TICK_PARTIAL = "Balance", "Tick Partial to move only "
# The exact optimum is worked out beside each run, up to this many arcs.
_MOST_FOR_OPTIMUM = 70_000
# A state keeps about five floats for each arc and node.
_BYTES_EACH = 40


def build(draft: Drawing, last: Instance | None = None) -> Instance:
    """While there is no problem, the menu of solvers stays as it was."""
    if last and draft.has_shape_of(last.draft):
        views = FlowViews(last.views.embedding.renumbered(draft.graph()))
    else:
        # An edit must not move the rest of the picture.
        stretch = last.views.embedding.stretch if last and draft.crs == LAID_OUT else 1.0
        views = FlowViews(draft.embedding.stretched(stretch))
    vars(draft).pop("embedding", None)  # The drawings kept for undoing need not each keep theirs.
    unsolved = Instance(
        draft=draft,
        fault=_unfinished(draft),
        views=views,
        compared_view="Graph",  # A field of arrows does not show which arcs carry nothing.
        tools=TOOLS,
        editable=[name for name in views.names if views.view(name).spatial],
        opening_tool=None if len(draft.supply) else "Draw",
        charts=("Error", "Response", "Bracket", "Barcode"),
        methods=last.methods if last else METHODS,
        scheduled=tuple(STRENGTH),
        decades=((-3, 0.5), (-2.5, 2)),
        strengths=_strengths,
    )
    if unsolved.fault:
        return unsolved
    try:
        problem = FlowProblem(**vars(views.embedding.graph))
    except InputError as error:
        return replace(unsolved, fault=Notice(str(error), "alarm"))
    exact = partial(Job.call, partial(solve, problem, progress=False))
    return replace(
        unsolved,
        problem=problem,
        methods=registry.fitting(METHODS, features(problem)),
        state_bytes=_BYTES_EACH * (problem.n_arcs + problem.n_nodes),
        can_start_from=lambda state: state.problem.n_nodes == problem.n_nodes,
        exact=exact if problem.n_arcs <= _MOST_FOR_OPTIMUM else None,
    )


def _strengths(instance: Instance) -> dict[str, float]:
    """At these each regulariser shows, but has not yet swamped the costs.

    Entropy sends about exp(−cost / ε) along every arc, whatever the supplies. So ε is also kept low
    enough for all of that to be less than the mass that moves.
    """
    if (
        instance.fault and instance.fault.remedy == BALANCE
    ):  # They should suit it once it is solved.
        instance = build(replace(instance.draft, partial=True), instance)
    problem, costs_in_epsilon = instance.problem, 5.0
    if problem and problem.supply.any():
        costs_in_epsilon = max(
            costs_in_epsilon, np.log(4 * problem.n_arcs / np.abs(supply_in_play(problem)).sum())
        )
    return {
        "epsilon": float(f"{instance.reg_scale('KL') / costs_in_epsilon:.1g}"),
        "alpha": float(f"{0.5 * instance.reg_scale('L2'):.1g}"),
    }


def _unfinished(draft: Drawing) -> Notice | None:
    gives, takes = np.maximum(draft.supply, 0).sum(), np.maximum(-draft.supply, 0).sum()
    if not len(draft.tails):
        return Notice(f"Choose Draw. {TOOLS['Draw']}", "hint")
    circulates = not (gives or takes) and ((draft.cost < 0).any() or draft.has_lower)
    if not (gives and takes) and not circulates:
        tool = "Sink" if gives else "Source"
        return Notice(f"There is no {tool.lower()} yet. Choose {tool}, then click a node.", "hint")
    if totals_differ(gives, takes) and not draft.partial:
        text = f"Sources give {number(gives, 7)} but sinks take {number(takes, 7)}."
        text += f" {TICK_PARTIAL}{number(min(gives, takes), 7)}, or scale the sinks."
        return Notice(text, "hint", BALANCE)
    return None

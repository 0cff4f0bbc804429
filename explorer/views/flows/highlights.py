"""What to point out on a graph: the cut of an infeasible problem, and the findings of an audit."""

import numpy as np

from explorer._arrays import Ints, Mask
from explorer.analysis.audit import Audit
from explorer.errors import InfeasibleError
from explorer.problems.flow import FlowProblem
from explorer.views.canvas import colours
from explorer.views.canvas.picture import number
from explorer.views.flows.view import Highlight


def across(problem: FlowProblem, error: InfeasibleError) -> tuple[Mask, Ints]:
    """The nodes inside a cut, and the arcs that leave them."""
    inside = np.zeros(problem.n_nodes, bool)
    inside[error.cut] = True
    return inside, np.flatnonzero(inside[problem.tails] & ~inside[problem.heads])


def cut_highlights(problem: FlowProblem, error: InfeasibleError) -> list[Highlight]:
    """The smaller side of the cut, and the arcs across it."""
    inside, crossing = across(problem, error)
    side, verb = (inside, "leave") if inside.mean() <= 0.6 else (~inside, "enter")
    return [
        Highlight(
            colours.CHOSEN,
            f"{number(error.required, 6)} must {verb} these nodes",
            np.flatnonzero(side),
        ),
        Highlight(
            colours.ALARM, f"{number(error.available, 6)} can cross", error.bottlenecks, crossing
        ),
    ]


def audit_highlights(audit: Audit) -> list[Highlight]:
    marked = []
    if len(audit.violated_arcs) or len(audit.overloaded_nodes):
        marked.append(
            Highlight(colours.ALARM, "out of bounds", audit.overloaded_nodes, audit.violated_arcs)
        )
    if cycle := audit.cycle:
        for sign, colour, text in ((1, colours.SOURCE, "more"), (-1, colours.ALARM, "less")):
            marked.append(
                Highlight(
                    colour,
                    f"send {number(cycle.amount)} {text}",
                    arcs=cycle.arcs[cycle.directions == sign],
                )
            )
    return marked

"""The views of a flow, by name."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.audit import Audit
from explorer.backends.flows.arcs import Arcs
from explorer.errors import InfeasibleError, InputError
from explorer.problems.flow import FlowProblem
from explorer.views import colours, matrix
from explorer.views.field import field_picture
from explorer.views.flow_scales import FlowScales
from explorer.views.geometry import Geometry
from explorer.views.graph import DEFAULT_LAYERS, GraphView, Highlight
from explorer.views.picture import Picture, number


class FlowViews:
    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self._graph_view: GraphView | None = None

    @property
    def names(self) -> list[str]:
        """The views that suit this graph, the best first."""
        if not self.geometry.pixel_shape:
            return ["Graph", "Matrix"]
        return (
            ["Field", "Graph", "Matrix"]
            if len(self.geometry.places) > 400
            else ["Graph", "Field", "Matrix"]
        )

    def picture(
        self,
        name: str,
        state: Any,
        scales: FlowScales,
        layers: Collection[str] = DEFAULT_LAYERS,
        highlights: Sequence[Highlight] = (),
        size: tuple[float, float] = (800, 560),
    ) -> Picture:
        if name not in self.names:
            raise InputError(f"view is {name!r}: for this problem it must be one of {self.names}.")
        if name == "Matrix":
            return self._matrix(state, scales, "net" in layers)
        if self._graph_view is None or self._graph_view.size != size:
            self._graph_view = GraphView(self.geometry, size)
        if name == "Graph":
            return self._graph_view.picture(state, scales, layers, highlights)
        picture = field_picture(self.geometry, state, scales, layers)
        for marked in highlights:
            self._graph_view.highlight(picture, marked, None, scales)
        return picture

    def _matrix(self, state: Any, scales: FlowScales, net: bool) -> Picture:
        graph = self.geometry.graph
        flow = (
            np.zeros(len(graph.tails)) if state is None else state.net_flow if net else state.flow
        )
        cells = matrix.binned(
            Arcs(max(len(graph.supply), 1), graph.tails, graph.heads).matrix(flow)
        )
        most = scales.flow * max(len(graph.supply) / len(cells), 1) ** 0.5
        return matrix.matrix_picture(
            cells, most, ("outflow of each row's node", "inflow of each column's node")
        )

    def about_cell(self, state: Any, point: Floats) -> str:
        at, n = self.geometry, len(self.geometry.places)
        cell = matrix.cell_at(point, (n, n))
        if cell is None or state is None:
            return ""
        arcs = (at.graph.tails == cell[0]) & (at.graph.heads == cell[1])
        fact = f"flow {number(state.flow[arcs].sum(), 4)}" if arcs.any() else "no arc"
        return f"{at.name(cell[0])} → {at.name(cell[1])}: {fact}"


def cut_highlights(problem: FlowProblem, error: InfeasibleError) -> list[Highlight]:
    """The smaller side of the cut, and the arcs across it."""
    inside = np.zeros(problem.n_nodes, bool)
    inside[error.cut] = True
    crossing = np.flatnonzero(inside[problem.tails] & ~inside[problem.heads])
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

"""The widgets and layout of the Graphs page."""

from functools import cache, partial
from typing import Any

import numpy as np
import panel as pn

from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.families import family_widgets
from explorer.app.graphs.files import GraphFiles
from explorer.app.graphs.inspector import Inspector
from explorer.app.graphs.session import PRESETS, GraphSession
from explorer.app.graphs.table import Table
from explorer.app.ui import widgets as w
from explorer.app.ui.components import Grid, Upload
from explorer.app.ui.page import Page, thumbnail
from explorer.app.workspace import actions
from explorer.app.workspace.files import SceneReader
from explorer.errors import InfeasibleError
from explorer.problems.flow import FlowProblem
from explorer.problems.surplus import Surplus
from explorer.solvers.loop import solve
from explorer.views.flows.highlights import cut_highlights
from explorer.views.flows.registry import FlowViews
from explorer.views.flows.scales import FlowScales
from explorer.views.flows.view import Frame

# The α of a thumbnail, in mean costs, where the usual one would show a single route.
_SPREAD = {"mesh": 1.0, "detour": 2.0}

_LAYOUTS = {
    "As it is": "",
    "In tiers": "tiers",
    "By distances": "distances",
    "On a circle": "circle",
}


@cache
def _thumbnails() -> list[dict[str, str]]:
    items = []
    for name, preset in PRESETS.items():
        views = FlowViews(preset.draft().embedding)
        problem = FlowProblem(**vars(views.embedding.graph))
        try:
            result = solve(problem, _SPREAD.get(name, 0.1) * float(problem.cost.mean()), "L2")
            frame = Frame(result, FlowScales.of(result), ["flow"], size=(330, 200))
        except InfeasibleError as error:
            frame = Frame(
                None,
                FlowScales.guessed(problem),
                [],
                cut_highlights(problem, error)[1:],
                (330, 200),
            )
        picture = views.picture(preset.view or views.names[0], frame)
        for layer in ("texts", "backings", "nodes", "arrows"):
            picture.layers.pop(layer, None)
        items.append(thumbnail(name, preset.title, picture))
    return items


class GraphPage(Page):
    session: GraphSession

    def __init__(self, session: GraphSession, read_scene: SceneReader) -> None:
        super().__init__(session, self._formula)
        self.files, editor = GraphFiles(session, read_scene), session.editor
        upload = Upload(self.files.add, session.screen.refuse, label="Open or drop files")
        blank = w.button(
            "New drawing", lambda: actions.open_draft(session, Drawing.blank()), width=102
        )
        generate = w.fold("Generate a graph", partial(family_widgets, session))
        two_way = w.control(
            session,
            w.styled(w.Check, label="Two-way", sizing_mode=None, align="center"),
            lambda: {"value": session.scene.tools.two_way, "visible": session.tool == "Draw"},
            lambda on: actions.use(session, two_way=on),
        )
        balance = w.button("Balance supplies", editor.balance, sizing_mode=None)
        part = w.control(
            session,
            w.styled(w.Check, label="Partial", sizing_mode=None, margin=(12, 2, 0, 0)),
            lambda: {"value": session.drawing.partial},
            editor.set_partial,
        )
        table = w.control(
            session,
            w.styled(pn.widgets.Toggle, label="Table", sizing_mode=None),
            lambda: {"value": session.scene.tools.panel == "table"},
            lambda on: actions.use(session, panel="table" * on),
        )
        mine = Upload(
            lambda files: editor.flow_check.start(files[0]),
            session.screen.refuse,
            label="Check my flow",
        )
        pin = w.button("Pin answer", editor.what_if.toggle, width=118)
        session.watch(lambda: w.show(pin, label=editor.what_if.label))
        self.sidebar.parts["check"] = self.lendable["check"] = w.row(mine, pin)
        layouts = w.control(
            session,
            w.styled(w.Select, label="Layout", options=_LAYOUTS),
            lambda: {
                "value": "",
                "visible": session.view == "Graph" and session.screen.has_toolbar,
            },
            editor.arrange,
        )
        self.assemble(
            [self.gallery(_thumbnails()), w.row(upload, blank), generate],
            [two_way, balance, part, table],
            [Inspector(session).layout],
            [layouts],
            table=self._table_widget,
        )

    def _table_widget(self) -> Any:
        session, table = self.session, Table(self.session)

        def refresh() -> None:
            if session.scene.tools.panel == "table":
                grid.sheet = table.sheet()

        def handle(event: dict[str, Any]) -> None:
            table.handle(event)
            refresh()

        grid = Grid(handle, css_classes=["sheet"])
        session.screen.on_drawn.append(refresh)
        refresh()
        return grid

    def _formula(self, regulariser: str) -> tuple[str, str]:
        drawing, penalty = (
            self.session.drawing,
            self.session.solvers.objective(regulariser, lambda phi: phi._on_arcs),
        )
        floor, limited = "l" if drawing.has_lower else "0", np.isfinite(drawing.capacity).any()
        limits = f"{floor} ≤ x ≤ u" if limited else f"x ≥ {floor}"
        if (
            np.isfinite(drawing.node_capacity) & (drawing.node_capacity > np.abs(drawing.supply))
        ).any():
            limits += "\nout ≤ r,  in ≤ r"
        balance = "out − in = supply,  "
        if surplus := Surplus.of(drawing):
            limit = (
                "0 ≤ out − in ≤ supply at sources"
                if surplus.sign > 0
                else "0 ≤ in − out ≤ demand at sinks"
            )
            balance = f"{limit}\nout − in = supply elsewhere\n"
        return f"min ∑_e c_e x_e{penalty}", balance + limits

"""The widgets and layout of the Graphs page."""

from functools import cache, partial
from typing import Any

import numpy as np
import panel as pn

from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.files import GraphFiles
from explorer.app.graphs.inspector import Inspector
from explorer.app.graphs.session import PRESETS, GraphSession
from explorer.app.ui import widgets as w
from explorer.app.ui.components import Gallery, Upload
from explorer.app.ui.page import Page, thumbnail
from explorer.app.workspace.parts import SceneReader
from explorer.problems.flow import FlowProblem
from explorer.solvers.loop import solve
from explorer.views.flows.registry import FlowViews
from explorer.views.flows.scales import FlowScales
from explorer.views.flows.view import Frame

_PENALTY = {"exact": "", "KL": " + ε x_e (log x_e − 1)", "L2": " + ½ α x_e^2"}
_ROLES = {
    "tail": "From",
    "head": "To",
    "lower": "At least",
    "node": "Node name",
    "lon": "Longitude",
    "lat": "Latitude",
}


@cache
def _thumbnails() -> list[dict[str, str]]:
    items = []
    for name, preset in PRESETS.items():
        views = FlowViews(preset.draft().embedding)
        problem = FlowProblem(**vars(views.embedding.graph))
        result = solve(problem, (1.0 if name == "mesh" else 0.1) * float(problem.cost.mean()), "L2")
        frame = Frame(result, FlowScales.of(result), ["flow"], size=(330, 200))
        picture = views.picture(preset.view or views.names[0], frame)
        for layer in ("texts", "nodes", "arrows"):
            picture.layers.pop(layer, None)
        items.append(thumbnail(name, preset.title, picture))
    return items


class GraphPage(Page):
    session: GraphSession

    def __init__(self, session: GraphSession, read_scene: SceneReader) -> None:
        super().__init__(session, self._formula)
        self.files = GraphFiles(session, read_scene, self.picker.draft)
        gallery = Gallery(
            self.picker.preset,
            items=_thumbnails(),
            current=session.param.preset,
        )
        upload = Upload(
            self.files.add,
            session.refuse,
            label="Open or drop files",
        )
        blank = w.button("New drawing", lambda: self.picker.draft(Drawing.blank()), width=102)
        self._columns = w.column()
        understood = w.fold("How the files were read", lambda: [self._columns])
        w.watch(partial(self._show_columns, understood), (self.files, ["columns"]))

        two_way = w.bound(
            w.Check,
            session.editor,
            "two_way",
            label="Two-way",
            sizing_mode=None,
            align="center",
        )
        w.watch(lambda: two_way.param.update(visible=session.tool == "Draw"), (session, ["tool"]))
        balance = w.button("Balance supplies", session.editor.balance, sizing_mode=None)
        mine = Upload(
            lambda files: session.editor.flow_check.start(files[0]),
            session.refuse,
            label="Check my flow",
        )
        self.sidebar.parts["check"] = mine
        self.assemble(
            [gallery, w.row(upload, blank), understood],
            [two_way, balance],
            [Inspector(session).layout],
        )

    def _show_columns(self, understood: Any) -> None:
        files = self.files
        understood.visible = bool(files.columns.roles)
        if not understood.visible:
            return
        menus = []
        for role, name in files.columns.roles.items():
            label = _ROLES.get(role, role.replace("_", " ").capitalize())
            options = {"(none)": ""} | {column: column for column in files.columns.offered[role]}
            menus.append(
                w.styled(pn.widgets.Select, label=f"{label} is", options=options, value=name)
            )
            menus[-1].param.watch(
                lambda event, role=role: files.reread(**{role: event.new}), "value"
            )
        both = w.styled(
            w.Check,
            label="Make every edge two-way",
            value=files.options.get("directed") is False,
        )
        both.param.watch(lambda event: files.reread(directed=False if event.new else None), "value")
        switches = [both]
        if any(source.suffix == ".tntp" for source in files.sources):
            switches.append(
                w.styled(
                    w.Check,
                    label="Apply the roads' capacities",
                    value=bool(files.options.get("capacities")),
                )
            )
            switches[1].param.watch(lambda event: files.reread(capacities=event.new), "value")
        names = w.note(", ".join(source.name for source in files.sources))
        self._columns.objects = [
            names,
            *switches,
            *(w.row(*menus[k : k + 2]) for k in range(0, len(menus), 2)),
        ]

    def _formula(self, regulariser: str) -> tuple[str, str]:
        drawing, penalty = self.session.drawing, _PENALTY[regulariser]
        floor, limited = "l" if drawing.lower.any() else "0", np.isfinite(drawing.capacity).any()
        limits = f"{floor} ≤ x ≤ u" if limited else f"x ≥ {floor}"
        if (
            np.isfinite(drawing.node_capacity) & (drawing.node_capacity > np.abs(drawing.supply))
        ).any():
            limits += "\nout ≤ r,  in ≤ r"
        return f"min ∑_e c_e x_e{penalty}", f"out − in = supply,  {limits}"

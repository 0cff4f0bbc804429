"""One visitor's app."""

from typing import Any

import panel as pn

from explorer.app import widgets as w
from explorer.app.coupling_page import CouplingPage
from explorer.app.coupling_session import CouplingSession
from explorer.app.drawing import Drawing
from explorer.app.graph_page import GraphPage
from explorer.app.graph_session import GraphSession
from explorer.app.page import Page
from explorer.app.sketch import PRESETS, Sketch
from explorer.errors import InputError
from explorer.problems import presets
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph

TITLE = "Transport Explorer"


def prepare_visit() -> None:
    pn.state.onload(_send_at_once)


def _send_at_once() -> None:
    """Frames and requests wait on each other, so Nagle's algorithm would delay every one."""
    session = getattr(getattr(pn.state.curdoc, "session_context", None), "session", None)
    for connection in getattr(session, "_subscribed_connections", ()):
        connection._socket.set_nodelay(True)


def draft_of(subject: Any) -> Drawing | Sketch:
    if isinstance(subject, (FlowProblem, Graph)):
        return Drawing.of(subject if isinstance(subject, Graph) else subject._graph())
    if not isinstance(subject, (CouplingProblem, BarycenterProblem)):
        raise InputError(
            f"Expected a problem or a result to show, but got {type(subject).__name__}."
        )
    return Sketch("given", given=subject)


def page_for(subject: Drawing | Sketch, **settings: Any) -> Page:
    if isinstance(subject, Drawing):
        graphs = GraphSession()
        graphs.open_drawing(subject, **settings)
        graphs.drafts.past.clear()
        return GraphPage(graphs)
    couplings = CouplingSession()
    couplings.open_sketch(subject, **settings)
    couplings.drafts.past.clear()
    return CouplingPage(couplings)


class App(pn.viewable.Viewer):
    """A page is built when it is first opened, and keeps its work while another is shown."""

    def __init__(self, opening: Drawing | Sketch | None = None) -> None:
        super().__init__()
        prepare_visit()
        self._pages: dict[str, Page] = {}
        if opening is not None:
            self._pages["Graphs" if isinstance(opening, Drawing) else "Couplings"] = page_for(
                opening
            )
        self._tabs = w.styled(
            pn.widgets.RadioButtonGroup,
            options=["Graphs", "Couplings"],
            value=next(iter(self._pages), "Graphs"),
            width=200,
            align="center",
        )
        brand = w.styled(
            pn.pane.HTML, f'<span class="brand">{TITLE}</span>', width=260, align="center"
        )
        header = w.row(
            brand,
            self._tabs,
            height=42,
            styles={"padding": "0 12px", "border-bottom": w.LINE, "align-items": "center"},
        )
        self._layout = pn.Column(
            header,
            sizing_mode="stretch_both",
            margin=0,
            styles={"height": "100vh", "min-width": "1000px", "min-height": "520px"},
        )
        w.watch(self._turn, (self._tabs, ["value"]))
        if pn.state.curdoc and pn.state.curdoc.session_context:
            pn.state.on_session_destroyed(self._close)

    def _turn(self) -> None:
        name = self._tabs.value
        if name not in self._pages:
            if name == "Graphs":
                self._pages[name] = page_for(
                    Drawing.of(presets.obstacles()._graph()),
                    preset="obstacles",
                    schedule="geometric",
                )
            else:
                self._pages[name] = page_for(PRESETS["shapes"][1](), preset="shapes")
        for title, page in self._pages.items():
            page.layout.visible = title == name
            if page.layout not in self._layout.objects:
                self._layout.append(page.layout)

    def _close(self, _: Any) -> None:
        for page in self._pages.values():
            page.session.worker.close()

    def __panel__(self) -> Any:
        return self._layout

"""One visitor's app."""

from typing import Any

import panel as pn

from explorer.app import widgets as w
from explorer.app.drawing import Drawing
from explorer.app.graph_page import GraphPage
from explorer.app.graph_session import GraphSession

TITLE = "Transport Explorer"


def prepare_visit() -> None:
    pn.state.onload(_send_at_once)


def _send_at_once() -> None:
    """Frames and requests wait on each other, so Nagle's algorithm would delay every one."""
    session = getattr(getattr(pn.state.curdoc, "session_context", None), "session", None)
    for connection in getattr(session, "_subscribed_connections", ()):
        connection._socket.set_nodelay(True)


def app(opening: Drawing | None = None) -> Any:
    prepare_visit()
    session = GraphSession()
    session.configure({"schedule": "geometric"})
    if opening is None:
        session.open_preset("obstacles")
    else:
        session.open_drawing(opening)
    session.drafts.past.clear()
    if pn.state.curdoc and pn.state.curdoc.session_context:
        pn.state.on_session_destroyed(lambda _: session.worker.close())
    brand = w.styled(pn.pane.HTML, f'<span class="brand">{TITLE}</span>', width=256, align="center")
    header = w.row(
        brand,
        height=42,
        styles={"padding": "0 12px", "border-bottom": w.LINE, "align-items": "center"},
    )
    return pn.Column(
        header,
        GraphPage(session),
        sizing_mode="stretch_both",
        margin=0,
        styles={"height": "100vh", "min-width": "1000px", "min-height": "520px"},
    )

"""Blank plots for the stage to fill.

Rendering one takes HoloViews a fifth of a second, and its hundred Bokeh models would slow every
later change to the page. So each kind is rendered once, and goes to the browser as a document of
its own, of which the server keeps no copy.
"""

import json
import re
from functools import cache
from typing import Any

import holoviews as hv
import param
from bokeh.embed import json_item
from panel.custom import JSComponent

from explorer.app.ui.components import static
from explorer.views.canvas.picture import Chart, Picture
from explorer.views.render.holo import overlay

_NAME = "<name>"
_KINDS = {"picture": Picture, "chart": Chart}


class LivePlot(JSComponent):
    """A chart comes with its legend, its hover, and a button that enlarges it."""

    item = param.String()
    kind = param.String()
    plot = param.String()

    _esm = static("dom.js", "internals.js", "legend.js", "chart.js", "live_plot.js")
    _stylesheets = [static("theme.css", "legend.css", "chart.css")]  # noqa: RUF012

    def __init__(self, name: str, kind: str, **params: Any) -> None:
        super().__init__(
            item=blank(kind).replace(_NAME, name), kind=kind, plot=name, margin=0, **params
        )


@cache
def blank(kind: str) -> str:
    figure = hv.render(overlay(_KINDS[kind]((0, 0, 1, 1)), _NAME), backend="bokeh")
    figure.update(
        sizing_mode="stretch_both",
        width=None,
        height=None,
        min_width=0,
        min_height=0,
    )
    return re.sub(
        r'"(p\d+)"', rf'"{_NAME}/\1"', json.dumps(json_item(figure), separators=(",", ":"))
    )

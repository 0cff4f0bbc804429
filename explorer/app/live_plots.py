"""Blank plots for the stage to fill.

HoloViews takes a fifth of a second to render one, which a class of visitors would all wait for. So
each kind is rendered once, and every visitor gets a copy of its Bokeh models.
"""

from functools import cache
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.model import Model
from bokeh.models import Plot

from explorer.views.holo import overlay
from explorer.views.picture import Chart, Picture

_NAME = "<name>"


def live_plot(name: str, is_chart: bool, height: int | None = None) -> Any:
    figure = _copy(_original(is_chart), name, {})
    sizing = {"sizing_mode": "stretch_width" if height else "stretch_both", "height": height}
    figure.update(**sizing, width=None, frame_align=False, min_width=0, min_height=0)
    return pn.pane.Bokeh(figure, margin=0, **sizing)


@cache
def _original(is_chart: bool) -> Any:
    return hv.render(
        overlay((Chart if is_chart else Picture)((0, 0, 1, 1)), _NAME), backend="bokeh"
    )


@cache
def _settings(model: Any) -> dict[str, Any]:
    """What has been set on a model, but for what only the browser may set."""
    given = model.properties_with_values(include_defaults=False)
    return {key: value for key, value in given.items() if not model.lookup(key).property.readonly}


def _copy(value: Any, name: str, copies: dict[int, Any]) -> Any:
    if isinstance(value, Model):
        if id(value) not in copies:
            copies[id(value)] = copy = Plot() if isinstance(value, Plot) else type(value)()
            copy.update(**_copy(_settings(value), name, copies))
        return copies[id(value)]
    if isinstance(value, dict):
        return {key: _copy(each, name, copies) for key, each in value.items()}
    if isinstance(value, list):
        return [_copy(each, name, copies) for each in value]
    return value.replace(_NAME, name) if isinstance(value, str) else value

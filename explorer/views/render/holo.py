"""Pictures as HoloViews overlays."""

import re
import sys
from collections.abc import Callable, Sequence
from html import escape
from importlib import import_module
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models
from bokeh.core.properties import field

from explorer.views.canvas import colours
from explorer.views.canvas.picture import (
    CHART,
    PICTURE,
    Chart,
    Columns,
    Layer,
    Picture,
    shades_as_curves,
    traffic_at_rest,
)
from explorer.views.render.sheet import LEAST_PANE, Sheet, Size
from explorer.views.render.styling import enlarged

FONT = "Helvetica, Arial, sans-serif"
# In pixels: the text in a picture, and that on a chart's axes.
TEXT, AXIS_TEXT = 12, 11
# In pixels, round a picture: its labels reach past its bounds.
_MARGIN = 14
# A browser's inch in pixels, and the size in points of a picture's text.
_INCH, _POINTS = 96, 9
_CHART_ASPECT = 0.73
# In a legend: the pixels that a sample takes, and about the width of a letter in sizes of the font.
_SAMPLE, _LETTER = 28, 0.5
# An axis reads its `tags`, so that a live chart can turn logarithmic without being rebuilt.
_TICKS = """
const shown = axis.tags[0] ? 10 ** tick : tick, size = Math.abs(shown)
const text = size && (size < 1e-3 || size >= 1e6) ? Number(shown.toPrecision(2)).toExponential()
  : Number(shown.toPrecision(axis.tags[0] ? 2 : 6)).toLocaleString("en", {maximumFractionDigits: 6})
return text.replace("-", "−").replace("+", "")
"""


def _load_bokeh_plotting() -> None:
    """It imports Matplotlib if it can, and never uses it. That would delay the app's first paint."""
    hidden = sys.modules.setdefault("matplotlib", None) is None  # type: ignore[arg-type]
    try:
        import_module("holoviews.plotting.bokeh")
    finally:
        if hidden:
            del sys.modules["matplotlib"]


_load_bokeh_plotting()


def overlay(
    picture: Picture,
    live: str = "",
    size: Size | None = None,
    alone: bool = True,
    scale: float = 1.0,
) -> Any:
    """With a name in `live`, every layer is there, and its models are named `live`/layer.

    A picture that is not `alone` goes without a toolbar and a key. Its text and marks are `scale` times
    their usual size.
    """
    is_chart = isinstance(picture, Chart)
    size, elements = size or ((440, 320) if is_chart else (560, 400)), []
    layers = enlarged(picture, scale).layers if scale != 1 else picture.layers
    for name, layer in (CHART if is_chart else PICTURE).items():
        columns = layers.get(name) or layer.empty()
        if layer.kind == "shades":
            layer, columns = PICTURE["curves"], shades_as_curves(columns)
        if layer.kind == "traffic":  # The stage moves these dots itself.
            if not live and len(columns["gap"]):
                elements.append(_element(PICTURE["nodes"], traffic_at_rest(columns), name))
        elif live or len(next(iter(columns.values()))):
            elements.append(_element(layer, columns, f"{live}/{name}", scale))
    left, bottom, right, top = picture.bounds
    options: dict[str, Any] = {
        "xlim": (left, right),
        "ylim": (bottom, top),
        "title": _literal(picture.title),
    }
    if not is_chart:
        options |= {"xaxis": None, "yaxis": None, "show_frame": False}
    if live:
        options |= {"responsive": True, "toolbar": None}
    elif is_chart:
        options |= {"width": round(size[0]), "height": round(size[1]), "toolbar": None}
    else:
        extent = np.array([right - left, top - bottom])
        pixel = (extent / np.subtract(size, 2 * _MARGIN)).max()
        options |= {
            "xlim": (left - _MARGIN * pixel, right + _MARGIN * pixel),
            "ylim": (bottom - _MARGIN * pixel, top + _MARGIN * pixel),
            "frame_width": round(extent[0] / pixel) + 2 * _MARGIN,
            "frame_height": round(extent[1] / pixel) + 2 * _MARGIN,
            "toolbar": "right" if alone else None,
        }
    drawn = hv.Overlay(elements or [hv.Points([])]).opts(
        show_legend=False,
        shared_axes=False,
        hooks=[_finish(picture, live, alone, scale)],
        fontsize={"title": _px(13, scale)},
        backend="bokeh",
        **options,
    )
    drawn._picture = picture, size  # For the course's site, which draws it without Bokeh.
    return drawn


def side_by_side(overlays: Sequence[Any], columns: int) -> Any:
    return hv.Layout(overlays).cols(columns).opts(shared_axes=False, toolbar=None, backend="bokeh")


def layout_of(sheet: Sheet, font_size: float | None) -> Any:
    """An overlay of its one picture, or a layout of several. Colour bars and keys add to its size."""
    pictures, size, count = sheet.pictures, sheet.pane, len(sheet.pictures)
    is_chart, scale = isinstance(pictures[0], Chart), (font_size or _POINTS) / _POINTS
    columns = min(count, 2) if is_chart and not sheet.size else sheet.grid[1]
    if sheet.size:
        width, height = sheet.size
        across = _INCH * width / columns
        usual = across * (_CHART_ASPECT if is_chart else size[1] / size[0])
        size = across, _INCH * height / -(-count // columns) if height else usual
        size = max(size[0], scale * LEAST_PANE), max(size[1], scale * LEAST_PANE)
    if sheet.redraw and (sheet.size or font_size):
        pictures = sheet.redraw((size[0] / scale, size[1] / scale))
    own = None if is_chart and not sheet.size else size
    drawn = [overlay(p, size=own, alone=is_chart or count == 1, scale=scale) for p in pictures]
    if count == 1:
        return drawn[0]
    title = {"title": _literal(escape(sheet.title)), "fontsize": {"title": _px(14, scale)}}
    return side_by_side(drawn, columns).opts(backend="bokeh", **(title if sheet.title else {}))


def _literal(title: str) -> str:
    """HoloViews fills in what is between braces."""
    return title.replace("{", "{{").replace("}", "}}")


def _px(size: float, scale: float) -> str:
    return f"{size * scale:.4g}px"


def _element(layer: Layer, columns: Columns, name: str, scale: float = 1.0) -> Any:
    style: dict[str, Any]
    match layer.kind:
        case "images":
            element, style = hv.RGB(np.zeros((2, 2, 4), np.uint8)), {}
        case "areas":
            shapes = [np.c_[x, y] for x, y in zip(columns["xs"], columns["ys"], strict=True)]
            element, style = hv.Polygons(shapes), {"fill_color": field("fill"), "line_color": None}
        case "curves":
            element = hv.Path(
                [np.c_[x, y] for x, y in zip(columns["xs"], columns["ys"], strict=True)]
            )
            style = {
                "line_color": field("colour"),
                "line_width": field("width"),
                "line_join": "bevel",
            }
        case "hairlines":
            element, style = (
                hv.Curve(columns, "x", "y"),
                {"line_color": layer.colour, "line_width": 1},
            )
        case "segments":
            element = hv.Segments(columns, ["x0", "y0", "x1", "y1"])
            style = {
                "line_color": field("colour"),
                "line_width": field("width"),
                "line_cap": "round",
            }
        case "points":
            element = hv.Points(columns, ["x", "y"])
            style = {
                "size": field("size"),
                "angle": field("angle"),
                "marker": layer.marker or field("marker"),
            }
            style |= {
                "fill_color": field("fill"),
                "line_color": field("rim"),
                "line_width": 1 if layer.marker else 1.5,
            }
            if layer.marker == "triangle":
                style["line_color"] = None
        case _:
            element = hv.Labels(columns, ["x", "y"], "text")
            style = {
                "text_color": field("colour"),
                "y_offset": field("lift"),
                "text_font_size": _px(TEXT, scale),
            }
            style |= {
                "text_font": {"value": FONT},
                "background_fill_color": "#ffffffe8",
                "padding": 1,
                "border_radius": 3,
            }
    if layer.dashed:
        style["line_dash"] = [3, 3]

    def bind(plot: Any, _: Any) -> None:
        """HoloViews would fold a constant column into the style, and it could then never change."""
        plot.handles["source"].update(name=name, data=dict(columns), syncable=False)
        renderer = plot.handles["glyph_renderer"]
        if layer.kind == "areas":
            renderer.glyph = models.Patches(xs="xs", ys="ys")
        renderer.glyph.update(name=f"{name}-glyph", syncable=False, **style)
        renderer.update(
            selection_glyph=None, nonselection_glyph=None, muted_glyph=None, hover_glyph=None
        )

    return element.opts(hooks=[bind], apply_ranges=False, default_tools=[], backend="bokeh")


def _finish(picture: Picture, live: str, alone: bool, scale: float) -> Callable[[Any, Any], None]:
    def finish(plot: Any, _: Any) -> None:
        figure = plot.state
        figure.update(
            name=live or None, output_backend="canvas", lod_threshold=None, outline_line_color=None
        )
        if isinstance(picture, Chart):
            _axes(figure, picture, live, _px(AXIS_TEXT, scale))
        else:
            zoom = models.WheelZoomTool(zoom_on_axis=False)
            figure.toolbar.update(tools=[models.PanTool(), zoom, models.ResetTool()], logo=None)
            figure.toolbar.update(active_drag="auto", active_scroll=None)
            figure.min_border = 0
        if live:
            figure.title, figure.toolbar.tools = None, []  # The stage has its own.
            for model in (figure, figure.x_range, figure.y_range):
                model.syncable = False
            return
        figure.title.update(text_font=FONT, text_font_style="normal")
        if re.search(r"\$\$|\\[\[(]", picture.title):  # Bokeh would set it as a formula.
            figure.title.text = models.PlainText(picture.title)
        _add_bars(figure, picture, _px(11, scale))
        if alone and picture.key:
            _add_legend(figure, picture, 11 * scale)
        if isinstance(picture, Chart):
            _add_hover(figure, picture)

    return finish


def _add_bars(figure: Any, picture: Picture, font: str) -> None:
    width = int(0.8 * (figure.frame_width or 0.8 * figure.width))
    for bar in picture.bars:
        kind = models.LogColorMapper if bar.log else models.LinearColorMapper
        mapper = kind(
            palette=[f"#{colour:08x}" for colour in bar.table], low=bar.low, high=bar.high
        )
        title = {
            "title": bar.title,
            "title_text_font_style": "normal",
            "title_text_font_size": font,
            "major_label_text_font_size": font,
        }
        figure.add_layout(
            models.ColorBar(
                color_mapper=mapper, width=width, height=8, padding=4, location="center", **title
            ),
            "below",
        )


def _add_legend(figure: Any, picture: Picture, font: float) -> None:
    small, items = {"label_text_font_size": _px(font, 1), "label_text_font": FONT}, []
    for key in picture.key:
        # A legend draws an entry from a renderer's first point, so each needs one, though unseen.
        nowhere = [np.nan], [np.nan]
        if key.shape == "ring":
            sample = figure.scatter(*nowhere, size=12, fill_color=None, line_color=key.colour)
        elif key.shape in ("square", "circle", "triangle"):
            sample = figure.scatter(*nowhere, marker=key.shape, size=12, color=key.colour)
        else:
            dash = [3, 3] if key.shape == "dashed" else []
            sample = figure.line(*nowhere, color=key.colour, width=2, line_dash=dash)
        items.append(models.LegendItem(label={"value": key.text}, renderers=[sample]))
    widest = _SAMPLE + _LETTER * font * max(len(key.text) for key in picture.key)
    columns = int(np.clip((figure.frame_width or figure.width) // widest, 1, len(items)))
    legend = models.Legend(items=items, ncols=columns, border_line_color=None, padding=0, **small)
    figure.add_layout(legend, "above" if isinstance(picture, Chart) else "below")


def _add_hover(figure: Any, chart: Chart) -> None:
    readings = {
        f"$snap_{side}": models.CustomJSHover(
            code=f"const tick = value; {_TICKS}", args={"axis": axis}
        )
        for side, axis in (("x", figure.xaxis[0]), ("y", figure.yaxis[0]))
    }
    lines = [
        renderer for renderer in figure.renderers if isinstance(renderer.glyph, models.MultiLine)
    ]
    rows = [(chart.x_label, "$snap_x{0}"), (chart.y_label or "value", "$snap_y{0}")]
    figure.add_tools(models.HoverTool(renderers=lines, tooltips=rows, formatters=readings))


def _axes(figure: Any, chart: Chart, live: str, font: str) -> None:
    figure.toolbar.update(tools=[], logo=None, active_drag=None, active_scroll=None)
    figure.update(min_border=4, min_border_right=12)
    for side, axis, label, log in (
        ("x", figure.xaxis[0], chart.x_label, chart.log_x),
        ("y", figure.yaxis[0], chart.y_label, chart.log_y),
    ):
        axis.update(name=f"{live}/{side}", tags=[log], axis_label=label, syncable=False)
        axis.formatter = models.CustomJSTickFormatter(code=_TICKS, args={"axis": axis})
        axis.ticker.update(
            desired_num_ticks=5,
            num_minor_ticks=0,
            name=f"{live}/{side}-ticks",
            min_interval=chart.tick_spacing(side),
        )
        axis.update(
            axis_line_color=colours.GROUND,
            major_tick_line_color=colours.GROUND,
            major_tick_in=0,
            major_tick_out=3,
        )
        axis.update(
            major_label_text_color=colours.MUTED,
            major_label_text_font_size=font,
            major_label_text_font=FONT,
        )
        axis.update(
            axis_label_text_color=colours.MUTED,
            axis_label_text_font_size=font,
            axis_label_text_font=FONT,
        )
        axis.update(axis_label_text_font_style="normal", axis_label_standoff=0)

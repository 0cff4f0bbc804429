"""A picture's layers as Matplotlib artists."""

from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform, offset_copy

from explorer.views.canvas import colours
from explorer.views.canvas.picture import (
    CHART,
    PICTURE,
    Chart,
    Columns,
    Layer,
    Picture,
    traffic_at_rest,
)
from explorer.views.charts.axes import tick_label
from explorer.views.render.lettering import Lettering, printable
from explorer.views.render.svg import corners, pieces

# In pixels: the length of a dash and of the gap after it.
DASH = 3.0
_PLATE = {"boxstyle": "round,pad=0.07,rounding_size=0.5", "fc": "#ffffffd8", "ec": "none", "lw": 0}


def rgba(packed: Any) -> np.ndarray:
    return colours.channels(packed) / 255


def add_layers(ax: Axes, picture: Picture, letters: Lettering) -> list[Any]:
    """Each layer's name is its artists' label. They lie under whatever lines a user adds."""
    chart, drawn = isinstance(picture, Chart), []
    for depth, (name, layer) in enumerate((CHART if chart else PICTURE).items()):
        columns = picture.layers.get(name)
        if columns and len(next(iter(columns.values()))):
            for artist in _artists(ax, layer, columns, letters, chart):
                artist.set(zorder=1.5 + depth / 50, label=f"_{name}", in_layout=False)
                drawn.append(artist)
    return drawn


def _artists(ax: Axes, layer: Layer, c: Columns, letters: Lettering, chart: bool) -> list[Any]:
    def at(x: Any, y: Any) -> np.ndarray:
        """A chart has the logarithms of what its axes show."""
        places = np.c_[x, y].astype(float)
        for k, scale in enumerate((ax.get_xscale(), ax.get_yscale())):
            if scale == "log":
                places[:, k] = 10 ** np.clip(places[:, k], -300, 300)
        return places

    def stroked(lines: Any, colour: Any, width: Any, cap: Any = "round") -> list[Any]:
        strokes = LineCollection(
            lines,
            colors=colour,
            linewidths=letters.pixel * width,
            linestyles=[(0, (DASH, DASH))] if layer.dashed else "solid",
            capstyle="butt" if layer.dashed else cap,
            joinstyle="round",
            snap=False,
        )
        return [ax.add_collection(strokes, autolim=False)]

    match layer.kind:
        case "images":
            return [
                ax.imshow(
                    pixels[..., None].view(np.uint8),
                    extent=(x, x + dw, y, y + dh),
                    origin="lower",
                    aspect=ax.get_aspect(),
                    interpolation="none",
                    transform=ax.transLimits + ax.transAxes,
                )
                for pixels, x, y, dw, dh in zip(
                    c["image"], c["x"], c["y"], c["dw"], c["dh"], strict=True
                )
            ]
        case "areas":
            shapes = list(map(at, c["xs"], c["ys"]))
            areas = PolyCollection(shapes, facecolors=rgba(c["fill"]), linewidths=0)
            return [ax.add_collection(areas, autolim=False)]
        case "curves" if chart:
            return [
                ax.add_line(
                    Line2D(
                        *at(xs, ys).T,
                        color=tuple(colour),
                        linewidth=letters.pixel * float(width),
                        linestyle=(0, (DASH, DASH)) if layer.dashed else "solid",
                        marker="none",
                    )
                )
                for xs, ys, colour, width in zip(
                    c["xs"], c["ys"], rgba(c["colour"]), c["width"], strict=True
                )
            ]
        case "curves":
            parts = [pieces(line) for line in map(at, c["xs"], c["ys"])]
            own = np.repeat(np.arange(len(parts)), list(map(len, parts)))
            lines = [piece for part in parts for piece in part]
            return stroked(lines, rgba(c["colour"])[own], c["width"][own]) if lines else []
        case "hairlines":
            return stroked(at(c["x"], c["y"]).reshape(-1, 3, 2)[:, :2], layer.colour, 1.0, "butt")
        case "segments" | "shades":
            ends = np.stack([at(c["x0"], c["y0"]), at(c["x1"], c["y1"])], axis=1)
            order = np.argsort(~c["colour"]) if layer.kind == "shades" else slice(None)
            return stroked(ends[order], rgba(c["colour"])[order], c["width"][order])
        case "traffic":
            return _artists(ax, PICTURE["nodes"], traffic_at_rest(c), letters, chart)
        case "points":
            places, found = at(c["x"], c["y"]), []
            markers = [layer.marker] * len(places) if layer.marker else c["marker"]
            for marker, run in groupby(range(len(places)), markers.__getitem__):
                own = np.array(list(run))
                angles = c["angle"][own] if c["angle"][own].any() else [0.0]
                points = PathCollection(
                    [outline(marker, angle) for angle in angles],
                    np.square(letters.pixel * c["size"][own]),
                    offsets=places[own],
                    offset_transform=ax.transData,
                    transform=IdentityTransform(),
                    facecolors=rgba(c["fill"][own]),
                    edgecolors=rgba(c["rim"][own]),
                    linewidths=letters.pixel,
                    snap=False,
                )
                found.append(ax.add_collection(points, autolim=False))
            return found
        case _:
            return [
                ax.text(
                    x,
                    y,
                    printable(text),
                    ha="center",
                    va="center_baseline",
                    bbox=_PLATE,
                    clip_on=True,
                    transform=offset_copy(
                        ax.transData, ax.figure.figure, y=-letters.pixel * lift, units="points"
                    ),
                    **letters.style(tuple(colour)),
                )
                for (x, y), text, colour, lift in zip(
                    at(c["x"], c["y"]), c["text"], rgba(c["colour"]), c["lift"], strict=True
                )
                if text
            ]


def outline(marker: str, angle: float = 0.0) -> Path:
    """Of a marker of size 1."""
    if marker == "circle":
        return Path.circle(radius=0.5)
    points = corners(marker, 1.0, angle) * [1, -1]
    return Path(np.r_[points, points[:1]], closed=True)


def set_axes(ax: Axes, chart: Chart, letters: Lettering) -> None:
    """They are in the chart's own units, so that a user can add curves."""
    for side, axis, label, log in (
        ("x", ax.xaxis, chart.x_label, chart.log_x),
        ("y", ax.yaxis, chart.y_label, chart.log_y),
    ):
        low, high = map(float, chart.bounds[side == "y" :: 2])
        limits = (10**low, 10**high) if log else (low, high)
        ax.set(**{f"{side}scale": "log" if log else "linear", f"{side}lim": limits})
        axis.set_label_text(printable(label), **letters.style())
        axis.labelpad = 0.3 * letters.size
        axis.set_minor_locator(ticker.NullLocator())
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: tick_label(value)))
        axis.set_major_locator(
            ticker.LogLocator(subs=(1,) if high - low >= 2 else (1, 2, 5))
            if log
            else ticker.MaxNLocator(
                "auto", steps=[1, 2, 5, 10], integer=bool(chart.tick_spacing(side))
            )
        )
    set_ticks(ax, letters)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set(color=colours.MUTED, linewidth=0.8 * letters.pixel)


def set_ticks(ax: Axes, letters: Lettering) -> None:
    ax.tick_params(
        direction="out",
        length=0.3 * letters.size,
        width=0.8 * letters.pixel,
        pad=0.25 * letters.size,
        color=colours.MUTED,
        labelcolor=colours.INK,
        labelsize=letters.size,
        labelfontfamily=letters.font.get_family(),
    )
    for tick in (*ax.xaxis.majorTicks, *ax.yaxis.majorTicks):  # Later ticks copy the first.
        tick.label1.set_usetex(False)

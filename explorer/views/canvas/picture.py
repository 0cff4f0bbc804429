"""A picture as plain columns of numbers, in a fixed stack of layers.

Because the stack never changes, a live plot is built once and then only given new columns. Zoom
survives, and a frame costs no more than its arrays. Sizes and widths are in pixels.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer._arrays import Floats
from explorer.views.canvas import colours
from explorer.views.canvas.colours import Scale

Columns = dict[str, Any]
Bounds = tuple[float, float, float, float]

# The shades of a logarithmic scale that thin lines are drawn in: two for each power of ten.
_SHADES, _THIN_UP_TO = 2 * colours.DECADES + 1, 0.7
# Of travelling dots, in pixels, and in pixels a second.
DOT_SIZE, DOT_SPEED = 4.0, 36.0

COLUMNS = {
    "images": ("image", "x", "y", "dw", "dh"),
    "areas": ("xs", "ys", "fill"),
    "curves": ("xs", "ys", "colour", "width"),
    "hairlines": ("x", "y"),
    "segments": ("x0", "y0", "x1", "y1", "colour", "width"),
    "shades": ("x0", "y0", "x1", "y1", "colour", "width"),
    "points": ("x", "y", "size", "fill", "rim", "angle", "marker"),
    "texts": ("x", "y", "text", "colour", "lift"),
    "traffic": ("x0", "y0", "x1", "y1", "gap", "phase"),
}


@dataclass(frozen=True)
class Layer:
    """Hairlines are one stroke of one `colour`, which is far faster to paint than many segments.

    Shades are segments of a few colours. They are painted as a stroke for each, but sent as segments,
    whose ends need not be sent again. A curve is broken wherever it has a NaN. Traffic is dots that travel
    along segments, `gap` apart.
    """

    kind: str
    colour: str = ""
    dashed: bool = False
    marker: str = ""

    def empty(self) -> Columns:
        return {name: [] for name in COLUMNS[self.kind] if name != "marker" or not self.marker}


PICTURE = {
    "images": Layer("images"),
    "areas": Layer("areas"),
    "halos": Layer("segments"),
    "ground": Layer("hairlines", colours.ZERO),
    "dashes": Layer("hairlines", "#b4bbc5", dashed=True),
    "under": Layer("points"),
    "shades": Layer("shades"),
    "curves": Layer("curves"),
    "lines": Layer("segments"),
    "arrows": Layer("points", marker="triangle"),
    "traffic": Layer("traffic", colours.TRAFFIC),
    "backings": Layer("segments"),
    "nodes": Layer("points", marker="circle"),
    "marks": Layer("points"),
    "texts": Layer("texts"),
}
CHART = {
    "images": Layer("images"),
    "areas": Layer("areas"),
    "rules": Layer("segments"),
    "dashed": Layer("curves", dashed=True),
    "curves": Layer("curves"),
    "cursor": Layer("segments"),
    "dots": Layer("points", marker="circle"),
}


@dataclass(frozen=True)
class Key:
    """An entry of the legend. `shape` is line, thin, dashed, circle, ring, square or triangle."""

    shape: str
    colour: str
    text: str


@dataclass
class Picture:
    """`bounds` is left, bottom, right and top. Both axes have one scale.

    A visitor can drag the `handles`.
    """

    bounds: Bounds
    layers: dict[str, Columns] = field(default_factory=dict)
    key: list[Key] = field(default_factory=list)
    bars: list[Scale] = field(default_factory=list)
    title: str = ""
    handles: list[tuple[float, float]] = field(default_factory=list)

    def add(self, layer: str, columns: Columns) -> None:
        """Put more rows on top of those that the layer has."""
        if (old := self.layers.get(layer)) is not None:
            columns = {
                k: v + columns[k] if isinstance(v, list) else np.concatenate([v, columns[k]])
                for k, v in old.items()
            }
        self.layers[layer] = columns


@dataclass
class Chart(Picture):
    """A picture with axes. On a logarithmic axis the coordinates are the powers of ten."""

    x_label: str = ""
    y_label: str = ""
    log_x: bool = False
    log_y: bool = False

    def tick_spacing(self, side: str) -> int:
        """The least spacing of ticks: whole powers of ten, steps or stages, if the axis has room."""
        low, high = self.bounds[side == "y" :: 2]
        return int(
            high - low > 1.9
            and (self.log_y if side == "y" else self.log_x or self.x_label in ("step", "stage"))
        )


def _floats(values: ArrayLike, count: int) -> np.ndarray:
    return np.broadcast_to(values, count).astype(np.float32)


def _colours(values: Any, count: int) -> np.ndarray:
    return np.broadcast_to(
        colours.packed(values) if isinstance(values, str) else values, count
    ).astype(np.uint32)


def _xy(places: ArrayLike) -> np.ndarray:
    return np.ascontiguousarray(np.reshape(places, (-1, 2)).T, np.float32)


def segments(starts: ArrayLike, ends: ArrayLike, colour: Any, width: ArrayLike) -> Columns:
    (x0, y0), (x1, y1) = _xy(starts), _xy(ends)
    style = {"colour": _colours(colour, len(x0)), "width": _floats(width, len(x0))}
    return {"x0": x0, "y0": y0, "x1": x1, "y1": y1} | style


def hairlines(starts: ArrayLike, ends: ArrayLike) -> Columns:
    first, last = np.reshape(starts, (-1, 2)), np.reshape(ends, (-1, 2))
    stroke = np.full((2, len(first), 3), np.nan, np.float32)
    stroke[..., 0], stroke[..., 1] = first.T, last.T
    return {"x": stroke[0].ravel(), "y": stroke[1].ravel()}


def points(
    places: ArrayLike,
    size: ArrayLike,
    fill: Any,
    rim: Any = colours.CLEAR,
    marker: str = "",
    angle: ArrayLike = 0.0,
) -> Columns:
    x, y = _xy(places)
    n = len(x)
    style = {"size": _floats(size, n), "fill": _colours(fill, n), "rim": _colours(rim, n)}
    return (
        {"x": x, "y": y, "angle": _floats(angle, n)}
        | style
        | ({"marker": [marker] * n} if marker else {})
    )


def arrowheads(places: Floats, directions: Floats, size: ArrayLike, colour: Any) -> Columns:
    return points(places, size, colour, angle=np.arctan2(-directions[:, 0], directions[:, 1]))


def texts(
    places: ArrayLike, words: Sequence[str], colour: Any = colours.INK, lift: ArrayLike = 0.0
) -> Columns:
    x, y = _xy(places)
    return {
        "x": x,
        "y": y,
        "text": list(words),
        "colour": _colours(colour, len(x)),
        "lift": -_floats(lift, len(x)),
    }


def area(x: ArrayLike, y: ArrayLike, fill: Any) -> Columns:
    return {
        "xs": [np.array(x, np.float32)],
        "ys": [np.array(y, np.float32)],
        "fill": _colours(fill, 1),
    }


def curves(
    xs: Sequence[ArrayLike], ys: Sequence[ArrayLike], colour: Any, width: ArrayLike = 2.0
) -> Columns:
    style = {"colour": _colours(colour, len(xs)), "width": _floats(width, len(xs))}
    return {
        "xs": [np.array(x, np.float32) for x in xs],
        "ys": [np.array(y, np.float32) for y in ys],
    } | style


def curve(line: ArrayLike, colour: Any, width: float = 2.0) -> Columns:
    x, y = _xy(line)
    return curves([x], [y], colour, width)


def shaded(
    starts: Floats, ends: Floats, amounts: Floats, scale: Scale, widths: tuple[float, float]
) -> Columns:
    """Many thin segments by their amounts, in a few shades.

    Only the darkest are wider than a pixel, since a browser paints such lines several times slower.
    """
    shade = np.rint(scale.share(amounts) * (_SHADES - 1)).astype(int)
    share, (least, most) = np.linspace(0, 1, _SHADES), widths
    tints = scale.table[(255 * share).astype(np.uint8)]
    sizes = np.interp(share, (0, _THIN_UP_TO, 1), (min(least, 1), min(most, 1), most))
    return segments(starts, ends, tints[shade], sizes[shade])


def shades_as_curves(columns: Columns) -> Columns:
    """One stroke for each shade, the darkest on top. `plots.js` does the same for a live plot."""
    tints, first = (found[::-1] for found in np.unique(columns["colour"], return_index=True))
    starts, ends = (np.c_[columns[f"x{k}"], columns[f"y{k}"]] for k in (0, 1))
    strokes = [hairlines(starts[own], ends[own]) for own in columns["colour"] == tints[:, None]]
    xs, ys = ([stroke[axis] for stroke in strokes] for axis in "xy")
    return curves(xs, ys, tints, np.asarray(columns["width"])[first])


def traffic(starts: Floats, ends: Floats, gaps: ArrayLike, phases: ArrayLike) -> Columns:
    (x0, y0), (x1, y1) = _xy(starts), _xy(ends)
    spacing = {"gap": _floats(gaps, len(x0)), "phase": _floats(phases, len(x0))}
    return {"x0": x0, "y0": y0, "x1": x1, "y1": y1} | spacing


def traffic_outside(columns: Columns, centres: Floats, halves: Floats) -> Columns:
    """Without what passes through these boxes. The dots keep their rhythm on either side."""
    starts, ends = (np.c_[columns[f"x{k}"], columns[f"y{k}"]] for k in (0, 1))
    gaps, phases = columns["gap"], columns["phase"]
    for centre, half in zip(centres, halves, strict=True):
        way = ends - starts
        walls = (centre + np.array([[-half], [half]]) - starts) / np.where(way == 0, 1e-30, way)
        enters, leaves = walls.min(axis=0).max(axis=1), walls.max(axis=0).min(axis=1)
        cut = (enters < leaves) & (enters < 1) & (leaves > 0)
        before, after = ~cut | (enters > 0), cut & (leaves < 1)
        passed = leaves[after] * np.hypot(*way[after].T) / gaps[after]
        short = starts + way * np.where(cut, enters, 1)[:, None]
        starts = np.r_[starts[before], starts[after] + way[after] * leaves[after, None]]
        ends = np.r_[short[before], ends[after]]
        gaps, phases = (
            np.r_[gaps[before], gaps[after]],
            np.r_[phases[before], (phases[after] - passed) % 1],
        )
    return traffic(starts, ends, gaps, phases)


def traffic_at_rest(columns: Columns) -> Columns:
    """Its dots at one moment, as points, for a picture that cannot move."""
    starts, ends = (np.c_[columns[f"x{k}"], columns[f"y{k}"]] for k in (0, 1))
    lengths, gaps, phases = np.hypot(*(ends - starts).T), columns["gap"], columns["phase"]
    counts = np.ceil(np.maximum(lengths / gaps - phases, 0)).astype(int)
    own = np.repeat(np.arange(len(counts)), counts)
    turn = np.arange(len(own)) - np.repeat(np.cumsum(counts) - counts, counts)
    share = (turn + phases[own]) * gaps[own] / lengths[own]
    return points(starts[own] + share[:, None] * (ends - starts)[own], DOT_SIZE, colours.TRAFFIC)


def image(packed: np.ndarray, bounds: Bounds) -> Columns:
    """Packed colours with the first row on top, turned into the bytes that Bokeh wants."""
    left, bottom, right, top = map(float, bounds)
    pixels = np.ascontiguousarray(packed[::-1], ">u4").view("<u4")
    return {
        "image": [pixels],
        "x": [left],
        "y": [bottom],
        "dw": [right - left],
        "dh": [top - bottom],
    }


def around(places: Floats, margin: float = 0.03) -> Bounds:
    if not len(places):
        return (0.0, 0.0, 10.0, 7.0)
    low, high = places.min(axis=0), places.max(axis=0)
    pad = margin * (high - low).max() or 1.0
    return (float(low[0] - pad), float(low[1] - pad), float(high[0] + pad), float(high[1] + pad))


def tiny_number(log10: float) -> str:
    """A positive number from its logarithm, even if it is below the least float."""
    if log10 > -300:
        return number(10**log10)
    return f"{10 ** (log10 % 1):.2g}e−{-int(np.floor(log10))}"


def number(value: float, digits: int = 3) -> str:
    """Short, with thousands grouped and a true minus."""
    text = f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e10 else f"{value + 0.0:.{digits}g}"
    return text.replace("e-0", "e-").replace("-", "−").replace("inf", "∞")

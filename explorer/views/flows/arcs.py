"""The arcs of a graph: a logarithmic colour and a width for each flow, and grey for exactly none."""

from typing import Any

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.picture import Key, Picture
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.lens import Lens, largest

# What a browser paints in good time. Past these counts the picture is simplified, and says so.
MOST_LINES, _MOST_HAIRLINES, _MOST_ARROWS, _MOST_DOTTED = 2500, 60_000, 600, 1200
# Idle edges are dashed in a graph of up to this many, and show their direction up to this many in view.
_MOST_DASHED, _MOST_DIRECTED = 60, 1500
# In pixels: the widths of the least flow and of the largest that is still a hairline, the shortest
# usual edge that has arrows, and the gap between the dots of a full flow.
_HAIRLINES, _ROOM_FOR_ARROWS, _DOT_GAP = (0.9, 1.5), 22, 9
# A flow below this share of a full one would send a dot less than once a minute.
_LEAST_DOTTED = 0.004
_GOLDEN = (5**0.5 - 1) / 2


def add_arcs(picture: Picture, lens: Lens, flow: Floats | None) -> None:
    at, lanes = lens.at, lens.at.lanes
    carried: Any = np.zeros(len(lanes)) if flow is None else np.bincount(at.lane, flow, len(lanes))
    drawn = lens.arcs[lanes] if len(lanes) > _MOST_HAIRLINES else np.ones(len(lanes), bool)
    rasterised = drawn.sum() > _MOST_HAIRLINES
    if rasterised:
        ink = Scale("", ("#66727f00", "#66727f60"), 0, at.density.max())
        picture.add("images", draw.image(ink(at.density), at.bounds))
        text = f"rasterised, but for the {MOST_LINES:,} largest flows"
        picture.key.append(Key("square", colours.GROUND, text))
    elif len(idle := lanes[drawn & (carried == 0)]):
        layer, shape = ("dashes", "dashed") if len(lanes) <= _MOST_DASHED else ("ground", "thin")
        picture.add(layer, draw.hairlines(*at.curves.pieces(idle)[:2]))
        picture.key.append(Key(shape, "#b4bbc5", "edge" if flow is None else "exactly 0"))
    in_view = lens.arcs[lanes]
    if in_view.sum() <= _MOST_DIRECTED and lens.spacing > _ROOM_FOR_ARROWS:
        one_way = lanes[
            in_view & (carried == 0) & (np.bincount(at.lane, minlength=len(lanes)) == 1)
        ]
        if at.tiers and len(lanes) > _MOST_DASHED // 2:  # Only what does not run to the right.
            one_way = one_way[at.ends[one_way, 0] <= at.starts[one_way, 0]]
        add_arrowheads(picture, at, one_way, min(4 + lens.spacing / 15, 11), "#aab2bc")
    if flow is not None:
        scale = lens.scales.amounts
        picture.bars.append(scale)
        if not rasterised:
            used = drawn & (carried > 0)
            _thin_flows(picture, lens, lanes[used], carried[used], scale)
        _wide_flows(picture, lens, flow, scale)


def add_traffic(picture: Picture, lens: Lens, flow: Floats) -> None:
    """All dots have one speed, and so the number that pass in a second is in proportion to the flow."""
    at, share = lens.at, flow / lens.scales.flow
    arcs = largest(flow, lens.arcs & (share > _LEAST_DOTTED) & (at.lengths > 0), _MOST_DOTTED)
    gaps = np.maximum(_DOT_GAP / share[arcs], 1) / lens.zoom
    # They keep off the markers of sources and sinks.
    (starts, ends, own), supply = at.curves.pieces(arcs), at.graph.supply
    lengths = np.hypot(*(ends - starts).T) + 1e-300
    first, last = np.diff(own, prepend=-1) != 0, np.diff(own, append=-1) != 0
    before = np.cumsum(lengths) - lengths
    phases = (arcs[own] * _GOLDEN - (before - before[first][own]) / gaps[own]) % 1
    step = (ends - starts) * np.minimum((lens.dot + 3) / (lens.zoom * lengths[:, None]), 0.45)
    starts = starts + step * (first & (supply[at.graph.tails[arcs[own]]] != 0))[:, None]
    ends = ends - step * (last & (supply[at.graph.heads[arcs[own]]] != 0))[:, None]
    picture.add("traffic", draw.traffic(starts, ends, gaps[own], phases))


def _thin_flows(picture: Picture, lens: Lens, arcs: Ints, amounts: Floats, scale: Scale) -> None:
    starts, ends, own = lens.at.curves.pieces(arcs)
    least, most = np.multiply(_HAIRLINES, np.clip(lens.spacing / 14, 0.6, 1.2))
    picture.add("shades", draw.shaded(starts, ends, amounts[own], scale, (least, most)))


def _wide_flows(picture: Picture, lens: Lens, flow: Floats, scale: Scale) -> None:
    """Those that are wider than a hairline. The lesser flow of an edge is drawn inside the greater."""
    at, least = lens.at, lens.scales.flow * (_HAIRLINES[1] / lens.widest) ** (1 / 0.6)
    wide = largest(flow, lens.arcs & (flow >= least), MOST_LINES)
    wide = wide[np.argsort(-flow[wide], kind="stable")]
    width, leading = lens.widths(flow[wide]), np.zeros(len(wide), bool)
    leading[np.unique(at.lane[wide], return_index=True)[1]] = True
    colour = np.where(leading, scale(flow[wide]), packed(colours.BACKFLOW))
    picture.add("lines", at.curves.segments(wide, colour, width))
    size = 1.5 * width + min(8, lens.spacing / 8 + 1)
    fits = at.lengths[wide] * lens.zoom > np.maximum(1.5 * size, _ROOM_FOR_ARROWS)
    shown = np.flatnonzero(fits)[:_MOST_ARROWS]
    add_arrowheads(picture, at, wide[shown], size[shown], colour[shown])
    loops = at.starts[
        wide[(at.graph.tails[wide] == at.graph.heads[wide]) & (at.lengths[wide] == 0)]
    ]
    picture.add("marks", draw.points(loops, 2.5 * lens.dot, colours.CLEAR, colours.FLOW, "circle"))
    if not leading.all():
        picture.key.append(Key("thin", colours.BACKFLOW, "backflow"))


def add_arrowheads(picture: Picture, at: Embedding, arcs: Ints, size: Any, colour: Any) -> None:
    picture.add("arrows", draw.arrowheads(*at.curves.along(arcs, 0.56), size, colour))

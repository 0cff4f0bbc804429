"""The arcs of a graph: a logarithmic colour and a width for each flow, and grey for exactly none."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from explorer._arrays import Floats, Ints
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.picture import Key, Picture, number
from explorer.views.flows.embedding import MOST_LABELLED, Embedding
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
# Half a letter's width and height, in pixels.
_HALF_LETTER = 3.2, 7.0
# Where along an arc its labels may go, the best first: short of the arrowhead. They want this many pixels
# between them and any other arc.
_SHARES, _CLEAR = np.array([0.42, 0.3, 0.72, 0.2, 0.82]), 30
_GOLDEN = (5**0.5 - 1) / 2


def add_arcs(
    picture: Picture, lens: Lens, flow: Floats | None, changes: Floats | None = None
) -> None:
    """`changes` are written beside the arcs, where there is no flow to write."""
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
        add_arrowheads(picture, at, one_way, min(4 + lens.spacing / 15, 11), "#aab2bc")
    if flow is not None:
        scale = Scale.of_amounts("flow", lens.scales.flow)
        picture.bars.append(scale)
        if not rasterised:
            used = drawn & (carried > 0)
            _thin_flows(picture, lens, lanes[used], carried[used], scale)
        _wide_flows(picture, lens, flow, scale)
    if in_view.sum() <= _MOST_DIRECTED:
        _labels(picture, lens, flow, changes)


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


def _labels(picture: Picture, lens: Lens, flow: Floats | None, changes: Floats | None) -> None:
    """Costs and flows where there is room, and capacities wherever they are few."""
    at, graph = lens.at, lens.at.graph
    limit = np.full(len(graph.cost), np.inf) if graph.capacity is None else graph.capacity
    order = np.flatnonzero(lens.arcs)
    weight = flow if changes is None else np.abs(changes)
    order = order if weight is None else order[np.argsort(-weight[order], kind="stable")]
    arcs = order[np.sort(np.unique(at.lane[order], return_index=True)[1])]
    full = lens.labelled and len(arcs) <= (MOST_LABELLED if lens.arcs.all() else 3 * MOST_LABELLED)
    if not full:
        arcs = arcs[np.isfinite(limit[arcs]) if changes is None else changes[arcs] != 0]
    if not len(arcs) or (len(arcs) > MOST_LABELLED and not full):
        return
    facts = [
        [f"cost {number(graph.cost[arc])}"] * full
        + [f"≤ {number(limit[arc])}"] * bool(limit[arc] < np.inf and (full or changes is None))
        for arc in arcs
    ]
    middle, along = at.curves.along(arcs, _clear_shares(lens, arcs) if full else _SHARES[0])
    across = along @ [[0, 1], [-1, 0]] / (np.hypot(*along.T)[:, None] * lens.zoom + 1e-300)
    # The longer text goes on the outer side, or else below.
    inwards = at.places.mean(axis=0) + np.array([0, 1e-3 * at.extent]) - middle
    across *= np.where((across * inwards).sum(axis=1, keepdims=True) < 0, -1, 1)
    # Text is wider than it is tall, so it needs more room beside an upright arc.
    aside = across * (0.75 * lens.widest + np.array([32, 13]))
    sides = [(middle - aside, list(map(", ".join, facts)), colours.MUTED)]
    if full and flow is not None:
        amounts = [number(x) if x > 1e-99 or not x else "tiny" for x in flow[arcs]]
        sides.append((middle + aside, amounts, colours.FLOW))
    if changes is not None and (full or lens.spacing > _ROOM_FOR_ARROWS):
        amounts = ["+" * bool(x > 0) + number(x) * bool(x) for x in changes[arcs]]
        sides.append((middle + aside, amounts, colours.INK))
    kept = _legible(lens, [side[:2] for side in sides])
    for places, words, colour in sides:
        picture.add("texts", draw.texts(places[kept], [words[k] for k in kept], colour))


def _clear_shares(lens: Lens, arcs: Ints) -> Floats:
    """How far along each arc its labels go, so as to be clear of the arcs that cross it."""
    curves, count = lens.at.curves, len(arcs)
    spots = np.stack([curves.along(arcs, share)[0] for share in _SHARES])
    others = np.stack([curves.along(arcs, share)[0] for share in np.linspace(0.05, 0.95, 40)])
    apart = cdist(spots.reshape(-1, 2), others.reshape(-1, 2)).reshape(len(spots), count, -1, count)
    clearance = (apart.min(axis=2) + np.diag(np.full(count, np.inf))).min(axis=2) * lens.zoom
    return _SHARES[np.minimum(clearance, _CLEAR).argmax(axis=0)]


def _legible(lens: Lens, sides: list[tuple[Floats, list[str]]]) -> list[int]:
    """The arcs, in order, whose labels cover no earlier one's. When zoomed in, nor any node."""
    taken = lens.zoom * lens.at.places[lens.nodes & ~lens.nodes.all() & lens.labelled]
    room, kept = np.full(taken.shape, lens.dot), []
    for k in range(len(sides[0][1])):
        centres = lens.zoom * np.array([places[k] for places, _ in sides])
        halves = np.array([[_HALF_LETTER[0] * len(w[k]), _HALF_LETTER[1]] for _, w in sides])
        if not (np.abs(centres[:, None] - taken) < halves[:, None] + room).all(axis=2).any():
            taken, room = np.r_[taken, centres], np.r_[room, halves]
            kept.append(k)
    return kept

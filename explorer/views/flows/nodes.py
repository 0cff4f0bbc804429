"""The nodes of a graph: their potentials, their supplies and their imbalance."""

from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.picture import Key, Picture
from explorer.views.flows.lens import Lens, largest
from explorer.views.flows.scales import levelled

# Past this many nodes in view, their potentials are a wash. Past this many sources and sinks, those
# are smaller, and only so many are drawn.
_MOST_NODES, _MOST_LARGE, _MOST_TERMINALS = 350, 20, 3000
# In pixels: many sources and sinks lie under the flow, unless nodes are usually this far apart.
_ROOM_ON_TOP = 12
# A marker of this size has room for a dot.
_ROOM_INSIDE = 10
# In pixels: a bare node is drawn, and a coloured one drawn over the flow, only where
# a usual edge is this long.
_ROOM_FOR_NODES = 28
_PALE = {colours.SOURCE: "#d4efe6", colours.SINK: "#eddde9"}


def add_nodes(picture: Picture, lens: Lens, state: Any) -> None:
    """With a state, by their potentials. Those that no supply is connected to have none worth showing."""
    at, shown = lens.at, np.flatnonzero(lens.nodes)
    if len(shown) > _MOST_NODES and not at.tiers:
        if state is not None:
            scale = Scale("potential", colours.WASH, 0, lens.scales.potential)
            nearest, near = at.nearest_nodes
            wash = np.where(near, scale(levelled(state)[nearest]), packed(colours.CLEAR))
            picture.add("images", draw.image(wash, at.bounds))
            picture.bars.append(scale)
        return
    size = max(lens.dot, 4) * (at.graph.supply == 0)  # Sources and sinks have markers of their own.
    rim = packed(colours.MUTED, 0.7 if lens.dot > 5 else 0.3)
    if state is None:
        shown = shown if lens.spacing > _ROOM_FOR_NODES else shown[at.degree[shown] == 0]
        picture.add("nodes", draw.points(at.places[shown], size[shown], colours.PAPER, rim))
        return
    fill = np.where(at.supplied, lens.scales.colours(levelled(state)), packed(colours.PAPER))
    # Where they are crowded, they would bury the flow, and so lie under it.
    layer, marker = ("nodes", "") if lens.spacing > _ROOM_FOR_NODES else ("under", "circle")
    picture.add(layer, draw.points(at.places[shown], size[shown], fill[shown], rim, marker))
    picture.bars.append(lens.scales.colours)


def add_imbalance(picture: Picture, lens: Lens, imbalance: Floats) -> None:
    share = np.abs(imbalance) / (np.abs(lens.at.graph.supply).max() or 1.0)
    for side, colour, marker, text in (
        (imbalance < 0, colours.SOURCE, "circle", "piling up"),
        (imbalance > 0, colours.SINK, "square", "running short"),
    ):
        nodes = largest(share, lens.nodes & side & (share > 1e-3), 2 * _MOST_NODES)
        size = lens.dot + 2 + 3 * lens.widest * np.sqrt(np.minimum(share[nodes], 1))
        picture.add(
            "marks", draw.points(lens.at.places[nodes], size, packed(colour, 0.3), marker=marker)
        )
        picture.key.append(Key(marker, colour + "55", text))


def add_terminals(picture: Picture, lens: Lens, unmoved: Floats | None, state: Any) -> Floats:
    """What is `unmoved` of a source or a sink is the pale part of its marker. Returns each node's radius."""
    at, supply = lens.at, lens.at.graph.supply
    amount = np.abs(supply)
    ends = largest(amount, lens.nodes & (amount > 0), _MOST_TERMINALS)
    share = np.sqrt(amount[ends] / amount.max(initial=1e-300))
    full = min(max(1.5 * lens.dot + 6, lens.width / 6 / (12 + 2 * len(ends) ** 0.5), 13), 34)
    on_top = len(ends) <= _MOST_LARGE or bool(at.tiers) or lens.gap > _ROOM_ON_TOP
    if len(ends) > _MOST_LARGE:
        full = float(np.clip(lens.width / 4 / len(ends) ** 0.5, 7, full))
    size = full * (0.45 + 0.55 * share)
    for tier, _ in at.tiers:
        if len(tier) > 1:
            pitch = lens.zoom * np.ptp(at.places[tier, 1]) / (len(tier) - 1)
            own = np.isin(ends, tier)
            size[own] *= min(max(1.1 * pitch, 5) / size[own].max(initial=1), 1)
    layer, opacity = ("marks", 1.0) if on_top else ("under", 0.75)
    rim = np.where(on_top & (size > 8), packed(colours.PAPER), packed(colours.CLEAR))
    gives = supply[ends] > 0
    for side, colour, marker, factor in (
        (gives, colours.SOURCE, "triangle", 1.15),
        (~gives, colours.SINK, "square", 0.85),
    ):
        places, fill = at.places[ends[side]], packed(colour, opacity)
        sizes = factor * size[side]
        if unmoved is not None and unmoved[ends[side]].any():
            picture.add(
                layer, draw.points(places, sizes, _PALE[colour], packed(colour, opacity), marker)
            )
            sizes = sizes * np.sqrt(np.maximum(1 - unmoved[ends[side]] / amount[ends[side]], 0))
            picture.key.append(
                Key(marker, _PALE[colour], "stays behind" if marker == "triangle" else "goes unmet")
            )
        picture.add(layer, draw.points(places, sizes, fill, rim[side], marker))
    picture.key[:0] = [
        Key("triangle", colours.SOURCE, "source"),
        Key("square", colours.SINK, "sink"),
    ]
    if (terminals := np.count_nonzero(lens.nodes & (amount > 0))) > len(ends):
        picture.key.append(
            Key("ring", colours.GROUND, f"the {len(ends):,} largest of {terminals:,}")
        )
    if state is not None and on_top and 2 * len(ends) > lens.nodes.sum():
        # These markers hide most of the potentials, which so are repeated inside them.
        roomy = (size > _ROOM_INSIDE) & (True if unmoved is None else unmoved[ends] == 0)
        inside = lens.scales.colours(levelled(state)[ends[roomy]])
        picture.add(
            "marks",
            draw.points(at.places[ends[roomy]], 0.42 * size[roomy], inside, marker="circle"),
        )
    radii = np.full(len(amount), lens.dot / 2 * (lens.nodes.sum() <= _MOST_NODES or bool(at.tiers)))
    radii[ends] = 0.45 * size
    return radii

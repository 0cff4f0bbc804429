"""The nodes of a graph: their potentials, their supplies and their imbalance."""

from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.picture import Key, Picture, number
from explorer.views.flows.lens import Lens, largest
from explorer.views.flows.scales import levelled

# Past this many nodes in view, their potentials are a wash. Past this many sources and sinks, those
# are small and lie under the flow, and only so many are drawn, and so many have their amounts written.
_MOST_NODES, _MOST_LARGE, _MOST_TERMINALS, _MOST_AMOUNTS = 350, 20, 300, 12
# In pixels: a bare node is drawn, and a coloured one drawn over the flow, only where
# a usual edge is this long.
_ROOM_FOR_NODES = 28
_PALE = {colours.SOURCE: "#d4efe6", colours.SINK: "#eddde9"}
_TURNS = np.pi / 2 + np.pi / 4 * np.array([0, 4, 1, -1, 2, -2, 3, -3])
_DIRECTIONS = np.c_[np.cos(_TURNS), np.sin(_TURNS)]


def add_nodes(picture: Picture, lens: Lens, state: Any) -> None:
    """With a state, by their potentials. Those that no supply is connected to have none worth showing."""
    at, shown = lens.at, np.flatnonzero(lens.nodes)
    if len(shown) > _MOST_NODES:
        if state is not None:
            scale = Scale("potential", colours.WASH, 0, lens.scales.potential)
            nearest, near = at.nearest_nodes
            picture.add("images", draw.image(scale(levelled(state)[nearest]) * near, at.bounds))
            picture.bars.append(scale)
        return
    rim = packed(colours.MUTED, 0.7 if lens.dot > 5 else 0.3)
    if state is None:
        shown = shown if lens.spacing > _ROOM_FOR_NODES else shown[at.degree[shown] == 0]
        picture.add("nodes", draw.points(at.places[shown], max(lens.dot, 4), colours.PAPER, rim))
        return
    fill = np.where(at.supplied, lens.scales.colours(levelled(state)), packed(colours.PAPER))
    # Where they are crowded, they would bury the flow, and so lie under it.
    layer, marker = ("nodes", "") if lens.spacing > _ROOM_FOR_NODES else ("under", "circle")
    picture.add(layer, draw.points(at.places[shown], max(lens.dot, 4), fill[shown], rim, marker))
    picture.bars.append(lens.scales.colours)


def add_imbalance(picture: Picture, lens: Lens, imbalance: Floats) -> None:
    share = np.abs(imbalance) / (np.abs(lens.at.graph.supply).max() or 1.0)
    for side, colour, marker, text in (
        (imbalance < 0, colours.SOURCE, "circle", "piling up"),
        (imbalance > 0, colours.SINK, "square", "running short"),
    ):
        nodes = largest(share, lens.nodes & side & (share > 1e-3), 2 * _MOST_TERMINALS)
        size = lens.dot + 2 + 3 * lens.widest * np.sqrt(np.minimum(share[nodes], 1))
        picture.add(
            "marks", draw.points(lens.at.places[nodes], size, packed(colour, 0.3), marker=marker)
        )
        picture.key.append(Key(marker, colour + "55", text))


def add_terminals(
    picture: Picture, lens: Lens, flow: Floats | None, unmoved: Floats | None
) -> None:
    """What is `unmoved` of a source or a sink is the pale part of its marker."""
    at, supply = lens.at, lens.at.graph.supply
    amount = np.abs(supply)
    ends = largest(amount, lens.nodes & (amount > 0), _MOST_TERMINALS)
    share, few = np.sqrt(amount[ends] / amount.max(initial=1e-300)), len(ends) <= _MOST_LARGE
    if few:
        full = min(max(1.5 * lens.dot + 6, lens.width / 6 / (12 + 2 * len(ends) ** 0.5), 13), 34)
        size, layer, opacity, rim = full * (0.45 + 0.55 * share), "marks", 1.0, colours.PAPER
    else:
        full = float(np.clip(lens.width / 6 / len(ends) ** 0.5, 7, 16))
        size, layer, opacity, rim = full * (0.3 + 0.7 * share), "under", 0.6, colours.CLEAR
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
        picture.add(layer, draw.points(places, sizes, fill, rim, marker))
    picture.key[:0] = [
        Key("triangle", colours.SOURCE, "source"),
        Key("square", colours.SINK, "sink"),
    ]
    if len(ends) <= _MOST_AMOUNTS:
        words = ["+" * bool(b > 0) + number(b) for b in supply[ends]]
        if not lens.labelled:
            words = [
                word + _rest(supply, unmoved, node) for word, node in zip(words, ends, strict=True)
            ]
        spots = [_clearest(lens, flow, *each) for each in zip(ends, size, words, strict=True)]
        tint = np.where(gives, packed("#00694c"), packed(colours.SINK))
        picture.add("texts", draw.texts(np.array(spots), words, tint))
    if lens.labelled:
        nodes = np.flatnonzero(lens.nodes)
        names = [at.name(node)[:16] + _rest(supply, unmoved, node) for node in nodes.tolist()]
        drop = 9 + np.where(amount[nodes] > 0, 0.45 * full, 0.55 * lens.dot)
        picture.add("texts", draw.texts(at.places[nodes], names, colours.INK, -drop))


def _rest(supply: Floats, unmoved: Floats | None, node: int) -> str:
    if unmoved is None or not unmoved[node]:
        return ""
    return f" ({number(unmoved[node])} {'left' if supply[node] > 0 else 'unmet'})"


def _clearest(lens: Lens, flow: Floats | None, node: int, size: float, word: str) -> Floats:
    """The place beside a node's marker that is furthest from its arcs, and above all from its full ones."""
    at, extent = lens.at, np.array([4 + 3.5 * len(word), 9])
    spots = at.places[node] + _DIRECTIONS * (0.62 * size + extent) / lens.zoom
    leaving, entering = at.graph.tails == node, at.graph.heads == node
    arcs = np.flatnonzero((leaving | entering) & (at.lengths > 0))
    along = at.curves.along(arcs, 1.0 * ~leaving[arcs])[1]
    along *= (np.where(leaving[arcs], 1, -1) / (np.hypot(*along.T) + 1e-300))[:, None]
    weight = np.full(len(arcs), 0.05) + (
        0 if flow is None else np.sqrt(flow[arcs] / lens.scales.flow)
    )
    crowding = np.exp(3 * (_DIRECTIONS @ along.T - 1)) @ weight
    crowding += 2 * lens.labelled * np.maximum(-_DIRECTIONS[:, 1], 0)  # Its name is below it.
    return spots[np.argmin(crowding.round(2) + lens.overhang(spots, extent).sum(axis=1))]

"""A flow on a pixel grid, as a vector field over the potential."""

import numpy as np

from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.arrows import add_arrows, block_sums
from explorer.views.canvas.colours import packed
from explorer.views.canvas.panels import tinted
from explorer.views.canvas.picture import Key, Picture
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.graph import add_highlight
from explorer.views.flows.lens import Lens
from explorer.views.flows.scales import levelled
from explorer.views.flows.view import Frame

_ARROWS_ACROSS = 28


def field_picture(at: Embedding, frame: Frame) -> Picture:
    picture, lens = _field(at, frame), Lens(at, frame)
    for marked in frame.highlights:
        add_highlight(picture, lens, marked)
    return picture


def _field(at: Embedding, frame: Frame) -> Picture:
    state, scales, layers = frame.state, frame.scales, frame.layers
    assert at.pixel_shape is not None
    graph, (rows, columns) = at.graph, at.pixel_shape
    n, side = rows * columns, max(rows, columns)
    box = (0.0, 0.0, columns / side, rows / side)
    picture = Picture(
        at.bounds,
        key=[Key("triangle", colours.SOURCE, "source"), Key("square", colours.SINK, "sink")],
    )
    ground = np.full(n, packed("#f3f4f6"))
    if frame.with_potentials:
        scale = colours.Scale("potential", colours.POTENTIAL[:4], 0, scales.potential)
        ground = scale(levelled(state))
        picture.bars.append(scale)
    wall = np.bincount(np.r_[graph.tails, graph.heads], minlength=n) == 0
    ground[wall] = packed(colours.INK)
    picture.add("images", draw.image(ground.reshape(rows, columns), box))
    mass = -state.imbalance if state is not None and "imbalance" in layers else graph.supply
    opacity = (150 * np.minimum(np.abs(mass) / (np.abs(graph.supply).max() or 1), 1)).astype(
        np.uint32
    )
    tint = np.where(mass > 0, packed(colours.SOURCE, 0), packed(colours.SINK, 0)) + opacity
    picture.add("images", draw.image(tint.reshape(rows, columns), box))
    if state is not None and graph.partial and state.unmoved.any():
        shares = state.unmoved / np.maximum(np.abs(graph.supply), 1e-300)
        picture.add(
            "images",
            draw.image(tinted(shares.reshape(rows, columns), colours.UNMOVED, 1, 0.9), box),
        )
        picture.key.append(Key("square", colours.UNMOVED, "not moved"))
    if wall.any():
        picture.key.append(Key("square", colours.INK, "obstacle"))
    if state is None or "flow" not in layers:
        return picture

    push = (at.ends - at.starts) * (state.flow * side / 2)[:, None]
    vectors = np.stack(
        [np.bincount(graph.tails, v, n) + np.bincount(graph.heads, v, n) for v in push.T], 1
    )
    block = -(-side // _ARROWS_ACROSS)
    count = block_sums(np.ones((rows, columns, 1)), block)
    vectors, centres = (
        (block_sums(v.reshape(rows, columns, 2), block) / count).reshape(-1, 2)
        for v in (vectors, at.places)
    )
    size = np.hypot(*vectors.T)
    shown = size > 2e-3 * scales.flow
    strength = np.minimum(3 * size[shown] / scales.flow, 1) ** 0.4
    half = vectors[shown] * (0.42 * block / side * strength / size[shown])[:, None]
    add_arrows(
        picture,
        centres[shown] - half,
        centres[shown] + half,
        "#0a2f5c",
        0.6 + 1.8 * strength,
        3 + 5 * strength,
    )
    picture.key.append(Key("line", "#0a2f5c", "net flow"))
    return picture

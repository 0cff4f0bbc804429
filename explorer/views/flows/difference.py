"""The difference between two flows, drawn on the graph: where more goes, and where less."""

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.difference import Difference
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import packed
from explorer.views.canvas.picture import Key, Picture, number
from explorer.views.flows.arcs import MOST_LINES, add_arcs, add_arrowheads
from explorer.views.flows.lens import Lens, largest

_UNCHANGED, _DELETED = "#a9c3dc", "#f3c1ad"
# Changes below this share of the largest are not drawn.
_LEAST = 1e-3
# An arc of this many pixels has room for an arrow.
_ROOM_FOR_ARROWS = 22


def add_difference(picture: Picture, lens: Lens, difference: Difference) -> Floats:
    """Returns the changes that are large enough to be drawn."""
    at, change, size = lens.at, difference.change, np.abs(difference.change)
    most = max(lens.scales.change, difference.largest)
    changed = size > _LEAST * most
    add_arcs(picture, lens, None)
    same = largest(
        difference.flow,
        lens.arcs & ~changed & (difference.flow > _LEAST * lens.scales.flow),
        MOST_LINES,
    )
    picture.add(
        "lines",
        at.curves.segments(
            same, _UNCHANGED, np.maximum(0.6 * lens.widths(difference.flow[same]), 1)
        ),
    )
    picture.key += [Key("line", _UNCHANGED, "the same flow")] * bool(len(same))
    arcs = largest(size, lens.arcs & changed, MOST_LINES)
    arcs = arcs[np.argsort(-size[arcs], kind="stable")]
    width = 1 + 0.8 * lens.widest * (size[arcs] / most) ** 0.6
    colour = np.where(change[arcs] > 0, packed(colours.MORE), packed(colours.LESS))
    picture.add("lines", at.curves.segments(arcs, colour, width))
    fits = at.lengths[arcs] * lens.zoom > np.maximum(_ROOM_FOR_ARROWS, 3 * width)
    add_arrowheads(picture, at, arcs[fits], 1.5 * width[fits] + 6, colour[fits])
    if most:
        picture.key += [
            Key("line", colours.MORE, "more"),
            Key("line", colours.LESS, f"less; the widest is {number(most)}"),
        ]
    earlier, gone = difference.earlier, difference.gone[:MOST_LINES]
    if len(gone) and earlier.positions is not None:
        starts, ends = (
            at.on_page(earlier.positions[end[gone]]) for end in (earlier.tails, earlier.heads)
        )
        width = 1 + 0.8 * lens.widest * (difference.lost[:MOST_LINES] / most) ** 0.6
        picture.add("halos", draw.segments(starts, ends, _DELETED, width))
        picture.key.append(Key("line", _DELETED, "deleted, with its flow"))
    return change * changed

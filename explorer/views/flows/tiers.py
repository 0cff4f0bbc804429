"""What changes in the picture of a graph whose nodes stand in tiers, whoever put them there."""

from typing import Any, NamedTuple

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.views.canvas.lettering import LINE, half_size
from explorer.views.canvas.picture import number

# Nodes stand in tiers if there are this many to a column on average, and this share of the arcs run to
# the right. No more nodes than this could be told apart.
_EACH, _FORWARD, _MOST_NODES = 1.6, 0.7, 3000
# Up to this many arcs bend round the nodes in their way, each in this many pieces.
_MOST_BENT, _PIECES = 400, 10
# They pass a node by this share of the distance between rows, or of the picture's height if that is less.
_OF_ROW, _OF_HEIGHT = 0.3, 0.035
# The bulges that are tried, in units of that distance.
_BULGES = np.array([0, 1.5, -1.5, 2.5, -2.5, 4, -4])
# In pixels: rows this far apart have two lines of text. Closer than one line, names take turns in up to
# so many columns, this far apart. The text starts about this far from its node's centre.
TWO_LINES, MOST_LANES, GUTTER, _REACH = 2 * LINE + 6, 4, 6, 16
# The shares of a pane's width for a tier's names, and for those with their supplies or in several columns.
# Those get more of what is left once the arcs have this many pixels.
_FOR_NAMES, _FOR_MORE, _FOR_ARCS = 0.3, 0.2, 330


class Tier(NamedTuple):
    """Its `nodes` from the top, and the `side` that is clear of arcs: −1 or 1, or 0 for neither."""

    nodes: Ints
    side: int


def tiers_in(places: Floats, tails: Ints, heads: Ints) -> list[Tier]:
    if not (len(tails) and len(places) <= _MOST_NODES):
        return []
    _, column, sizes = np.unique(places[:, 0], return_inverse=True, return_counts=True)
    if sizes.mean() < _EACH or np.mean(column[heads] > column[tails]) < _FORWARD:
        return []
    found = np.split(np.lexsort((-places[:, 1], column)), np.cumsum(sizes)[:-1])
    # A node that has been dragged out of its tier does not take that tier's side.
    outer = np.flatnonzero(sizes > 1)[[0, -1]]
    return [Tier(own, int(k >= outer[1]) - int(k <= outer[0])) for k, own in enumerate(found)]


def row_pitch(places: Floats, tiers: list[Tier]) -> float:
    """The distance between two rows of the tallest tier."""
    tall = max((tier.nodes for tier in tiers), key=len, default=np.zeros(0, np.int64))
    return float(np.ptp(places[tall, 1]) / (len(tall) - 1)) or 1.0 if len(tall) > 1 else np.inf


def supply_text(supply: float) -> str:
    return "+" * bool(supply > 0) + number(supply) if supply else ""


def room_beside(names: list[str], graph: Any, nodes: Ints, pitch: float, width: float) -> float:
    """In pixels, for the names and supplies of a tier whose rows are `pitch` apart, or for as much of them
    as a pane of this `width` can spare."""
    name = 2 * max(half_size(each)[0] for each in names) + GUTTER
    supply = 2 * max(half_size(supply_text(each))[0] for each in graph.supply[nodes]) + GUTTER
    if pitch > TWO_LINES:  # A partial problem also says what is left.
        more = np.array([supply, (2 * supply + half_size("(unmet)")[0]) * graph.partial])
    else:
        lanes = np.arange(1, min(np.ceil(LINE / pitch), MOST_LANES) + 1)
        more = np.r_[name * lanes, name + supply * (pitch >= LINE)]
    least = name * (name < _FOR_NAMES * width)
    return _REACH + float(
        more.max(
            where=more < max(_FOR_MORE * width, _FOR_MORE * 3 * (width - _FOR_ARCS)), initial=least
        )
    )


def detours(places: Floats, tails: Ints, heads: Ints, tiers: list[Tier]) -> Floats:
    """Bends for the arcs that would seem to stop at a node on their way, as a problem has them."""
    column = np.unique(places[:, 0], return_inverse=True)[1]
    arcs = np.flatnonzero((np.abs(column[heads] - column[tails]) != 1) & (tails != heads))
    room = min(_OF_HEIGHT * np.ptp(places[:, 1]), _OF_ROW * 2 * row_pitch(places, tiers))
    shares, bends = np.arange(1, _PIECES) / _PIECES, [np.zeros((0, 3))]
    for arc in arcs if len(arcs) <= _MOST_BENT and room else ():
        # Both arcs of an edge must bend alike.
        start, end = places[sorted((tails[arc], heads[arc]))]
        way = end - start
        if not (length := np.hypot(*way)):
            continue
        across = way @ [[0, 1], [-1, 0]] / length
        along, aside = (places - start) @ way / length**2, (places - start) @ across
        between = (along > 1e-9) & (along < 1 - 1e-9)
        heights = room * _BULGES[:, None] * 4 * along[between] * (1 - along[between])
        clear = np.abs(heights - aside[between]).min(axis=1, initial=room)
        if bulge := _BULGES[clear.argmax()]:
            line = (
                start
                + np.outer(shares, way)
                + np.outer(room * bulge * 4 * shares * (1 - shares), across)
            )
            bends.append(
                np.c_[np.full(len(line), arc), line[:: 1 if tails[arc] < heads[arc] else -1]]
            )
    return np.concatenate(bends)

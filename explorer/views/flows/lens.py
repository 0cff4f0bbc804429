"""What of a graph is in view, and how large its marks can be there."""

import numpy as np

from explorer._arrays import Floats, Ints, Mask
from explorer.views.flows.embedding import BORDER, MOST_LABELLED, Embedding
from explorer.views.flows.tiers import row_pitch
from explorer.views.flows.view import Frame

# Detail reaches this share of the window beyond it, so that a short pan shows no gap.
_BEYOND = 0.1
# Names and numbers are written only where a usual edge is this many pixels.
_ROOM_FOR_TEXT = 45
# Flows are written on all but the fewest arcs only where it is this many.
_ROOM_FOR_NUMBERS = 80


class Lens:
    """`nodes` and `arcs` mark what is in view. `zoom` is pixels for each unit of the embedding.

    `spacing` is the length of a usual edge in view, `gap` the usual distance to a node's nearest,
    `widest` the width of a full flow and `dot` the size of a node, all in pixels.
    """

    def __init__(self, at: Embedding, frame: Frame) -> None:
        self.at, self.scales, (self.width, height) = at, frame.scales, frame.size
        left, bottom, right, top = frame.window or at.bounds
        border = 0 if frame.window else BORDER
        self.zoom = min((self.width - border) / (right - left), (height - border) / (top - bottom))
        self.middle, self.half = (
            np.array([left + right, bottom + top]) / 2,
            np.divide(frame.size, 2),
        )
        self.nodes, self.arcs = np.ones(len(at.places), bool), np.ones(len(at.lane), bool)
        spacing, seen = at.spacing, len(at.places)
        if frame.window:
            low, high = np.array([left, bottom]), np.array([right, top])
            seen = int(((at.places >= low) & (at.places <= high)).all(axis=1).sum())
            low, high = low - _BEYOND * (high - low), high + _BEYOND * (high - low)
            self.nodes = ((at.places >= low) & (at.places <= high)).all(axis=1)
            lowest, highest = at.curves.boxes
            self.arcs = ((highest >= low) & (lowest <= high)).all(axis=1)
            lengths = at.lengths[self.arcs]
            spacing = float(np.median(lengths[lengths > 0])) if lengths.any() else spacing
        self.spacing, self.gap = spacing * self.zoom, at.gap * self.zoom
        least, most = min(5, self.width / 80), min(16, self.width / 35)
        self.widest = float(np.clip(0.26 * self.spacing, least, most))
        self.dot = float(
            np.clip(
                0.24 * self.spacing, 3, min(20 if seen <= MOST_LABELLED else 11, self.width / 28)
            )
        )
        if at.tiers:  # Their arcs are long, but their rows may be close.
            self.widest = min(self.widest, max(0.9 * self.gap, 0.7 * most))
            self.dot = min(self.dot, max(0.7 * row_pitch(at.places, at.tiers[1:-1]) * self.zoom, 4))
        self.has_room_for_numbers = self.spacing > (
            _ROOM_FOR_TEXT if at.tiers else _ROOM_FOR_NUMBERS
        )
        self.labelled = seen <= MOST_LABELLED and self.spacing > _ROOM_FOR_TEXT

    def overhang(self, places: Floats, reach: Floats) -> Floats:
        """How many pixels past the pane's edge these go, across and up, if they reach so far round."""
        return np.maximum(np.abs(places - self.middle) * self.zoom + reach - self.half, 0)

    def widths(self, flow: Floats) -> Floats:
        """Less than proportional, or the thin routes that a regulariser opens would not show."""
        return self.widest * np.minimum(flow / self.scales.flow, 1.6) ** 0.6


def largest(values: np.ndarray, among: Mask, most: int) -> Ints:
    chosen = np.flatnonzero(among)
    return chosen if len(chosen) <= most else chosen[np.argpartition(-values[chosen], most)[:most]]

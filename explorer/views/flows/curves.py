"""The lines that arcs are drawn along: straight, or through their bends."""

from functools import cached_property
from typing import Any

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.views.canvas import picture as draw


class Curves:
    """`bends` has rows of an arc's number, x and y. A line is a run of straight pieces."""

    def __init__(self, starts: Floats, ends: Floats, bends: Floats) -> None:
        self._starts, self._ends, self._bent = starts, ends, bool(len(bends))
        if self._bent:
            arcs = bends[:, 0].astype(np.int64)
            self._counts = np.bincount(arcs, minlength=len(starts)) + 1
            self._first = np.cumsum(self._counts) - self._counts
            self._starts, self._ends = (
                np.repeat(own, self._counts, axis=0) for own in (starts, ends)
            )
            before = np.arange(len(arcs)) + arcs
            self._ends[before] = self._starts[before + 1] = bends[:, 1:]

    def pieces(self, arcs: Ints) -> tuple[Floats, Floats, Ints]:
        """The starts and ends of these arcs' pieces, and for each the place of its arc in `arcs`."""
        own = np.arange(len(arcs))
        if self._bent:
            counts = self._counts[arcs]
            own = np.repeat(own, counts)
            arcs = np.arange(len(own)) + (self._first[arcs] - np.cumsum(counts) + counts)[own]
        return self._starts.take(arcs, axis=0), self._ends.take(arcs, axis=0), own

    def segments(self, arcs: Ints, colour: Any, width: Any) -> draw.Columns:
        """`colour` and `width` are for all the arcs, or for each."""
        starts, ends, own = self.pieces(arcs)
        return draw.segments(starts, ends, *(v[own] if np.ndim(v) else v for v in (colour, width)))

    def along(self, arcs: Ints, share: Any) -> tuple[Floats, Floats]:
        """The point at this share of each arc's length, and the direction there."""
        if self._bent:
            reached, first = np.cumsum(self._piece_lengths), self._first[arcs]
            wanted = reached[first] - self._piece_lengths[first] + share * self.lengths[arcs]
            arcs = np.clip(np.searchsorted(reached, wanted), first, first + self._counts[arcs] - 1)
            share = np.clip(
                1 - (reached[arcs] - wanted) / (self._piece_lengths[arcs] + 1e-300), 0, 1
            )
        way = self._ends[arcs] - self._starts[arcs]
        return self._starts[arcs] + np.reshape(share, (-1, 1)) * way, way

    @cached_property
    def _piece_lengths(self) -> Floats:
        return np.hypot(*(self._ends - self._starts).T)

    @cached_property
    def lengths(self) -> Floats:
        return (
            np.add.reduceat(self._piece_lengths, self._first) if self._bent else self._piece_lengths
        )

    @cached_property
    def boxes(self) -> tuple[Floats, Floats]:
        """The least and the greatest coordinates of each arc."""
        low, high = np.minimum(self._starts, self._ends), np.maximum(self._starts, self._ends)
        if not self._bent:
            return low, high
        return np.minimum.reduceat(low, self._first), np.maximum.reduceat(high, self._first)

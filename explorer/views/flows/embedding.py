"""Where a graph's nodes and arcs lie on the page."""

from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from explorer._arrays import Floats, Ints, Mask
from explorer.backends.flows.arcs import Arcs
from explorer.problems.geography import LAID_OUT
from explorer.problems.graph import name_of
from explorer.problems.images import pixel_positions
from explorer.problems.layout import layout as laid_out
from explorer.views.canvas.picture import Bounds, around
from explorer.views.flows.curves import Curves
from explorer.views.flows.tiers import detours, room_beside, row_pitch, tiers_in

# Cells along a side of each raster.
_WASH, _DENSITY = 180, 600
# How near, in pixels, the pointer must be.
NODE_REACH, _ARC_REACH = 14, 7
# Names and numbers are written for up to this many nodes in view, which need a wider margin.
MOST_LABELLED = 24
# Bends are the same if they are within one part in this many of the picture.
_FINEST = 1e6
# A window on an item reaches this many usual edges past it.
_NEIGHBOURS = 1.5
# In pixels: a usual pane, and what it keeps clear round a picture that is fitted to it.
_USUAL_PANE, BORDER = (800, 560), 28
# In pixels: the least room round tiers, and the most between two rows, and between two tiers.
_PAD, _TALLEST_ROW, _WIDEST = 14.0, 110, 420
# A name is written with up to this many letters.
_LONGEST = 22
# So many nodes are few.
_MOST_NUMBERED = 60
# The spacing and the names of a larger graph than this are only estimated.
_MOST_MEASURED = 20_000


class Item(NamedTuple):
    """`kind` is "node" or "arc"."""

    kind: str
    number: int


class Embedding:
    """For anything with the arrays of a `FlowProblem`, one entry an arc.

    Opposite arcs share a `lane`, and so a line. Parallel arcs get lanes side by side, unless they
    have bends of their own. `places` are the nodes' positions on the page, which may `stretch` across.
    """

    def __init__(self, graph: Any, layout: str | None = None) -> None:
        self.graph, self._given = graph, laid_out(graph, layout)
        self._bends = np.zeros((0, 3)) if graph.bends is None or layout else graph.bends
        self._is_ours = bool(layout or graph.positions is None or graph.crs == LAID_OUT)
        self._place(1.0, _USUAL_PANE)

    def _place(self, stretch: float, size: tuple[float, float]) -> None:
        given, n, tails, heads = self._given, len(self._given), self.graph.tails, self.graph.heads
        # Columns are float32, so coordinates far from zero, as on a map, are brought near it.
        extent = np.ptp(given, axis=0).max() if n else 0.0
        far = extent > 0 and np.abs(given).max() > 100 * extent
        self._origin, self.stretch = given.min(axis=0) if far else np.zeros(2), stretch
        self.places = self.on_page(given)
        self.starts, self.ends = self.places[tails], self.places[heads]
        bends = np.c_[self._bends[:, 0], self.on_page(self._bends[:, 1:])]
        self.tiers = [] if len(bends) else tiers_in(self.places, tails, heads)
        if self.tiers:
            bends = detours(self.places, tails, heads, self.tiers)
        margin = 0.07 if n <= MOST_LABELLED else 0.03
        self.bounds = around(np.r_[self.places, bends[:, 1:]], margin)
        if self.tiers:
            (left, bottom), (right, top) = (
                end(np.r_[self.places, bends[:, 1:]], axis=0) for end in (np.min, np.max)
            )
            zoom, (before, after) = self._room_for_names(size)
            zoom, pad = min(zoom, (size[0] - BORDER - before - after) / (right - left)), _PAD
            self.bounds = (
                left - before / zoom,
                bottom - pad / zoom,
                right + after / zoom,
                top + pad / zoom,
            )

        low, high = np.minimum(tails, heads), np.maximum(tails, heads)
        self.pair = low * n + high
        route = _routes(self.pair, bends, self.extent)
        order = np.argsort(key := route * 2 + (tails > heads), kind="stable")
        new = np.r_[True, np.diff(key[order]) != 0][: len(order)]
        rank = np.empty(len(order), np.int64)
        rank[order] = np.arange(len(order)) - np.flatnonzero(new)[np.cumsum(new) - 1]
        _, self.lanes, self.lane = np.unique(
            route * (rank.max(initial=0) + 1) + rank, return_index=True, return_inverse=True
        )
        lengths = np.hypot(*(self.ends - self.starts)[self.lanes].T)
        self.spacing = float(np.median(lengths[lengths > 0])) if lengths.any() else self.extent / 5
        if rank.any():
            across = (self.places[high] - self.places[low]) @ [[0, 1], [-1, 0]]
            shift = across * (0.05 * ((rank + 1) // 2) * (-1.0) ** rank)[:, None]
            self.starts, self.ends = self.starts + shift, self.ends + shift
        self.curves = Curves(self.starts, self.ends, bends)

    def on_page(self, positions: Floats) -> Floats:
        return (positions - self._origin) * [self.stretch, 1]

    def position_of(self, point: Floats) -> Floats:
        return point / [self.stretch, 1] + self._origin

    def fitted(self, size: tuple[float, float]) -> "Embedding":
        """Tiers of our own layout move apart or together, so that they fill a pane of this size."""
        if not (self.tiers and self._is_ours):
            return self.stretched(1.0)
        zoom, margins = self._room_for_names(size)
        width = min(size[0] - BORDER - sum(margins), _WIDEST * (len(self.tiers) - 1))
        return self._placed(width / zoom / np.ptp(self._given[:, 0]), size)

    def stretched(self, stretch: float) -> "Embedding":
        return self if stretch == self.stretch else self._placed(stretch, _USUAL_PANE)

    def _placed(self, stretch: float, size: tuple[float, float]) -> "Embedding":
        other = object.__new__(Embedding)
        vars(other).update({k: vars(self)[k] for k in ("graph", "_given", "_bends", "_is_ours")})
        other._place(stretch, size)
        return other

    def _room_for_names(self, size: tuple[float, float]) -> tuple[float, list[float]]:
        """The zoom at which the tiers are as tall as the pane, and the pixels to their left and right."""
        zoom = min(
            (size[1] - BORDER - 2 * _PAD) / (np.ptp(self.places[:, 1]) or 1.0),
            min(_TALLEST_ROW, 1.5 * size[0] / len(self.tiers)) / self.gap,
        )
        margins = [_PAD, _PAD]
        for tier in self.tiers:
            if tier.side:
                names = [self.short_name(node) for node in tier.nodes.tolist()]
                pitch = zoom * row_pitch(self.places, [tier])
                wanted = room_beside(names, self.graph, tier.nodes, pitch, size[0])
                margins[tier.side > 0] = max(margins[tier.side > 0], wanted)
        return zoom, margins

    @cached_property
    def gap(self) -> float:
        if self.tiers:
            return row_pitch(self.places, self.tiers)
        sample = self.places[:: len(self.places) // 1000 + 1]
        if not 1 < len(self.places) <= _MOST_MEASURED:
            return self.extent / max(len(self.places), 1) ** 0.5
        return float(np.median(KDTree(self.places).query(sample, [2])[0]))

    @cached_property
    def has_labels(self) -> bool:
        """Of the user's own. Nodes that are only counted from 0 have none."""
        return any(k != label for k, label in enumerate(self.graph.labels or ()))

    @cached_property
    def has_names(self) -> bool:
        """Whether all are worth writing. Serial numbers are only in tiers, or if there are few."""
        count = min(len(self.places), _MOST_MEASURED)
        if self.tiers or (self.has_labels and count <= _MOST_NUMBERED):
            return True
        named = self.has_labels or self.graph.aliases
        return bool(named) and not all(self.name(node).isdigit() for node in range(count))

    def short_name(self, node: int) -> str:
        """The end of a long name is kept too, since that is often where names differ."""
        name = " ".join(self.name(node).split())
        return name if len(name) <= _LONGEST else f"{name[: _LONGEST - 7]}…{name[-6:]}"

    @property
    def extent(self) -> float:
        left, bottom, right, top = self.bounds
        return max(right - left, top - bottom)

    @cached_property
    def lengths(self) -> Floats:
        return self.curves.lengths

    @cached_property
    def degree(self) -> Ints:
        return np.bincount(np.r_[self.graph.tails, self.graph.heads], minlength=len(self.places))

    @cached_property
    def supplied(self) -> Mask:
        """The nodes that are connected to a source or a sink, or if there is none, to anything."""
        if not self.graph.supply.any():
            return self.degree > 0
        return np.isin(self._parts, self._parts[self.graph.supply != 0])

    @cached_property
    def _parts(self) -> Ints:
        return Arcs(len(self.places), self.graph.tails, self.graph.heads).components

    def renumbered(self, graph: Any) -> "Embedding":
        """For a graph of the same shape with other numbers. What has been worked out is kept."""
        other = copy(self)
        other.graph = graph
        if (before := vars(other).pop("supplied", None)) is None or (
            before != other.supplied
        ).any():
            vars(other).pop("nearest_nodes", None)
        return other

    @cached_property
    def pixel_shape(self) -> tuple[int, int] | None:
        """Rows and columns, if the nodes are the pixels of an image."""
        n = len(self.places)
        columns = int((self.places[:, 1] == self.places[0, 1]).sum()) if n else 0
        if columns < 2 or n % columns or n == columns:
            return None
        shape = n // columns, columns
        return shape if np.allclose(self.places, pixel_positions(*shape)) else None

    @cached_property
    def nearest_nodes(self) -> tuple[Ints, Mask]:
        """For each cell of a raster over the bounds, the nearest `supplied` node and whether it is near."""
        left, bottom, right, top = self.bounds
        middles = (np.arange(_WASH) + 0.5) / _WASH
        cells = np.stack(
            np.meshgrid(left + middles * (right - left), top + middles * (bottom - top)), -1
        )
        nodes = (
            np.flatnonzero(self.supplied) if self.supplied.any() else np.arange(len(self.places))
        )
        distance, nearest = KDTree(self.places[nodes]).query(cells)
        return nodes[nearest], distance < max(
            self.extent / 70, min(1.5 * self.spacing, self.extent / 20)
        )

    @cached_property
    def density(self) -> Floats:
        """How thickly the arcs lie over a raster of the bounds, on a logarithmic scale."""
        (left, bottom, right, top), rng = self.bounds, np.random.default_rng(0)
        x, y = self.curves.along(rng.choice(self.lanes, 10**6), rng.random(10**6))[0].T
        return np.log1p(np.histogram2d(-y, x, _DENSITY, [(-top, -bottom), (left, right)])[0])

    def prepare(self) -> None:
        """Work out the rasters now, off the thread that draws."""
        if len(self.lanes) > 10_000:
            _ = self.nearest_nodes, self.density, self.pixel_shape, self.lengths, self.curves.boxes

    def name(self, node: int) -> str:
        return name_of(self.graph, node)

    def arc_name(self, arc: int) -> str:
        return f"{self.name(self.graph.tails[arc])} → {self.name(self.graph.heads[arc])}"

    def surroundings(self, item: Item) -> Bounds:
        """A window on it, with room for its neighbours."""
        graph, (kind, number) = self.graph, item
        ends = [number] if kind == "node" else [graph.tails[number], graph.heads[number]]
        lengths = self.lengths[np.isin(graph.tails, ends) | np.isin(graph.heads, ends)]
        low, high = (
            (self.places[number],) * 2
            if kind == "node"
            else (box[number] for box in self.curves.boxes)
        )
        usual = np.median(lengths[lengths > 0]) if lengths.any() else self.spacing
        half = (high - low) * 0.8 + _NEIGHBOURS * usual
        left, bottom, right, top = map(
            float, np.r_[(low + high) / 2 - half, (low + high) / 2 + half]
        )
        return left, bottom, right, top

    def item_at(self, point: Floats, pixel: float) -> Item | None:
        """A node, or else an arc. Among close nodes there is still room to pick an arc."""
        node = self.node_at(point, min(NODE_REACH * pixel, max(0.3 * self.spacing, 3 * pixel)))
        if node is not None:
            return Item("node", node)
        arc = self.arc_at(point, _ARC_REACH * pixel)
        return None if arc is None else Item("arc", arc)

    def node_at(self, point: Floats, radius: float) -> int | None:
        distance = np.hypot(*(self.places - point).T)
        return int(distance.argmin()) if (distance <= radius).any() else None

    def arc_at(self, point: Floats, radius: float) -> int | None:
        """Of two opposite arcs, the one that has the point on its right."""
        (low, high), reach = self.curves.boxes, 1.001 * radius
        near = np.flatnonzero((low[:, 0] <= point[0] + reach) & (high[:, 0] >= point[0] - reach))
        near = near[(low[near, 1] <= point[1] + reach) & (high[near, 1] >= point[1] - reach)]
        starts, ends, arcs = self.curves.pieces(near)
        along, offset = ends - starts, point - starts
        share = np.einsum("ij,ij->i", offset, along) / (
            np.einsum("ij,ij->i", along, along) + 1e-300
        )
        distance = np.hypot(*(offset - np.clip(share, 0, 1)[:, None] * along).T)
        on_left = along[:, 0] * offset[:, 1] > along[:, 1] * offset[:, 0]
        return (
            int(near[arcs[(distance + 1e-3 * radius * on_left).argmin()]])
            if (distance <= radius).any()
            else None
        )

    def beside(self, arc: int) -> Ints:
        """All arcs between the two ends of this one."""
        return np.flatnonzero(self.pair == self.pair[arc])


def _routes(pair: Ints, bends: Floats, extent: float) -> Ints:
    """Equal for arcs between the same two nodes by way of the same bends, in either direction."""
    if not len(bends):
        return pair
    cells = np.rint(bends[:, 1:] * (_FINEST / extent))
    sums = (np.bincount(bends[:, 0].astype(np.int64), axis, len(pair)) for axis in cells.T)
    return np.unique(np.c_[pair, *sums].astype(np.int64), axis=0, return_inverse=True)[1].ravel()

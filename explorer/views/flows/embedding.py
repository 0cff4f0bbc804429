"""Where a graph's nodes and arcs lie on the page."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from explorer._arrays import Floats, Ints, Mask
from explorer.backends.flows.arcs import Arcs
from explorer.problems.images import pixel_positions
from explorer.problems.layout import layout
from explorer.views.canvas.picture import around

# Cells along a side of each raster.
_WASH, _DENSITY = 180, 600
# How near, in pixels, the pointer must be.
NODE_REACH, _ARC_REACH = 14, 7
# Names and numbers are written for up to this many nodes in view, which need a wider margin.
MOST_LABELLED = 24


class Item(NamedTuple):
    """`kind` is "node" or "arc"."""

    kind: str
    number: int


class Embedding:
    """For anything with the arrays of a `FlowProblem`, one entry an arc.

    Opposite arcs share a `lane`, and so a line. Parallel arcs get lanes side by side.
    """

    def __init__(self, graph: Any) -> None:
        self.graph = graph
        n, tails, heads = len(graph.supply), graph.tails, graph.heads
        given = layout(n, tails, heads, graph.cost) if graph.positions is None else graph.positions
        # Columns are float32, so coordinates far from zero, as on a map, are brought near it.
        extent = np.ptp(given, axis=0).max() if n else 0.0
        far = extent > 0 and np.abs(given).max() > 100 * extent
        self.origin = given.min(axis=0) if far else np.zeros(2)
        self.places: Floats = given - self.origin
        self.bounds = around(self.places, 0.07 if n <= MOST_LABELLED else 0.03)
        self.starts, self.ends = self.places[tails], self.places[heads]

        low, high = np.minimum(tails, heads), np.maximum(tails, heads)
        self.pair = low * n + high
        order = np.argsort(self.pair * 2 + (tails > heads), kind="stable")
        new = np.r_[True, (np.diff(tails[order]) != 0) | (np.diff(heads[order]) != 0)][: len(order)]
        rank = np.empty(len(order), np.int64)
        rank[order] = np.arange(len(order)) - np.flatnonzero(new)[np.cumsum(new) - 1]
        _, self.lanes, self.lane = np.unique(
            self.pair * (rank.max(initial=0) + 1) + rank, return_index=True, return_inverse=True
        )
        lengths = np.hypot(*(self.ends - self.starts)[self.lanes].T)
        self.spacing = float(np.median(lengths[lengths > 0])) if lengths.any() else self.extent / 5
        if rank.any():
            across = (self.places[high] - self.places[low]) @ [[0, 1], [-1, 0]]
            shift = across * (0.05 * ((rank + 1) // 2) * (-1.0) ** rank)[:, None]
            self.starts, self.ends = self.starts + shift, self.ends + shift

    @property
    def extent(self) -> float:
        left, bottom, right, top = self.bounds
        return max(right - left, top - bottom)

    @cached_property
    def lengths(self) -> Floats:
        return np.hypot(*(self.ends - self.starts).T)

    @cached_property
    def degree(self) -> Ints:
        return np.bincount(np.r_[self.graph.tails, self.graph.heads], minlength=len(self.places))

    @cached_property
    def supplied(self) -> Mask:
        """The nodes that are connected to a source or a sink, or if there is none, to anything."""
        graph = self.graph
        if not graph.supply.any():
            return self.degree > 0
        parts = Arcs(len(self.places), graph.tails, graph.heads).components
        return np.isin(parts, parts[graph.supply != 0])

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
        arcs, share = rng.choice(self.lanes, 10**6), rng.random((10**6, 1))
        x, y = (self.starts[arcs] * share + self.ends[arcs] * (1 - share)).T
        return np.log1p(np.histogram2d(-y, x, _DENSITY, [(-top, -bottom), (left, right)])[0])

    def prepare(self) -> None:
        """Work out the rasters now, off the thread that draws."""
        if len(self.lanes) > 10_000:
            _ = self.nearest_nodes, self.density, self.pixel_shape

    def name(self, node: int) -> str:
        return str(node if self.graph.labels is None else self.graph.labels[node])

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
        along, offset = self.ends - self.starts, point - self.starts
        share = np.einsum("ij,ij->i", offset, along) / (
            np.einsum("ij,ij->i", along, along) + 1e-300
        )
        distance = np.hypot(*(offset - np.clip(share, 0, 1)[:, None] * along).T)
        on_left = along[:, 0] * offset[:, 1] > along[:, 1] * offset[:, 0]
        return (
            int((distance + 1e-3 * radius * on_left).argmin())
            if (distance <= radius).any()
            else None
        )

    def beside(self, arc: int) -> Ints:
        """All arcs between the two ends of this one."""
        return np.flatnonzero(self.pair == self.pair[arc])

"""The Graphs page's draft: a graph as it is drawn. It need not be solvable, and each edit makes a new one."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, count
from typing import Any

import numpy as np

from explorer._arrays import Floats, Ints, Mask
from explorer.analysis.capacity import Cure
from explorer.errors import InputError
from explorer.problems import bends as bending
from explorer.problems.geography import LAID_OUT
from explorer.problems.graph import Graph
from explorer.problems.layout import layout
from explorer.views.flows.embedding import Embedding

# What an emptied box means. An empty cost is the edge's length.
BLANK = {"supply": 0.0, "node_capacity": np.inf, "capacity": np.inf, "lower": 0.0}
OF_NODES = ("positions", "supply", "node_capacity")
OF_EDGES = ("tails", "heads", "cost", "capacity", "lower", "lower_back", "two_way", "measured")
_OF_SHAPE = ("positions", "tails", "heads", "two_way", "bends")
# For each arc and node. One run of the interior point takes about half of this.
_BYTES_EACH = 1000


@dataclass(frozen=True, eq=False)
class Drawing:
    """The cost of a `measured` edge follows its length as its nodes move.

    A two-way edge has one cost and one capacity, but a lower bound for each way: `lower` and `lower_back`.
    """

    labels: tuple[Hashable, ...]
    positions: Floats
    supply: Floats
    node_capacity: Floats
    tails: Ints
    heads: Ints
    cost: Floats
    capacity: Floats
    lower: Floats
    lower_back: Floats
    two_way: Mask
    measured: Mask
    partial: bool = False
    aliases: tuple[str, ...] | None = None
    bends: Floats | None = None
    longitudes: Floats | None = None
    crs: str | None = None

    @classmethod
    def blank(cls) -> "Drawing":
        nothing = np.zeros(0, np.int64)
        return cls.of(Graph(nothing, nothing, np.zeros(0), np.zeros(0), positions=np.zeros((0, 2))))

    @classmethod
    def of(cls, graph: Graph) -> "Drawing":
        n, m, tails, heads = len(graph.supply), len(graph.tails), graph.tails, graph.heads
        positions = layout(graph)
        lengths = np.hypot(*(positions[tails] - positions[heads]).T)
        lower = np.zeros(m) if graph.lower is None else graph.lower
        return cls(
            tuple(range(n) if graph.labels is None else graph.labels),
            positions,
            graph.supply,
            np.full(n, np.inf) if graph.node_capacity is None else graph.node_capacity,
            tails,
            heads,
            graph.cost,
            np.full(m, np.inf) if graph.capacity is None else graph.capacity,
            lower,
            lower * (not graph.directed),
            np.full(m, not graph.directed),
            np.isclose(graph.cost, lengths, 1e-9, 0) & (graph.positions is not None),
            graph.partial,
            None if graph.aliases is None else tuple(graph.aliases),
            graph.bends,
            graph.longitudes,
            LAID_OUT if graph.positions is None else graph.crs,
        )

    @property
    def edge_of_arc(self) -> Ints:
        """The arcs are the edges, then the reverses of the two-way ones."""
        return np.r_[np.arange(len(self.tails)), np.flatnonzero(self.two_way)]

    @property
    def weight(self) -> int:
        """About the bytes that drawing it and solving it take."""
        return _BYTES_EACH * (len(self.tails) + int(self.two_way.sum()) + len(self.supply))

    @property
    def has_lower(self) -> bool:
        return bool(self.lower.any() or self.lower_back.any())

    def has_shape_of(self, other: "Drawing") -> bool:
        """Whether the two differ only in their numbers. Edits share the arrays that they leave alone."""
        return all(getattr(self, name) is getattr(other, name) for name in _OF_SHAPE)

    def graph(self) -> Graph:
        edge, back = self.edge_of_arc, self.two_way
        return Graph(
            np.r_[self.tails, self.heads[back]],
            np.r_[self.heads, self.tails[back]],
            self.cost[edge],
            self.supply,
            self.capacity[edge] if np.isfinite(self.capacity).any() else None,
            np.r_[self.lower, self.lower_back[back]] if self.has_lower else None,
            self.node_capacity if np.isfinite(self.node_capacity).any() else None,
            positions=self.positions,
            labels=self.labels,
            partial=self.partial,
            aliases=self.aliases,
            bends=bending.with_reverses(self.bends, back),
            longitudes=self.longitudes,
            crs=self.crs,
        )

    @cached_property
    def embedding(self) -> Embedding:
        return Embedding(self.graph())

    def prepare(self) -> None:
        """The slow part of drawing it, for a thread other than the server's."""
        self.embedding.prepare()

    def with_node(self, point: Floats) -> "Drawing":
        taken = set(map(str, self.labels))
        names = (chr(ord("A") + k % 26) + str(k // 26 or "") for k in count())
        label = next(name for name in names if name not in taken)
        grown = self._append(positions=point, supply=0.0, node_capacity=np.inf)
        return replace(
            grown, labels=(*self.labels, label), aliases=self.aliases and (*self.aliases, "")
        )

    def with_edge(self, tail: int, head: int, two_way: bool) -> "Drawing":
        """A new edge costs its length, at the going rate of the others. None is drawn twice."""
        along, against = (
            (self.tails == tail) & (self.heads == head),
            (self.tails == head) & (self.heads == tail),
        )
        if tail == head or along.any() or (against & self.two_way).any():
            return self
        lengths = self.lengths()
        measured = bool(self.measured.any() or not lengths.any())
        rate = (
            1.0
            if measured
            else float(np.median(np.abs(self.cost[lengths > 0]) / lengths[lengths > 0]))
        )
        cost = rate * np.hypot(*(self.positions[tail] - self.positions[head]))
        both = two_way and not against.any()
        return self._append(
            tails=tail,
            heads=head,
            cost=cost,
            capacity=np.inf,
            lower=0.0,
            lower_back=0.0,
            two_way=both,
            measured=measured,
        )

    def without_edges(self, gone: Mask) -> "Drawing":
        kept = {name: getattr(self, name)[~gone] for name in OF_EDGES}
        return replace(self, bends=bending.of_kept(self.bends, ~gone), **kept)

    def without_nodes(self, gone: Mask) -> "Drawing":
        rest, number = self.without_edges(gone[self.tails] | gone[self.heads]), np.cumsum(~gone) - 1
        return replace(
            rest,
            labels=tuple(compress(self.labels, ~gone)),
            aliases=self.aliases and tuple(compress(self.aliases, ~gone)),
            tails=number[rest.tails],
            heads=number[rest.heads],
            **{name: getattr(self, name)[~gone] for name in OF_NODES},
        )

    def with_nodes_of(self, other: "Drawing", nodes: Ints) -> "Drawing":
        """Those nodes of another drawing, added as they are there."""
        if not len(nodes):
            return self
        grown = {n: np.r_[getattr(self, n), getattr(other, n)[nodes]] for n in OF_NODES}
        return replace(
            self,
            labels=(*self.labels, *(other.labels[node] for node in nodes)),
            aliases=self.aliases and (*self.aliases, *[""] * len(nodes)),
            **grown,
        )

    def changed(self, index: int, **values: Any) -> "Drawing":
        """With new values for one node or edge."""
        if "supply" in values and self.node_capacity[index] == abs(self.supply[index]):
            values = {"node_capacity": abs(values["supply"])} | values  # A zone stays closed.
        if "cost" in values:
            values = {"measured": False} | values
        if values.get("two_way") is False:
            values["lower_back"] = 0.0
        arrays = {name: getattr(self, name).copy() for name in values}
        for name, value in values.items():
            arrays[name][index] = value
        if "tails" in values:  # The edge is turned round.
            arrays["bends"] = bending.turned(self.bends, np.arange(len(self.tails)) == index)
        new = replace(self, **arrays)
        if "positions" in values or values.get("measured"):
            return replace(new, cost=np.where(new.measured, new.lengths(), new.cost))
        return new

    def arranged(self, name: str) -> "Drawing":
        """In one of the layouts. Costs stay as they are, and so no longer follow lengths."""
        positions = layout(self.graph(), name)
        return replace(
            self,
            positions=positions,
            bends=None,
            longitudes=None,
            crs=LAID_OUT,
            measured=np.zeros_like(self.measured),
        )

    def with_costs(self, of_arcs: Floats) -> "Drawing":
        """A two-way edge takes the mean of its arcs'."""
        cost = np.bincount(self.edge_of_arc, of_arcs) / (1 + self.two_way)
        return replace(self, cost=cost, measured=np.zeros_like(self.measured))

    def cured(self, cure: Cure) -> "Drawing":
        """A two-way edge gets the more of what its two arcs need."""
        extra, limits = np.zeros(len(self.tails)), self.node_capacity.copy()
        np.maximum.at(extra, self.edge_of_arc[cure.arcs], cure.extra)
        limits[cure.nodes] += cure.node_extra
        return replace(self, capacity=self.capacity + extra, node_capacity=limits)

    def balanced(self) -> "Drawing":
        """The sinks are scaled to take what the sources give."""
        gives, takes = np.maximum(self.supply, 0), np.maximum(-self.supply, 0)
        if not (gives.any() and takes.any()):
            missing = "Sink" if gives.any() else "Source"
            raise InputError(
                f"There is no {missing.lower()} yet. Choose {missing}, then click a node."
            )
        supply = gives - takes * (gives.sum() / takes.sum())
        closed = self.node_capacity == np.abs(self.supply)
        return replace(
            self, supply=supply, node_capacity=np.where(closed, np.abs(supply), self.node_capacity)
        )

    def lengths(self) -> Floats:
        return np.hypot(*(self.positions[self.tails] - self.positions[self.heads]).T)

    def _append(self, **values: Any) -> "Drawing":
        grown: dict[str, Any] = {
            k: np.concatenate([getattr(self, k), [v]]) for k, v in values.items()
        }
        return replace(self, **grown)

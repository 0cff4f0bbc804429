"""Transport along the arcs of a graph."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer._arrays import Floats, Ints
from explorer.errors import InputError
from explorer.problems import checks, paths
from explorer.problems.assembly import from_networkx
from explorer.problems.graph import Graph
from explorer.problems.images import pixel_graph


@dataclass(frozen=True, init=False, eq=False, repr=False)
class FlowProblem:
    """Find the cheapest flow whose outflow − inflow at each node is its `supply`.

    Arc e runs from `tails[e]` to `heads[e]` and carries between `lower[e]` and `capacity[e]`.
    `node_capacity` bounds both the outflow and the inflow of a node. A single number serves every
    arc or node, and `inf` is no limit. `directed=False` makes two arcs of each edge: the edges as
    given, then all their reverses. The attributes are read-only arrays over arcs and nodes.

    >>> FlowProblem([0, 1], [1, 2], cost=[1, 2], supply=[1, 0, -1], directed=False)
    FlowProblem(3 nodes, 4 arcs)
    """

    tails: Ints
    heads: Ints
    cost: Floats
    supply: Floats
    capacity: Floats | None
    lower: Floats | None
    node_capacity: Floats | None
    directed: bool
    positions: Floats | None
    labels: tuple[Hashable, ...] | None

    def __init__(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        cost: ArrayLike,
        supply: ArrayLike,
        *,
        capacity: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        node_capacity: ArrayLike | None = None,
        directed: bool = True,
        positions: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        supply = _balanced(checks.vector("supply", supply))
        n = len(supply)
        tails, heads = checks.indices("tails", tails, n), checks.indices("heads", heads, n)
        m = len(tails)
        if len(heads) != m:
            raise InputError(f"tails has {m} entries but heads has {len(heads)}.")
        fields: dict[str, Any] = {
            "tails": tails,
            "heads": heads,
            "cost": checks.one_each("cost", cost, m, "arc"),
            "capacity": _bound("capacity", capacity, m, "arc", unlimited=True),
            "lower": _bound("lower", lower, m, "arc", unlimited=False),
        }
        if capacity is not None and lower is not None:
            above = fields["lower"] > fields["capacity"]
            checks.refuse("lower", fields["lower"], above, "that is above the arc's capacity")
        if not directed:
            back = fields | {"tails": heads, "heads": tails}
            fields = {k: v if v is None else np.r_[v, back[k]] for k, v in fields.items()}
        self.__setstate__(
            fields
            | {
                "supply": supply,
                "node_capacity": _bound("node_capacity", node_capacity, n, "node", unlimited=True),
                "directed": bool(directed),
                "positions": _positions(positions, n),
                "labels": _labels(labels, n),
            }
        )
        self._refuse_unbounded_cycle()

    def __setstate__(self, fields: dict[str, Any]) -> None:
        for name, value in fields.items():
            vars(self)[name] = checks.frozen(value) if isinstance(value, np.ndarray) else value

    @classmethod
    def from_networkx(cls, graph: Any, **columns: str) -> "FlowProblem":
        """Read a networkx graph or multigraph, keeping its order of nodes and edges.

        Attributes are found by their usual names (`weight`, `capacity`, `demand`, `pos`, …), or
        named outright, as in `cost="minutes"`. Without any cost attribute, each edge costs 1.
        """
        return cls(**vars(from_networkx(graph, columns)))

    @classmethod
    def from_images(
        cls, source: ArrayLike, target: ArrayLike, *, obstacles: ArrayLike | None = None
    ) -> "FlowProblem":
        """The W1 distance between two images, along the 4-neighbour grid of their pixels.

        Each image is scaled to mass 1, and a step costs 1 / max(shape). Node `row * width + column`
        is a pixel. Pixels where `obstacles` is true have no edges.
        """
        return cls(**vars(pixel_graph(source, target, obstacles)))

    @property
    def n_nodes(self) -> int:
        return len(self.supply)

    @property
    def n_arcs(self) -> int:
        return len(self.tails)

    def replace(self, **changes: Any) -> "FlowProblem":
        """A copy with some of the constructor's arguments changed."""
        return FlowProblem(**(vars(self._graph()) | changes))

    def __repr__(self) -> str:
        return f"FlowProblem({self.n_nodes:,} nodes, {self.n_arcs:,} arcs)"

    def _graph(self) -> Graph:
        """The arguments that would build this problem again."""
        fields = dict(vars(self))
        if not self.directed:
            for name in ("tails", "heads", "cost", "capacity", "lower"):
                if fields[name] is not None:
                    fields[name] = fields[name][: self.n_arcs // 2]
        return Graph(**fields)

    def _names(self, nodes: Iterable[int], joint: str = ", ", most: int = 8) -> str:
        nodes = list(nodes)
        names = [str(self.labels[node] if self.labels else node) for node in nodes[:most]]
        return joint.join(names + [f"… {len(nodes) - most:,} more"] * (len(nodes) > most))

    def _refuse_unbounded_cycle(self) -> None:
        if not (self.cost < 0).any():
            return
        free = np.ones(self.n_arcs, bool) if self.capacity is None else np.isinf(self.capacity)
        if self.node_capacity is not None:
            free &= np.isinf(self.node_capacity[self.tails])
        tails, cost = self.tails[free], self.cost[free]
        _, cycle = paths.distances(self.n_nodes, tails, self.heads[free], cost)
        if len(cycle):
            route = self._names([*tails[cycle], tails[cycle[0]]], " → ")
            raise InputError(
                f"The negative cycle {route} costs {cost[cycle].sum():g} and has no capacity, so "
                "the total cost is unbounded. Give one of its arcs a capacity or a higher cost."
            )


def _balanced(supply: Floats) -> Floats:
    if not len(supply):
        raise InputError("supply is empty: a problem needs at least one node.")
    excess, size = supply.sum(), np.abs(supply).sum()
    if abs(excess) > checks.ROUNDING * size:
        raise InputError(
            f"The supplies sum to {excess:g}, not 0: sources give {(size + excess) / 2:g} "
            f"and sinks take {(size - excess) / 2:g}."
        )
    return supply - np.abs(supply) * (excess / size) if abs(excess) > 1e-14 * size else supply


def _bound(
    name: str, values: ArrayLike | None, count: int, item: str, *, unlimited: bool
) -> Floats | None:
    if values is None:
        return None
    array = checks.one_each(name, values, count, item, unlimited=unlimited)
    checks.refuse(name, array, array < 0, "it cannot be negative")
    return array


def _positions(positions: ArrayLike | None, n_nodes: int) -> Floats | None:
    if positions is None:
        return None
    array = checks.numbers("positions", positions)
    if array.shape != (n_nodes, 2):
        raise InputError(f"positions has shape {array.shape}, but must be ({n_nodes}, 2).")
    return array


def _labels(labels: Iterable[Hashable] | None, n_nodes: int) -> tuple[Hashable, ...] | None:
    if labels is None:
        return None
    names = tuple(labels.tolist() if isinstance(labels, np.ndarray) else labels)
    if len(names) != n_nodes:
        raise InputError(f"labels has {len(names)} entries, but there are {n_nodes} nodes.")
    return names

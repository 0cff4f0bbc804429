"""Transport along the arcs of a graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from explorer._arrays import Floats, Ints
from explorer.errors import InputError
from explorer.problems import bends as bending
from explorer.problems import checks, geography, paths
from explorer.problems.alignment import aligned, counts, labels_of, same_labels
from explorer.problems.graph import Graph, name_of
from explorer.problems.images import pixel_graph
from explorer.problems.reading import frames
from explorer.problems.surplus import totals_differ
from explorer.problems.tabular.notes import Remedy, Unclear


@dataclass(frozen=True, init=False, eq=False, repr=False)
class FlowProblem:
    """Transport along the arcs of a graph: Beckmann's problem, or minimum-cost flow.

        minimise Σ cost · x,  where  outflow − inflow = supply  and  lower ≤ x ≤ capacity.

    A problem is checked when it is built, and never changes. One number may stand for every arc or node.
    A masked cost closes its arc, and a masked supply is 0. A pandas Series for the nodes is matched with
    their `labels` or their numbers, and one for the arcs with `tails`.

    Parameters
    ----------
    tails, heads : array_like of int
        Arc e runs from node `tails[e]` to node `heads[e]`.
    cost : array_like
        Of a unit along each arc. It may be negative, unless a cycle would then gain without limit.
    supply : array_like
        For each node: positive at a source, and negative at a sink. It must sum to 0, unless `partial`.
    capacity, lower : array_like, optional
        The most and the least that each arc carries. A capacity of `inf` is no limit.
    node_capacity : array_like, optional
        Bounds both the outflow and the inflow of each node.
    directed : bool, default True
        If false, each edge makes two arcs: first the edges as given, then all their reverses.
    positions : array_like of shape (n_nodes, 2), optional
        Where the nodes are drawn. Without them a picture lays the graph out.
    labels : iterable, optional
        The nodes' names, for pictures and messages.
    partial : bool, default False
        Lets the totals of the sources and the sinks differ. The smaller is then moved, and the amounts of
        the other side are upper limits. A result's `unmoved` has the rest.
    aliases : iterable of str, optional
        A second name for each node, such as its id in a file. A table of flows may use either.
    bends : array_like of shape (k, 3), optional
        Rows of an edge's number, x and y: the points, in order, that it is drawn through.
    longitudes : array_like of shape (k, 2), optional
        Rows of an x and the longitude that it stands for, from west to east. `load` shrinks longitudes so
        that a map keeps its shape, and exports undo that by this table.
    crs : str, optional
        The name of the positions' coordinate system, such as "EPSG:27700", for exports to pass on. It is
        "layout" if they are only a layout's.

    Attributes
    ----------
    tails, heads, cost, supply, capacity, lower, node_capacity, directed, positions, labels
        As given, but as read-only arrays, with an entry for each arc rather than each edge.
    partial, aliases, bends, longitudes, crs
        Likewise.
    n_nodes, n_arcs : int
        How many there are.

    Raises
    ------
    InputError
        If a value cannot be used, or the supplies do not balance.

    References
    ----------
    .. [1] G. Peyré, Flow–Sinkhorn for Graph Wasserstein–1, eq. 2.
    .. [2] L. Shi et al., Optimal Flow Transport and its Entropic Regularization, for capacities.

    Examples
    --------
    >>> import explorer as ex
    >>> line = ex.FlowProblem([0, 1], [1, 2], cost=[1, 2], supply=[1, 0, -1], directed=False)
    >>> line, ex.solve(line).flow
    (FlowProblem(3 nodes, 4 arcs), array([1., 1., 0., 0.]))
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
    partial: bool = False
    aliases: tuple[str, ...] | None = None
    bends: Floats | None = None
    longitudes: Floats | None = None
    crs: str | None = None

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
        partial: bool = False,
        aliases: Iterable[str] | None = None,
        bends: ArrayLike | None = None,
        longitudes: ArrayLike | None = None,
        crs: str | None = None,
    ) -> None:
        partial = checks.switch("partial", partial)
        labels = (
            None
            if labels is None
            else tuple(labels.tolist() if isinstance(labels, np.ndarray) else labels)
        )
        supply, node_capacity, positions = _by_node(
            labels, supply=supply, node_capacity=node_capacity, positions=positions
        )
        of_arcs = {"heads": heads, "cost": cost, "capacity": capacity, "lower": lower}
        heads, cost, capacity, lower = (
            aligned(k, own, labels_of(tails), "tails") for k, own in of_arcs.items()
        )
        supply = _balanced(checks.vector("supply", supply, masked=0.0), partial)
        n = len(supply)
        tails, heads = checks.indices("tails", tails, n), checks.indices("heads", heads, n)
        m = len(tails)
        if len(heads) != m:
            raise InputError(f"tails has {m} entries but heads has {len(heads)}.")
        fields: dict[str, Any] = {
            "tails": tails,
            "heads": heads,
            "cost": checks.one_each("cost", cost, m, "arc", masked=0.0),
            "capacity": _bound("capacity", capacity, m, "arc", unlimited=True),
            "lower": _bound("lower", lower, m, "arc", unlimited=False),
        }
        if (closed := checks.hidden(cost)) is not None:
            # As in a file, a closed arc keeps its place, with no capacity and the largest cost.
            fields["cost"][closed] = fields["cost"][~closed].max(initial=0)
            fields["capacity"] = np.where(
                closed, 0, np.inf if capacity is None else fields["capacity"]
            )
        if fields["capacity"] is not None and lower is not None:
            above = fields["lower"] > fields["capacity"]
            checks.refuse("lower", fields["lower"], above, "that is above the arc's capacity")
        if bends is not None and positions is None:
            raise InputError("bends need the positions of the nodes.")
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
                "labels": _labels("labels", labels, n),
                "partial": partial,
                "aliases": _labels("aliases", None if aliases is None else map(str, aliases), n),
                "bends": bending.with_reverses(bending.checked(bends, m), np.full(m, not directed)),
                "longitudes": geography.checked_longitudes(longitudes),
                "crs": geography.checked_crs(crs),
            }
        )
        self._refuse_unbounded_cycle()

    def __setstate__(self, fields: dict[str, Any]) -> None:
        for name, value in fields.items():
            vars(self)[name] = checks.frozen(value) if isinstance(value, np.ndarray) else value

    @classmethod
    def from_networkx(cls, graph: Any, *, partial: bool = False, **columns: str) -> FlowProblem:
        """Read a networkx graph or multigraph, keeping its order of nodes and edges.

        Parameters
        ----------
        graph : networkx.Graph
            Its attributes are found by their usual names, such as `weight`, `capacity`, `demand` and `pos`.
            A demand is the negative of a supply. Without any cost attribute, each edge costs 1.
        partial : bool, default False
            As for `FlowProblem`.
        **columns : str
            The attribute to use for a role, as in `cost="minutes"`. docs/files.md lists the roles.

        Returns
        -------
        FlowProblem

        Warns
        -----
        InputWarning
            If an attribute that looks as if it matters is not used, as when the edges have numbers but
            each costs 1.

        Examples
        --------
        >>> import explorer as ex
        >>> import networkx as nx
        >>> roads = nx.DiGraph([("a", "b", {"minutes": 4})])
        >>> nx.set_node_attributes(roads, {"a": -2, "b": 2}, "demand")
        >>> ex.solve(ex.FlowProblem.from_networkx(roads, cost="minutes")).value
        8.0
        """
        made = frames.built(frames.of_networkx(graph, "The graph"), columns, ask=False)
        return cls(**vars(replace(made, partial=partial)))

    @classmethod
    def from_pandas(
        cls,
        edges: Any,
        nodes: Any = None,
        *,
        directed: bool | None = None,
        partial: bool = False,
        **columns: str,
    ) -> FlowProblem:
        """Read DataFrames, by the rules for tables in files.

        Parameters
        ----------
        edges : pandas.DataFrame
            A row for each edge, a labelled matrix of costs, or a transportation table.
        nodes : pandas.DataFrame or pandas.Series, optional
            A row for each node, which a column or the index names. A Series holds the supplies.
        directed : bool, optional
            Overrules what the table says. If it says nothing, its edges are one-way.
        partial : bool, default False
            As for `FlowProblem`.
        **columns : str
            The column to use for a role, as in `cost="minutes"`. docs/files.md lists the roles.

        Returns
        -------
        FlowProblem

        Warns
        -----
        InputWarning
            If a column that looks as if it matters is not used.

        See Also
        --------
        State.to_pandas : An answer as DataFrames.

        Examples
        --------
        >>> import explorer as ex
        >>> import pandas as pd
        >>> roads = pd.DataFrame({"from": ["mill", "farm"], "to": "shop", "cost": [4, 2]})
        >>> stock = pd.Series({"mill": 9, "farm": 5, "shop": -6})
        >>> ex.solve(ex.FlowProblem.from_pandas(roads, stock, partial=True)).flow
        array([1., 5.])
        """
        tables = [frames.of_pandas(edges, "edges")]
        tables += [] if nodes is None else [frames.of_pandas(nodes, "nodes")]
        made = frames.built(tables, {**columns, "directed": directed}, ask=True)
        return cls(**vars(replace(made, partial=partial)))

    @classmethod
    def from_images(
        cls, source: ArrayLike, target: ArrayLike, *, obstacles: ArrayLike | None = None
    ) -> FlowProblem:
        """The W1 distance between two images, along the 4-neighbour grid of their pixels.

        Node `row * width + column` is a pixel, and a step costs 1 / max(shape).

        Parameters
        ----------
        source, target : array_like
            Two images of one shape. Each is scaled to mass 1.
        obstacles : array_like of bool, optional
            The pixels that have no edges.

        Returns
        -------
        FlowProblem

        Examples
        --------
        >>> import explorer as ex
        >>> ex.solve(ex.FlowProblem.from_images([[1, 0], [0, 0]], [[0, 0], [0, 1]])).value
        1.0
        """
        return cls(**vars(pixel_graph(source, target, obstacles)))

    @property
    def n_nodes(self) -> int:
        """How many nodes there are."""
        return len(self.supply)

    @property
    def n_arcs(self) -> int:
        """How many arcs there are. A two-way edge is two."""
        return len(self.tails)

    def replace(self, **changes: Any) -> FlowProblem:
        """A copy with some of the constructor's arguments changed.

        Parameters
        ----------
        **changes
            As for `FlowProblem`. If this problem is not directed, they have an entry for each edge.

        Returns
        -------
        FlowProblem

        Examples
        --------
        >>> import explorer as ex
        >>> ex.solve(ex.presets.two_routes().replace(capacity=1.5)).flow
        array([1.5, 1.5, 0.5, 0.5])
        """
        kept = vars(self._graph())
        if changes.keys() & {"tails", "heads", "positions"}:
            kept["bends"] = None
        if "positions" in changes:
            kept["longitudes"] = kept["crs"] = None
        if "labels" in changes:
            kept["aliases"] = None
        return FlowProblem(**(kept | changes))

    def __repr__(self) -> str:
        return (
            f"FlowProblem({self.n_nodes:,} nodes, {self.n_arcs:,} arcs{', partial' * self.partial})"
        )

    def _graph(self) -> Graph:
        """The arguments that would build this problem again."""
        fields = dict(vars(self))
        if not self.directed:
            for name in ("tails", "heads", "cost", "capacity", "lower"):
                if fields[name] is not None:
                    fields[name] = fields[name][: self.n_arcs // 2]
            fields["bends"] = bending.of_kept(self.bends, np.arange(self.n_arcs) < self.n_arcs // 2)
        return Graph(**fields)

    def _as_given(self, points: Floats) -> Floats:
        """Points of the picture, in the coordinates that the positions were given in."""
        if self.longitudes is None:
            return points
        return np.c_[np.interp(points[:, 0], *self.longitudes.T), points[:, 1]]

    def _lines(self) -> list[Floats]:
        """Each arc's points from tail to head, as they were given."""
        assert self.positions is not None
        arcs, bends = np.arange(self.n_arcs), np.zeros((0, 3)) if self.bends is None else self.bends
        of_arc = np.r_[arcs, bends[:, 0], arcs]
        points = np.r_[self.positions[self.tails], bends[:, 1:], self.positions[self.heads]]
        order = np.argsort(of_arc, kind="stable")
        return np.split(self._as_given(points[order]), np.searchsorted(of_arc[order], arcs))[1:]

    def _names(self, nodes: Iterable[int], joint: str = ", ", most: int = 8) -> str:
        nodes = list(nodes)
        names = [name_of(self, node) for node in nodes[:most]]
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
            route = self._names([*tails[cycle], tails[cycle[0]]], " -> ")
            raise InputError(
                f"The negative cycle {route} costs {cost[cycle].sum():g} and has no capacity, so "
                "the total cost is unbounded. Give one of its arcs a capacity or a higher cost."
            )


def _by_node(labels: tuple[Hashable, ...] | None, **given: Any) -> list[Any]:
    """In the order of the nodes: by their labels, or else by their numbers, or else as the supplies are."""
    needed = labels is not None and any(labels_of(values) is not None for values in given.values())
    found, order = [], pd.Index(labels, tupleize_cols=False) if needed else None
    for name, values in given.items():
        if (own := labels_of(values)) is not None:
            numbers = pd.RangeIndex(len(own))
            by_number = counts(own) or (same_labels(own, numbers) and not same_labels(own, order))
            order = own if order is None and not by_number else order
            values = aligned(name, values, numbers if by_number else order, "the nodes")
        found.append(values)
    return found


def _balanced(supply: Floats, partial: bool) -> Floats:
    if not len(supply):
        raise InputError("supply is empty: a problem needs at least one node.")
    excess, size = supply.sum(), np.abs(supply).sum()
    gives, takes = np.maximum(supply, 0).sum(), np.maximum(-supply, 0).sum()
    if totals_differ(gives, takes):
        if partial:
            return supply
        raise Unclear(
            f"The supplies sum to {excess:g}, not 0: sources give {gives:g} and sinks take {takes:g}.",
            Remedy("move only the smaller total", "partial", True),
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


def _labels(
    name: str, labels: Iterable[Hashable] | None, n_nodes: int
) -> tuple[Hashable, ...] | None:
    if labels is None:
        return None
    names = tuple(labels)
    if len(names) != n_nodes:
        raise InputError(f"{name} has {len(names)} entries, but there are {n_nodes} nodes.")
    return names

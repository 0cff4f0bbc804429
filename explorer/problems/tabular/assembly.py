"""Join a table of edges and tables of nodes into a graph."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from explorer._arrays import Floats, Ints, Mask
from explorer.errors import InputError
from explorer.problems.graph import Graph
from explorer.problems.tabular import unused
from explorer.problems.tabular.direction import Ways, stated_ways
from explorer.problems.tabular.identity import Register
from explorer.problems.tabular.names import EDGE_ROLES, NODE_ROLES
from explorer.problems.tabular.notes import Note, counted, listed
from explorer.problems.tabular.places import bends_of_arcs, placed
from explorer.problems.tabular.table import Table


@dataclass(frozen=True)
class Assembled:
    """`direction` is the column that said which way the edges run."""

    graph: Graph
    notes: list[Note]
    direction: Hashable | None


def assemble(edges: Table, nodes: Sequence[Table], directed: bool | None) -> Assembled:
    """Nodes come in the node tables' order, then as the edges mention them.

    `directed` overrules what the table says.
    """
    notes = [note for table in (edges, *nodes) for note in table.notes]
    columns, tails, heads = _identified(edges, nodes, notes)
    supply = columns.numbers("supply", 0.0) - columns.numbers("demand", 0.0)
    _note_strays(columns, supply, np.r_[tails, heads], notes)
    ways = (
        stated_ways(edges, tails, heads, notes)
        if directed is None
        else Ways.alike(len(edges), directed)
    )
    has_reverses = (
        directed is None
        and edges.has("cost", "reverse_cost")
        and not (edges.declared and not edges.directed)
    )
    two_way = directed is False or (
        not has_reverses
        and (ways.along & ways.against).all()
        and (len(edges) or not edges.directed)
    )
    # An arc for each row, and then the reverse of each two-way one.
    first, second = (
        np.flatnonzero(ways.along | ways.against),
        np.flatnonzero(ways.along & ways.against & (not two_way)),
    )
    rows, turned = np.r_[first, second], np.r_[~ways.along[first], np.ones(len(second), bool)]
    if len(first) < len(edges):
        notes.append(
            Note(
                f"{edges.origin}: {counted(len(edges) - len(first), 'edge')} cannot be used either way."
            )
        )
    cost, capacity, lower = _of_arcs(
        edges, rows, turned & has_reverses, tails[rows] == heads[rows], notes
    )
    given, degrees = columns.coordinates()
    positions, bends = placed(given, degrees or edges.degrees, edges, tails, heads, notes)

    roles = [
        role
        for role in EDGE_ROLES
        if role != "direction" and (has_reverses or "reverse" not in role)
    ]
    settled = (
        edges if directed is None else replace(edges, chosen={**edges.chosen, "direction": ""})
    )
    notes += unused.notes_on(settled, {ways.column, *map(edges.column, roles)}, of_edges=True)
    for table in nodes:
        notes += unused.notes_on(table, columns.used(table), of_edges=False)
    graph = Graph(
        np.where(turned, heads[rows], tails[rows]),
        np.where(turned, tails[rows], heads[rows]),
        cost,
        supply,
        capacity=capacity,
        lower=lower,
        node_capacity=columns.capacities(supply),
        directed=not two_way,
        positions=positions,
        labels=columns.labels,
        aliases=columns.aliases,
        bends=bends_of_arcs(bends, rows, turned),
    )
    return Assembled(graph, notes, ways.column)


def _identified(
    edges: Table, nodes: Sequence[Table], notes: list[Note]
) -> tuple["_NodeColumns", Ints, Ints]:
    ends = np.stack([edges.keys("tail"), edges.keys("head")], axis=1).ravel()
    for table in nodes:
        keys = table.keys("node")
        if len(keys) and str(keys[-1]).lower() in ("total", "sum") and keys[-1] not in ends:
            raise InputError(f"{table.place(len(keys) - 1)}: this is a row of totals, not a node.")
    register, found = Register(notes), {}
    # A table that gives nodes two names is read before those that may use either.
    for table in sorted(nodes, key=lambda t: (not t.declared, not t.has("alias"))):
        found[table] = register.of_rows(table)
    mentioned = [*(found[table] for table in nodes), register.find(edges, ends)]
    codes, order = pd.factorize(np.concatenate(mentioned))
    *rows, pairs = np.split(codes, np.cumsum([len(table) for table in nodes], dtype=np.int64))
    tails, heads = pairs.reshape(-1, 2).T
    return (
        _NodeColumns(list(zip(nodes, rows, strict=True)), *register.names(order, ends)),
        tails,
        heads,
    )


def _of_arcs(
    edges: Table, rows: Ints, reverse: Mask, loops: Mask, notes: list[Note]
) -> tuple[Floats, Floats | None, Floats | None]:
    """Costs, capacities and lower bounds. An arc that is closed keeps its place, with no capacity."""
    capacity, lower = edges.numbers("capacity", np.inf), edges.numbers("lower", 0.0)
    if capacity is not None and lower is not None:
        edges.refuse(lower > capacity, lambda row: f"lower is {lower[row]:g}, above the capacity")
    cost, most = (
        np.ones(len(rows)),
        np.full(len(rows), np.inf) if capacity is None else capacity[rows],
    )
    if (column := edges.column("cost")) is not None:
        cost = edges.read(column, None, unlimited=True)[rows]
    if reverse.any():
        cost[reverse] = edges.read(edges.column("reverse_cost"), -1.0, unlimited=True)[
            rows[reverse]
        ]
        if (back := edges.numbers("reverse_capacity", np.inf)) is not None:
            most[reverse] = np.maximum(back[rows[reverse]], 0)
    closed, endless = np.isinf(cost), loops & (cost < 0) & np.isinf(most)
    if lower is not None:
        bound = np.isin(np.arange(len(edges)), rows[closed]) & (lower > 0)
        edges.refuse(bound, lambda _: "its cost is infinite, but its lower bound is not 0")
    if closed.any():
        cost[closed] = cost[~closed].max(initial=0)
        notes.append(
            Note(
                f"{edges.origin}: {counted(closed.sum(), 'edge')} of infinite cost got a capacity of 0."
            )
        )
    if endless.any():
        place = edges.place(rows[endless.argmax()])
        notes.append(
            Note(
                f"{place}: this loop has a negative cost and no capacity, so it would gain without "
                "limit. It got a capacity of 0.",
                serious=True,
            )
        )
    most[closed | endless] = 0
    return (
        cost,
        most if capacity is not None or np.isfinite(most).any() else None,
        None if lower is None else lower[rows],
    )


def _note_strays(columns: "_NodeColumns", supply: Floats, ends: Ints, notes: list[Note]) -> None:
    """Most often a name is spelt in two ways."""
    strays = np.flatnonzero((supply != 0) & (np.bincount(ends, minlength=len(supply)) == 0))
    if len(strays):
        names = listed((columns.labels[node] for node in strays), 6)
        notes.append(Note(f"No edge reaches these sources or sinks: {names}.", serious=True))


class _NodeColumns:
    """Node tables, each with the node that each of its rows stands for."""

    def __init__(
        self, tables: list[tuple[Table, Ints]], labels: list[Hashable], aliases: list[str] | None
    ) -> None:
        self._tables, self.labels, self.aliases = tables, labels, aliases

    def _has(self, role: str) -> bool:
        return any(table.has(role) for table, _ in self._tables)

    def numbers(self, role: str, blank: float) -> Floats:
        """Several tables may give a role, but not for one node."""
        values, given = np.full(len(self.labels), blank), np.full(len(self.labels), -1)
        for k, (table, rows) in enumerate(self._tables):
            if (own := table.numbers(role, blank)) is not None:
                filled = ~table.blank(table.column(role))
                rows, own = rows[filled], own[filled]
                if len(clash := rows[(given[rows] >= 0) & (values[rows] != own)]):
                    first = self._tables[given[clash[0]]][0].origin
                    raise InputError(
                        f"Both {first} and {table.origin} give the {role} of node "
                        f"{self.labels[clash[0]]!r}. Leave one out."
                    )
                values[rows], given[rows] = own, k
        return values

    def capacities(self, supply: Floats) -> Floats | None:
        limits = self.numbers("node_capacity", np.inf)
        for table, rows in self._tables:
            zones = rows[:0] if table.zones is None else rows[table.zones]
            limits[zones] = np.minimum(limits[zones], np.abs(supply[zones]))
        return limits if self._has("node_capacity") or np.isfinite(limits).any() else None

    def _axes(self) -> tuple[str, ...]:
        pairs = (pair for pair in (("lon", "lat"), ("x", "y")) if all(map(self._has, pair)))
        return next(pairs, ())

    def coordinates(self) -> tuple[Floats, bool]:
        """NaN where a node has none, and whether they are degrees."""
        points = np.stack([self.numbers(axis, np.nan) for axis in self._axes() or "xy"], axis=1)
        points[np.isnan(points).any(axis=1)] = np.nan
        return points, "lon" in self._axes() or any(table.degrees for table, _ in self._tables)

    def used(self, table: Table) -> set[Hashable]:
        idle = {"x", "y", "lon", "lat"} - set(self._axes())
        return {table.column(role) for role in NODE_ROLES if role not in idle}

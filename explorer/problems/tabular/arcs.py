"""A graph's arcs, with their costs and bounds, from its tables of edges."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from explorer._arrays import Floats, Ints, Mask
from explorer.problems.limits import within_limit
from explorer.problems.tabular import direction
from explorer.problems.tabular.notes import Note, counted
from explorer.problems.tabular.table import Table


class Arcs(NamedTuple):
    """Each comes from one of the `rows` of all the tables, and may be `turned` round."""

    rows: Ints
    turned: Mask
    two_way: Mask
    tails: Ints
    heads: Ints
    cost: Floats
    capacity: Floats
    lower: Floats


def arcs_of(
    edges: Sequence[Table], limits: Sequence[Table], named: Mapping[Table, Ints], notes: list[Note]
) -> tuple[Arcs, bool]:
    """Also whether they are directed. If every edge is the same both ways, each is given only once."""
    ways = {table: np.array(direction.ways(table)) for table in edges}
    within_limit(sum(int(own.sum()) for own in ways.values()), "arcs", edges[0].origin)
    directed = bool(limits) or any(
        not ways[table].all() or table.has("reverse_cost")
        if len(table)
        else table.said.get("directed", table.directed)
        for table in edges
    )
    parts, start = [], 0
    for table in edges:
        own = _of_table(table, named[table].reshape(-1, 2), ways[table], directed, notes)
        parts.append(own._replace(rows=start + own.rows))
        start += len(table)
    arcs = Arcs(*map(np.concatenate, zip(*parts, strict=True)))
    for table in limits:
        _bound(arcs, table, named[table].reshape(-1, 2), notes)
    return arcs, directed


def _bounds(table: Table, notes: list[Note]) -> tuple[Floats, Floats]:
    lanes, lower = table.amounts("lanes", 1.0, notes), table.amounts("lower", 0.0, notes)
    closed = (lanes == 0) | direction.closed(table)
    capacity = lanes * np.where(closed, 0, table.amounts("capacity", np.inf, notes))
    table.refuse(lower > capacity, lambda row: f"lower is {lower[row]:g}, above the capacity")
    return capacity, lower


def _of_table(table: Table, ends: Ints, ways: Mask, directed: bool, notes: list[Note]) -> Arcs:
    """An arc for each row, and then the reverse of each two-way one. A closed arc has no capacity."""
    first, second = np.flatnonzero(ways[0] | ways[1]), np.flatnonzero(ways[0] & ways[1] & directed)
    rows, turned = np.r_[first, second], np.r_[~ways[0, first], np.ones(len(second), bool)]
    # In most tables each row is an arc as it stands, and nothing need be copied.
    own = rows if turned.any() or len(rows) < len(table) else slice(None)
    tails, heads = np.where(turned, ends[own].T[::-1], ends[own].T)
    if unused := len(table) - len(first):
        notes.append(Note(f"{table.origin}: {counted(unused, 'edge')} cannot be used either way."))
    most, lower = (bound[own] for bound in _bounds(table, notes))
    if table.has("cost", "reverse_cost") and "directed" not in table.said:
        along, back = (table.numbers(r, -1.0, unlimited=True) for r in ("cost", "reverse_cost"))
        cost = np.where(turned, back[rows], along[rows])
    else:
        cost = table.numbers("cost", None if table.has("cost") else 1.0, unlimited=True)[own]
    for factor in filter(table.has, ("rate", "share")):
        cost *= table.numbers(factor, blank=None)[rows]
    if table.has("reverse_capacity"):
        most[turned] = np.maximum(table.numbers("reverse_capacity", np.inf)[rows[turned]], 0)
    closed, endless = np.isinf(cost), (tails == heads) & (cost < 0) & np.isinf(most)
    if closed.any():
        bound = np.isin(np.arange(len(table)), rows[closed & (lower > 0)])
        table.refuse(bound, lambda _: "its cost is infinite, but its lower bound is not 0")
        cost[closed] = cost[~closed].max(initial=0)
        count = counted(closed.sum(), "edge")
        notes.append(Note(f"{table.origin}: {count} of infinite cost got a capacity of 0."))
    if endless.any():
        text = (
            f"{table.place(rows[endless.argmax()])}: this loop has a negative cost and no capacity, so "
            "it would gain without limit. It got a capacity of 0."
        )
        notes.append(Note(text, serious=True))
    most[closed | endless] = 0
    return Arcs(rows, turned, (ways[0] & ways[1])[own], tails, heads, cost, most, lower)


def _bound(arcs: Arcs, table: Table, ends: Ints, notes: list[Note]) -> None:
    """Give arcs the bounds of a table. Those of one way serve the other too, if either side is two-way."""
    own = pd.MultiIndex.from_arrays(ends.T)
    table.refuse(own.duplicated(), lambda _: "this pair is listed twice")
    rows, back = (
        own.get_indexer(pd.MultiIndex.from_arrays(pairs))
        for pairs in ((arcs.tails, arcs.heads), (arcs.heads, arcs.tails))
    )
    rows = np.where((rows < 0) & (arcs.two_way | (not table.directed)), back, rows)
    capacity, lower = _bounds(table, notes)
    # A matrix has an entry for every pair, with an edge or without.
    lost = ~np.isin(np.arange(len(table)), rows) & ((lower > 0) | (not table.is_matrix))
    table.refuse(lost, lambda _: "there is no such edge to bound")
    found = rows >= 0
    arcs.capacity[found] = np.minimum(arcs.capacity[found], capacity[rows[found]])
    arcs.lower[found] = np.maximum(arcs.lower[found], lower[rows[found]])

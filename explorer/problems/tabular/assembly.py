"""Build a graph from tables whose kinds and roles are known."""

from collections.abc import Sequence

import numpy as np

from explorer.errors import InputError
from explorer.problems.graph import Graph
from explorer.problems.tabular.arcs import arcs_of
from explorer.problems.tabular.nodes import Nodes, supplies_of
from explorer.problems.tabular.notes import Note, listed
from explorer.problems.tabular.places import bends_of_arcs, placed
from explorer.problems.tabular.table import Table


def graph_of(tables: Sequence[Table]) -> tuple[Graph, list[Note]]:
    """The order of its nodes and arcs does not depend on the order of the files."""
    notes: list[Note] = []
    edges, limits, trips, listing = (
        sorted((table for table in tables if table.kind == kind), key=lambda table: table.key)
        for kind in ("edges", "limits", "trips", "nodes")
    )
    for table in (*edges, *limits, *trips):
        table.check_names("tail")
        table.check_names("head")
    listing += [supplies_of(trips, notes)] if trips else []
    listing.sort(key=lambda t: (t.origin not in [e.origin for e in edges], -len(t), t.origin))
    nodes = Nodes(listing, [*edges, *limits], notes)
    if not nodes.labels:
        raise InputError(f"{edges[0].origin}: there are no edges or nodes in it.")
    supply = nodes.numbers("supply", 0.0) - nodes.numbers("demand", 0.0)
    ends = np.concatenate([nodes.named[table] for table in edges]).reshape(-1, 2)
    strays = np.flatnonzero((supply != 0) & (np.bincount(ends.ravel(), minlength=len(supply)) == 0))
    if len(strays):  # Most often a name is spelt in two ways.
        names = listed((nodes.labels[node] for node in strays), 6)
        notes.append(Note(f"No edge reaches these sources or sinks: {names}.", serious=True))

    arcs, directed = arcs_of(edges, limits, nodes.named, notes)
    drawn = any(table.lines for table in edges)
    lines = [own for table in edges if drawn for own in table.lines or [[]] * len(table)]
    degrees = any(table.settings.get("degrees") for table in (*listing, *edges))
    positions, bends, longitudes = placed(
        nodes.coordinates(), degrees, lines, ends[:, 0], ends[:, 1], notes
    )
    crs = next(filter(None, (table.settings.get("crs") for table in (*listing, *edges))), None)
    roles = {role for table in (*edges, *limits) for role in table.roles}
    graph = Graph(
        arcs.tails,
        arcs.heads,
        arcs.cost,
        supply,
        capacity=arcs.capacity if "capacity" in roles or np.isfinite(arcs.capacity).any() else None,
        lower=arcs.lower if "lower" in roles else None,
        node_capacity=nodes.capacities(supply),
        directed=directed,
        positions=positions,
        labels=nodes.labels,
        partial=any(table.said.get("partial", table.settings.get("partial")) for table in tables),
        aliases=nodes.aliases,
        bends=bends_of_arcs(bends, arcs.rows, arcs.turned),
        longitudes=longitudes,
        crs=None if positions is None else crs,
    )
    return graph, notes

"""Make one graph of the tables that some files held, and say how they were understood."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from explorer.errors import InputError
from explorer.problems.assembly import assemble
from explorer.problems.graph import Graph
from explorer.problems.tables import EDGE_ROLES, NODE_ROLES, Table, is_number, plain

# Columns of numbers that are never a cost.
_BOOKKEEPING = re.compile(
    r"(edge_|link_|arc_|osm)?id|key|index|label|column_1|unnamed.*|networkx_key"
)


@dataclass(frozen=True)
class Columns:
    """The column that fills each role ("" for none), and the columns that could."""

    roles: dict[str, str] = field(default_factory=dict)
    offered: dict[str, list[str]] = field(default_factory=dict)


class UnclearColumns(InputError):
    """A file could be read, if somebody said which column is which."""

    def __init__(self, cause: str, advice: str = "", columns: Columns | None = None) -> None:
        super().__init__(f"{cause} {advice}".strip())
        self.cause, self.columns = cause, columns or Columns()


class OnlyNodes(InputError):
    """The files are sound, but none of them has the edges."""


def graph_of(tables: Sequence[Table], directed: bool) -> tuple[Graph, Columns]:
    tables = [_named_by_position(table) for table in tables]
    edges = [table for table in tables if table.has("tail", "head")]
    nodes = [table for table in tables if table not in edges and table.has("node")]
    # The order of the nodes must not depend on the order of the files.
    nodes.sort(key=lambda t: (t.origin not in [e.origin for e in edges], -len(t), t.origin))
    unknown = [table for table in tables if table not in edges + nodes]
    columns = _columns(edges or unknown, nodes + (unknown if edges else []))
    if unknown:
        need = "a node column" if edges else "columns for the two ends of an edge"
        how = "node='…'" if edges else "tail='…' and head='…'"
        found = ", ".join(map(repr, unknown[0].cells.columns[:12]))
        raise UnclearColumns(
            f"{unknown[0].origin}: expected {need}, but found {found}.",
            f"Name them with {how}.",
            columns,
        )
    if not edges:
        raise OnlyNodes(f"{nodes[0].origin}: it lists nodes. Give the file of edges with it.")
    if len(edges) > 1:
        raise InputError(f"Both {edges[0].origin} and {edges[1].origin} list edges. Give only one.")
    _refuse_unnamed(edges[0], "cost", EDGE_ROLES, columns)
    if not any(table.has(role) for table in nodes for role in ("supply", "demand")):
        for table in nodes:
            if table.origin != edges[0].origin:
                _refuse_unnamed(table, "supply", NODE_ROLES, columns)
    graph = assemble(edges[0], nodes, directed)
    if not len(graph.supply):
        raise InputError(f"{edges[0].origin}: there are no edges or nodes in it.")
    return graph, columns


def _named_by_position(table: Table) -> Table:
    """An edge list without a header is tail, head and perhaps cost."""
    names = list(table.cells.columns)
    if names != [f"column {k + 1}" for k in range(len(names))] or len(names) not in (2, 3):
        return table
    ends = table.cells.iloc[:, :2].to_numpy()
    # Two words that never come again may be a header in a language that we do not know.
    if len(names) == 2 and len(ends) > 1 and not all(map(is_number, ends[0])):
        if not np.isin(ends[0], ends[1:]).any():
            return table
    return replace(table, chosen={**dict(zip(EDGE_ROLES, names, strict=False)), **table.chosen})


def _refuse_unnamed(table: Table, role: str, roles: Sequence[str], columns: Columns) -> None:
    """Falling back on a default would misread a file that has the role under another name."""
    if table.has(role) or role in table.chosen or not len(table):
        return
    used = {table.column(other) for other in roles}
    for name in table.cells:
        if name not in used and not _BOOKKEEPING.fullmatch(plain(name)):
            if is_number(table.cells[name].iloc[0]):
                raise UnclearColumns(
                    f"{table.origin}: no column is named as the {role}, though {name!r} has numbers.",
                    f"To use it, say {role}={name!r}; {role}='' makes every {role} {int(role == 'cost')}.",
                    columns,
                )


def _columns(edges: Sequence[Table], nodes: Sequence[Table]) -> Columns:
    found = Columns()
    for roles, tables in ((EDGE_ROLES, edges), (NODE_ROLES, nodes)):
        names = list(
            dict.fromkeys(str(c) for t in tables for c in t.cells if not str(c).startswith("<"))
        )
        for role in roles if names else ():
            used = next((str(table.column(role)) for table in tables if table.has(role)), "")
            if not used.startswith("<"):
                found.roles[role], found.offered[role] = used, names
    return found

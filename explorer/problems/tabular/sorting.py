"""Tell which of some tables has the edges and which the nodes, and say how they were understood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from explorer.errors import InputError
from explorer.problems.graph import Graph
from explorer.problems.tabular import lines, trips, unused
from explorer.problems.tabular.assembly import assemble
from explorer.problems.tabular.identity import look
from explorer.problems.tabular.names import EDGE_ROLES, NODE_ROLES, PAIRS, ROLES, letters
from explorer.problems.tabular.notes import Note, listed
from explorer.problems.tabular.table import Table, is_number

_VALUES = ("supply", "demand", "node_capacity", "x", "lon")


@dataclass(frozen=True)
class Columns:
    """The column that fills each role ("" for none), and the columns that could."""

    roles: dict[str, str] = field(default_factory=dict)
    offered: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Understood:
    graph: Graph
    columns: Columns
    notes: list[Note]


class UnclearColumns(InputError):
    """A file could be read, if somebody said which column is which."""

    def __init__(self, cause: str, advice: str = "", columns: Columns | None = None) -> None:
        super().__init__(f"{cause} {advice}".strip())
        self.cause, self.columns = cause, columns or Columns()


class OnlyNodes(InputError):
    """The files are sound, but none of them has the edges."""


class OnlyTrips(UnclearColumns, OnlyNodes):
    """The one table of pairs has amounts, and no costs."""


def graph_of(
    tables: Sequence[Table], chosen: Mapping[str, str], directed: bool | None, *, ask: bool = True
) -> Understood:
    """To `ask` is to refuse a table whose cost or supply may be under a name that is not known."""
    tables = [_named(lines.with_geometry(table)) for table in tables]
    tables, notes = _without_notes(tables)
    for table in tables:
        if table.lines is not None and not table.has("tail", "head"):
            tables = lines.joined(table, [other for other in tables if other is not table])
            break
    tables = _with_trips_as_supplies(tables)
    edges = [lines.with_lengths(table) for table in tables if table.has("tail", "head")]
    rest = [table for table in tables if not table.has("tail", "head")]
    nodes, unknown = [t for t in rest if t.has("node")], [t for t in rest if not t.has("node")]
    # The order of the nodes must not depend on the order of the files.
    nodes.sort(key=lambda t: (t.origin not in [e.origin for e in edges], -len(t), t.origin))
    columns = _columns(edges or unknown or nodes, nodes + (unknown if edges else []))
    if unknown:
        need = "a node column" if edges else "columns for the two ends of an edge"
        how = "node='…'" if edges else "tail='…' and head='…'"
        found = listed(name for name in unknown[0].cells if str(name)[:1] != "<") or "none"
        raise UnclearColumns(
            f"{unknown[0].origin}: expected {need}, but found {found}.",
            f"Name them with {how}.",
            columns,
        )
    if not edges:
        raise OnlyNodes(f"{nodes[0].origin}: it lists nodes. Give the file of edges with it.")
    if len(edges) > 1:
        raise InputError(f"Both {edges[0].origin} and {edges[1].origin} list edges. Give only one.")
    _check_choices(chosen, edges[0], nodes)
    if ask:
        _refuse_unnamed(edges[0], nodes, columns)
    made = assemble(edges[0], nodes, directed)
    if not len(made.graph.supply):
        raise InputError(f"{edges[0].origin}: there are no edges or nodes in it.")
    if "direction" in columns.roles and str(made.direction)[:1] != "<":
        columns.roles["direction"] = str(made.direction or "")
    return Understood(made.graph, columns, notes + made.notes)


def _named(table: Table) -> Table:
    """With the roles that only the columns' places, or their company, can tell."""
    names, roles = list(table.cells.columns), {}
    spelt = {letters(name): name for name in names}
    if names == [f"column {k + 1}" for k in range(len(names))] and len(names) in (2, 3):
        ends = table.cells.iloc[:, :2].to_numpy()
        # Two words that never come again may be a header in a language that we do not know.
        words = len(names) == 2 and len(ends) > 1 and not all(map(is_number, ends[0]))
        if not words or np.isin(ends[0], ends[1:]).any():
            roles = dict(zip(EDGE_ROLES, names, strict=False))
    elif not table.has("tail", "head") and not any(map(table.has, _VALUES)):
        for pair in (pair for pair in PAIRS if set(pair) <= spelt.keys()):
            roles = {"tail": spelt[pair[0]], "head": spelt[pair[1]]}
    elif not table.has("tail", "head") and not table.has("node") and names[0] == "column 1":
        roles = {"node": names[0]}  # As pandas writes its index.
    if {"a0", "a1"} <= spelt.keys() and not table.has("cost"):
        roles["cost"] = spelt["a0"]  # Of a cost that is a polynomial in the flow.
        said = f"{table.origin}: the cost is {roles['cost']!r}. The terms in the flow are not used."
        table = replace(
            table, notes=table.notes + (Note(said, serious=True),) * ("cost" not in table.chosen)
        )
    return replace(table, chosen={**roles, **table.chosen}) if roles else table


def _without_notes(tables: list[Table]) -> tuple[list[Table], list[Note]]:
    """Beside a table that names the ends of its edges, a sheet that says nothing of its nodes is skipped."""

    def names_ends(table: Table) -> bool:
        return table.has("tail", "head") and (
            table.column("tail") != "column 1" or not table.optional
        )

    edges = [table for table in tables if names_ends(table)]
    if not edges or not any(table.optional for table in tables):
        return tables, []
    ends = {
        look(key)
        for table in edges
        for role in ("tail", "head")
        for key in table.cells[table.column(role)].unique()
    }
    kept, notes = [], []
    for table in tables:
        about_nodes = any(
            look(key) in ends for name in table.cells for key in table.cells[name].head(200)
        )
        has_numbers = any(map(table.has_numbers, table.cells))
        if (
            not table.optional
            or table in edges
            or (table.has("node") and (about_nodes or any(map(table.has, _VALUES))))
        ):
            kept.append(table)
        else:
            text = f"{table.origin} was skipped: it has no columns that are named as those of edges or nodes."
            notes.append(Note(text, serious=about_nodes and has_numbers))
    return kept, notes


def _with_trips_as_supplies(tables: list[Table]) -> list[Table]:
    """Of two tables of pairs, one may be the network and the other the trips."""
    pairs = [table for table in tables if table.has("tail", "head")]
    found = [table for table in pairs if trips.amounts_in(table) is not None]
    if len(found) > 1:
        found = [table for table in found if not table.has("capacity") and not table.has("cost")]
    matrices = [table for table in pairs if table.column("cost") == "<cost>"]
    if len(pairs) == 2 and not found and len(matrices) == 1:
        said = Note(
            f"{matrices[0].origin}: beside a list of edges, this matrix was read as trips.",
            serious=True,
        )
        own = replace(matrices[0], chosen={**matrices[0].chosen, "trips": "<cost>"}, notes=(said,))
        return [trips.supplies(own), *(table for table in tables if table is not matrices[0])]
    if len(found) != 1 or len(pairs) != 2:
        return tables
    return [trips.supplies(table) if table in found else table for table in tables]


def _check_choices(chosen: Mapping[str, str], edges: Table, nodes: Sequence[Table]) -> None:
    for role, name in chosen.items():
        if role not in ROLES:
            raise InputError(f"There is no option {role!r}. Columns to name: {', '.join(ROLES)}.")
        owners = [edges] if role in EDGE_ROLES else nodes
        if name and not any(table.has("supply" if role == "trips" else role) for table in owners):
            raise InputError(f"{role} was to come from {name!r}, but nothing has that name.")


def _refuse_unnamed(edges: Table, nodes: Sequence[Table], columns: Columns) -> None:
    """Falling back on a default would misread a file that has the role under another name."""
    doubts = []
    if not edges.has("cost") and "cost" not in edges.chosen:
        used = {*map(edges.column, EDGE_ROLES)}
        rest = (name for name in unused.numeric(edges, used) if not edges.blank(name).any())
        doubts += [(edges, "cost", name) for name in rest if not unused.is_switch(name)]
    if not any(
        table.has(role) or role in table.chosen for table in nodes for role in ("supply", "demand")
    ):
        for table in (table for table in nodes if table.origin != edges.origin):
            for name in unused.numeric(table, {*map(table.column, NODE_ROLES)}):
                signs = {str(cell)[:1] in "-−" for cell in table.cells[name] if cell != ""}
                doubts += [(table, "supply", name)] * (unused.is_amount(name) or len(signs) > 1)
    for table, role, name in doubts[:1]:
        advice = (
            f"To use it, say {role}={name!r}; {role}='' makes every {role} {int(role == 'cost')}."
        )
        cause = f"{table.origin}: no column is named as the {role}, though {name!r} has numbers."
        if role == "cost" and table.has("trips"):
            raise OnlyTrips(
                f"{cause} If these are trips, give the network with them.", advice, columns
            )
        raise UnclearColumns(cause, advice, columns)


def _columns(edges: Sequence[Table], nodes: Sequence[Table]) -> Columns:
    found = Columns()
    for roles, tables in ((EDGE_ROLES, edges), (NODE_ROLES, nodes)):
        names = list(
            dict.fromkeys(str(c) for t in tables for c in t.cells if not str(c).startswith("<"))
        )
        for role in roles if names else ():
            used = next((str(table.column(role)) for table in tables if table.has(role)), "")
            if role == "cost" and used == "<length>":
                used = ""
            if not used.startswith("<") and (used or "reverse" not in role):
                found.roles[role], found.offered[role] = used, names
    return found

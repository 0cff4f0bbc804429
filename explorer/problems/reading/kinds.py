"""The decisions about the tables of a graph, in their order; and what kind of table each is."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from explorer.errors import InputError
from explorer.problems.reading import (
    amounts,
    lines,
    matrices,
    pairs,
    references,
    roles,
    sides,
    unused,
)
from explorer.problems.reading.names import EDGE_ROLES, NODE_ROLES, NODE_VALUES, fit
from explorer.problems.reading.options import PAIR_KINDS, Options
from explorer.problems.reading.totals import without_totals
from explorer.problems.tabular.notes import Unclear, listed
from explorer.problems.tabular.table import Table

Tables = list[Table]
# An option for all the files may name a column that stands in tables of both kinds.
_FOREIGN = {"nodes": set(EDGE_ROLES) - {"geometry"}, **dict.fromkeys(PAIR_KINDS, NODE_ROLES)}


def understood(
    tables: Sequence[Table], options: Options, ask: bool = True
) -> tuple[Tables, InputError | None]:
    """The tables as far as they could be understood, and any fault that keeps a graph from being built.

    To `ask` is to refuse a table whose cost or supply may be under a name that is not known.
    """
    steps: list[Callable[[Tables], Tables]] = [
        lambda own: [lines.with_geometry(table) for table in own],
        lambda own: [each for table in own for each in _with_layout(table, own, options)],
        _with_ends,
        _with_keys,
        _with_lines,
        pairs.with_amounts,
        references.with_zones,
        references.with_ids_apart,
        sides.with_missing_side,
        lambda own: [sides.oriented(table, own) for table in own],
        pairs.with_limits,
        lambda own: [unused.asking(table, own) for table in own] if ask else own,
        lambda own: [unused.reported(table) if table.kind else table for table in own],
    ]
    found = [options.applied(table) for table in tables]
    try:
        for step in steps:
            skipped = [table for table in found if table.kind == "skipped"]
            found = step([table for table in found if table not in skipped]) + skipped
        options.check(found)
    except InputError as error:
        return found, error
    used = [table for table in found if table.kind != "skipped"]
    faults = [table.fault for table in used if table.fault]
    if not any(table.kind == "edges" for table in used):
        names = " with ".join(dict.fromkeys(table.origin for table in used or found))
        what = (
            "it lists nodes"
            if any(table.kind == "nodes" for table in used)
            else "no edges are listed"
        )
        faults.append(Unclear(f"{names}: {what}. Give the file of edges with it.", incomplete=True))
    return found, next(iter(faults), None)


def _with_layout(table: Table, tables: Tables, options: Options) -> Tables:
    needed = table.grid and not roles.named_ends(table) and not roles.names_any(table, *NODE_VALUES)
    known = roles.names_in(other for other in tables if other is not table and needed)
    made = matrices.expanded(table, known)
    if not made[0].is_matrix:
        return made
    edges, *nodes = map(options.applied, made)
    # If the user has moved one end, the other takes its place.
    left = [name for name in edges.free if name != "entry"]
    ends = dict(zip(filter(edges.open_to, ("tail", "head")), left, strict=False))
    return [edges.taking("the other end was chosen", **ends), *nodes]


def _with_ends(tables: Tables) -> Tables:
    """Names come first. Only then are ends looked for by place, and in the cells."""
    unnamed = [table for table in tables if not roles.named_ends(table)]
    tables = [t if t.kind == "nodes" else roles.with_named_ends(t, unnamed) for t in tables]
    named, found = any(table.has("tail", "head") for table in tables), []
    for table in tables:
        others = [other for other in tables if other.origin != table.origin]
        if table.kind != "nodes" and table.lines is None and not table.has("tail", "head"):
            table = table if table.optional and named else roles.by_place(table, alone=not others)
            if not (table.has("tail", "head") or table.has("node")):
                table = roles.with_found_ends(table, others)
        is_pairs = table.has("tail", "head") or table.lines is not None
        found.append(replace(table, kind=table.kind or "edges" * is_pairs))
    return found


def _with_keys(tables: Tables) -> Tables:
    paired = [t for t in tables if t.kind in PAIR_KINDS and (t.lines or t.has("tail", "head"))]
    named = [table for table in paired if table.has("tail", "head") and len(paired) < len(tables)]
    ends = set().union(*(without_totals(table).keys.names for table in named))
    found = [table if table in paired else _of_nodes(table, paired, ends) for table in tables]
    kept = [{r: n for r, n in t.roles.items() if r not in _FOREIGN.get(t.kind, ())} for t in found]
    found = [replace(table, roles=own) for table, own in zip(found, kept, strict=True)]
    return [without_totals(table, ends) if table.kind != "skipped" else table for table in found]


def _of_nodes(table: Table, edges: Tables, ends: set[str]) -> Table:
    """A table that has no ends is of nodes. As one among several, it may say nothing of them."""
    own = roles.as_series(roles.of_nodes(table, ends), "supply")
    has_values = any(map(own.has, NODE_VALUES))
    keyed = own.has("node") and (has_values or table.kind or fit("node", own.roles["node"]))
    if table.optional and edges and not table.kind:
        about_nodes = any(column.share_in(ends) for column in table.columns.values())
        if not (has_values and (keyed or about_nodes or not ends)) and not (keyed and about_nodes):
            doubtful = about_nodes and any(column.numeric for column in table.columns.values())
            text = "it has no columns that are named as those of edges or nodes"
            return table.skipped(text, "read it as nodes", doubtful, kind="nodes")
    on_map = lines.axes_of(own) and any(not each.has("tail", "head") for each in edges)
    one_end = roles.names_any(table, "tail", "head") and roles.names_any(table, "cost")
    if table.kind in PAIR_KINDS or not (edges or (not one_end and (keyed or has_values))):
        need, role, own = "columns for the two ends of an edge", "tail", replace(table, kind="")
    elif own.has("node") or on_map or not edges:
        return replace(own, kind="nodes")
    else:
        need, role, own = "a column that names the edges' nodes", "node", replace(own, kind="")
    text = f"expected {need}, but found {listed(table.free) or 'none'}"
    first, *rest = [column.numeric for column in table.columns.values()] or [True]
    if not first and len(rest) > 1 and all(rest) and table.grid and not one_end:
        return own.failing(text, "read it as a matrix", layout="matrix")
    return own.failing(
        text, f"take the first for the {role}", **dict(zip([role], own.free, strict=False))
    )


def _with_lines(tables: Tables) -> Tables:
    tables = lines.with_degrees(tables)
    tables = [lines.with_heights(amounts.with_cost(t)) if t.lines else t for t in tables]
    loose = [table for table in tables if table.lines and not table.has("tail", "head")]
    if len(loose) > 1:
        names = f"{loose[0].origin} and {loose[1].origin}"
        raise InputError(f"Both {names} have lines that name no ends. Put them in one file.")
    stops = [table for table in tables if table.kind == "nodes" and lines.axes_of(table)]
    made = dict(zip([*loose, *stops], lines.joined(loose[0], stops), strict=True)) if loose else {}
    return [made.get(table, table) for table in tables]

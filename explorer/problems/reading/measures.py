"""Whether some tables are measures rather than the parts of a graph, and the decisions about them."""

from collections.abc import Sequence

from explorer.problems.reading import arrays, clouds, lines, matrices
from explorer.problems.reading.names import fit
from explorer.problems.reading.options import MEASURE_KINDS
from explorer.problems.reading.roles import by_name, named_ends, names_any
from explorer.problems.tabular.table import Table

# Among this many columns of numbers, two called a and b are features like the rest.
_MANY_FEATURES = 8


def _of_graph(table: Table) -> bool:
    """Whether something in it can belong only to a graph."""
    if table.kind in MEASURE_KINDS or (arrays.is_bare(table) and not table.has("tail")):
        return False
    if table.kind or table.lines or table.has("tail") or table.has("node"):
        return True
    binned = names_any(table, "mass") and not names_any(table, "cost") and clouds.bin_ends(table)
    ends = named_ends(table)
    features = (
        ends and not fit("tail", ends[0][0]) and len(clouds.measured(table)) >= _MANY_FEATURES
    )
    return bool(ends and not (binned or features)) or names_any(table, "supply", "demand")


def _looks_like_one(table: Table, tables: Sequence[Table]) -> bool:
    others = [other for other in tables if other is not table]
    if arrays.is_bare(table):
        return bool(others) or table.array is not None
    made = matrices.expanded(table, set())[0]
    if made.settings.get("layout") == "transportation" or made.is_square:
        return False
    own = by_name(lines.with_geometry(table), "x", "y", "lon", "lat", "mass")
    names, numbers = arrays.without_index(own), clouds.measured(own)
    if lines.axes_of(own):
        return bool(others) or names_any(own, "set") or not names_any(own, "node")
    if (own.has("mass") and len(names) - len(numbers) < 2) or (
        clouds.named_bins(own) and len(names) < 4
    ):
        return True
    if others:  # One column of numbers beside two of names is a list of edges.
        measured = len(numbers) > (len(names) > 2)
        return measured and any(set(numbers) <= other.columns.keys() for other in others)
    return len(numbers) > 1 and len(names) == len(numbers) + 1 and bool(clouds.dividing(own))


def are_measures(tables: Sequence[Table]) -> bool:
    tables = [table for table in tables if table.kind != "skipped"]
    if any(table.said.get("kind") in MEASURE_KINDS for table in tables):
        return True
    if any(map(_of_graph, tables)):
        return any(table.array is not None and not table.optional for table in tables)
    like = {table: _looks_like_one(table, tables) for table in tables}
    return any(like.values()) and all(like[table] or table.optional for table in tables)


def understood(tables: Sequence[Table]) -> list[Table]:
    found = {}
    for table in (table for table in tables if table.optional and not table.kind):
        if not (
            _looks_like_one(table, tables) and (table.array is not None or clouds.measured(table))
        ):
            found[table] = table.skipped("it has no points or matrix")
    used = [table for table in tables if table.kind != "skipped" and table not in found]
    bare = [table for table in used if arrays.is_bare(table) and not table.roles]
    found |= zip(bare, arrays.with_kinds(bare), strict=True)
    for table in used:
        own = found.get(table, table)
        if _of_graph(own) and not (names_any(own, "x", "lon") and own.kind in ("", "nodes")):
            found[table] = own.failing("it belongs to a graph. Open it on the Graphs page")
        elif own.kind == "points" or table not in bare:
            found[table] = clouds.of_rows(own, alone=len(used) == 1)
    return [found.get(table, table) for table in tables]

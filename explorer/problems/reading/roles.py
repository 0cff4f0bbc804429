"""The columns that name nodes: by their own names, checked against their cells and the other tables."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.problems.reading.names import (
    NEAR,
    NODE_VALUES,
    PAIRS,
    PLAIN,
    fit,
    letters,
    suggests,
    words,
)
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.notes import listed
from explorer.problems.tabular.table import Table

UNNAMED_END = "its cells name nodes"
_AMOUNTS = (*NODE_VALUES, "cost", "capacity", "lower")
_ENDS = ("tail", "head")
# Where pandas keeps its index.
_FIRST = ("<index>", "column 1")
# Of the pairs of columns that could be the ends, this many are tried.
_MOST_PAIRS = 8


def by_name(table: Table, *roles: str) -> Table:
    """Each role that is still open goes to the column whose name fits it best."""
    for role in filter(table.open_to, roles):
        names = sorted((n for n in table.free if fit(role, n)), key=lambda n: -fit(role, n))
        if len(names) > 1 and fit(role, names[0]) == fit(role, names[1]) >= PLAIN:
            text = f"both {names[0]!r} and {names[1]!r} could be the {role}"
            table = table.failing(text, "take the first", **{role: names[0]})
        elif names:
            how = "its name" if fit(role, names[0]) >= PLAIN else "a near spelling of its name"
            table = table.taking(how, **{role: names[0]})
    return table


def names_any(table: Table, *roles: str) -> bool:
    """Whether a column has one of these roles, or is named as if it had."""
    return any(table.has(role) or any(fit(role, name) for name in table.free) for role in roles)


def as_series(table: Table, role: str) -> Table:
    """pandas heads a Series that has no name with 0. It is read as `from_pandas` reads the Series."""
    if table.free == ["0"] and table.open_to(role) and not names_any(table, "demand", "trips"):
        return table.taking("it is the one column of a Series", **{role: "0"})
    return table


def _lists_nodes(table: Table) -> bool:
    placed = any(names_any(table, a) and names_any(table, b) for a, b in ("xy", ("lon", "lat")))
    return placed or names_any(table, "supply", "demand")


def counts_rows(table: Table, name: Any) -> bool:
    """As the index that pandas or R writes."""
    if letters(name) not in ("column1", "unnamed0", "index") or not table.columns[name].numeric:
        return False
    values = table.floats(name)
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def could_name_nodes(table: Table) -> list[Any]:
    """The columns that are not named as amounts."""
    given = [table.roles[role] for role in ("node", "alias") if table.has(role)]
    free = table.free + ["<index>"] * ("<index>" in table.columns and "<index>" not in given)
    return given + [name for name in free if not any(fit(role, name) for role in _AMOUNTS)]


def names_in(tables: Iterable[Table]) -> set[str]:
    """What the first columns that could name nodes hold."""
    found: set[str] = set()
    for table in tables:
        names = [name for name in could_name_nodes(table) if not counts_rows(table, name)]
        found = found.union(*(table.columns[name].names for name in names[:3]))
    return found


def named_ends(table: Table) -> list[tuple[Any, Any]]:
    """The pairs of columns that could be the ends by their names. Plain names come first, then partners."""

    def named(role: str) -> list[Any]:
        free = [name for name in table.free if fit(role, name) and table.open_to(role)]
        return [table.roles[role]] if table.has(role) else free

    def rank(pair: tuple[Any, Any]) -> tuple[int, bool, int]:
        tail, head = (fit(role, name) or 2 * PLAIN for role, name in zip(_ENDS, pair, strict=True))
        return min(tail, head) // NEAR, tail == head, tail + head

    found = sorted(((t, h) for t in named("tail") for h in named("head")), key=rank, reverse=True)
    if found or table.kind == "nodes" or _lists_nodes(table):
        return found
    spelt = {letters(name): name for name in table.free}
    found = [(spelt[a], spelt[b]) for a, b in PAIRS[::-1] if a in spelt and b in spelt]
    # Such as from_depot and to_shop, but not from_date and to_date.
    places = [name for name in table.free[::-1] if not suggests(name, "bookkeeping", "time")]
    led = {(words(name) or [""])[0]: name for name in places}
    return found + [(led[a], led[b]) for a, b in [("from", "to")] if a in led and b in led]


def with_named_ends(table: Table, nodes: Sequence[Table]) -> Table:
    """The best named pair, unless it names none of the `nodes` and another does."""
    pairs = named_ends(table)[:_MOST_PAIRS]
    if table.has(*_ENDS) or not pairs:
        return table
    ends = {pair: table.columns[pair[0]].beside(table.columns[pair[1]]) for pair in pairs}
    covered = {pair: _covered(ends[pair], nodes) if len(pairs) > 1 else 0 for pair in pairs}
    best = max(pairs, key=lambda pair: covered[pair] > 0)
    # Beside a key and its supply, a source and a target that name no node are something else.
    if (
        (own := by_name(table, "node")).has("node")
        and names_any(table, "supply")
        and not table.kind
    ):
        if not (ends[best].share_in(own["node"].names) or _covered(ends[best], nodes)):
            return replace(table, kind="nodes")
    table = table.taking("the names of the two ends", tail=best[0], head=best[1])
    for tail, head in (pair for pair in pairs if pair != best):
        as_plain = fit("tail", tail) == fit("head", head) >= PLAIN
        if (covered[tail, head], as_plain) > (covered[best], False):
            if not np.array_equal(ends[tail, head].coded[0], ends[best].coded[0]):
                text = f"the ends are {listed(best)}, though they could be {tail!r}, {head!r}"
                how = {"tail": tail} if tail != best[0] else {"head": head}
                return table.doubting(text, "take those", **how)
    return table


def _covered(ends: Column, nodes: Iterable[Table]) -> float:
    """How many of the tables of `nodes` these ends bear out."""
    shares = ([t.columns[n].share_in(ends.names) for n in could_name_nodes(t)] for t in nodes)
    return sum(max(each, default=0) for each in shares)


def by_place(table: Table, alone: bool) -> Table:
    """Two or three columns with no header are the ends and the cost, or nodes and their supplies."""
    if list(table.columns) not in (["column 1", "column 2"], ["column 1", "column 2", "column 3"]):
        return table
    first, second, *cost = table.columns.values()
    if not (cost or alone) and second.numeric and (table.floats("column 2") < 0).any():
        return table.taking("its place, and its signs", node="column 1", supply="column 2")
    # Two words that never come again may be a header in a language that we do not know.
    top, rest = np.split(first.beside(second).cells, [2])
    if not cost and len(rest) and not Column(top).numeric and not np.isin(rest, top).any():
        return table
    roles = zip((*_ENDS, "cost"), table.columns, strict=False)
    return table.taking(
        "its place", **{r: n for r, n in roles if table.open_to(r) and n in table.free}
    )


def with_found_ends(table: Table, others: Sequence[Table]) -> Table:
    """Ends that no name shows: two columns that name nodes of the `others`, or words beside a cost."""
    hinted = others and any(suggests(name, "money", "length") for name in table.free)
    priced = table.kind or names_any(table, "cost") or hinted
    beside_edges = any(other.has(*_ENDS) for other in others)
    if _lists_nodes(table) or (beside_edges and not priced):
        return table
    names = [name for name in could_name_nodes(table) if not counts_rows(table, name)]
    names, known = (
        [name for name in names if not suggests(name, "money", "length")],
        names_in(others),
    )
    found = [name for name in names if table.columns[name].share_in(known)]
    found += [n for n in names if priced and n not in found and not table.columns[n].numeric]
    roles = list(filter(table.open_to, _ENDS))
    if len(found) < len(roles):
        return table
    ends = sorted(found[: len(roles)], key=names.index)
    return table.taking(UNNAMED_END, **dict(zip(roles, ends, strict=True)))


def of_nodes(table: Table, ends: Set[str]) -> Table:
    """The key is the best named column, unless it names none of the `ends` and another does."""
    table = by_name(table, "supply", "demand", "node_capacity", "lon", "lat", "x", "y")
    if not table.open_to("node"):
        return by_name(table, "alias")
    columns = {name: table.columns[name] for name in could_name_nodes(table)}
    met = {
        name: len(own.names & ends) if own.share_in(ends) else 0 for name, own in columns.items()
    }
    # A column of numbers may match a few ids by chance, but a key has each only once.
    keys = [
        name
        for name, own in columns.items()
        if (met[name] or not ends or name in _FIRST) and _is_unique(own)
    ]
    keys.sort(key=lambda name: (-met[name], counts_rows(table, name), name != "<index>"))
    if not keys and not names_any(table, "node"):  # Then it will be refused for its repeats.
        keys = [name for name, own in columns.items() if own.share_in(ends) == 1][:1]
    named = by_name(table, "node", "alias")
    borne_out = any(met[named.roles[role]] for role in ("node", "alias") if named.has(role))
    if named.has("node") and not met[key := named.roles["node"]] and not _is_unique(columns[key]):
        borne_out = False
    # Where a frame's own index has ids, a column of names gives their aliases.
    indexed = "<index>" in keys[:1] and not counts_rows(table, "<index>")
    indexed = indexed and fit("alias", named.roles.get("node")) > 0
    if named.has("node") and not indexed and (borne_out or not any(map(met.get, keys))):
        table, by_cells = named, False
    elif keys:
        reason = "its cells name the edges' ends" if met[keys[0]] else "its place"
        table, by_cells = by_name(table.taking(reason, node=keys[0]), "alias"), True
    else:
        return table
    used = [table.roles[role] for role in ("node", "alias") if table.has(role)]
    best = max(map(met.__getitem__, used))
    for name in (name for name in keys if name in table.free and not counts_rows(table, name)):
        if met[name] > best or (by_cells and met[name] == best > 0):
            if table.columns[name].looks != table["node"].looks:
                text = f"its nodes are named by {used[0]!r}, though they could be by {name!r}"
                return table.doubting(text, "take that", node=name)
    return table


def _is_unique(column: Column) -> bool:
    return len(column.names) == (~column.blank).sum() > 0

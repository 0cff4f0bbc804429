"""Sources and sinks: which amounts are theirs, and which end of an edge is at which."""

from explorer.problems.reading import unused
from explorer.problems.reading.names import suggests
from explorer.problems.reading.roles import UNNAMED_END
from explorer.problems.tabular.labels import look
from explorer.problems.tabular.table import Table


def _signed(tables: list[Table], sign: int) -> set[str]:
    """The names of the sources, or of the sinks."""
    found = set()
    for table in (table for table in tables if table.kind == "nodes" and table.has("node")):
        amounts = sign * (table.numbers("supply", 0.0) - table.numbers("demand", 0.0))
        for role in filter(table.has, ("node", "alias")):
            found |= set(map(look, table[role].cells[amounts > 0]))
    return found


def with_missing_side(tables: list[Table]) -> list[Table]:
    """If there are sinks and no source, a plant's output or capacity is its supply; and the reverse."""
    nodes = [table for table in tables if table.kind == "nodes" and table.has("node")]
    missing = [role for role in ("supply", "demand") if all(t.open_to(role) for t in nodes)]
    if len(missing) != 1 or any(table.kind == "trips" for table in tables):
        return tables
    role, sign = missing[0], 1 if missing == ["supply"] else -1
    if _signed(tables, sign) or not (served := _signed(tables, -sign)):
        return tables
    for table in nodes:
        names = [name for name in unused.numeric(table) if suggests(name, "amount")]
        if table.has("node_capacity") and "node_capacity" not in table.said:
            names.append(table.roles["node_capacity"])
        for name in names:
            if served.isdisjoint(map(look, table["node"].cells[table.floats(name) > 0])):
                own = table.taking(f"nothing else gives a {role}", **{role: name})
                text = f"since nothing else gives a {role}, {name!r} was taken for it"
                own = own.doubting(text, "leave it out", **{role: ""})
                return [own if each is table else each for each in tables]
    return tables


def oriented(table: Table, tables: list[Table]) -> Table:
    """Where no name says which end is which, edges run from the sources to the sinks."""
    unnamed = table.reasons.get(table.roles.get("tail")) == UNNAMED_END
    rectangular = table.settings.get("layout") == "matrix" and not table.is_square
    if table.kind not in ("edges", "limits") or not (unnamed or rectangular):
        return table
    if {"tail", "head"} & table.said.keys():
        return table
    sources, sinks = _signed(tables, 1), _signed(tables, -1)
    along = bool(table["tail"].names & sources or table["head"].names & sinks)
    against = bool(table["head"].names & sources or table["tail"].names & sinks)
    tail, head = table.roles["tail"], table.roles["head"]
    if against and not along:
        tail, head = head, tail
        table = table.taking("the sources and sinks show it", tail=tail, head=head)
    if not (unnamed or against):
        return table
    text = f"its edges were taken to run from {tail!r} to {head!r}"
    return table.noting(text, "turn them round", unnamed and along == against, tail=head)

"""The columns that went unused, and which of them look as if they matter."""

import re
from collections.abc import Collection, Hashable, Iterator

from explorer.problems.tabular.names import letters, plain
from explorer.problems.tabular.notes import Note, listed
from explorer.problems.tabular.table import Table

# Numbers that are never a cost or a supply.
_BOOKKEEPING = re.compile(
    r"(edge|link|arc|osm|node|[a-z])?id|link|edge|arc|key|cat|index|label|name|column1|unnamed.*|networkxkey"
    r"|.*(type|class|year|date|colou?r|speed(raw)?)|lanes|[xyzrgb]"
)
_BOUND = (
    "capacit|kapazit|^cap|cap$|bound|limit|^max|^min(?!ut)|max$|upper|lower|bandwidth|throughput"
)
_AMOUNT = (
    "suppl|demand|stock|produc|consum|(?<!im)balance|amount|quantit|qty|tonn|tons|load|generat|inflow|outflow|source|"
    "sink|surplus|deficit|excess|need|requir|availab"
)
# For each role, what the name of a column of numbers suggests it.
_OF_EDGES = {
    "capacity": _BOUND,
    "cost": "cost|kosten|price|toll|fee|fare|tariff|penalt",
    "": "demand|suppl|gain|loss|multiplier",
}
_OF_NODES = {"node_capacity": _BOUND, "supply": _AMOUNT, "": "cost|price"}
# These could be the cost, if the one that was taken is no better named.
_RIVALS = "time|minut|hour|second|duration|length|dist|weight"
# Words or numbers under these may close an edge, or one way of it.
_SWITCHES = "oneway|twoway|direct|^dir$|bidir|reverse(?!d$)|closed|blocked|enabled|^active$|^open$"


def numeric(table: Table, used: Collection[Hashable]) -> list[Hashable]:
    """The columns of numbers that are neither used nor mere bookkeeping."""
    rest = (name for name in _shown(table, used) if not _BOOKKEEPING.fullmatch(letters(name)))
    return [name for name in rest if table.has_numbers(name)]


def is_amount(name: Hashable) -> bool:
    return bool(re.search(_AMOUNT, letters(name)))


def could_be_cost(name: Hashable) -> bool:
    return bool(re.search(f"{_OF_EDGES['cost']}|{_RIVALS}", letters(name)))


def is_switch(name: Hashable) -> bool:
    return bool(re.search(_SWITCHES, letters(name)))


def is_bound(name: Hashable) -> bool:
    return bool(re.search(_BOUND, letters(name)))


def notes_on(table: Table, used: Collection[Hashable], *, of_edges: bool) -> Iterator[Note]:
    """A role that the user has settled, even by leaving it empty, draws no warning."""
    names, numbers = _shown(table, used), numeric(table, used)
    kinds, doubts = dict(_OF_EDGES if of_edges else _OF_NODES), {}
    if of_edges and "cost" not in letters(table.column("cost")):
        kinds["cost"] += f"|{_RIVALS}" if table.has("cost") else "|"
    for name in names:
        found = (role for role, pattern in kinds.items() if re.search(pattern, letters(name)))
        role = next(found, None) if name in numbers else None
        if of_edges and is_switch(name):
            role = "direction" if re.search("way|dir", letters(name)) else ""
        settled = table.chosen.get(role or "", "<")[:1] != "<"
        if role is not None and not settled and not _all_zero(table, name, numbers):
            doubts[name] = role
    for name, role in doubts.items():
        unit = role == "cost" and not table.has("cost")
        text = (
            f"every edge costs 1, though {name!r} has numbers"
            if unit
            else f"{name!r} is not used, though it looks as if it matters"
        )
        advice = f"To use it, say {role}={name!r}." if role else ""
        yield Note(f"{table.origin}: {text}.", serious=True, advice=advice)
    if rest := [name for name in names if name not in doubts]:
        whose = f", of the {'edges' if of_edges else 'nodes'}" * (table.declared or table.degrees)
        yield Note(f"{table.origin}: not used{whose}: {listed(rest, 40)}.")


def _shown(table: Table, used: Collection[Hashable]) -> list[Hashable]:
    rest = (name for name in table.cells if name not in used and plain(name)[:1] != "<")
    return [name for name in rest if not table.blank(name).all()]


def _all_zero(table: Table, name: Hashable, numbers: list[Hashable]) -> bool:
    return (
        name in numbers
        and not is_bound(name)
        and set(map(str, table.cells[name])) <= {"0", "0.0", ""}
    )

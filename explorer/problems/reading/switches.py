"""The columns of words that say which way an edge runs, and whether it is open."""

import numpy as np

from explorer.problems.reading.names import letters
from explorer.problems.tabular import direction
from explorer.problems.tabular.direction import BOTH, CLOSED, OPEN, WORDS, words_in
from explorer.problems.tabular.notes import counted
from explorer.problems.tabular.table import Table

_ONE_WAY = ("oneway", "isoneway")
_TWO_WAY = ("undirected", "bidirectional", "bidirected", "twoway", "bothways")
# Under these headings, the words must show that they are about direction.
_VAGUE = {"direction": "1 -1 -1.0 0 b", "dir": "1 -1 -1.0 0 b", "type": "", "edgetype": ""}
_HEADINGS = (*_ONE_WAY, "directed", "isdirected", *_TWO_WAY, *_VAGUE)


def with_direction(table: Table) -> Table:
    if "directed" in table.said or (table.declared and not table.directed):
        return table
    spelt = {letters(name): name for name in table.free}
    for heading in (heading for heading in _HEADINGS if heading in spelt):
        found = set(words_in(table.columns[name := spelt[heading]])) - {""}
        binary = heading in _VAGUE and "0" in found and found <= {"0", "1"}
        shown = heading not in _VAGUE or bool(found & {"directed", "undirected"})
        shown = shown or found <= {*WORDS, *_VAGUE[heading].split()}
        # In a timetable, 0 and 1 are a route's two directions.
        timetable = binary and {"route", "routeid", "line"} & spelt.keys()
        if found and shown and not timetable and table.open_to("direction"):
            table = table.taking("its words say which way an edge runs", direction=name)
            if binary and heading == "direction":
                text = f"under {name!r}, 0 was taken for a two-way edge"
                table = table.doubting(text, "keep them one-way", direction="")
    if not table.has("direction"):
        return table
    heading = letters(table.roles["direction"])
    if heading in _ONE_WAY:
        return _with_doubling(_with_letters(table))
    return table.setting("codes", "yes is two-way" if heading in _TWO_WAY else "yes is one-way")


def _with_letters(table: Table) -> Table:
    """Alone, t and f are true and false. Beside B, or in Geofabrik's roads, they are two directions."""
    found = set(words_in(table["direction"])) - {""}
    if found & {"t", "f"} and (found - {"t", "f"} or "fclass" in map(letters, table.columns)):
        return table.setting("codes", "F/T/B")
    table = table.setting("codes", "yes is one-way")
    if {"T", "F"} & table["direction"].names and "codes" not in table.said:
        text = f"under {table.roles['direction']!r}, T and F were taken for true and false"
        return table.doubting(text, "take F for forwards and T for backwards", codes="F/T/B")
    return table


def _with_doubling(table: Table) -> Table:
    """OSMnx has an edge for each direction of a road, and marks both as not one-way."""
    table, ends = table.setting("doubled", True), table.keys.coded[0].reshape(-1, 2)
    tails, heads = ends[(direction.stated_ways(table) == BOTH) & (ends[:, 0] != ends[:, 1])].T
    twice = 2 * np.isin(heads * ends.size + tails, tails * ends.size + heads).sum() > len(tails)
    from_osmnx = table.declared and "osmid" in map(letters, table.columns)
    if (table := table.setting("doubled", not (twice or from_osmnx))).settings["doubled"]:
        return table
    text = "its two-way roads are listed once each way, and were not doubled"
    return table.noting(text, "double them", doubled=True)


def with_status(table: Table) -> Table:
    """Yes and no need a heading to answer, such as closed. Under status, it takes words."""
    for name in table.free:
        heading, found = letters(name).removeprefix("is"), f"{OPEN} {CLOSED}".split()
        known = direction.STATES["yes is open"] if heading in found else found
        if table.open_to("status") and (heading in found or heading.endswith(("status", "state"))):
            if set() < set(words_in(table.columns[name])) - {""} <= set(known):
                table = table.taking("it says which edges are open", status=name)
    if not table.has("status"):
        return table
    name = table.roles["status"]
    closing = letters(name).removeprefix("is") in CLOSED.split()
    table = table.setting("states", "yes is closed" if closing else "yes is open")
    if count := int(direction.closed(table).sum()):
        text = f"{counted(count, 'edge')} that {name!r} marks as closed got a capacity of 0"
        return table.noting(text, "leave them open", status="")
    return table

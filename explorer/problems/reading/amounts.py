"""The columns of a table of edges that hold its costs and its bounds."""

import re
from dataclasses import replace
from typing import Any

from explorer.problems.reading.names import BACK, fit, letters, plain, suggests
from explorer.problems.reading.roles import as_series, by_name
from explorer.problems.reading.switches import with_direction, with_status
from explorer.problems.tabular.table import Table

# As in "per km", or "€/t·h". The group is there for a length, and not for a time.
_PER = re.compile(
    r"(?:per|/)[\W_]*(?:t(?:onn?e?)?[\W_]*)?(?:(k?m|mi|mile|metre|meter|ft)|h|hr|hour|min|minute)s?(?![a-z\d])"
)


def of_edges(table: Table) -> Table:
    table = _with_lanes(_with_bounds(as_series(with_cost(table), "cost")))
    if "directed" not in table.said and (table.directed or not table.declared):
        table = _with_reverse(table, "cost") if table.has("cost") else table
        table = _with_reverse(table, "capacity") if table.has("reverse_cost") else table
    return with_status(with_direction(table))


def with_cost(table: Table) -> Table:
    """A price for each kilometre or hour is no cost until it is multiplied by a length or a time."""
    if not table.open_to("cost"):
        return table
    rates = {name: topic for name in table.free if (topic := _rate_of(name))}
    rest = {name: column for name, column in table.columns.items() if name not in rates}
    table = replace(by_name(replace(table, columns=rest), "cost"), columns=table.columns)
    if rates and table.open_to("rate") and not suggests(table.roles.get("cost"), "money"):
        rate, topic = next(iter(rates.items()))
        names = [table.roles.get("cost"), *table.free]
        if extent := next((n for n in names if n in rest and suggests(n, topic)), None):
            table = table.taking(f"the cost is a rate times a {topic}", cost=extent, rate=rate)
            text = f"the cost is {rate!r} times {extent!r}, so their units must agree"
            return table.doubting(text, f"take {extent!r} alone", rate="")
        if fit("cost", rate) and not table.has("cost"):
            text = f"the cost is {rate!r}, which is a rate, but no column has the {topic}s"
            return table.taking("its name", cost=rate).doubting(text, "confirm it", cost=rate)
    spelt = {letters(name): name for name in table.free}
    if {"a0", "a1"} <= spelt.keys() and not table.has("cost"):
        table = table.taking("the constant of a polynomial in the flow", cost=spelt["a0"])
        text = f"the cost is {spelt['a0']!r}. The terms in the flow are not used"
        return table.doubting(text, "confirm it", cost=spelt["a0"])
    return table


def _rate_of(name: Any) -> str:
    """A toll comes on top of a cost, so it is never taken for the whole."""
    per = _PER.search(str(name).lower())
    if not per or not suggests(name, "money") or "toll" in letters(name):
        return ""
    return "length" if per[1] else "time"


def _with_bounds(table: Table) -> Table:
    """Without their partners, min may be minutes, and lb pounds."""
    table = by_name(table, "capacity", "lower")
    minimum = next((name for name in table.free if letters(name) == "min"), None)
    if minimum and table.open_to("lower") and letters(table.roles.get("capacity")) == "max":
        return table.taking("it stands beside max", lower=minimum)
    if letters(name := table.roles.get("lower")) in ("lb", "low") and not table.has("capacity"):
        if "lower" not in table.said:
            return table.doubting(f"{name!r} was taken for a lower bound", "leave it out", lower="")
    return table


def _with_lanes(table: Table) -> Table:
    """In GMNS, whose ends are from_node_id and to_node_id, a capacity is that of one lane."""
    lanes = next(
        (name for name in table.free if re.fullmatch("(num|n)?lanes", letters(name))), None
    )
    if not (lanes and table.has("capacity") and table.open_to("lanes")):
        return table
    if table.columns[lanes].names <= {"1"} or not table.columns[lanes].numeric:
        return table
    capacity = table.roles["capacity"]
    if (said := "lane" in str(capacity).lower()) or plain(table.roles["tail"]) == "from_node_id":
        table = table.taking("the capacity is that of one lane", lanes=lanes)
        text = f"{capacity!r} was multiplied by {lanes!r}"
        return table.noting(text, "take it as it is", not said, lanes="")
    text = f"{capacity!r} was taken for that of all the {lanes!r} together"
    return table.doubting(text, "multiply them", lanes=lanes)


def _with_reverse(table: Table, role: str) -> Table:
    """The reverse of a cost or a capacity is named after it, so that the two are in one unit."""
    backs = {BACK.sub("", letters(n), count=1): n for n in table.free if BACK.search(letters(n))}
    own, spelt = (
        re.sub("forward|fwd", "", letters(table.roles.get(role))),
        {*map(letters, table.columns)},
    )
    unpaired = (name for stem, name in backs.items() if stem not in spelt and stem[:3] == role[:3])
    name = backs.get(own) or next(unpaired, None)
    if name is None or not table.open_to(f"reverse_{role}"):
        return table
    return table.taking(f"the {role} of the way back", **{f"reverse_{role}": name})

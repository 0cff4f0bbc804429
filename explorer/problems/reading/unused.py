"""The columns that went unused, and which of them could change the answer."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.problems.reading.names import BACK, fit, letters, suggests
from explorer.problems.tabular.notes import listed
from explorer.problems.tabular.table import BY_FORMAT, Table


def numeric(table: Table) -> list[Any]:
    """The columns of numbers that are neither used nor mere bookkeeping."""
    return [n for n in table.free if not suggests(n, "bookkeeping") and table.columns[n].numeric]


def asking(table: Table, tables: Sequence[Table]) -> Table:
    """Falling back on a default would misread a file that has the role under another name."""
    supplied = any(
        t.kind == "trips" or not (t.open_to("supply") and t.open_to("demand")) for t in tables
    )
    with_edges = any(other.kind == "edges" and other.origin == table.origin for other in tables)
    if table.kind == "edges" and table.open_to("cost"):
        full = [name for name in numeric(table) if not table.columns[name].blank.any()]
        role, names = "cost", [name for name in full if not suggests(name, "switch")]
    elif table.kind == "nodes" and not (supplied or with_edges):
        signed = [n for n in numeric(table) if 0 < (table.floats(n) < 0).sum() < len(table)]
        role, names = "supply", [n for n in numeric(table) if suggests(n, "amount")] or signed
    else:
        return table
    if not names:
        return table
    text = f"no column is named as the {role}, though {names[0]!r} has numbers"
    if trips := role == "cost" and any(fit("trips", name) for name in names):
        text += ". If these are trips, give the network with them"
    return table.failing(text, "use it", trips, **{role: names[0]})


def reported(table: Table) -> Table:
    """With a note of every column that has no role, and a doubt of each that could change the answer."""
    if table.has("x", "y", "lon", "lat"):
        table = replace(table, roles={r: n for r, n in table.roles.items() if r not in "xy"})
    numbers, rest, cost = numeric(table), [], table.roles.get("cost")
    flat = cost is not None and len(table) > 0 and _all_zero(table, cost)
    for name in [name for name in table.free if not table.columns[name].blank.all()]:
        role = _of_words(table, name) if table.kind in ("edges", "limits") else None
        if (
            role is None
            and name in numbers
            and (suggests(name, "bound") or not _all_zero(table, name))
        ):
            role = _of_numbers(table, name, rivalled=flat or not suggests(cost, "money"))
        if (
            role is None
            or role in table.said
            or table.reasons.get(table.roles.get(role)) == BY_FORMAT
        ):
            rest.append(name)
            continue
        text = f"{name!r} is not used, though it looks as if it matters"
        if role == "cost" and (cost is None or flat):
            text = f"every edge costs {int(cost is None)}, though {name!r} has numbers"
        reason = f"it could be the {role}" if role else "it may matter, but no role suits it"
        table = table.doubting(text, "use it", **{role: name} if role else {})
        table = replace(table, reasons={**table.reasons, name: reason})
    whose = f", of the {table.kind}" * (table.part == table.kind)
    return table.noting(f"not used{whose}: {listed(rest, 40)}") if rest else table


def _all_zero(table: Table, name: Any) -> bool:
    return not np.nan_to_num(table.floats(name)).any()


def _of_words(table: Table, name: Any) -> str | None:
    """Words or numbers under these names may close an edge, or one way of it."""
    if not suggests(name, "switch") or (
        BACK.search(letters(name)) and suggests(name, "money", "bound")
    ):
        return None
    uniform = len(table.columns[name].names) == 1
    if re.search("way|dir|rever", letters(name)):
        return (
            None
            if "directed" in table.said or (uniform and "flag" in letters(name))
            else "direction"
        )
    return None if uniform and letters(name) == "status" else "status"


def _of_numbers(table: Table, name: Any, rivalled: bool) -> str | None:
    """The role that it could have: "" if that is none of ours, and None if it is harmless."""
    if table.kind not in ("edges", "limits"):
        if suggests(name, "bound", "amount"):
            return "node_capacity" if suggests(name, "bound") else "supply"
        return "" if re.search("cost|price", letters(name)) else None
    if BACK.search(letters(name)) and suggests(name, "money", "bound"):
        role = "reverse_capacity" if suggests(name, "bound") else "reverse_cost"
        return None if table.has(role) or "directed" in table.said else role
    if suggests(name, "bound"):
        return "lower" if re.search("^min|lower", letters(name)) else "capacity"
    rival = not table.has("cost") or suggests(name, "time", "length") or "weight" in letters(name)
    if suggests(name, "money") or (rivalled and rival):
        return "cost"
    return "" if re.search("demand|suppl|gain|loss|multiplier", letters(name)) else None

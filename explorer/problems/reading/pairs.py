"""Several tables of pairs: more edges, the bounds of another's edges, or trips."""

import re
from dataclasses import replace

import numpy as np

from explorer.problems.reading import amounts, lines, matrices, unused
from explorer.problems.reading.names import fit, letters, suggests, words
from explorer.problems.reading.options import PAIR_KINDS
from explorer.problems.reading.roles import by_name, names_any
from explorer.problems.tabular.notes import Unclear
from explorer.problems.tabular.table import Table


def with_amounts(tables: list[Table]) -> list[Table]:
    """What the numbers of each table of pairs are."""
    found = {
        table: table for table in tables if table.kind in PAIR_KINDS and table.has("tail", "head")
    }
    supplied = any(table.has("supply") or table.has("demand") for table in tables)
    for given in found:
        table, others = given, [other for other in found if other is not given]
        if table.is_matrix and "entry" in table.free:
            table = _with_entries(table, others, supplied)
        elif table.kind == "trips" or (others and not (table.declared or "kind" in table.said)):
            table = _with_trips(table, others)
        if table.has("trips") and "kind" not in table.said:
            table = replace(table, kind="trips")
        if table.kind != "trips":
            table = lines.with_lengths(amounts.of_edges(table))
        elif not table.has("trips"):
            table = table.failing("no column is named as the trips")
        found[given] = table
    return [found.get(table, table) for table in tables]


def _with_trips(table: Table, others: list[Table]) -> Table:
    """A network may have a column of flows, but not one of trips."""
    named, numbers, said = by_name(table, "trips"), unused.numeric(table), table.kind == "trips"
    plain = letters(named.roles.get("trips")) in ("trips", "demand")
    beside_network = any(names_any(other, "cost", "capacity") for other in others)
    if not said and names_any(table, "cost", "capacity") and not (plain and beside_network):
        return table
    from_origins = [letters(table.roles[role])[:1] for role in ("tail", "head")] == ["o", "d"]
    if named.open_to("trips") and len(numbers) == 1 and (said or from_origins):
        if said or not suggests(numbers[0], "money", "time", "length", "bound"):
            return table.taking("the one amount between origins and destinations", trips=numbers[0])
    return named


def _titled(table: Table) -> str:
    """The role that a matrix's title or its file's name gives its entries, if any."""
    title = words(f"{table.title} {(table.part or table.file).rpartition('/')[2]}")
    if any(suggests(word, "money", "time", "length") for word in title):
        return "cost"
    for role, more in (("lower", "min"), ("capacity", "limits?|bounds?"), ("trips", "od|demands")):
        if any(fit(role, word) or re.fullmatch(more, word) for word in title):
            return role
    return ""


def _with_entries(table: Table, others: list[Table], supplied: bool) -> Table:
    """Bounds need edges to bound, and trips a network that has no supplies."""
    titled, role, reason = _titled(table), "cost", "the entries of a matrix"
    lists = [other for other in others if not other.is_matrix]
    known = set().union(*(other.keys.names for other in lists))
    among = all(table[end].share_in(known) > 0.5 for end in ("tail", "head"))
    if "kind" in table.said:
        role = {"trips": "trips", "limits": "capacity"}.get(table.kind, role)
    elif (titled in ("lower", "capacity") and overlap(table, others)) or (
        titled == "trips" and others and not supplied
    ):
        role, reason = titled, "the matrix's title or name"
    elif not titled and among and (not supplied or overlap(table, lists)):
        role, what = ("capacity", "capacities") if supplied else ("trips", "trips")
        text = f"beside a list of edges, this matrix was read as {what}"
        table = table.doubting(text, "read it as more edges", kind="edges")
    return table.taking(reason, **{role: "entry"}) if table.open_to(role) else table


def overlap(table: Table, others: list[Table]) -> Table | None:
    """The first of the others that lists some of the same pairs."""
    for other in others:
        codes = {name: code for code, name in enumerate(other.keys.looks)}
        own, theirs = (
            np.array([codes.get(name, -1) for name in keys.looks], int)[keys.coded[0]].reshape(
                -1, 2
            )
            for keys in (table.keys, other.keys)
        )
        if np.isin(own[(own >= 0).all(axis=1)] @ (len(codes), 1), theirs @ (len(codes), 1)).any():
            return other
    return None


def with_limits(tables: list[Table]) -> list[Table]:
    """Several tables of edges add up. One that only bounds another's edges is joined to it."""
    found: dict[Table, Table] = {}
    listing = [table for table in tables if table.kind == "edges" and table.has("tail", "head")]
    for table in sorted(listing, key=lambda own: not own.has("cost")):
        earlier = [other for other in found.values() if other.kind == "edges"]
        own = matrices.without_zeros(table)
        other = None if "kind" in table.said else overlap(own, earlier)
        if other and not table.has("cost") and (table.has("capacity") or table.has("lower")):
            own = replace(table, kind="limits").noting(f"it bounds the edges of {other.origin}")
        elif other:
            aim = (
                "take the second for capacities" if own.is_matrix else "take them all, side by side"
            )
            text = f"Both {other.origin} and {own.origin} list edges, some of them the same."
            remedy = own.remedy(aim, kind="limits" if own.is_matrix else "edges")
            own = replace(own, fault=own.fault or Unclear(text, remedy))
        elif earlier:
            unlike = _unit(own) != _unit(earlier[0]) and "cost" not in table.said
            text = f"its edges were added to those of {earlier[0].origin}"
            own = own.noting(text + ", whose costs are named otherwise" * unlike, serious=unlike)
        found[table] = own
    return [found.get(table, table) for table in tables]


def _unit(table: Table) -> str:
    name = table.roles.get("cost")
    return "money" if name == "entry" or suggests(name, "money") else letters(name)

"""Ends that refer to one table of nodes: to its zones, or to ids that other tables have too."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from explorer.problems.reading.names import SERIAL, fit, letters, words
from explorer.problems.reading.roles import by_name
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.labels import look
from explorer.problems.tabular.table import Table, is_ours

# The table of nodes that each end of each table of edges refers to.
_Bound = dict[tuple[Table, str], Table]


def _renaming(table: Table, role: str, names: Mapping[str, Any]) -> Table:
    column = table[role]
    new = Column(map(names.get, column.looks, column.coded[1]))
    return replace(table, renamed={**table.renamed, role: Column(new.cells[column.coded[0]])})


def _by_key(table: Table, role: str) -> dict[str, str]:
    return dict(zip(map(look, table["node"].cells), map(look, table[role].cells), strict=True))


def with_zones(tables: list[Table]) -> list[Table]:
    """Trips may run between zones, which a table of nodes gives to its nodes, as in GMNS."""
    zoned = [
        t for t in tables if t.kind == "nodes" and t.has("node") and by_name(t, "zone").has("zone")
    ]
    found = {}
    for trips in [table for table in tables if table.kind == "trips" and zoned]:
        nodes, ends = by_name(zoned[0], "zone"), trips.keys.names
        name, zones = nodes.roles["zone"], nodes["zone"]
        named = "zone" in nodes.said or re.search("zone|taz", letters(trips.roles["tail"]))
        if named or not ends <= nodes["node"].names:
            found[zoned[0]], found[trips] = nodes, _between_zones(trips, nodes)
        elif ends <= zones.names and any(_by_key(nodes, "zone")[end] != end for end in ends):
            text = (
                f"the trips were taken to run between nodes, and not between the zones of {name!r}"
            )
            found[zoned[0]] = zoned[0].doubting(text, "take the zones", zone=name)
    return [found.get(table, table) for table in tables]


def _between_zones(trips: Table, nodes: Table) -> Table:
    zones = pd.Series(list(map(look, nodes["zone"].cells)))
    cause = "has several nodes, so its trips have no one place. Keep only its centroid in it"
    twice = zones.duplicated() & zones.isin(trips.keys.names)
    nodes.refuse(twice.to_numpy(), lambda row: f"zone {zones[row]} {cause}")
    names = dict(zip(zones, nodes["node"].cells.tolist(), strict=True))
    lost = np.array([name not in names for name in trips.keys.looks], bool)[trips.keys.coded[0]]
    trips.refuse(
        lost[::2] | lost[1::2], lambda _: f"no node of {nodes.origin} is in one of its zones"
    )
    return _renaming(_renaming(trips, "tail", names), "head", names)


def with_ids_apart(tables: list[Table]) -> list[Table]:
    """Plants and shops may each be numbered from 1. Each end of an edge then names rows of one table."""
    nodes = [t for t in tables if t.kind == "nodes" and not is_ours(t.roles.get("node", "<node>"))]
    pairs = [t for t in tables if t.kind in ("edges", "limits") and t.has("tail", "head")]
    clashes = [(a, b) for a, b in combinations(nodes, 2) if a["node"].names & b["node"].names]
    if not clashes:
        return tables
    ends = set().union(*(table.keys.names for table in pairs))
    unlike = [table for pair in clashes if _disagree(*pair) for table in pair]
    bound, by_names = _bound(pairs, nodes)
    clashes = [pair for pair in clashes if set(pair) <= set(bound.values())]
    found = {  # The edges use their names, so their ids do not matter.
        table: table.taking("the edges use it", node=table.roles["alias"])
        for table in unlike
        if table.has("alias") and table["alias"].share_in(ends) > table["node"].share_in(ends)
    }
    if clashes and not found:
        found = _apart_or_not(bound, *clashes[0], evident=by_names or bool(unlike))
    elif unlike and not found:
        text = f"it has the same ids as {unlike[1].origin}, with other names or places"
        found = {unlike[0]: unlike[0].doubting(f"{text}. They were taken for the same nodes")}
    return [found.get(table, table) for table in tables]


def _disagree(first: Table, second: Table) -> bool:
    """Whether they give most ids two names, or two places."""
    for role in (role for role in ("alias", "x", "lon") if first.has(role) and second.has(role)):
        a, b = _by_key(first, role), _by_key(second, role)
        differ = [a[key] != b[key] for key in a.keys() & b.keys() if a[key] and b[key]]
        if 2 * sum(differ) > len(differ):
            return True
    return False


def _subjects(table: Table) -> list[str]:
    """What its rows are, by its key's name or its own: plant, for plant_id or plants.csv."""
    own = words(re.sub(r"\.\w+$", "", table.part or table.file))[-1:]
    found = [
        word.removesuffix("s")
        for word in (re.sub(f"{SERIAL}$", "", letters(table.roles["node"])), *own)
    ]
    return [w for w in found if len(w) > 1 and not any(fit(r, w) for r in ("node", "tail", "head"))]


def _bound(pairs: list[Table], nodes: list[Table]) -> tuple[_Bound, bool]:
    """By the ends' names, which it says if so; or tails are in a table of supplies, and heads of demands."""
    bound, by_names = {}, True
    for edges in pairs:
        for role, has, lacks in (("tail", "supply", "demand"), ("head", "demand", "supply")):
            fitting = [table for table in nodes if edges[role].names <= table["node"].names]
            named = [
                t for t in fitting if any(w in letters(edges.roles[role]) for w in _subjects(t))
            ]
            sided = [
                t
                for t in fitting
                if t.has(has) and not t.has(lacks) and (t.numbers(has, 0.0) >= 0).all()
            ]
            if edges.declared or not (named or sided):
                return {}, False
            bound[edges, role], by_names = (named or sided)[0], by_names and bool(named)
    return bound, by_names


def _apart_or_not(bound: _Bound, first: Table, second: Table, evident: bool) -> dict[Table, Table]:
    """Few people would list, for most nodes, a loop that costs something."""
    tables = list(dict.fromkeys(bound.values()))
    loops: Any = 0
    dear: Any = 0
    for edges in {edges for edges, _ in bound}:
        own = np.equal(*edges.keys.coded[0].reshape(-1, 2).T)
        loops, dear = (
            loops + own.sum(),
            dear + np.count_nonzero(edges.numbers("cost", 1.0, unlimited=True)[own]),
        )
    said = next((table.said["apart"] for table in tables if "apart" in table.said), None)
    shared = first["node"].names & second["node"].names
    apart = bool(evident or 2 * dear > len(shared)) if said is None else said
    found = {table: table.setting("apart", apart) for table in tables}
    text = f"it has some of the same ids as {second.origin}, and they were taken for"
    if not apart:
        doubtful = said is None and (loops or first["node"].names != second["node"].names)
        return found | {
            first: found[first].noting(
                f"{text} the same nodes", "keep them apart", doubtful, apart=True
            )
        }
    for table, names in zip(tables, _distinct_names(tables), strict=True):
        found[table] = _renaming(found[table], "node", names)
        for edges, role in (end for end, own in bound.items() if own is table):
            found[edges] = _renaming(found.get(edges, edges), role, names)
    doubtful = said is None and not evident
    return found | {
        first: found[first].noting(f"{text} different nodes", "join them", doubtful, apart=False)
    }


def _distinct_names(tables: list[Table]) -> list[dict[str, str]]:
    """For each table's ids: their aliases, if those tell them all apart, or else such as "plant 1"."""
    if all(table.has("alias") for table in tables):
        found = [_by_key(table, "alias") for table in tables]
        if len({name for own in found for name in own.values()} - {""}) == sum(map(len, found)):
            return found
    subjects = [[*_subjects(table), ""][0] for table in tables]
    if len(set(subjects) - {""}) < len(tables):
        subjects = [table.key for table in tables]
    return [
        {key: f"{word} {key}" for key in t["node"].names}
        for t, word in zip(tables, subjects, strict=True)
    ]

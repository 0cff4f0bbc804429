"""The TNTP road network files: `_net`, `_node` and `_trips`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from explorer._arrays import Ints
from explorer.io.rows import counted_nodes, numbered, renumbered
from explorer.io.source import Source
from explorer.problems.tabular.table import Table

_LINK = (
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
    "speed",
    "toll",
    "link_type",
)
_LARGEST = 2**53
_TAG = re.compile(r"\s*<([^>]*)>(.*)")


def read(source: Source, said: Mapping[str, Any]) -> list[Table]:
    lines = list(_lines(source))
    tags = {
        found[1].strip().upper(): (k, found[2]) for k, line in lines if (found := _TAG.match(line))
    }
    body = [(k, line) for k, line in lines if not line.startswith("<")]

    def tag(name: str) -> int | None:
        if name not in tags:
            return None
        line, text = tags[name]
        if not text.strip().isdecimal():
            raise source.error(f"<{name}> is {text.strip()!r}, not a whole number", line)
        return int(text)

    if "TOTAL OD FLOW" in tags or (body and body[0][1].lower().startswith("origin")):
        return [_trips(source, body, tag("NUMBER OF ZONES"), tags.get("TOTAL OD FLOW"))]
    if not tags:
        return [_nodes(source, body)]
    count, promised = tag("NUMBER OF NODES"), tag("NUMBER OF LINKS")
    if count is None:
        raise source.error("<NUMBER OF NODES> is missing")
    source.within_limit(count, "nodes", tags["NUMBER OF NODES"][0])
    source.within_limit(max(len(body), promised or 0), "arcs")
    rows = _fields(source, body, 5, len(_LINK), "tail, head, capacity, length and free-flow time")
    if promised not in (None, len(rows)):
        raise source.error(
            f"it declares {promised:,} links, but lists {len(rows):,}", tags["NUMBER OF LINKS"][0]
        )
    roles = {"tail": "init_node", "head": "term_node", "cost": "free_flow_time"}
    links = numbered(source.name, rows, [k for k, _ in body], _LINK, "edges", **roles)
    links, numbers = _numbers(replace(links, part="", said=said), count)
    links = links.setting("capacities", False).setting("through_zones", False)
    if not said.get("capacities") and "capacity" not in said:
        links = links.taking("it is a soft limit", unused="capacity")
        text = "its capacities are not applied, since in traffic studies they are soft"
        links = links.doubting(text, "apply them", capacities=True)
    first_through = 1 if said.get("through_zones") else tag("FIRST THRU NODE") or 1
    return [links, counted_nodes(source.name, numbers, numbers < first_through)]


def _numbers(table: Table, count: int) -> tuple[Table, Ints]:
    """The nodes are 1 to `count`, or else that many with any numbers."""
    table = renumbered(table, _LARGEST, "tail", "head")
    used = np.sort(np.array(table.keys.coded[1], np.int64))
    if len(used) > count:
        renumbered(table, count, "tail", "head")
    return table, used if used.max(initial=0) > count else np.arange(1, count + 1)


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(source.text.split("\n"), start=1):
        if content := line.partition("~")[0].strip():
            yield number, content


def _fields(
    source: Source, body: list[tuple[int, str]], least: int, most: int, what: str
) -> list[list[str]]:
    rows = []
    for number, line in body:
        row = line.replace(";", " ").split()
        if len(row) < least:
            raise source.error(f"expected {what}, but found {line[:60]!r}", number)
        rows.append(row[:most] + [""] * (most - len(row)))
    return rows


def _nodes(source: Source, body: list[tuple[int, str]]) -> Table:
    body = body[1:] if body and not body[0][1][0].isdigit() else body
    rows = _fields(source, body, 3, 3, "a node with its x and y")
    table = numbered(
        source.name, rows, [k for k, _ in body], ("node", "x", "y"), "nodes", node="node"
    )
    return renumbered(replace(table, part=""), _LARGEST, "node")


def _trips(
    source: Source, body: list[tuple[int, str]], zones: int | None, total: tuple[int, str] | None
) -> Table:
    rows, lines, origin = [], [], None
    for number, line in body:
        if found := re.match(r"origin\s+(\S+)(.*)", line, re.IGNORECASE):
            origin, line = found.groups()
        for entry in filter(str.strip, line.split(";")):
            if origin is None or entry.count(":") != 1:
                raise source.error(
                    f"expected 'Origin n' or 'zone : trips;', but found {entry.strip()[:60]!r}",
                    number,
                )
            rows.append([origin, *map(str.strip, entry.split(":"))])
            lines.append(number)
    roles = {"tail": "origin", "head": "destination", "trips": "trips"}
    trips = numbered(source.name, rows, lines, list(roles.values()), "trips", **roles)
    trips, _ = _numbers(replace(trips, part=""), min(zones or 10**7, 10**7))
    amounts = trips.read("trips", blank=None)
    if total and re.fullmatch(r"\s*\d+\.?\d*\s*", total[1]):
        declared = float(total[1])
        if abs(amounts.sum() - declared) > 1e-3 * declared + 0.5:
            raise source.error(
                f"it declares {declared:g} trips, but lists {amounts.sum():g}", total[0]
            )
    return trips

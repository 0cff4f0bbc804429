"""The TNTP road network files: `_net`, `_node` and `_trips`."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from explorer.io.rows import check_numbering, counted_nodes, numbered
from explorer.io.source import Source
from explorer.problems.tables import Table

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
)
_TAG = re.compile(r"\s*<([^>]*)>(.*)")


def read(
    source: Source, chosen: Mapping[str, str], capacities: bool, through_zones: bool
) -> list[Table]:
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
    rows = _fields(source, body, 5, len(_LINK), "tail, head, capacity, length and free-flow time")
    if promised not in (None, len(rows)):
        raise source.error(
            f"it declares {promised:,} links, but lists {len(rows):,}", tags["NUMBER OF LINKS"][0]
        )
    roles = {"cost": "free_flow_time", "capacity": "capacity" if capacities else "", **chosen}
    links = numbered(source.name, rows, [k for k, _ in body], _LINK, chosen=roles)
    check_numbering(links, count, "tail", "head")
    first_through = 1 if through_zones else tag("FIRST THRU NODE") or 1
    return [links, counted_nodes(source.name, count, np.arange(1, count + 1) < first_through)]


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
    table = numbered(source.name, rows, [k for k, _ in body], ("node", "x", "y"))
    check_numbering(table, 10**9, "node")
    return table


def _trips(
    source: Source, body: list[tuple[int, str]], zones: int | None, total: tuple[int, str] | None
) -> Table:
    """A zone's supply is the trips that leave it, less those that arrive."""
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
    trips = numbered(
        source.name, rows, lines, ("origin", "destination", "trips"), chosen={"mass": "trips"}
    )
    check_numbering(trips, zones or 10**9, "tail", "head")
    amounts = pd.Series(trips.numbers("mass", blank=None))
    if total and re.fullmatch(r"\s*\d+\.?\d*\s*", total[1]):
        declared = float(total[1])
        if abs(amounts.sum() - declared) > 1e-3 * declared + 0.5:
            raise source.error(
                f"it declares {declared:g} trips, but lists {amounts.sum():g}", total[0]
            )
    leaving, arriving = (amounts.groupby(trips.keys(end)).sum() for end in ("tail", "head"))
    supply = leaving.sub(arriving, fill_value=0).sort_index(key=lambda zone: zone.astype(int))
    supply[supply.abs() < 1e-12 * amounts.sum()] = 0  # A symmetric table leaves only rounding.
    cells = pd.DataFrame({"node": supply.index, "supply": supply.to_numpy()}, dtype=object)
    return Table(cells, source.name, lambda row: f"{source.name}, zone {supply.index[row]}")

"""Edges that are lines on a map: their points, their lengths, and where they meet."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats
from explorer.problems import geography
from explorer.problems.reading.names import letters
from explorer.problems.reading.roles import by_name
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.notes import counted
from explorer.problems.tabular.table import Table

_WKT = re.compile(
    r"\s*(?:SRID=(\d+);)?\s*(((?:MULTI)?LINESTRING|POINT).*)", re.IGNORECASE | re.DOTALL
)


def with_geometry(table: Table) -> Table:
    """A column of well-known text becomes the table's lines, or its coordinates."""
    named = by_name(table, "geometry")
    if not named.has("geometry") or table.lines is not None:
        return table
    found = [_WKT.match(str(cell)) for cell in named["geometry"].cells]
    if (first := next(filter(None, found), None)) is None:
        return table
    import shapely

    shapes = shapely.from_wkt([each and each[2] for each in found], on_invalid="ignore")
    unsound = shapely.is_missing(shapes) & np.array(list(map(bool, found)))
    table.refuse(unsound, lambda _: f"{named.roles['geometry']} is not sound well-known text")
    parts, rows = shapely.get_parts(shapes, return_index=True)
    points = np.nan_to_num(shapely.get_coordinates(parts, include_z=True))
    lines: list[list[Floats]] = [[] for _ in found]
    for row, own in zip(
        rows, np.split(points, np.cumsum(shapely.get_num_coordinates(parts))), strict=False
    ):
        lines[row] += [own] * bool(len(own))
    if first[1] == "4326" or "osmid" in map(letters, table.columns):
        named = named.setting("degrees", True)
    if first[1]:
        named = replace(
            named, settings={**named.settings, **geography.crs_setting(f"EPSG:{first[1]}")}
        )
    if first[3].upper() != "POINT":
        return replace(named, lines=lines)
    return at_points(named, np.array([own[0][0] if own else [np.nan] * 3 for own in lines]))


def at_points(table: Table, points: Floats) -> Table:
    named = by_name(table, "x", "y", "lon", "lat")
    return table if axes_of(named) else table.adding("its geometry", x=points[:, 0], y=points[:, 1])


def axes_of(table: Table) -> tuple[str, ...]:
    return next((pair for pair in (("lon", "lat"), ("x", "y")) if table.has(*pair)), ())


def points_of(table: Table, blank: float | None = np.nan) -> Floats:
    return np.stack([table.numbers(axis, blank) for axis in axes_of(table)], axis=1)


def with_degrees(tables: list[Table]) -> list[Table]:
    """All the coordinates are degrees, if a table says so and none is out of range."""
    placed = [table for table in tables if table.lines or axes_of(table)]
    points = [part[:, :2] for table in placed for parts in table.lines or () for part in parts]
    points += [np.nan_to_num(points_of(table)) for table in placed if not table.lines]
    claimed = any(t.settings.get("degrees") or t.has("lon", "lat") for t in tables)
    degrees = claimed and all(map(geography.could_be_degrees, points))
    degrees = next((t.said["degrees"] for t in placed if "degrees" in t.said), degrees)
    return [table.setting("degrees", degrees) if table in placed else table for table in tables]


def with_heights(table: Table) -> Table:
    """They are left out of lengths and junctions unless they are asked for, as in most maps."""
    level_lines = [[part * (1, 1, 0) for part in own] for own in table.lines or ()]
    parts = [part for own in table.lines or () for part in own if part[:, 2].any()]
    if not parts or not np.ptp((every := np.concatenate(parts))[:, 2]):
        return replace(table, lines=level_lines)
    table, degrees = table.setting("heights", False), table.settings["degrees"]
    if table.settings["heights"]:
        return table
    steep, level = (sum(geography.length(p * (1, 1, z), degrees) for p in parts) for z in (1, 0))
    apart, met = (geography.numbered_points(every * (1, 1, z)).max() for z in (1, 0))
    in_lengths = steep > 1.01 * level and not table.has("cost")
    matters = in_lengths or (apart > met and not table.has("tail"))
    table = replace(table, lines=level_lines)
    aim = "use them in lengths and junctions"
    return table.noting("its heights are not used", aim, matters, heights=True)


def with_lengths(table: Table) -> Table:
    """Lines that have no other cost are given their length."""
    if not table.lines or not all(table.lines) or not table.open_to("cost"):
        return table
    degrees = table.settings["degrees"]
    every = np.concatenate([part for own in table.lines for part in own])
    lengths = [sum(geography.length(part, degrees) for part in parts) for parts in table.lines]
    table, usual = table.adding("the line's length", cost=np.array(lengths)), np.median(lengths)
    if degrees:  # Few roads are 300 km long and run between whole degrees.
        doubtful = usual > 3e5 and not (every[:, :2] % 1).any()
        text = "its coordinates were taken for degrees, and each line costs its length in metres"
        return table.noting(text, "take them as on a plane", doubtful, degrees=False)
    text = "its coordinates were taken as on a plane, and each line costs its length"
    if not geography.could_be_degrees(every):
        return table.noting(text)
    doubtful = usual < 0.1 and np.abs(every).max() > 2  # A town's streets, far from the origin.
    return table.noting(text, "take them for degrees", doubtful, degrees=True)


def joined(table: Table, others: Sequence[Table]) -> list[Table]:
    """Lines that do not name their ends are cut into edges wherever they share a point.

    The rows of the `others`, which have coordinates, go to the nearest place on any line.
    """
    assert table.lines is not None
    table.refuse(np.array([not parts for parts in table.lines]), lambda _: "it has no line")
    parts, degrees = [part for own in table.lines for part in own], table.settings["degrees"]
    stops = np.concatenate([np.zeros((0, 2)), *(points_of(other, None) for other in others)])
    usual = np.median([geography.length(part, degrees=False) for part in parts])
    parts, places = geography.with_stops(parts, stops, degrees)
    pieces, of_part, ends, at = geography.cut_where_they_meet(parts, places)
    names: dict[int, Any] = {}
    spans = pairwise(np.cumsum([0, *map(len, others)]))
    others = [
        _snapped(other, at[start:stop], places[start:stop, :2], names, usual)
        for other, (start, stop) in zip(others, spans, strict=True)
    ]
    taken = set(map(str, names.values()))
    fresh = (name for k in count(1) if (name := f"J{k}") not in taken)
    labels = [names[end] if end in names else names.setdefault(end, next(fresh)) for end in ends]
    rows = np.repeat(np.arange(len(table)), list(map(len, table.lines)))[of_part]
    table = replace(table.rows(rows), lines=[[piece] for piece in pieces], directed=False)
    table = table.adding("", tail=labels[::2], head=labels[1::2])
    if table.has("cost"):  # The pieces of a line share it by their lengths.
        lengths = np.array([geography.length(piece, degrees) for piece in pieces])
        table = table.adding("", share=lengths / np.bincount(rows, lengths)[rows])
    text = "its lines name no ends, so they are joined where they share a point"
    return [table.noting(f"{text}, and are two-way unless they say otherwise"), *others]


def _snapped(
    table: Table, nodes: np.ndarray, places: Floats, names: dict[int, Any], usual: float
) -> Table:
    """The table at these `places`. Its rows' names are entered in `names` for those `nodes`."""
    if not table.has("node"):
        table = table.adding("", node=[f"P{len(names) + k + 1}" for k in range(len(table))])
    cause = "this point and an earlier one are nearest to the same point of the lines"
    table.refuse(pd.Series(nodes).duplicated().to_numpy(), lambda _: cause)
    table.check_names("node")
    own = list(map(names.setdefault, nodes.tolist(), table["node"].cells.tolist()))
    distance = np.hypot(*(points_of(table) - places).T)
    cells = dict(zip(axes_of(table), places.T, strict=True)) | {"node": own}
    table = replace(table, renamed={role: Column(each) for role, each in cells.items()})
    if not (moved := int((distance > 1e-6 * usual).sum())):
        return table
    text = f"{counted(moved, 'point')} went to the nearest place on a line"
    return table.noting(text, serious=distance.max() > usual)

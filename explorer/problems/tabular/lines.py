"""Edges that are lines on a map: their points, their lengths, and where they meet."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from explorer._arrays import Floats, Ints
from explorer.problems.tabular.names import letters
from explorer.problems.tabular.notes import Note, counted
from explorer.problems.tabular.table import Table

_EARTH_RADIUS = 6_371_000.0
# Points nearer than this share of the map are one.
_SAME_POINT = 1e-9
_WKT = re.compile(r"\s*(?:SRID=(\d+);)?\s*((?:MULTI)?LINESTRING|POINT)\b", re.IGNORECASE)


def with_geometry(table: Table) -> Table:
    """A column of well-known text becomes the table's lines, or its coordinates."""
    column = table.column("geometry")
    if column is None or table.lines is not None:
        return table
    texts = list(map(str, table.cells[column].tolist()))
    found = next(filter(None, map(_WKT.match, texts)), None)
    if found is None:
        return table
    parts = [_parts(text) for text in texts]
    table.refuse(
        np.array([each is None for each in parts]),
        lambda _: f"{column} is not sound well-known text",
    )
    lines = [each or [] for each in parts]
    from_osm = any(letters(name) == "osmid" for name in table.cells)
    degrees = table.degrees or found[1] == "4326" or from_osm
    table = replace(table, cells=table.cells.drop(columns=column), degrees=degrees)
    if found[2].upper() != "POINT":
        return replace(table, lines=lines)
    return at_points(table, np.array([each[0][0] if each else (np.nan,) * 2 for each in lines]))


def _parts(text: str) -> list[Floats] | None:
    if not _WKT.match(text):
        return []
    try:
        return [
            np.array([point.split()[:2] for point in part.split(",")], float).reshape(-1, 2)
            for part in re.findall(r"\(([^()]*)\)", text)
        ]
    except ValueError:
        return None


def at_points(table: Table, points: Floats) -> Table:
    if table.has("x", "y") or table.has("lon", "lat"):
        return table
    cells = table.cells.assign(**{"<x>": points[:, 0], "<y>": points[:, 1]})
    return replace(table, cells=cells, chosen={**table.chosen, "x": "<x>", "y": "<y>"})


def could_be_degrees(points: Floats) -> bool:
    return not (np.abs(points) > (360, 90)).any()


def flattened(points: Floats, latitude: float) -> Floats:
    """A degree of longitude shrinks away from the equator."""
    return points * (np.cos(np.radians(latitude)), 1)


def _length(line: Floats, degrees: bool) -> float:
    if not (degrees and could_be_degrees(line)):
        return float(np.hypot(*np.diff(line, axis=0).T).sum())
    lon, lat = np.radians(line.T)
    half = (
        np.sin(np.diff(lat) / 2) ** 2
        + np.cos(lat[1:]) * np.cos(lat[:-1]) * np.sin(np.diff(lon) / 2) ** 2
    )
    return float(2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(half, 1))).sum())


def with_lengths(table: Table) -> Table:
    """Lines that have no other cost are given their length."""
    if not table.lines or not all(table.lines) or table.has("cost") or "cost" in table.chosen:
        return table
    lengths = [sum(_length(part, table.degrees) for part in parts) for parts in table.lines]
    unit = " in metres" * (table.degrees and could_be_degrees(table.lines[0][0]))
    return replace(
        table,
        cells=table.cells.assign(**{"<length>": lengths}),
        chosen={**table.chosen, "cost": "<length>"},
        notes=(*table.notes, Note(f"{table.origin}: each line costs its length{unit}.")),
    )


def joined(table: Table, others: Sequence[Table]) -> list[Table]:
    """Lines that do not name their ends are cut into edges wherever they share a point.

    The rows of those `others` that have coordinates go to the nearest point of any line.
    """
    assert table.lines is not None
    table.refuse(np.array([not parts for parts in table.lines]), lambda _: "it has no line")
    rows, parts = zip(
        *((row, part) for row, own in enumerate(table.lines) for part in own), strict=True
    )
    every = np.concatenate(parts)
    step = _SAME_POINT * (np.ptp(every, axis=0).max() or 1.0)
    _, first, point, count = np.unique(
        np.rint((every - every[0]) / step),
        axis=0,
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    places, names = every[first], dict[int, Any]()
    others = [_snapped(other, places, names, parts) for other in others]
    is_node = (count > 1) | np.isin(np.arange(len(places)), list(names))
    pieces, ends, of_row = [], [], []
    for row, part, own in zip(
        rows, parts, np.split(point.ravel(), np.cumsum(list(map(len, parts)))), strict=False
    ):
        moves = np.r_[True, own[1:] != own[:-1]]
        part, own = part[moves], own[moves]
        cuts = np.unique(np.r_[0, np.flatnonzero(is_node[own]), len(own) - 1])
        for start, stop in pairwise(cuts):
            pieces.append(part[start : stop + 1])
            ends.append((own[start], own[stop]))
            of_row.append(row)
    taken = set(map(str, names.values()))
    fresh = (name for k in range(len(places) + len(taken)) if (name := f"J{k + 1}") not in taken)
    for node in pd.unique(np.ravel(ends)).tolist():
        names[node] = names[node] if node in names else next(fresh)
    return [
        _cut(
            table,
            np.array(of_row, np.int64),
            pieces,
            [[names[node] for node in pair] for pair in ends],
        ),
        *others,
    ]


def _snapped(table: Table, places: Floats, names: dict[int, Any], parts: Sequence[Floats]) -> Table:
    """The table with a name in each row, which is entered in `names` for the nearest of the `places`."""
    axes = next((pair for pair in (("lon", "lat"), ("x", "y")) if table.has(*pair)), None)
    if axes is None:
        return table
    points = np.stack([table.read(table.column(axis), None) for axis in axes], axis=1)
    distance, nearest = KDTree(places).query(points)
    if not table.has("node"):
        keys = [f"P{len(names) + k + 1}" for k in range(len(table))]
        table = replace(
            table,
            cells=table.cells.assign(**{"<node>": keys}),
            chosen={**table.chosen, "node": "<node>"},
        )
    shared = pd.Series(nearest).duplicated().to_numpy()
    table.refuse(
        shared, lambda _: "this point and an earlier one are nearest to the same point of the lines"
    )
    own = [
        names.setdefault(*pair) for pair in zip(nearest.tolist(), table.keys("node"), strict=True)
    ]
    cells = table.cells.copy()
    cells[table.column("node")] = own
    for axis, values in zip(axes, places[nearest].T, strict=True):
        cells[table.column(axis)] = values
    usual = np.median([_length(part, degrees=False) for part in parts])
    moved = int((distance > 1e-6 * usual).sum())
    said = Note(
        f"{table.origin}: {counted(moved, 'point')} went to the nearest point of a line.",
        bool(distance.max(initial=0) > usual),
    )
    return replace(table, cells=cells, notes=table.notes + (said,) * bool(moved))


def _cut(table: Table, rows: Ints, pieces: list[Floats], ends: list[list[Any]]) -> Table:
    """A row for each of the `pieces`. They share their line's cost by their lengths."""
    lengths = np.array([_length(piece, table.degrees) for piece in pieces])
    share = lengths / np.bincount(rows, lengths)[rows]
    tails, heads = np.array(ends, object).reshape(-1, 2).T
    cells = table.cells.iloc[rows].assign(**{"<tail>": tails, "<head>": heads})
    for column in filter(None, map(table.column, ("cost", "reverse_cost"))):
        cells[column] = table.read(column, np.nan, unlimited=True)[rows] * share
    said = (
        f"{table.origin}: its lines name no ends, so they are joined where they share a point, and "
        "are two-way unless they say otherwise."
    )
    return replace(
        table,
        cells=cells,
        place=lambda row: table.place(rows[row]),
        chosen={**table.chosen, "tail": "<tail>", "head": "<head>"},
        lines=[[piece] for piece in pieces],
        directed=False,
        notes=(*table.notes, Note(said)),
    )

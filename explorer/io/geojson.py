"""GeoJSON: lines are edges, and points are nodes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats
from explorer.io.source import Source
from explorer.problems.tabular.lines import at_points
from explorer.problems.tabular.notes import Note, counted
from explorer.problems.tabular.table import Table


def read(source: Source, data: dict[str, Any], chosen: Mapping[str, str]) -> list[Table]:
    features = data["features"] if data["type"] == "FeatureCollection" else [data]
    source.within_limit(len(features), "arcs")
    shapes = [feature.get("geometry") or {} for feature in features]
    lines = [
        k
        for k, shape in enumerate(shapes)
        if shape.get("type") in ("LineString", "MultiLineString")
    ]
    points = [k for k, shape in enumerate(shapes) if shape.get("type") == "Point"]
    system = str(data.get("crs") or "CRS84")

    def table_of(numbers: list[int]) -> Table:
        rows = [_cells(features[k]) for k in numbers]
        return Table(
            pd.DataFrame(rows, index=range(len(rows)), dtype=object),
            source.name,
            lambda row: f"{source.name}, feature {numbers[row] + 1}",
            chosen,
            degrees=any(name in system for name in ("CRS84", "4326", "4269", "4258")),
        )

    # An edge that names its ends needs no line.
    bare = [k for k, shape in enumerate(shapes) if not shape]
    lines = sorted(lines + bare) if bare and table_of(bare).has("tail", "head") else lines
    tables = []
    if lines:
        tables.append(replace(table_of(lines), lines=[_parts(shapes[k]) for k in lines]))
    if points:
        tables.append(
            at_points(table_of(points), _points([shapes[k]["coordinates"] for k in points]))
        )
    if not tables:
        raise source.error("it has no lines or points")
    if others := len(features) - len(lines) - len(points):
        said = Note(
            f"{source.name}: not used: {counted(others, 'feature')} of another shape, or of none.",
            serious=True,
        )
        tables[0] = replace(tables[0], notes=(said,))
    return tables


def _cells(feature: dict[str, Any]) -> dict[str, Any]:
    """As text, as in every other format, so that a CSV can name the nodes."""
    given = ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
    whole = {
        k: int(v)
        for k, v in given.items()
        if isinstance(v, float) and v.is_integer() and abs(v) < 1e15
    }
    return {name: "" if value is None else str(value) for name, value in (given | whole).items()}


def _parts(shape: dict[str, Any]) -> list[Floats]:
    parts = shape.get("coordinates") or []
    return [
        _points(part)
        for part in (parts if shape.get("type") == "MultiLineString" else [parts])
        if part
    ]


def _points(given: list[list[float]]) -> Floats:
    points = np.array([point[:2] for point in given], float)
    if points.shape[1:] != (2,) or not np.isfinite(points).all():
        raise ValueError("a position needs two finite numbers")
    return points

"""GeoJSON: lines are edges, and points are nodes."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats
from explorer.io.source import Source
from explorer.problems.geography import crs_setting
from explorer.problems.reading.frames import of_records
from explorer.problems.reading.lines import at_points
from explorer.problems.reading.roles import named_ends
from explorer.problems.tabular.notes import counted
from explorer.problems.tabular.table import Table


def read(source: Source, data: dict[str, Any]) -> list[Table]:
    features = data["features"] if data["type"] == "FeatureCollection" else [data]
    source.within_limit(len(features), "arcs")
    shapes = [feature.get("geometry") or {} for feature in features]
    lines = [
        k
        for k, shape in enumerate(shapes)
        if shape.get("type") in ("LineString", "MultiLineString")
    ]
    points = [k for k, shape in enumerate(shapes) if shape.get("type") == "Point"]
    crs = data.get("crs")
    degrees = any(name in str(crs or "CRS84") for name in ("CRS84", "4326", "4269", "4258"))
    name = (crs.get("properties") or {}).get("name") if isinstance(crs, dict) else crs

    def table_of(numbers: list[int]) -> Table:
        return Table(
            of_records({"<feature>": k} | _cells(features[k]) for k in numbers),
            source.name,
            lambda row: f"{source.name}, feature {numbers[row] + 1}",
            settings={"degrees": degrees, **crs_setting(name)},
        )

    # An edge that names its ends needs no line.
    bare = [k for k, shape in enumerate(shapes) if not shape]
    lines = sorted(lines + bare) if bare and named_ends(table_of(bare)) else lines
    tables = []
    if lines:
        tables.append(
            replace(table_of(lines), part="lines", lines=[_parts(shapes[k]) for k in lines])
        )
    if points:
        tables.append(
            at_points(
                replace(table_of(points), part="points"),
                _points([shapes[k]["coordinates"] for k in points]),
            )
        )
    if not tables:
        raise source.error("it has no lines or points")
    if others := len(features) - len(lines) - len(points):
        text = f"not used: {counted(others, 'feature')} of another shape, or of none"
        tables[0] = tables[0].doubting(text)
    return tables


def encoded(layers: Sequence[tuple[pd.DataFrame, Sequence[Floats]]], crs: str | None) -> bytes:
    """Each layer is a table of properties, with a point or a line's points for each row.

    JSON has no infinity, so that is null.
    """

    def features() -> Iterator[str]:
        for table, shapes in layers:
            cells = table.astype(object).where(table.notna() & ~table.isin([np.inf, -np.inf]), None)
            for own, points in zip(cells.to_dict("records"), shapes, strict=True):
                kind = "Point" if points.ndim == 1 else "LineString"
                geometry = {"type": kind, "coordinates": points.tolist()}
                feature = {"type": "Feature", "properties": own, "geometry": geometry}
                yield json.dumps(feature, allow_nan=False)

    named = f'"crs": {json.dumps({"type": "name", "properties": {"name": crs}})}, ' * bool(crs)
    body = ",\n".join(features())
    return f'{{"type": "FeatureCollection", {named}"features": [\n{body}\n]}}\n'.encode()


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
    """With a height of 0 where there is none."""
    points = np.array([[*point[:2], *(point[2:3] or [0])] for point in given], float)
    if points.shape[1:] != (3,) or not np.isfinite(points).all():
        raise ValueError("a position needs two finite numbers")
    return points

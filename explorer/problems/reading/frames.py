"""networkx graphs and pandas DataFrames, as tables."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from explorer.errors import InputError, InputWarning
from explorer.problems.geography import crs_setting
from explorer.problems.graph import Graph
from explorer.problems.numerals import Marks, Stored
from explorer.problems.reading.kinds import understood
from explorer.problems.reading.options import Options, shortest
from explorer.problems.reading.roles import named_ends
from explorer.problems.tabular.assembly import graph_of
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.table import Table


def built(tables: Sequence[Table], given: Mapping[str, Any], ask: bool) -> Graph:
    """With a warning of each doubt, from the caller of the function that calls this."""
    tables, fault = understood(tables, Options.of(given), ask)
    if fault:
        raise shortest([fault], tables)[0]
    graph, notes = graph_of(tables)
    for note in shortest([*(note for table in tables for note in table.notes), *notes], tables):
        if note.serious:
            warnings.warn(note.worded(), InputWarning, stacklevel=3)
    return graph


def of_records(rows: Iterable[Mapping[Any, Any]], *always: str) -> dict[Any, Column]:
    """A column for each key of any of the rows."""
    rows = list(rows)
    names = dict.fromkeys([*always, *(name for row in rows for name in row)])
    return {name: Column(_cell(row.get(name), name in always) for row in rows) for name in names}


def _cell(value: Any, is_name: bool = False) -> Any:
    if not is_name and isinstance(value, (list, dict, set, np.ndarray)):
        return str(value)
    return "" if value is None or value is pd.NA or value != value else value


def of_networkx(graph: Any, origin: str) -> list[Table]:
    """A reader may mark a node's `<alias>`, and whether an edge of a mixed graph is `<direction>`."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"Expected a networkx graph, but got {type(graph).__name__}.")
    links, points = list(graph.edges(data=True)), list(graph.nodes(data=True))
    edge_default, node_default = (graph.graph.get(f"{k}_default", {}) for k in ("edge", "node"))
    edges = Table(
        of_records(
            (edge_default | data | {"<tail>": u, "<head>": v} for u, v, data in links),
            "<tail>",
            "<head>",
        ),
        origin,
        lambda row: f"{origin}, edge {links[row][0]!r} -> {links[row][1]!r}",
        directed=graph.is_directed(),
    )
    nodes = Table(
        of_records(
            (node_default | _with_xy(data) | {"<node>": node} for node, data in points), "<node>"
        ),
        origin,
        lambda row: f"{origin}, node {points[row][0]!r}",
        settings=_of_crs(graph.graph.get("crs")),  # As in OSMnx.
    )
    return [
        replace(table, file=origin, part=kind, kind=kind, declared=True).taking(
            "", **{name[1:-1]: name for name in table.columns if name in _MARKED}
        )
        for kind, table in (("edges", edges), ("nodes", nodes))
    ]


_MARKED = ("<tail>", "<head>", "<direction>", "<node>", "<alias>")


def _of_crs(crs: Any) -> dict[str, Any]:
    return ({"degrees": True} if "4326" in str(crs) else {}) | crs_setting(crs)


def _with_xy(data: dict[str, Any]) -> dict[str, Any]:
    """Coordinates as networkx, GML and GEXF each keep them."""
    for key in ("pos", "graphics", "viz"):
        place, rest = data.get(key), {name: value for name, value in data.items() if name != key}
        place = place.get("position", place) if isinstance(place, dict) else place
        if isinstance(place, dict) and {"x", "y"} <= place.keys():
            return {"x": place["x"], "y": place["y"]} | rest
        if key == "pos" and isinstance(place, (list, tuple, np.ndarray)) and len(place) == 2:
            return rest | {"x": place[0], "y": place[1]}
    return data


def of_pandas(frame: Any, origin: str) -> Table:
    """An index with a name is a column like any other. One without may name the nodes, or the two ends."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(
            ("cost" if frame.index.nlevels > 1 else "supply") if frame.name is None else frame.name
        )
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{origin}: expected a pandas DataFrame, but got {type(frame).__name__}.")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{origin}: it has two columns named {twice!r}.")
    index = frame.index
    unnamed = (
        ["<index>"]
        if index.nlevels == 1
        else ["<tail>", "<head>", *map("<{}>".format, range(index.nlevels))]
    )
    levels = {
        unnamed[k] if name is None or name in frame else name: index.get_level_values(k)
        for k, name in enumerate(index.names)
    }
    columns = {name: _column(cells) for name, cells in (*levels.items(), *frame.items())}

    def grid() -> tuple[np.ndarray, Any]:
        cells = [[str(index.name or ""), *map(str, frame.columns.get_level_values(-1))]]
        for row in zip(*(column.cells.tolist() for column in columns.values()), strict=True):
            cells.append([c.strip() if isinstance(c, str) else Stored(_cell(c)) for c in row])
        return np.array(cells, object), lambda row: table.place(row - 1)

    table = Table(
        columns,
        origin,
        lambda row: f"{origin}, row {index[[row]].tolist()[0]!r}",
        origin,
        marks=Marks.shown_by(cell for column in columns.values() for cell in column.sample),
        grid=grid if index.nlevels == 1 and frame.size else None,
        settings={} if "crs" in frame else _of_crs(getattr(frame, "crs", None)),
    )
    if index.nlevels > 1 and not named_ends(table):
        return table.taking("the index", **dict(zip(("tail", "head"), levels, strict=False)))
    return table


def _column(cells: Any) -> Column:
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf":
        return Column(cells.to_numpy())
    found = np.where(pd.isna(cells), "", cells.to_numpy(object))
    return Column(found if pd.api.types.infer_dtype(found) == "string" else map(_cell, found))

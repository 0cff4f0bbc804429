"""networkx graphs and pandas DataFrames, as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from explorer.errors import InputError
from explorer.problems.tabular import matrices
from explorer.problems.tabular.names import PAIRS, could_be, letters
from explorer.problems.tabular.table import Stored, Table


def of_networkx(graph: Any, chosen: Mapping[str, str], origin: str) -> list[Table]:
    """A reader may mark a node's `<alias>`, and whether an edge of a mixed graph is `<directed>`."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"Expected a networkx graph, but got {type(graph).__name__}.")
    links, points = list(graph.edges(data=True)), list(graph.nodes(data=True))
    edge_default, node_default = (graph.graph.get(f"{k}_default", {}) for k in ("edge", "node"))
    edge_rows = [edge_default | data | {"<tail>": u, "<head>": v} for u, v, data in links]
    node_rows = [node_default | _with_xy(data) | {"<node>": node} for node, data in points]
    edges = pd.DataFrame(edge_rows or {"<tail>": [], "<head>": []}, dtype=object)
    nodes = pd.DataFrame(node_rows or {"<node>": []}, dtype=object)
    marked = {"direction": "<directed>"} if "<directed>" in edges else {}
    marked |= {"alias": "<alias>"} if "<alias>" in nodes else {}
    shared: dict[str, Any] = {
        "declared": True,
        "degrees": "4326" in str(graph.graph.get("crs", "")),  # OSMnx keeps degrees in x and y.
    }
    return [
        Table(
            edges,
            origin,
            lambda row: f"{origin}, edge {links[row][0]!r} → {links[row][1]!r}",
            {**marked, **chosen, "tail": "<tail>", "head": "<head>"},
            directed=graph.is_directed(),
            **shared,
        ),
        Table(
            nodes,
            origin,
            lambda row: f"{origin}, node {points[row][0]!r}",
            {**marked, **chosen, "node": "<node>", "tail": "", "head": ""},
            **shared,
        ),
    ]


def _with_xy(data: dict[str, Any]) -> dict[str, Any]:
    """Coordinates as networkx, GML and GEXF each keep them."""
    pos, viz = data.get("pos"), data.get("viz")
    if isinstance(pos, (list, tuple, np.ndarray)) and len(pos) == 2:
        return _without(data, "pos") | {"x": pos[0], "y": pos[1]}
    for key, nested in (
        ("graphics", data.get("graphics")),
        ("viz", viz.get("position") if isinstance(viz, dict) else None),
    ):
        if isinstance(nested, dict) and {"x", "y"} <= nested.keys():
            return {"x": nested["x"], "y": nested["y"]} | _without(data, key)
    return data


def _without(data: dict[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in data.items() if name != key}


def of_pandas(frame: Any, chosen: Mapping[str, str], origin: str) -> list[Table]:
    """The index counts as columns, where those alone name neither edges nor nodes."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("supply" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{origin}: expected a pandas DataFrame, but got {type(frame).__name__}.")
    if frame.columns.has_duplicates:
        raise InputError(
            f"{origin}: it has two columns named {frame.columns[frame.columns.duplicated()][0]!r}."
        )
    index, degrees = frame.index, "4326" in str(getattr(frame, "crs", ""))

    def table_of(cells: pd.DataFrame, **roles: str) -> Table:
        plain = pd.DataFrame({name: cells[name].to_numpy(object) for name in cells}, dtype=object)
        return Table(
            plain,
            origin,
            lambda row: f"{origin}, row {index[row]!r}",
            {**chosen, **roles},
            degrees=degrees,
        )

    table = table_of(frame)
    spelt = set(map(letters, frame.columns))
    if table.has("tail", "head"):
        return [table]
    if index.nlevels == 1 and (found := _matrix(frame, chosen, origin)):
        return found
    if index.nlevels > 1:
        ends = {"<tail>": index.get_level_values(0), "<head>": index.get_level_values(1)}
        return [table_of(frame.assign(**ends), tail="<tail>", head="<head>")]
    counts_rows = index.name is None and index.equals(pd.RangeIndex(len(index)))
    if any(set(pair) <= spelt for pair in PAIRS) or (
        table.has("node") and (counts_rows or not could_be("alias", table.column("node")))
    ):
        return [table]
    if origin == "edges":
        return [table]
    return [table_of(frame.assign(**{"<node>": index}), node="<node>")]


def _matrix(frame: pd.DataFrame, chosen: Mapping[str, str], origin: str) -> list[Table] | None:
    if origin != "edges" and set(frame.index) != set(frame.columns):
        return None
    text = [
        [
            "" if pd.isna(cell) else cell.strip() if isinstance(cell, str) else Stored(cell)
            for cell in row
        ]
        for row in frame.to_numpy(object).tolist()
    ]
    rows = [
        ["", *map(str, frame.columns)],
        *([str(name), *row] for name, row in zip(frame.index, text, strict=True)),
    ]
    return matrices.tables_of(rows, origin, lambda row: f"{origin}, row {rows[row][0]!r}", chosen)

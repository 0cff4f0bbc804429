"""Build a graph from tables of edges and nodes, whose columns go by many names."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems.graph import Graph

# Each role, and the column names that fill it, in order of preference.
NAMES = {
    "tail": ("source", "from", "tail", "u", "src", "origin", "from_node", "init_node", "tails"),
    "head": ("target", "to", "head", "v", "dst", "destination", "to_node", "term_node", "heads"),
    "cost": ("cost", "weight", "length", "distance"),
    "capacity": ("capacity", "cap", "upper"),
    "lower": ("lower", "lower_bound"),
    "node": ("node", "id", "node_id", "name", "label"),
    "supply": ("supply",),
    "demand": ("demand",),
    "node_capacity": ("node_capacity", "capacity"),
    "x": ("x",),
    "y": ("y",),
    "lon": ("lon", "longitude", "lng"),
    "lat": ("lat", "latitude"),
}


def plain(name: Hashable) -> str:
    """A column's name without its case, its padding or a unit in brackets."""
    return re.sub(r"[\s-]+", "_", re.sub(r"[(\[].*[)\]]", "", str(name)).strip().lower())


@dataclass(frozen=True)
class Table:
    """Rows of cells, a way to say where each came from, and any columns named outright."""

    cells: pd.DataFrame
    place: Callable[[int], str]
    chosen: Mapping[str, str]

    def column(self, role: str) -> Hashable | None:
        if role in self.chosen:
            return next((c for c in self.cells if plain(c) == plain(self.chosen[role])), None)
        found = {plain(column): column for column in reversed(self.cells.columns)}
        return next((found[name] for name in NAMES[role] if name in found), None)

    def keys(self, role: str) -> np.ndarray:
        cells = self.cells[self.column(role)]
        self._refuse(_blank(cells), lambda _: f"{cells.name} is empty")
        return cells.to_numpy(object)

    def numbers(self, role: str, blank: float | None) -> Floats | None:
        """A role's numbers, if a column has it. Empty cells take `blank`, or are an error."""
        column = self.column(role)
        if column is None:
            return None
        cells = self.cells[column]
        empty = _blank(cells)
        if blank is None:
            self._refuse(empty, lambda _: f"{column} is empty")
        filled = cells.to_numpy(object, copy=True)
        filled[empty] = blank
        try:
            values = filled.astype(np.float64)
        except (TypeError, ValueError):
            values = np.array([_number(cell) for cell in filled])
        bad = ~np.isfinite(values) & (values != blank)
        self._refuse(bad, lambda row: f"{column} is {cells.iloc[row]!r}, not a finite number")
        if role in ("capacity", "lower", "node_capacity"):
            self._refuse(values < 0, lambda row: f"{column} is {values[row]:g}, below 0")
        return values

    def _refuse(self, bad: np.ndarray, cause: Callable[[int], str]) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(f"{self.place(row)}: {cause(row)}.")


def _blank(cells: pd.Series) -> np.ndarray:
    return (cells.isna() | (cells == "")).to_numpy()


def _number(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan


def assemble(edges: Table, nodes: Table | None, directed: bool) -> Graph:
    """Join the tables. Nodes come in the node table's order, then as the edges mention them."""
    for role, name in edges.chosen.items():
        if role not in NAMES:
            raise InputError(f"There is no option {role!r}. Columns to name: {', '.join(NAMES)}.")
        if edges.column(role) is None and (nodes is None or nodes.column(role) is None):
            raise InputError(f"{role} was to come from {name!r}, but nothing has that name.")
    listed = nodes.keys("node") if nodes else np.empty(0, object)
    if nodes:
        twice = pd.Series(listed).duplicated().to_numpy()
        nodes._refuse(twice, lambda row: f"node {listed[row]!r} is listed twice")
    ends = np.stack([edges.keys("tail"), edges.keys("head")], axis=1).ravel()
    codes, labels = pd.factorize(np.concatenate([listed, ends]))
    tails, heads = codes[len(listed) :].reshape(-1, 2).T
    unlisted = len(labels) - len(listed)

    def of_nodes(role: str, blank: float) -> Floats | None:
        values = nodes.numbers(role, blank) if nodes else None
        return None if values is None else np.r_[values, np.full(unlisted, blank)]

    supply = np.zeros(len(labels))
    for role, sign in (("supply", 1), ("demand", -1)):
        if (values := of_nodes(role, 0.0)) is not None:
            supply += sign * values
    positions = _positions(nodes) if nodes else None
    if positions is not None and unlisted:
        missing = (np.c_[tails, heads] == len(listed)).any(axis=1)
        edges._refuse(missing, lambda _: f"node {labels[len(listed)]!r} is not in the node table")
    cost = edges.numbers("cost", None)
    return Graph(
        tails,
        heads,
        np.ones(len(tails)) if cost is None else cost,
        supply,
        capacity=edges.numbers("capacity", np.inf),
        lower=edges.numbers("lower", 0.0),
        node_capacity=of_nodes("node_capacity", np.inf),
        directed=directed,
        positions=positions,
        labels=labels.tolist(),
    )


def _positions(nodes: Table) -> Floats | None:
    for across, up in (("x", "y"), ("lon", "lat")):
        x, y = nodes.numbers(across, None), nodes.numbers(up, None)
        if x is not None and y is not None:
            # A degree of longitude shrinks away from the equator.
            return np.c_[x * np.cos(np.radians(y.mean())) if across == "lon" else x, y]
    return None


def from_networkx(graph: Any, chosen: Mapping[str, str], origin: str = "") -> Graph:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"Expected a networkx graph, but got {type(graph).__name__}.")
    links, points = list(graph.edges(data=True)), list(graph.nodes(data=True))
    edge_default, node_default = (graph.graph.get(f"{k}_default", {}) for k in ("edge", "node"))
    edge_rows = [edge_default | data | {"<tail>": u, "<head>": v} for u, v, data in links]
    node_rows = [node_default | _with_xy(data) | {"<node>": node} for node, data in points]
    chosen = {**chosen, "tail": "<tail>", "head": "<head>", "node": "<node>"}
    edges = Table(
        pd.DataFrame(edge_rows or {"<tail>": [], "<head>": []}, dtype=object),
        lambda row: f"{origin}edge {links[row][0]!r} → {links[row][1]!r}",
        chosen,
    )
    nodes = Table(
        pd.DataFrame(node_rows or {"<node>": []}, dtype=object),
        lambda row: f"{origin}node {points[row][0]!r}",
        chosen,
    )
    return assemble(edges, nodes, graph.is_directed())


def _with_xy(data: dict[str, Any]) -> dict[str, Any]:
    pos = data.get("pos")
    return data | {"x": pos[0], "y": pos[1]} if pos is not None and np.shape(pos) == (2,) else data

"""Join tables of edges and nodes into a graph. A networkx graph is read as such tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats, Ints
from explorer.errors import InputError
from explorer.problems.graph import Graph
from explorer.problems.tables import EDGE_ROLES, NODE_ROLES, Table


def assemble(edges: Table, nodes: Sequence[Table], directed: bool) -> Graph:
    """Nodes come in the node tables' order, then as the edges mention them."""
    _check_choices(edges, nodes)
    listed = [table.keys("node") for table in nodes]
    for table, keys in zip(nodes, listed, strict=True):
        _refuse_repeats(table, keys)
    ends = np.stack([edges.keys("tail"), edges.keys("head")], axis=1).ravel()
    for table, keys in zip(nodes, listed, strict=True):
        if len(keys) and str(keys[-1]).lower() in ("total", "sum") and keys[-1] not in ends:
            raise InputError(f"{table.place(len(keys) - 1)}: this is a row of totals, not a node.")
    codes, labels = pd.factorize(np.concatenate([*listed, ends]))
    *rows, pairs = np.split(codes, np.cumsum([len(keys) for keys in listed], dtype=np.int64))
    tails, heads = pairs.reshape(-1, 2).T
    columns = _NodeColumns(list(zip(nodes, rows, strict=True)), labels)

    supply = np.zeros(len(labels))
    for role, sign in (("supply", 1), ("demand", -1)):
        if (values := columns.numbers(role, 0.0)) is not None:
            supply += sign * values
    node_capacity = columns.numbers("node_capacity", np.inf)
    for table, where in columns.tables:
        if table.zones is not None and table.zones.any():
            node_capacity = np.full(len(labels), np.inf) if node_capacity is None else node_capacity
            zones = where[table.zones]
            node_capacity[zones] = np.minimum(node_capacity[zones], np.abs(supply[zones]))
    cost = edges.numbers("cost", blank=None)
    capacity, lower = edges.numbers("capacity", np.inf), edges.numbers("lower", 0.0)
    if capacity is not None and lower is not None:
        edges.refuse(lower > capacity, lambda row: f"lower is {lower[row]:g}, above the capacity")
    return Graph(
        tails,
        heads,
        np.ones(len(tails)) if cost is None else cost,
        supply,
        capacity=capacity,
        lower=lower,
        node_capacity=node_capacity,
        directed=directed,
        positions=columns.positions(),
        labels=labels.tolist(),
    )


def _check_choices(edges: Table, nodes: Sequence[Table]) -> None:
    for role, name in edges.chosen.items():
        if role not in EDGE_ROLES + NODE_ROLES:
            offer = ", ".join(EDGE_ROLES + NODE_ROLES)
            raise InputError(f"There is no option {role!r}. Columns to name: {offer}.")
        if name and not any(t.has(role) for t in ([edges] if role in EDGE_ROLES else nodes)):
            raise InputError(f"{role} was to come from {name!r}, but nothing has that name.")


def _refuse_repeats(table: Table, keys: np.ndarray) -> None:
    twice = pd.Series(keys).duplicated().to_numpy()
    table.refuse(twice, lambda row: f"node {keys[row]!r} is listed twice")


class _NodeColumns:
    """Node tables, each with the node that each of its rows stands for."""

    def __init__(self, tables: list[tuple[Table, Ints]], labels: np.ndarray) -> None:
        self.tables, self._labels = tables, labels

    def numbers(self, role: str, blank: float | None) -> Floats | None:
        having = [(table, rows) for table, rows in self.tables if table.has(role)]
        if len(having) > 1:
            first, second = having[0][0].origin, having[1][0].origin
            raise InputError(f"Both {first} and {second} give the {role}. Leave one out.")
        if not having:
            return None
        table, rows = having[0]
        values = np.full(len(self._labels), np.nan if blank is None else blank)
        values[rows] = table.numbers(role, blank)
        if np.isnan(values).any():
            missing = self._labels[np.argmax(np.isnan(values))]
            raise InputError(
                f"{table.origin}: node {missing!r} is not listed, so it has no {role}."
            )
        return values

    def positions(self) -> Floats | None:
        for across, up in (("lon", "lat"), ("x", "y")):
            x, y = self.numbers(across, blank=None), self.numbers(up, blank=None)
            if x is not None and y is not None and len(y):
                # A degree of longitude shrinks away from the equator.
                return np.c_[x * np.cos(np.radians(y.mean())) if across == "lon" else x, y]
        return None


def networkx_tables(graph: Any, chosen: Mapping[str, str], origin: str) -> tuple[Table, Table]:
    links, points = list(graph.edges(data=True)), list(graph.nodes(data=True))
    edge_default, node_default = (graph.graph.get(f"{k}_default", {}) for k in ("edge", "node"))
    edge_rows = [edge_default | data | {"<tail>": u, "<head>": v} for u, v, data in links]
    node_rows = [node_default | _with_xy(data) | {"<node>": node} for node, data in points]
    chosen = {**chosen, "tail": "<tail>", "head": "<head>", "node": "<node>"}
    edges = Table(
        pd.DataFrame(edge_rows or {"<tail>": [], "<head>": []}, dtype=object),
        origin,
        lambda row: f"{origin}, edge {links[row][0]!r} → {links[row][1]!r}",
        chosen,
    )
    nodes = Table(
        pd.DataFrame(node_rows or {"<node>": []}, dtype=object),
        origin,
        lambda row: f"{origin}, node {points[row][0]!r}",
        chosen,
    )
    return edges, nodes


def from_networkx(graph: Any, chosen: Mapping[str, str]) -> Graph:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"Expected a networkx graph, but got {type(graph).__name__}.")
    edges, nodes = networkx_tables(graph, chosen, "The graph")
    return assemble(edges, [nodes], graph.is_directed())


def _with_xy(data: dict[str, Any]) -> dict[str, Any]:
    """Coordinates as networkx, GML and GEXF each keep them."""
    pos = data.get("pos")
    if isinstance(pos, (list, tuple, np.ndarray)) and len(pos) == 2:
        return data | {"x": pos[0], "y": pos[1]}
    viz = data.get("viz")
    for nested in (data.get("graphics"), viz.get("position") if isinstance(viz, dict) else None):
        if isinstance(nested, dict) and {"x", "y"} <= nested.keys():
            return {"x": nested["x"], "y": nested["y"]} | data
    return data

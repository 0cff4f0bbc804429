"""GraphML: made plain enough for networkx to read whole, and written."""

import copy
import io
from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import networkx as nx
import numpy as np

from explorer.errors import InputError
from explorer.io.source import Source
from explorer.problems.flow import FlowProblem
from explorer.problems.reading.names import EDGE_ROLES, fit
from explorer.problems.tabular.notes import listed

_SPACE = "{http://graphml.graphdrawing.org/xmlns}"
_GRAPH, _NODE, _EDGE, _KEY, _DATA = (
    _SPACE + tag for tag in ("graph", "node", "edge", "key", "data")
)


def graph_in(source: Source, root: Element, wanted: Any) -> Any:
    """One of the file's graphs, with all that is nested in it. `<others>` names the rest."""
    for element in root.iter():
        element.tag = (
            _SPACE + element.tag.removeprefix(_SPACE) if "}" not in element.tag else element.tag
        )
    tops = root.findall(_GRAPH)
    names = [top.get("id") or str(k + 1) for k, top in enumerate(tops)]
    names = names if len(set(names)) == len(names) else [str(k + 1) for k in range(len(tops))]
    if not tops:
        raise source.error("it has no <graph>")
    if wanted is not None and str(wanted) not in names:
        raise source.error(f"it has no graph {wanted!r}, only {listed(names)}")
    chosen = 0 if wanted is None else names.index(str(wanted))
    root[:] = [child for child in root if child.tag != _GRAPH or child is tops[chosen]]
    _flatten(root, tops[chosen])
    _share_defaults(root)
    graph = nx.read_graphml(io.BytesIO(tostring(root)), force_multigraph=True)
    graph.graph |= {"<name>": names[chosen], "<others>": names[chosen + 1 :] + names[:chosen]}
    return graph


def _edges(graph: Element, default: bool) -> Iterator[tuple[Element, bool]]:
    """Each edge at any depth, and whether it is one-way."""
    default = graph.get("edgedefault", "directed" * default) == "directed"
    for nested in graph.findall(f"*/{_GRAPH}"):
        yield from _edges(nested, default)
    for edge in graph.findall(_EDGE):
        yield edge, edge.attrib.pop("directed", str(default)).lower() in ("true", "1")


def _flatten(root: Element, top: Element) -> None:
    """networkx skips nested graphs, refuses edges that differ in direction, and merges those with one id."""
    nodes, edges = list(top.iter(_NODE)), list(_edges(top, default=False))
    rest = [child for child in top if child.tag not in (_NODE, _EDGE)]
    top[:] = [*rest, *nodes, *(edge for edge, _ in edges)]
    for item in top:
        item[:] = [child for child in item if child.tag != _GRAPH]
        item.attrib.pop("id" if item.tag == _EDGE else "yfiles.foldertype", None)
    ways = {one_way for _, one_way in edges}
    if ways:
        top.set("edgedefault", "directed" if any(ways) else "undirected")
    if len(ways) > 1:
        key = {
            "id": "<direction>",
            "for": "edge",
            "attr.name": "<direction>",
            "attr.type": "string",
        }
        root.insert(0, Element(_KEY, key))
        for edge, one_way in edges:
            SubElement(edge, _DATA, key="<direction>").text = str(one_way)


def _share_defaults(root: Element) -> None:
    """networkx ignores the default of a key for all. It goes to the nodes or edges that use the key."""
    for key in [key for key in root.findall(_KEY) if key.get("for", "all") == "all"]:
        users = {
            kind
            for kind in ("node", "edge")
            for data in root.iterfind(f"*/{_SPACE}{kind}/{_DATA}")
            if data.get("key") == key.get("id")
        }
        of_edges = any(fit(role, key.get("attr.name")) for role in EDGE_ROLES)
        for kind in users or ["edge" if of_edges else "node"]:
            root.insert(0, own := copy.deepcopy(key))
            own.attrib |= {"id": f"<{kind}>{key.get('id')}", "for": kind}


def encoded(problem: FlowProblem, of_arcs: Mapping[str, Any], of_nodes: Mapping[str, Any]) -> bytes:
    """The problem as a directed multigraph, with any further attributes."""
    names = [str(label) for label in problem.labels or range(problem.n_nodes)]
    if len(set(names)) < len(names) or not all(name.isprintable() and name for name in names):
        raise InputError("GraphML needs distinct, printable node labels. NPZ takes any.")
    x, y = (None, None) if problem.positions is None else problem._as_given(problem.positions).T
    of_nodes = {
        "supply": problem.supply,
        "node_capacity": problem.node_capacity,
        "x": x,
        "y": y,
        **of_nodes,
    }
    of_arcs = {
        "cost": problem.cost,
        "capacity": problem.capacity,
        "lower": problem.lower,
        **of_arcs,
    }

    def attributes(columns: Mapping[str, Any], k: int) -> dict[str, float]:
        return {
            key: float(v[k]) for key, v in columns.items() if v is not None and np.isfinite(v[k])
        }

    crs = problem.crs or (problem.longitudes is not None and "EPSG:4326")
    graph = nx.MultiDiGraph(**{k: v for k, v in (("partial", problem.partial), ("crs", crs)) if v})
    graph.add_nodes_from((name, attributes(of_nodes, k)) for k, name in enumerate(names))
    for k, (tail, head) in enumerate(zip(problem.tails, problem.heads, strict=True)):
        graph.add_edge(names[tail], names[head], k, **attributes(of_arcs, k))
    for name, alias in zip(names, problem.aliases or (), strict=False):
        graph.nodes[name].update({"label": alias} if alias and alias.isprintable() else {})
    for arc, points in enumerate(() if problem.bends is None else problem._lines()):
        if len(points) > 2:
            tail, head = problem.tails[arc], problem.heads[arc]
            line = ", ".join(f"{x!r} {y!r}" for x, y in points.tolist())
            graph.edges[names[tail], names[head], arc]["geometry"] = f"LINESTRING ({line})"
    stream = io.BytesIO()
    nx.write_graphml_xml(graph, stream, named_key_ids=True)
    return stream.getvalue()

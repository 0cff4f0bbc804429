"""GraphML, GEXF, GML and node-link JSON, by way of a networkx graph."""

import io
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import networkx as nx
import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from explorer.errors import InputError
from explorer.io import gexf
from explorer.io.source import Source
from explorer.problems.flow import FlowProblem
from explorer.problems.tabular.frames import of_networkx
from explorer.problems.tabular.notes import Note
from explorer.problems.tabular.table import Table


def read(source: Source, given: Any, chosen: Mapping[str, str]) -> tuple[list[Table], bool]:
    """`given` is "XML", "GML" or parsed JSON. Returns the tables, and whether the file says `partial`."""
    graph = (
        _xml(source) if given == "XML" else _gml(source) if given == "GML" else _json(source, given)
    )
    source.within_limit(graph.number_of_edges(), "arcs")
    # Labels are text, as in every other format, so that a CSV of supplies can name the nodes.
    names = {node: str(node) for node in graph}
    if len(set(names.values())) == len(names) and any(k != v for k, v in names.items()):
        graph = nx.relabel_nodes(graph, names)
    edges, nodes = of_networkx(graph, chosen, source.name)
    if graph.graph.get("<dynamic>"):
        said = f"{source.name}: it changes with time. Every edge is taken, with its first values."
        edges = replace(edges, notes=(Note(said, serious=True),))
    return [edges, nodes], graph.graph.get("partial") is True


def _xml(source: Source) -> Any:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", source.data)
    legacy = declared and not declared[1].lower().startswith(b"utf") and not source.code_page
    text = source.data.decode(declared[1].decode()) if declared and legacy else source.text
    data = re.sub(r"\A\s*<\?xml[^>]*>", "", text).encode()
    try:
        # Entities are declared before the root, so networkx may have what passes this far.
        _, root = next(ElementTree.iterparse(io.BytesIO(data), ["start"]))
    except DefusedXmlException:
        raise source.error("XML entities are not allowed") from None
    tag = root.tag.rpartition("}")[2]
    if tag == "gexf":
        return _by_label(gexf.graph_in(source, ElementTree.fromstring(data)))
    if tag != "graphml":
        raise source.error(f"this XML is neither GraphML nor GEXF: its root is <{tag}>")
    # networkx would merge parallel edges that share an id.
    data = re.sub(rb"(<edge\b[^>]*?)\sid\s*=\s*(\"[^\"]*\"|'[^']*')", rb"\1", data)
    if re.search(rb"<edge\b[^>]*\sdirected\s*=", data):
        data = _unmixed(ElementTree.fromstring(data))
    return nx.read_graphml(io.BytesIO(data), force_multigraph=True)


def _unmixed(root: Element) -> bytes:
    """networkx refuses GraphML whose edges differ in direction, so that becomes an attribute."""
    space = root.tag.removesuffix("graphml")
    graphs, edges = list(root.iter(f"{space}graph")), list(root.iter(f"{space}edge"))
    default = str(graphs[0].get("edgedefault") == "directed").lower()
    one_way = [edge.attrib.pop("directed", default) in ("true", "1") for edge in edges]
    for graph in graphs:
        graph.set("edgedefault", "directed" if any(one_way) else "undirected")
    key = {"id": "<directed>", "for": "edge", "attr.name": "<directed>", "attr.type": "string"}
    root.insert(0, Element(f"{space}key", key))
    for edge, own in zip(edges, one_way, strict=True):
        SubElement(edge, f"{space}data", key="<directed>").text = str(own)
    return tostring(root)


def _gml(source: Source) -> Any:
    text = re.sub(r"\bmultigraph\s+[01]", "", source.text)
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text, label="id")
    if not graph.is_directed() and any(one_way for *_, one_way in graph.edges(data="directed")):
        # Gephi says it of each edge. A repeated key makes a list, which counts as true.
        graph = nx.parse_gml(
            text.replace("multigraph 1 ", "multigraph 1 directed 1 ", 1), label="id"
        )
        for *_, data in graph.edges(data=True):
            data.setdefault("directed", 0)
    return _by_label(graph)


def _by_label(graph: Any) -> Any:
    """Nodes go by their labels if those tell them apart, and keep their ids as aliases."""
    labels = dict(graph.nodes(data="label"))
    if None in labels.values() or len(set(labels.values())) < len(labels):
        return graph
    for node, data in graph.nodes(data=True):
        data["<alias>"] = str(node)
        del data["label"]
    return nx.relabel_nodes(graph, labels)


def _json(source: Source, data: dict[str, Any]) -> Any:
    edges = next((key for key in ("edges", "links") if key in data), None)
    if edges is None or "nodes" not in data:
        raise source.error("node-link JSON needs the keys 'nodes', and 'edges' or 'links'")
    links = [{k: v for k, v in link.items() if k != "key"} for link in data[edges]]
    return nx.node_link_graph(data | {"multigraph": True, edges: links}, edges=edges)


def graphml(problem: FlowProblem, of_arcs: Mapping[str, Any], of_nodes: Mapping[str, Any]) -> bytes:
    """The problem as a directed multigraph, with any further attributes."""
    names = [str(label) for label in problem.labels or range(problem.n_nodes)]
    if len(set(names)) < len(names) or not all(name.isprintable() and name for name in names):
        raise InputError("GraphML needs distinct, printable node labels. NPZ takes any.")
    x, y = (None, None) if problem.positions is None else problem.positions.T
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

    graph = nx.MultiDiGraph(**({"partial": True} if problem.partial else {}))
    graph.add_nodes_from((name, attributes(of_nodes, k)) for k, name in enumerate(names))
    for k, (tail, head) in enumerate(zip(problem.tails, problem.heads, strict=True)):
        graph.add_edge(names[tail], names[head], k, **attributes(of_arcs, k))
    for name, alias in zip(names, problem.aliases or (), strict=False):
        graph.nodes[name].update({"label": alias} if alias and alias.isprintable() else {})
    if problem.bends is not None and problem.positions is not None:
        arcs, starts = np.unique(problem.bends[:, 0].astype(int), return_index=True)
        for arc, bends in zip(
            arcs.tolist(), np.split(problem.bends[:, 1:], starts[1:]), strict=True
        ):
            tail, head = problem.tails[arc], problem.heads[arc]
            points = np.r_[problem.positions[[tail]], bends, problem.positions[[head]]].tolist()
            line = ", ".join(f"{x!r} {y!r}" for x, y in points)
            graph.edges[names[tail], names[head], arc]["geometry"] = f"LINESTRING ({line})"
    stream = io.BytesIO()
    nx.write_graphml_xml(graph, stream, named_key_ids=True)
    return stream.getvalue()

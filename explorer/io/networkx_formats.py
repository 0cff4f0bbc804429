"""GraphML, GEXF, GML and node-link JSON, by way of a networkx graph."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import networkx as nx
from defusedxml import DefusedXmlException, ElementTree

from explorer.io import gexf, graphml
from explorer.io.source import Source
from explorer.problems.reading.frames import of_networkx
from explorer.problems.tabular.labels import look
from explorer.problems.tabular.table import Table

# A string, or a number that networkx would cut short or refuse, as igraph's 1e-05 and Inf.
_GML_NUMBER = re.compile(r'(?i)"[^"]*"|(?<=\s)([-+]?(?:\d+e[-+]?\d+|inf(?:inity)?|nan))(?=[\s\]])')


def read(source: Source, given: Any, said: Mapping[str, Any]) -> list[Table]:
    """`given` is "XML", "GML" or parsed JSON."""
    graph = (
        _xml(source, said)
        if given == "XML"
        else _gml(source)
        if given == "GML"
        else _json(source, given)
    )
    # Labels are text, as in every other format, so that a CSV of supplies can name the nodes.
    names = {node: str(node) for node in graph}
    if len(set(names.values())) == len(names) and any(k != v for k, v in names.items()):
        graph = nx.relabel_nodes(graph, names)
    edges, nodes = of_networkx(graph, source.name)
    edges = replace(
        edges, said=said, settings={"partial": True} if graph.graph.get("partial") is True else {}
    )
    if graph.graph.get("<dynamic>"):
        text = "it changes with time. Every edge is taken, with its first values"
        edges = edges.doubting(text)
    if others := graph.graph.get("<others>"):
        name = graph.graph["<name>"]
        text = f"it holds {len(others) + 1} graphs, and only {name!r} was read"
        edges = edges.setting("graph", name).setting("graphs", sorted([name, *others]))
        edges = edges.doubting(text, "read the next", graph=others[0])
    return [edges, nodes]


def _xml(source: Source, said: Mapping[str, Any]) -> Any:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", source.data)
    legacy = declared and not declared[1].lower().startswith(b"utf") and not source.code_page
    text = source.data.decode(declared[1].decode()) if declared and legacy else source.text
    source.within_limit(text.count("<edge "), "arcs")
    source.within_limit(text.count("<node "), "nodes")
    try:
        root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text).encode())
    except DefusedXmlException:
        raise source.error("XML entities are not allowed") from None
    tag = root.tag.rpartition("}")[2]
    if tag == "gexf":
        return _by_label(gexf.graph_in(source, root))
    if tag == "svg":
        raise source.error("SVG drawings cannot be read. Save it as PNG")
    if tag != "graphml":
        raise source.error(f"this XML is neither GraphML nor GEXF: its root is <{tag}>")
    return graphml.graph_in(source, root, said.get("graph"))


def _gml(source: Source) -> Any:
    source.within_limit(re.subn(r"\bedge\s*\[", "", source.text)[1], "arcs")
    text = _GML_NUMBER.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], source.text)
    text = re.sub(r"\bmultigraph\s+[01]", "", text)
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
    if len({look(label) for label in labels.values() if label is not None} - {""}) < len(labels):
        return graph
    for node, data in graph.nodes(data=True):
        data["<alias>"] = str(node)
        del data["label"]
    return nx.relabel_nodes(graph, labels)


def _json(source: Source, data: dict[str, Any]) -> Any:
    edges = next((key for key in ("edges", "links") if key in data), None)
    if edges is None or "nodes" not in data:
        raise source.error("node-link JSON needs the keys 'nodes', and 'edges' or 'links'")
    source.within_limit(len(data[edges]), "arcs")
    links = [{k: v for k, v in link.items() if k != "key"} for link in data[edges]]
    return nx.node_link_graph(data | {"multigraph": True, edges: links}, edges=edges)

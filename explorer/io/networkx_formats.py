"""GraphML, GEXF, GML and node-link JSON, which networkx parses."""

import io
import json
import re
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from explorer.errors import InputError
from explorer.io.source import Source
from explorer.problems.assembly import networkx_tables
from explorer.problems.flow import FlowProblem
from explorer.problems.tables import Table


def read(source: Source, kind: str, chosen: Mapping[str, str]) -> tuple[list[Table], bool]:
    """The tables, and whether the graph is directed."""
    graph = {"XML": _xml, "GML": _gml, "JSON": _json}[kind](source)
    source.within_limit(graph.number_of_edges(), "arcs")
    # Labels are text, as in every other format, so that a CSV of supplies can name the nodes.
    names = {node: str(node) for node in graph}
    if len(set(names.values())) == len(names) and any(k != v for k, v in names.items()):
        graph = nx.relabel_nodes(graph, names)
    if "4326" in str(graph.graph.get("crs", "")):  # OSMnx keeps degrees in x and y.
        chosen = {"lon": "x", "lat": "y", **chosen}
    return list(networkx_tables(graph, chosen, source.name)), graph.is_directed()


def _xml(source: Source) -> Any:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", source.data)
    legacy = declared and not declared[1].lower().startswith(b"utf")
    text = source.data.decode(declared[1].decode()) if declared and legacy else source.text
    data = re.sub(r"\A\s*<\?xml[^>]*>", "", text).encode()
    try:
        # Entities are declared before the root, so networkx may have what passes this far.
        _, root = next(ElementTree.iterparse(io.BytesIO(data), ["start"]))
    except DefusedXmlException:
        raise source.error("XML entities are not allowed") from None
    tag = root.tag.rpartition("}")[2]
    if tag == "gexf":
        return _by_label(nx.read_gexf(io.BytesIO(data)))
    if tag != "graphml":
        raise source.error(f"this XML is neither GraphML nor GEXF: its root is <{tag}>")
    # networkx would merge parallel edges that share an id.
    data = re.sub(rb"(<edge\b[^>]*?)\sid\s*=\s*(\"[^\"]*\"|'[^']*')", rb"\1", data)
    return nx.read_graphml(io.BytesIO(data), force_multigraph=True)


def _gml(source: Source) -> Any:
    text = re.sub(r"\bmultigraph\s+[01]", "", source.text)
    return _by_label(
        nx.parse_gml(re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1), label="id")
    )


def _by_label(graph: Any) -> Any:
    labels = dict(graph.nodes(data="label"))
    usable = None not in labels.values() and len(set(labels.values())) == len(labels)
    return nx.relabel_nodes(graph, labels) if usable else graph


def _json(source: Source) -> Any:
    data = json.loads(source.text)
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

    graph = nx.MultiDiGraph()
    graph.add_nodes_from((name, attributes(of_nodes, k)) for k, name in enumerate(names))
    for k, (tail, head) in enumerate(zip(problem.tails, problem.heads, strict=True)):
        graph.add_edge(names[tail], names[head], k, **attributes(of_arcs, k))
    stream = io.BytesIO()
    nx.write_graphml_xml(graph, stream, named_key_ids=True)
    return stream.getvalue()

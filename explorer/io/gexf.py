"""GEXF, as each version of Gephi writes it. networkx refuses most of their namespaces, and mixed edges."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import networkx as nx

from explorer.io.source import Source

# Version 1.0 spelt them dir, sim and dou.
_ONE_WAY = {
    "directed": True,
    "dir": True,
    "undirected": False,
    "sim": False,
    "mutual": False,
    "dou": False,
}


def graph_in(source: Source, root: Element) -> Any:
    """A multigraph, whose nodes are the file's ids. If it is mixed, its edges each have a `<direction>`."""
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    top = root.find("graph")
    if top is None:
        raise source.error("it has no <graph>")
    links, default = list(top.iter("edge")), top.get("defaultedgetype", "undirected").lower()
    kinds = [link.get("type", default).lower() for link in links]
    if unknown := set(kinds) - _ONE_WAY.keys():
        raise source.error(
            f"an edge's type is {min(unknown)!r}, not directed, undirected or mutual"
        )
    one_way = [_ONE_WAY[kind] for kind in kinds]
    directed = (
        any(one_way)
        or (_ONE_WAY.get(default, False) and not links)
        or {"mutual", "dou"} & set(kinds)
    )
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    for node, values in _with_values(top, list(top.iter("node")), "node"):
        if (position := node.find("position")) is not None:
            values = {axis: position.get(axis) for axis in "xy"} | values
        graph.add_node(node.attrib["id"], **{"label": node.get("label")} | values)
    weighted = any({"weight", "cardinal"} & link.attrib.keys() for link in links)
    for (link, values), kind in zip(_with_values(top, links, "edge"), kinds, strict=True):
        own = {k: v for k, v in link.attrib.items() if k not in ("id", "source", "target", "type")}
        values = own | {"weight" if k.lower() == "weight" else k: v for k, v in values.items()}
        if weighted or "weight" in values:  # Gephi leaves out a weight of 1.
            values.setdefault("weight", values.pop("cardinal", 1))
        ends = link.attrib["source"], link.attrib["target"]
        if kind in ("mutual", "dou"):
            graph.add_edges_from([(*ends, None, values), (*ends[::-1], None, values)])
        else:
            mixed = {"<direction>": _ONE_WAY[kind]} if directed and not _ONE_WAY[kind] else {}
            graph.add_edges_from([(*ends, None, values | mixed)])
    graph.graph["<dynamic>"] = top.get("mode") == "dynamic"
    return graph


def _with_values(
    top: Element, items: list[Element], kind: str
) -> Iterator[tuple[Element, dict[str, Any]]]:
    """Of an attribute that changes with time, the first value."""
    declared = [
        each for group in top.iter("attributes") if group.get("class") == kind for each in group
    ]
    titles = {each.get("id"): each.get("title") or each.get("id", "") for each in declared}
    defaults = {
        titles[each.get("id")]: text for each in declared if (text := each.findtext("default"))
    }
    for item in items:
        given = [
            (value.get("for", value.get("id", "")), value.get("value"))
            for value in item.findall("attvalues/attvalue")
        ]
        values = defaults | {titles.get(key, key): value for key, value in reversed(given)}
        values.pop("networkx_key", None)
        yield item, values

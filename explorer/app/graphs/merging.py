"""A visitor's edits of one reading of their files, carried over to another."""

from dataclasses import replace
from typing import Any

import numpy as np

from explorer._arrays import Ints, Mask
from explorer.analysis.difference import same_pairs
from explorer.app.graphs.draft import OF_EDGES, OF_NODES, Drawing
from explorer.app.workspace.file_set import Merged
from explorer.problems.tabular.labels import look

_VALUES_OF_EDGES = tuple(name for name in OF_EDGES if name not in ("tails", "heads"))


def nodes_in(other: Drawing, drawing: Drawing) -> Ints:
    """For each node of `drawing`, the one of its name in `other`, or −1."""
    if other.labels == drawing.labels:
        return np.arange(len(drawing.labels))
    known = {look(label): node for node, label in enumerate(other.labels)}
    return np.array([known.get(look(label), -1) for label in drawing.labels], np.int64)


def _edges_in(other: Drawing, drawing: Drawing, nodes: Ints) -> Ints:
    return same_pairs(other.tails, other.heads, nodes[drawing.tails], nodes[drawing.heads])


def _counterparts(before: Drawing, after: Drawing) -> tuple[Ints, Ints]:
    """Another encoding changes the nodes' names, and other roles may turn the edges round."""
    nodes = nodes_in(after, before)
    ends = ("tails", "heads")
    if len(nodes) == len(after.labels) and (nodes < 0).any():
        same = all(np.array_equal(getattr(before, end), getattr(after, end)) for end in ends)
        if same and (nodes == np.arange(len(nodes)))[nodes >= 0].all():
            nodes = np.arange(len(nodes))
    edges = _edges_in(after, before, nodes)
    turned = _edges_in(after, replace(before, tails=before.heads, heads=before.tails), nodes)
    return nodes, np.where((edges < 0) & ~np.isin(turned, edges), turned, edges)


def merged(before: Drawing, edited: Drawing, after: Drawing, edits_win: bool) -> Merged:
    """`edited` was made of `before`. Nodes are told apart by their names, and edges by their ends."""
    if edited is before:
        return Merged(after)
    kept_nodes = nodes_in(edited, before)
    kept_edges = _edges_in(edited, before, kept_nodes)
    nodes, edges = _counterparts(before, after)
    values: dict[str, Any] = {}
    lost = 0
    for names, kept, places in (
        (OF_NODES, kept_nodes, nodes),
        (_VALUES_OF_EDGES, kept_edges, edges),
    ):
        own, missed = np.flatnonzero(kept >= 0), np.zeros(len(kept), bool)
        for name in names:
            old, mine, new = (getattr(drawing, name) for drawing in (before, edited, after))
            changed = own[_differ(old[own], mine[kept[own]])]
            if name == "cost":  # It has only followed a node that was moved.
                changed = changed[~(edited.measured[kept[changed]] & before.measured[changed])]
            taken = changed[places[changed] >= 0]
            if not edits_win:
                taken = taken[~_differ(old[taken], new[places[taken]])]
            missed[np.setdiff1d(changed, taken)] = True
            if len(taken):
                values[name] = new.copy()
                values[name][places[taken]] = mine[kept[taken]]
        lost += int(missed.sum())
    if "cost" in values:  # A typed cost stays, though the file's is now the length.
        values["measured"] = values.get("measured", after.measured) & (values["cost"] == after.cost)
    partial = edited.partial if after.partial == before.partial else after.partial
    drawing = replace(after, partial=partial, **values)

    places = nodes_in(after, edited)
    places[kept_nodes[kept_nodes >= 0]] = nodes[kept_nodes >= 0]
    drawn = np.flatnonzero(~_marked(kept_nodes, len(places)) & (places < 0))
    places[drawn] = len(after.labels) + np.arange(len(drawn))
    drawing = drawing.with_nodes_of(edited, drawn)

    drawn = np.flatnonzero(~_marked(kept_edges, len(edited.tails)))
    ends = {name: places[getattr(edited, name)[drawn]] for name in ("tails", "heads")}
    placed = (ends["tails"] >= 0) & (ends["heads"] >= 0)
    added = {name: getattr(edited, name)[drawn] for name in _VALUES_OF_EDGES} | ends
    drawing = replace(
        drawing, **{n: np.r_[getattr(drawing, n), v[placed]] for n, v in added.items()}
    )

    drawing = drawing.without_edges(_marked(edges[kept_edges < 0], len(drawing.tails)))
    drawing = drawing.without_nodes(_marked(nodes[kept_nodes < 0], len(drawing.labels)))
    cost = np.where(drawing.measured, drawing.lengths(), drawing.cost)
    follows = {"positions", "measured"} & values.keys()
    return Merged(replace(drawing, cost=cost) if follows else drawing, lost + int((~placed).sum()))


def _differ(old: np.ndarray, new: np.ndarray) -> Mask:
    return (old != new).any(axis=1) if old.ndim > 1 else old != new


def _marked(places: Ints, count: int) -> Mask:
    return np.bincount(places[places >= 0], minlength=count) > 0

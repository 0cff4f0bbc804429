"""A flow, drawn on its graph."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.difference import Difference
from explorer.analysis.support import visible_flow
from explorer.solvers.flows.network import through_room
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import packed
from explorer.views.canvas.picture import Key, Picture
from explorer.views.flows.arcs import MOST_LINES, add_arcs, add_traffic
from explorer.views.flows.difference import add_difference
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.labels import Lettering
from explorer.views.flows.lens import Lens, largest
from explorer.views.flows.nodes import add_imbalance, add_nodes, add_terminals
from explorer.views.flows.scales import FlowScales
from explorer.views.flows.view import Frame, Highlight

_MOST_MARKED = 1200


def graph_picture(at: Embedding, frame: Frame) -> Picture:
    at = at.fitted(frame.size) if frame.fits else at
    if frame.difference:
        return _difference_picture(at, frame, frame.difference)
    state, layers = frame.state, frame.layers
    picture, lens, flow = Picture(at.bounds), Lens(at, frame), shown_flow(frame)
    add_arcs(picture, lens, flow)
    add_nodes(picture, lens, frame.with_potentials)
    for marked in (*([] if state is None else _marked(at, state, layers)), *frame.highlights):
        add_highlight(picture, lens, marked, flow)
    if state is not None and "imbalance" in layers:
        add_imbalance(picture, lens, state.imbalance)
    if flow is not None and "dots" in layers:
        add_traffic(picture, lens, flow)
    _finish(picture, lens, flow, state=state, coloured=bool(frame.with_potentials))
    return picture


def _finish(
    picture: Picture,
    lens: Lens,
    flow: Floats | None,
    changes: Floats | None = None,
    state: Any = None,
    coloured: bool = False,
) -> None:
    """The sources and sinks, and then all the text."""
    unmoved = state.unmoved if state and lens.at.graph.partial else None
    radii = add_terminals(picture, lens, unmoved, state if coloured else None)
    lettering = Lettering(
        picture, lens, radii, flow if getattr(state, "converged", False) else None
    )
    lettering.of_nodes(unmoved)
    lettering.of_arcs(flow, changes)
    lettering.finish()


def _difference_picture(at: Embedding, frame: Frame, difference: Difference) -> Picture:
    picture, lens = Picture(at.bounds), Lens(at, frame)
    changes = add_difference(picture, lens, difference)
    add_nodes(picture, lens, None)
    for marked in frame.highlights:
        add_highlight(picture, lens, marked, difference.flow)
    _finish(picture, lens, None, changes)
    return picture


def bare_flow_picture(
    at: Embedding,
    flow: Floats,
    imbalance: Floats,
    highlights: Sequence[Highlight],
    size: tuple[float, float],
    most: float = 0.0,
) -> Picture:
    """Of a flow that is no solver's state. Its scale reaches at least to `most`."""
    flow = np.maximum(flow, 0)
    scales = FlowScales(flow.max(initial=most) or 1.0, 1.0)
    picture, lens = Picture(at.bounds), Lens(at, Frame(None, scales, size=size))
    add_arcs(picture, lens, flow)
    add_nodes(picture, lens, None)
    for marked in highlights:
        add_highlight(picture, lens, marked, flow)
    if imbalance.any():
        add_imbalance(picture, lens, imbalance)
    _finish(picture, lens, flow)
    return picture


def shown_flow(frame: Frame) -> Floats | None:
    state = frame.state
    if state is None or "flow" not in frame.layers:
        return None
    flow = visible_flow(state)
    return np.where(state.flow > 0, state.net_flow, flow) if "net" in frame.layers else flow


def add_highlight(
    picture: Picture, lens: Lens, marked: Highlight, flow: Floats | None = None
) -> None:
    at, arcs, nodes = lens.at, np.asarray(marked.arcs, np.int64), np.asarray(marked.nodes, np.int64)
    if marked.amounts is not None:
        shown = largest(marked.amounts, marked.amounts > 1e-3 * lens.scales.flow, MOST_LINES)
        layer, arcs, width = (
            "lines",
            arcs[shown],
            np.maximum(lens.widths(marked.amounts[shown]), 1.5),
        )
    else:
        weight = np.ones(len(arcs)) if flow is None else flow[arcs]
        layer, arcs = "halos", arcs[largest(weight, weight >= 0, MOST_LINES)]
        width = np.clip(lens.spacing / 6, 2.5, 8) + (0 if flow is None else lens.widths(flow[arcs]))
    picture.add(layer, at.curves.segments(arcs, marked.colour, width))
    nodes = nodes[:: len(nodes) // _MOST_MARKED + 1]
    size = lens.dot * 1.3 + np.where(at.graph.supply[nodes] != 0, 20, min(10, lens.spacing / 4))
    fill = packed(marked.colour, 0.22)
    picture.add("marks", draw.points(at.places[nodes], size, fill, marked.colour, "circle"))
    if marked.text:
        picture.key.append(
            Key("line" if len(arcs) or not len(nodes) else "ring", marked.colour, marked.text)
        )


def _marked(at: Embedding, state: Any, layers: Collection[str]) -> list[Highlight]:
    marked = []
    if "active" in layers:
        marked.append(Highlight(colours.ACTIVE, "active", arcs=np.flatnonzero(state.active)))
        if state.method in ("active-set", "gradient", "preconditioned-gradient"):
            marked += [
                Highlight(colours.SOURCE, "entered", arcs=state.entered),
                Highlight(colours.ALARM, "left", arcs=state.left),
            ]
    if "saturated" in layers:
        full, graph = state.saturated_nodes, at.graph
        if graph.node_capacity is not None:  # A zone is closed, not congested.
            full = full & (through_room(graph) > 0)
        if full.any() or state.saturated.any():
            arcs = np.flatnonzero(state.saturated)
            marked.append(Highlight(colours.ALARM, "saturated", np.flatnonzero(full), arcs))
    return marked

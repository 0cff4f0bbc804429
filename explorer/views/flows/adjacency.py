"""A flow as a matrix, with a row and a column for each node."""

from dataclasses import replace
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.backends.flows.arcs import Arcs
from explorer.views.canvas import matrix
from explorer.views.canvas import picture as draw
from explorer.views.canvas.lettering import LINE, half_size
from explorer.views.canvas.picture import Picture
from explorer.views.flows.embedding import BORDER, Embedding
from explorer.views.flows.graph import shown_flow
from explorer.views.flows.tips import flow_text
from explorer.views.flows.view import Frame


def adjacency_picture(at: Embedding, frame: Frame) -> Picture:
    graph, shown = at.graph, shown_flow(replace(frame, layers=["flow", *frame.layers]))
    flow = np.zeros(len(graph.tails)) if shown is None else shown
    cells = matrix.binned(Arcs(max(len(graph.supply), 1), graph.tails, graph.heads).matrix(flow))
    most = frame.scales.flow * max(len(graph.supply) / len(cells), 1) ** 0.5
    names = "outflow of each row's node", "inflow of each column's node"
    picture = matrix.matrix_picture(cells, most, names, least=frame.scales.least)
    _add_names(picture, at, frame.size)
    return picture


def _add_names(picture: Picture, at: Embedding, size: tuple[float, float]) -> None:
    """Beside the rows, if each has room for a line. The columns are in the same order, and are numbered."""
    n, (left, bottom, right, top) = len(at.places), picture.bounds
    if not n or min(size) < n * LINE:
        return
    names = [f"{at.short_name(k)} ({k + 1})" if at.has_labels else str(k) for k in range(n)]
    halves = np.array([half_size(name)[0] for name in names])
    zoom = min(
        (size[0] - BORDER - 2 * halves.max()) / (right - left),
        (size[1] - BORDER - LINE) / (top - bottom),
    )
    if zoom < n * LINE:
        return
    middles = (np.arange(n) + 0.5) / n
    picture.add("texts", draw.texts(np.c_[1 + (halves + 4) / zoom, 1 - middles], names))
    step = int(np.ceil((half_size(str(n))[0] * 2 + 4) * n / zoom))
    numbers = [str(k + at.has_labels) for k in range(0, n, step)]
    picture.add("texts", draw.texts(np.c_[middles, np.zeros(n)][::step], numbers, lift=-10))
    picture.bounds = left, bottom - LINE / zoom, right + 2 * halves.max() / zoom, top


def about_cell(at: Embedding, state: Any, point: Floats, pixel: float) -> str:
    cell = matrix.cell_at(point, (len(at.places), len(at.places)))
    if cell is None or state is None:
        return ""
    arcs = (at.graph.tails == cell[0]) & (at.graph.heads == cell[1])
    fact = (
        f"flow {' + '.join(flow_text(state, arc) for arc in np.flatnonzero(arcs)[:6])}"
        if arcs.any()
        else "no arc"
    )
    return f"{at.name(cell[0])} → {at.name(cell[1])}: {fact}"

"""A flow as a matrix, with a row and a column for each node."""

from dataclasses import replace
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.backends.flows.arcs import Arcs
from explorer.views.canvas import matrix
from explorer.views.canvas.picture import Picture
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.graph import shown_flow
from explorer.views.flows.tips import flow_text
from explorer.views.flows.view import Frame


def adjacency_picture(at: Embedding, frame: Frame) -> Picture:
    graph, shown = at.graph, shown_flow(replace(frame, layers=["flow", *frame.layers]))
    flow = np.zeros(len(graph.tails)) if shown is None else shown
    cells = matrix.binned(Arcs(max(len(graph.supply), 1), graph.tails, graph.heads).matrix(flow))
    most = frame.scales.flow * max(len(graph.supply) / len(cells), 1) ** 0.5
    names = "outflow of each row's node", "inflow of each column's node"
    return matrix.matrix_picture(cells, most, names, least=frame.scales.least)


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

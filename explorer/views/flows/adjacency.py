"""A flow as a matrix, with a row and a column for each node."""

from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.backends.flows.arcs import Arcs
from explorer.views.canvas import matrix
from explorer.views.canvas.picture import Picture, number
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.view import Frame


def adjacency_picture(at: Embedding, frame: Frame) -> Picture:
    graph, state = at.graph, frame.state
    flow = np.zeros(len(graph.tails))
    if state is not None:
        flow = state.net_flow if "net" in frame.layers else state.flow
    cells = matrix.binned(Arcs(max(len(graph.supply), 1), graph.tails, graph.heads).matrix(flow))
    most = frame.scales.flow * max(len(graph.supply) / len(cells), 1) ** 0.5
    return matrix.matrix_picture(
        cells, most, ("outflow of each row's node", "inflow of each column's node")
    )


def about_cell(at: Embedding, state: Any, point: Floats, pixel: float) -> str:
    cell = matrix.cell_at(point, (len(at.places), len(at.places)))
    if cell is None or state is None:
        return ""
    arcs = (at.graph.tails == cell[0]) & (at.graph.heads == cell[1])
    fact = f"flow {number(state.flow[arcs].sum(), 4)}" if arcs.any() else "no arc"
    return f"{at.name(cell[0])} → {at.name(cell[1])}: {fact}"

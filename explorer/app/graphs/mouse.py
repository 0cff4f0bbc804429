"""What the mouse does to a drawing."""

from dataclasses import dataclass

import numpy as np

from explorer._arrays import Floats
from explorer.app.graphs.draft import Drawing
from explorer.views.flows.embedding import NODE_REACH, Embedding, Item

TOOLS = {
    "Inspect": "Click a node or an edge to see and set its numbers. Drag to pan, scroll to zoom.",
    "Draw": "Click to add a node. Drag from a node to connect it.",
    "Move": "Drag a node.",
    "Source": "Click a node to add supply.",
    "Sink": "Click a node to add demand.",
    "Erase": "Click a node or an edge to delete it.",
}


@dataclass(frozen=True)
class Edit:
    drawing: Drawing
    chosen: Item | None = None
    gesture: object = None


def erased(drawing: Drawing, item: Item) -> Drawing:
    if item.kind == "node":
        return drawing.without_nodes(np.arange(len(drawing.supply)) == item.number)
    return drawing.without_edges(np.arange(len(drawing.tails)) == drawing.edge_of_arc[item.number])


class Mouse:
    """A gesture is a `click`, or a `grab`, any number of `drag`s and a `drop`."""

    def __init__(self) -> None:
        self._held: int | None = None
        self._gesture = object()
        # The ends of an edge that is being drawn.
        self.band: tuple[Floats, Floats] | None = None

    def cancel(self) -> None:
        self._held = self.band = None

    def gesture(
        self,
        tool: str,
        kind: str,
        point: Floats,
        pixel: float,
        drawing: Drawing,
        at: Embedding,
        two_way: bool,
    ) -> Edit | None:
        node = at.node_at(at.on_page(point), NODE_REACH * pixel)
        if kind == "click":
            return self._click(tool, node, at.item_at(at.on_page(point), pixel), point, drawing)
        if kind == "grab":
            self._held, self._gesture = node, object()
            if tool == "Draw":
                self.band = (point if node is None else drawing.positions[node], point)
            return None
        if tool == "Move" and self._held is not None:
            return Edit(
                drawing.changed(self._held, positions=point),
                Item("node", self._held),
                self._gesture,
            )
        if self.band is None:
            return None
        start, self.band = self.band[0], (self.band[0], point) if kind == "drag" else None
        if kind == "drag" or (
            node is None and np.hypot(*(at.on_page(point) - at.on_page(start))) < NODE_REACH * pixel
        ):
            return None
        ends = []
        for end, place in ((self._held, start), (node, point)):
            drawing = drawing.with_node(place) if end is None else drawing
            ends.append(len(drawing.supply) - 1 if end is None else end)
        joined = drawing.with_edge(ends[0], ends[1], two_way)
        return None if joined is drawing else Edit(joined, Item("arc", len(drawing.tails)))

    def _click(
        self, tool: str, node: int | None, item: Item | None, point: Floats, drawing: Drawing
    ) -> Edit | None:
        if tool == "Erase":
            return item and Edit(erased(drawing, item))
        if tool in ("Source", "Sink"):
            if node is None:
                return None
            largest = np.abs(drawing.supply).max() or 1.0
            unit = 10.0 ** np.floor(np.log10(largest / 2)) if not 1 <= largest <= 20 else 1.0
            supply = drawing.supply[node] + (unit if tool == "Source" else -unit)
            return Edit(drawing.changed(node, supply=supply), Item("node", node))
        if tool == "Draw" and item is None and node is None:
            return Edit(drawing.with_node(point), Item("node", len(drawing.supply)))
        return Edit(drawing, item or (None if node is None else Item("node", node)))

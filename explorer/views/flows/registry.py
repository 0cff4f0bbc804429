"""The registry of the views of a flow. The app, `plot` and `export` all read it."""

from explorer.errors import InputError
from explorer.views.canvas.picture import Picture
from explorer.views.flows import tiny
from explorer.views.flows.adjacency import about_cell, adjacency_picture
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.field import field_picture
from explorer.views.flows.graph import graph_picture
from explorer.views.flows.tips import about_point
from explorer.views.flows.view import LAYERS, Frame, View
from explorer.views.geometry import dual, primal

# Past this many pixels, single arcs are too small to follow.
_MANY_PIXELS = 400

VIEWS = (
    View("Graph", graph_picture, about_point, tuple(LAYERS)),
    View(
        "Field",
        field_picture,
        about_point,
        ("flow", "potentials", "imbalance"),
        suits=lambda at: at.pixel_shape is not None,
        preferred=lambda at: len(at.places) > _MANY_PIXELS,
    ),
    View(
        "Matrix",
        adjacency_picture,
        about_cell,
        ("net",),
        spatial=False,
        hint="Point at a cell for its flow. Drag to pan, scroll to zoom.",
    ),
    View(
        "Geometry",
        tiny.polygon,
        tiny.about_polygon,
        (),
        suits=tiny.has_polygon,
        spatial=False,
        costs_at=tiny.costs_at,
        hint=primal.HINT,
    ),
    View(
        "Dual geometry",
        tiny.dual,
        tiny.about_dual,
        (),
        suits=tiny.has_dual_plane,
        spatial=False,
        start_at=tiny.start_at,
        hint=dual.HINT,
    ),
)


class FlowViews:
    """The views that suit one graph. `names` has the best first."""

    def __init__(self, embedding: Embedding) -> None:
        self.embedding = embedding
        suited = [view for view in VIEWS if view.suits(embedding)]
        self._views = {v.name: v for v in sorted(suited, key=lambda v: not v.preferred(embedding))}
        self.names = list(self._views)

    def view(self, name: str) -> View:
        if name not in self.names:
            raise InputError(f"view is {name!r}: for this problem it must be one of {self.names}.")
        return self._views[name]

    def picture(self, name: str, frame: Frame) -> Picture:
        return self.view(name).draw(self.embedding, frame)

"""What the mouse does to a sketch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from explorer._arrays import Floats
from explorer.app.couplings.draft import Sketch
from explorer.app.workspace.scene import Tools
from explorer.views.canvas.panels import Panel
from explorer.views.couplings.barycenter import TRIANGLE, weights_at
from explorer.views.couplings.clouds import Clouds
from explorer.views.couplings.registry import CouplingViews

# In pixels: how near a point the pointer must be, and how far apart a drag places points.
_REACH, _SPACING = 14, 18

_LOOK = {"Inspect": "Drag to pan, scroll to zoom."}
_ERASER = {"Eraser": "Drag to erase."} | _LOOK
TOOLS = {
    "images": {"Brush": "Paint in the source or the target."} | _ERASER,
    "histograms": {"Brush": "Sketch the outline of the source or the target."} | _ERASER,
    "points": {
        "Source": "Click or drag to place source points.",
        "Target": "Click or drag to place target points.",
        "Move": "Drag a point.",
    }
    | _ERASER,
    "barycenter": {"Brush": "Paint in the three shapes, or drag the point in the triangle."}
    | _ERASER,
    "flow": {"Brush": "Paint some mass.", "Wall": "Paint walls. Mass can leap a thin one."}
    | _ERASER,
    "colours": {
        "Inspect": "Open two pictures of your own, or one to replace the source or the target."
    },
    "given": _LOOK,
}


class Mouse:
    """A stroke stays in the panel where it began, as that was then."""

    def __init__(self) -> None:
        self._point: tuple[int, int] | None = None
        self._panel: tuple[Panel, Sequence[int]] | None = None
        self._weights, self._last = False, np.zeros(2)

    def cancel(self) -> None:
        self._point, self._panel, self._weights = None, None, False

    def gesture(
        self,
        tools: Tools,
        starting: bool,
        point: Floats,
        pixel: float,
        sketch: Sketch,
        views: CouplingViews,
        view: str,
        inputs: Sequence[Panel],
    ) -> Sketch:
        """`inputs` are the panels on show, one for each measure."""
        tool = tools.tool
        if sketch.kind == "points" and tool != "Inspect":
            assert isinstance(views.measures, Clouds)
            return self._on_cloud(tool, starting, point, pixel, sketch, views.measures)
        if starting:
            near = np.hypot(*(point - TRIANGLE.mean(axis=0))) < 0.23
            self._last, self._weights = point, bool(sketch.kind == "barycenter" and inputs and near)
            panels = [(panel, [k]) for k, panel in enumerate(inputs)]
            if sketch.kind == "flow":
                panels = [(inputs[0], {"Brush": [0], "Wall": [1]}.get(tool, [0, 1]))]
            if shared := views.shared_panel(view, inputs):
                panels.append((shared, [0, 1] if tool == "Eraser" else [tools.side]))
            self._panel = next((each for each in panels if each[0].holds(point, 0.03)), None)
        if self._weights:
            return replace(sketch, weights=weights_at(point))
        if self._panel is None or tool == "Inspect":
            return sketch
        panel, layers = self._panel
        start, end, self._last = panel.unit(self._last), panel.unit(point), point
        for layer in layers:
            sketch = sketch.painted(layer, start, end, tools.brush, tool == "Eraser")
        return sketch

    def _on_cloud(
        self,
        tool: str,
        starting: bool,
        point: Floats,
        pixel: float,
        sketch: Sketch,
        clouds: Clouds,
    ) -> Sketch:
        """A point moves within the plane that is drawn. A new one takes the label of its neighbour."""
        plane = clouds.projection

        def distances(rows: Floats) -> Floats:
            return np.hypot(*(plane(sketch.coordinates(rows)) - point).T)

        def put(row: Floats) -> None:
            sketch.coordinates(row)[:] = plane.moved(sketch.coordinates(row), point)

        if tool == "Eraser":
            kept = tuple(rows[distances(rows) > _REACH * pixel] for rows in sketch.layers)
            return (
                sketch
                if list(map(len, kept)) == list(map(len, sketch.layers))
                else replace(sketch, layers=kept)
            )
        if tool == "Move":
            self._point = clouds.nearest(point, _REACH * pixel) if starting else self._point
            if self._point is None:
                return sketch
            rows = sketch.layers[self._point[0]].copy()
            put(rows[self._point[1]])
            return sketch.with_layer(self._point[0], rows)
        if not (starting or np.hypot(*(point - self._last)) > _SPACING * pixel):
            return sketch
        self._last, rows = point, sketch.layers[tool == "Target"]
        new = rows.mean(axis=0) if len(rows) else np.ones(rows.shape[1])
        if sketch.labels:
            new[-2] = rows[distances(rows).argmin(), -2] if len(rows) else 0
        put(new)
        return sketch.with_layer(int(tool == "Target"), np.r_[rows, [new]])

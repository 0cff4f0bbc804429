"""What the mouse does to a sketch."""

from dataclasses import replace

import numpy as np

from explorer._arrays import Floats
from explorer.app.couplings.draft import Sketch
from explorer.views.couplings.barycenter import TRIANGLE, weights_at
from explorer.views.couplings.clouds import Clouds
from explorer.views.couplings.registry import CouplingViews

# In pixels: how near a point the pointer must be, and how far apart a drag places points.
_REACH, _SPACING = 14, 18

_LOOK = {
    "Inspect": "Hover over the source to see where its mass goes. Drag to pan, scroll to zoom."
}
_ERASER = {"Eraser": "Drag to erase."}
TOOLS = {
    "images": {
        "Brush": "Paint in the source or the target. Hover over the source to see where its mass goes."
    }
    | _ERASER
    | _LOOK,
    "histograms": {"Brush": "Sketch the outline of the source or the target."} | _ERASER | _LOOK,
    "points": {
        "Source": "Click or drag to place source points.",
        "Target": "Click or drag to place target points.",
        "Move": "Drag a point.",
    }
    | _ERASER
    | _LOOK,
    "barycenter": {"Brush": "Paint in the three shapes, or drag the point in the triangle."}
    | _ERASER
    | _LOOK,
    "flow": {"Brush": "Paint some mass.", "Wall": "Paint walls. Mass can leap a thin one."}
    | _ERASER
    | _LOOK,
    "colours": {
        "Inspect": "Open two pictures of your own, or one to replace the source or the target."
    },
    "given": _LOOK,
}


class Mouse:
    """A stroke stays in the panel where it began."""

    def __init__(self) -> None:
        self._held: int | str | tuple[int, int] | None = None
        self._last = np.zeros(2)

    def cancel(self) -> None:
        self._held = None

    def gesture(
        self,
        tool: str,
        starting: bool,
        point: Floats,
        pixel: float,
        radius: float,
        sketch: Sketch,
        views: CouplingViews,
        view: str,
        alone: bool,
    ) -> Sketch:
        if sketch.kind == "points" and tool != "Inspect" and views.view(view).spatial:
            assert isinstance(views.measures, Clouds)
            return self._on_cloud(tool, starting, point, pixel, sketch, views.measures)
        panels = views.inputs(view, alone)
        if starting:
            self._last = point
            self._held = next(
                (k for k, panel in enumerate(panels) if panel.holds(point, 0.03)), None
            )
            if (
                sketch.kind == "barycenter"
                and not alone
                and np.hypot(*(point - TRIANGLE.mean(axis=0))) < 0.23
            ):
                self._held = "weights"
        if self._held == "weights":
            return replace(sketch, weights=weights_at(point))
        if not isinstance(self._held, int) or self._held >= len(panels) or tool == "Inspect":
            return sketch
        start, end = (panels[self._held].unit(place) for place in (self._last, point))
        self._last = point
        layers = (
            {"Brush": [0], "Wall": [1], "Eraser": [0, 1]}[tool]
            if sketch.kind == "flow"
            else [self._held]
        )
        for layer in layers:
            sketch = sketch.painted(layer, start, end, radius, tool == "Eraser")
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
        if tool == "Eraser":
            kept = tuple(
                rows[np.hypot(*(rows[:, :2] - point).T) > _REACH * pixel] for rows in sketch.layers
            )
            return (
                sketch
                if list(map(len, kept)) == list(map(len, sketch.layers))
                else replace(sketch, layers=kept)
            )
        if tool == "Move":
            self._held = clouds.nearest(point, _REACH * pixel) if starting else self._held
            if not isinstance(self._held, tuple):
                return sketch
            rows = sketch.layers[self._held[0]].copy()
            rows[self._held[1], :2] = point
            return sketch.with_layer(self._held[0], rows)
        if not (starting or np.hypot(*(point - self._last)) > _SPACING * pixel):
            return sketch
        self._last, rows = point, sketch.layers[tool == "Target"]
        new = rows.mean(axis=0) if len(rows) else np.ones(rows.shape[1])
        new[:2] = point
        return sketch.with_layer(int(tool == "Target"), np.r_[rows, [new]])

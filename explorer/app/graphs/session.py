"""A session, given the parts of the Graphs page."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.editor import GraphEditor
from explorer.app.graphs.instance import build
from explorer.app.graphs.painter import GraphPainter
from explorer.app.workspace.parts import Preset, matched
from explorer.app.workspace.scene import Display, Scene
from explorer.app.workspace.session import Session
from explorer.problems.flow import FlowProblem
from explorer.problems.presets import GRAPHS, bottleneck, town
from explorer.views.flows.view import DEFAULT_LAYERS


def _drawn(make: Callable[[], FlowProblem]) -> Drawing:
    return Drawing.of(make()._graph())


def _narrow() -> Drawing:
    """Its bridges take 5.5 between them, and 6 must cross."""
    drawing = _drawn(bottleneck)
    return drawing.changed(int(np.flatnonzero(np.isfinite(drawing.capacity))[0]), capacity=0.5)


def _surplus() -> Drawing:
    """One of the town's sinks is gone, so some supply stays behind."""
    drawing = _drawn(town)
    supply = drawing.supply.copy()
    supply[np.flatnonzero(supply < 0)[0]] = 0
    return replace(drawing, supply=supply, partial=True)


PRESETS = {name: Preset(title, partial(_drawn, make)) for name, (title, make) in GRAPHS.items()}
PRESETS |= {
    "mesh": replace(PRESETS["mesh"], settings=matched(12.0)),
    "three-routes": replace(PRESETS["three-routes"], view="Geometry", settings=matched(3.0)),
    "detour": replace(PRESETS["detour"], settings={"mode": "path", "regulariser": "L2"}),
    "dual": Preset(
        "Dual",
        PRESETS["three-routes"].draft,
        view="Dual geometry",
        settings={
            "mode": "one",
            "regulariser": "KL",
            "method": "flow-sinkhorn",
            "schedule": "constant",
        },
    ),
    "narrow": Preset("Too narrow", _narrow, settings={"mode": "one"}),
    "surplus": Preset("Surplus", _surplus),
}


class GraphSession(Session):
    editor: GraphEditor

    def __init__(self) -> None:
        blank = Scene(Drawing.blank(), display=Display(layers=DEFAULT_LAYERS))
        super().__init__(blank, PRESETS, build, GraphEditor, GraphPainter)

    @property
    def drawing(self) -> Drawing:
        return self.scene.draft

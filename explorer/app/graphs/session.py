"""A session, given the parts of the Graphs page."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.editor import GraphEditor
from explorer.app.graphs.instance import build
from explorer.app.graphs.painter import GraphPainter
from explorer.app.workspace.parts import Preset, matched
from explorer.app.workspace.session import Session
from explorer.problems.flow import FlowProblem
from explorer.problems.presets import GRAPHS
from explorer.views.flows.view import DEFAULT_LAYERS


def _drawn(make: Callable[[], FlowProblem]) -> Drawing:
    return Drawing.of(make()._graph())


PRESETS = {name: Preset(title, partial(_drawn, make)) for name, (title, make) in GRAPHS.items()}
PRESETS |= {
    "mesh": replace(PRESETS["mesh"], settings=matched(12.0)),
    "three-routes": replace(PRESETS["three-routes"], view="Geometry", settings=matched(3.0)),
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
}


class GraphSession(Session):
    editor: GraphEditor

    def __init__(self) -> None:
        super().__init__(Drawing.blank(), PRESETS, build, GraphEditor, GraphPainter)
        self.layers = list(DEFAULT_LAYERS)

    @property
    def drawing(self) -> Drawing:
        return self.drafts.value

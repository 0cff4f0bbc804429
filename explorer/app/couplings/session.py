"""A session, given the parts of the Couplings page."""

import numpy as np

from explorer.app.couplings.draft import Sketch
from explorer.app.couplings.editor import CouplingEditor
from explorer.app.couplings.instance import build
from explorer.app.couplings.painter import CouplingPainter
from explorer.app.couplings.presets import PRESETS
from explorer.app.workspace.scene import Scene
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import Settings
from explorer.problems.shapes import SIDE

_BLANK = Sketch("images", (np.zeros((SIDE, SIDE)),) * 2)
# A run in stages has many more steps than a flow's, and so is played this many times faster.
_PACE = 2.5


class CouplingSession(Session):
    editor: CouplingEditor
    painter: CouplingPainter

    def __init__(self) -> None:
        blank = Scene(_BLANK, settings=Settings(schedule="geometric", factor=0.5))
        super().__init__(blank, PRESETS, build, CouplingEditor, CouplingPainter)
        self.player.pace = _PACE

    @property
    def sketch(self) -> Sketch:
        return self.scene.draft

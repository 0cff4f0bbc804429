"""The pictures of the Couplings page, and the clock of an interpolation."""

import time
from collections.abc import Hashable

import numpy as np

from explorer._arrays import Floats
from explorer.app.couplings.editor import CouplingEditor
from explorer.app.playback.tape import trail
from explorer.app.workspace.parts import Draw
from explorer.app.workspace.session import Session
from explorer.solvers.state import Result, State
from explorer.views.canvas.picture import Bounds
from explorer.views.couplings.clouds import Clouds, dot_scale

_SECONDS_A_TRIP = 3.0
# The time swings a little past 0 and 1 and is cut off, so that it rests at each end.
_SWING = 0.56


class CouplingPainter:
    follows_pointer = True

    def __init__(self, session: Session, editor: CouplingEditor) -> None:
        self._session, self._editor = session, editor

    @property
    def timed(self) -> bool:
        return self._session.instance.views.view(self._session.view).timed

    @property
    def moving(self) -> bool:
        return (
            self.timed and self._session.scene.display.animated and any(self._session.player.shown)
        )

    @property
    def looks(self) -> Hashable | None:
        screen = self._session.screen
        own = self.timed or screen.pointer or screen.last_point is not None or self._editor.marked()
        if own or self._session.scene.check or self._session.scene.display.axes:
            return None
        dots = isinstance(self._editor.views.measures, Clouds) and dot_scale(screen.pane_size)
        return self._session.in_grid, screen.has_toolbar, dots

    def calibrate(self, exact: Result | None) -> None:
        """These views take their scales from the measures."""

    def about(self, state: State | None, point: Floats, pixel: float) -> str:
        session = self._session
        editable, size = session.screen.has_toolbar, session.screen.pane_size
        return self._editor.views.tip(
            session.view, state, point, session.in_grid, editable, size=size
        )

    def snapshot(self, window: Bounds | None = None) -> Draw:
        session, moment = self._session, self._session.scene.display.time
        if session.scene.display.animated:
            phase = np.pi * time.monotonic() / _SECONDS_A_TRIP
            moment = float(np.clip(0.5 - _SWING * np.cos(phase), 0, 1))
        views, view, alone = self._editor.views, session.view, session.in_grid
        pointer = (
            session.screen.last_point
            if views.view(view).follows
            else session.screen.pointer and session.screen.pointer[0]
        )
        tapes, editable, size = (
            session.player.tapes,
            session.screen.has_toolbar,
            session.screen.pane_size,
        )
        pair = (self._editor.marked() or [()])[0]
        source = pair[0] if pair and not session.screen.pointer else None
        return lambda shown: [
            views.picture(
                view,
                state,
                alone,
                editable,
                time=moment,
                pointer=pointer,
                source=source,
                pair=pair,
                size=size,
                trail=trail(tapes, k, state),
            )
            for k, state in enumerate(shown)
        ]

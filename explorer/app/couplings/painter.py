"""The pictures of the Couplings page, and the clock of an interpolation."""

import time
from collections.abc import Hashable

import numpy as np
import param

from explorer._arrays import Floats
from explorer.app.playback.tape import trail
from explorer.app.workspace.parts import Draw, Editor
from explorer.app.workspace.session import Session
from explorer.solvers.state import Result, State
from explorer.views.canvas.picture import Bounds

_SECONDS_A_TRIP = 3.0
# The time swings a little past 0 and 1 and is cut off, so that it rests at each end.
_SWING = 0.56


class CouplingPainter(param.Parameterized):
    time = param.Number(0.5, bounds=(0, 1))
    animated = param.Boolean(True)
    follows_pointer = True

    def __init__(self, session: Session, editor: Editor) -> None:
        super().__init__()
        self._session = session
        self.param.watch(lambda *_: session.touch(), ["time", "animated"])

    @property
    def timed(self) -> bool:
        return self._session.instance.views.view(self._session.view).timed

    @property
    def moving(self) -> bool:
        return self.timed and self.animated and any(self._session.player.shown)

    @property
    def looks(self) -> Hashable | None:
        own = self.timed or self._session.pointer or self._session.last_point is not None
        return None if own else self._session.in_grid

    def calibrate(self, exact: Result | None) -> None:
        """These views take their scales from the measures."""

    def about(self, state: State | None, point: Floats, pixel: float) -> str:
        session = self._session
        return session.instance.views.tip(session.view, state, point, session.in_grid)

    def snapshot(self, window: Bounds | None = None) -> Draw:
        session, moment = self._session, self.time
        if self.animated:
            phase = np.pi * time.monotonic() / _SECONDS_A_TRIP
            moment = float(np.clip(0.5 - _SWING * np.cos(phase), 0, 1))
        views, view, alone = session.instance.views, session.view, session.in_grid
        pointer = (
            session.last_point
            if views.view(view).follows
            else session.pointer and session.pointer[0]
        )
        tapes = session.player.tapes
        return lambda shown: [
            views.picture(
                view, state, alone, time=moment, pointer=pointer, trail=trail(tapes, k, state)
            )
            for k, state in enumerate(shown)
        ]

"""Over-relaxation, which is not the paper's: each update goes a little past its target,

    log u ← log u + ω (best − log u),  with ω = 1 + share between 1 and 2.

It takes about the square root of the plain number of steps (Thibault et al., 2017).
"""

import numpy as np

from explorer._arrays import Floats

# Plain steps go on while each cuts the error to this share.
_GOOD_RATE = 0.6
# The share is then 1 − 4 / (steps + 20). It starts at 0.8 and nears 1, since the errors that are left
# are ever slower ones, for which the best ω is ever nearer 2.
_RAMP, _HEAD_START = 4, 20
# So large an ω is slow on the quicker errors that remain. So each hundredfold gain cuts the count to a third.
_RESTART_GAIN, _RESTART_CUT = 100, 3
# Over a large move the dual is far from a parabola, so one of this size gets only half of the share.
_LARGE_MOVE = 2.5


class OverRelaxation:
    """Chooses the `share` of a move to add to it, from the errors so far."""

    def __init__(self, *, enabled: bool) -> None:
        self.share = 0.0
        self._enabled, self._steps, self._error = enabled, 0, np.inf

    def note(self, error: float) -> None:
        if not self._steps:
            if not self._enabled or error < _GOOD_RATE * self._error:
                self._error = error
                return
        elif error < self._error / _RESTART_GAIN:
            self._steps, self._error = self._steps // _RESTART_CUT, error
        self.share = 1 - _RAMP / (self._steps + _HEAD_START)
        self._steps += 1


def overshoot(move: Floats, share: float) -> Floats:
    """Damped where a move is large, so that the dual still rises. A barycenter's plans are damped alike."""
    size = np.abs(move)
    if move.ndim == 2 and len(move) > 1:
        size = size.max(axis=0)
    size += _LARGE_MOVE
    extra = move / size
    extra *= _LARGE_MOVE * share
    return extra

"""Over-relaxation, which is not the paper's: each update goes a little past its target.

It takes about the square root of the plain number of steps (Thibault et al., 2017).
"""

import numpy as np

from explorer._arrays import Floats


class Momentum:
    """The `share` of a move to add to it.

    It stays 0 while plain steps do well. Then it grows, since only ever slower errors are left,
    and it starts over whenever the error has fallen a long way.
    """

    def __init__(self, wanted: bool) -> None:
        self.share = 0.0
        self._wanted, self._steps, self._error = wanted, 0, np.inf

    def note(self, error: float) -> None:
        if not self._steps:
            if not self._wanted or error < 0.6 * self._error:
                self._error = error
                return
        elif error < self._error / 100:
            self._steps, self._error = self._steps // 3, error
        self.share = 1 - 4 / (self._steps + 20)
        self._steps += 1


def overshoot(move: Floats, share: float) -> Floats:
    """Damped where a move is large, so that the dual still rises. Rows are damped alike."""
    size = np.abs(move)
    if move.ndim == 2 and len(move) > 1:
        size = size.max(axis=0)
    return move * (2.5 * share / (2.5 + size))

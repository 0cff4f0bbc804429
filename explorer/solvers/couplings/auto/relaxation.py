"""Over-relaxation, which is not the paper's: each update goes a little past its target,

    log u ← log u + ω (best − log u),  with ω = 1 + share between 1 and 2.

It takes about the square root of the plain number of steps (Thibault et al., 2017).
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.couplings.kernels import Kernel
from explorer.solvers.couplings.marginals import Fixed, Soft
from explorer.solvers.couplings.sinkhorn import Scalings, Side

# Plain steps go on while each cuts the error to this share.
_GOOD_RATE = 0.6
# The share is then 1 − 4 / (steps + 20). It starts at 0.8 and nears 1, since the errors that are left
# are ever slower ones, for which the best ω is ever nearer 2.
_RAMP, _HEAD_START = 4, 20
# So large an ω is slow on the quicker errors that remain. So each hundredfold gain cuts the count to a third.
_RESTART_GAIN, _RESTART_CUT = 100, 3
# Over a large move the dual is far from a parabola, so one of this size gets only half of the share.
_LARGE_MOVE = 2.5
# Soft potentials are shifted at one step in this many, and at the next too if that was by more than so
# many ε.
_SHIFT_PERIOD, _FAR_SHIFT = 4, 5
# At one step in this many, an over-relaxed run tries whether a plain step would reach its goal.
_PLAIN_PERIOD = 8
# A potential within this many ε of the cap is at it.
_AT_CAP = 1e-9


def relaxed_scaling(
    K: Kernel,
    Kt: Kernel,
    source: Side,
    target: Side,
    log_v: Floats,
    *,
    relaxation: "OverRelaxation",
    translate: bool,
    goal: float,
) -> Iterator[Scalings]:
    """Algorithm 2, over-relaxed. `translate` adds the best shift (f + t, g − t) of soft potentials
    (Séjourné, Vialard and Peyré, 2022)."""
    best_u = move = source.proxdiv(K(log_v))
    far = True
    for step in count(1):
        share, shift = relaxation.share, 0.0
        log_u = _past(source, best_u, move, share) if share else best_u
        Kt.absorb_if_far(log_u)
        best_v = target.proxdiv(log_Ktu := Kt(log_u))
        log_v = _past(target, best_v, best_v - log_v, share) if share else best_v

        if translate and (far or step % _SHIFT_PERIOD == 0):
            shift = _translation(source, target, log_u, log_v)
            far = abs(shift) > _FAR_SHIFT
        if shift:
            log_u, log_v, log_Ktu = log_u + shift, log_v - shift, log_Ktu + shift
            if far:
                K.absorb(log_v)
                Kt.absorb(log_u)
        K.absorb_if_far(log_v)
        best_u = source.proxdiv(log_Kv := K(log_v))
        error = source.error(log_u, log_Kv) + (
            target.error(log_v, log_Ktu) if share or shift else 0
        )
        at, move = Scalings(log_u, log_v, float(error)), best_u - log_u

        relaxation.note(at.error)
        if share and step % _PLAIN_PERIOD == 0 and at.error > goal:
            # An over-relaxed step overshoots on purpose, so a plain one often has a smaller error.
            plain_v = target.proxdiv(Kt(best_u))
            plain = Scalings(best_u, plain_v, float(source.error(best_u, K(plain_v))))
            at = plain if plain.error <= goal else at
        yield at


def _past(side: Side, best: Floats, move: Floats, share: float) -> Floats:
    """A limited side's bins go no further than its cap, and those that are there stay."""
    extra = overshoot(move, share)
    if side.marginal.is_limit:
        potentials = best - side.log_reference
        room = potentials.max() - potentials
        extra = np.minimum(extra, room) * (room > _AT_CAP)
    return best + extra


def _translation(source: Side, target: Side, log_u: Floats, log_v: Floats) -> float:
    """The t / ε at which both sides ask for the same total mass.

    Where λ ≫ ε, a plain step would cover only about the share ε / λ of that shift.
    """
    rate, logs = sum(side.reg / side.marginal.softness for side in (source, target)), []
    for side, log_scaling in ((source, log_u), (target, log_v)):
        if not (rate and isinstance(side.marginal, Fixed | Soft)):
            return 0.0
        due = np.log(side.marginal.mass) - side.potentials(log_scaling) / side.marginal.softness
        logs.append(due.max() + np.log(np.exp(due - due.max()).sum()))
    return float(logs[0] - logs[1]) / rate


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

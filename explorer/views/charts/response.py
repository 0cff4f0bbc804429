"""Amount against slack / reg: the regulariser's response, and a dot for each arc or pair."""

import numpy as np

from explorer._arrays import Floats, Ints, Mask
from explorer.analysis.response import Responses
from explorer.analysis.support import has_no_zeros
from explorer.solvers.given import is_given
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Chart, Key, number
from explorer.views.words import noun

# At most this many dots of each kind are drawn. Up to the second number, the axis reaches every one.
_MOST_DOTS, _FEW = 500, 30
# Below this share of the largest amount, a dot cannot be told from 0.
_FLAT = 0.005
# The stretch of exact zeros is brought into view if it starts within this many widths of the rise.
_NEAR = 2.5
# Axes grow by leaps of this factor, so that they do not tremble at every step.
_LEAP = 1.25


def response(found: Responses, chosen: tuple[tuple[int, ...], str] | None = None) -> Chart:
    """`chosen` is one of the items, and its name."""
    state, s, amounts = found.state, found.s, found.amounts
    phi, own = state.regulariser, np.zeros(0, np.int64)
    if chosen and len(chosen[0]) == found.items.shape[1]:
        own = np.flatnonzero((found.items == chosen[0]).all(axis=1))
    label = f"slack / {phi._symbol}" if state.reg else "slack"
    label += f" + log {found.reference}" * bool(found.reference)
    left, _, _, top = box = _bounds(found, own)
    chart = Chart(box, x_label=label + ", at the optimum" * is_given(state), y_label="amount")
    if state.reg:
        x = top * np.r_[np.geomspace(1e-12, 0.01, 120), np.linspace(0.01, 1, 80)]
        zero, line = phi._slope_at_zero, np.c_[phi.slope(x), x]
    else:
        zero, line = 0.0, np.array([[0, top]])
    chart.add("curves", draw.curve(_from_floor(line, zero, left), colours.INK, 1.3))
    if zero > left:
        chart.add("rules", draw.segments([left, 0], [zero, 0], colours.GROUND, 11))
    if zero > -np.inf:
        chart.key.append(Key("line", colours.GROUND, f"exactly 0 below {number(zero)}"))
    else:
        chart.key.append(Key("thin", colours.INK, "never exactly 0"))
    shown = dots(found, chart)
    size = float(np.clip(40 / max(len(shown), 1) ** 0.5, 4.5, 9))
    plain, empty = ~found.off & ~found.held, (amounts == 0) & (not has_no_zeros(state))
    for kind, colour, text in (
        (plain & empty, colours.MUTED, ""),
        (plain & ~empty, colours.FLOW, ""),
        (found.held, colours.SINK, "at a bound"),
        (found.off, colours.ALARM, "off the curve"),
    ):
        if len(these := shown[kind[shown]]):
            chart.add("dots", draw.points(np.c_[s[these], amounts[these]], size, colour))
            chart.key += [Key("circle", colour, text)] * bool(text)
    count = "some of the " * (len(shown) < found.total) + noun(state)
    chart.key.insert(1, Key("circle", colours.FLOW, count))
    if chosen and len(own):
        place = s[own[0]], amounts[own[0]]
        chart.add("dots", draw.points(place, size + 6, colours.CHOSEN, colours.INK))
        chart.key.append(Key("circle", colours.CHOSEN, chosen[1][:40]))
    return chart


def dots(found: Responses, chart: Chart) -> Ints:
    """Those that are drawn: an even sample of the flat, of the risen and of the wrong, as far as in view."""
    left, _, right, top = chart.bounds
    inside, risen = (left <= found.s) & (found.s <= right), np.abs(found.amounts) > _FLAT * top
    kinds = ~risen & ~found.off, risen & ~found.off, found.off
    return np.concatenate([_some(inside & kind) for kind in kinds])


def _some(mask: Mask) -> Ints:
    every = np.flatnonzero(mask)
    return every[np.linspace(0, len(every) - 1, min(len(every), _MOST_DOTS)).astype(np.int64)]


def _from_floor(line: Floats, zero: float, left: float) -> Floats:
    """The curve, from where it leaves 0 or else from the edge of the chart."""
    start = min(max(zero, left), line[0, 0])
    return np.r_[[[start, 0.0]], line]


def _bounds(found: Responses, chosen: Ints) -> tuple[float, float, float, float]:
    """They hold the rise of the curve, and every dot that is not flat on the axis."""
    state, phi, amounts = found.state, found.state.regulariser, found.amounts
    top = _leap(1.05 * min(amounts.max(initial=0), 1e30) or 1.0)
    s, finite = np.clip(found.s, -1e30, 1e30), np.isfinite(found.s)
    needed = (np.abs(amounts) > _FLAT * top) | found.off | (len(s) <= _FEW)
    needed[chosen] = True
    if state.reg:
        foot, right = phi.slope(top * np.array([_FLAT, 1.0]))
        zero = phi._slope_at_zero
        left = zero if zero > foot - _NEAR * (right - foot) else foot
    else:
        idle = s[finite & (s < 0)]
        left, right = np.quantile(idle, 0.4) if len(idle) else -1.0, 0.0
    left -= 0.35 * (right - left)
    left, right = (
        s.min(where=needed & finite, initial=left),
        s.max(where=needed & finite, initial=right),
    )
    step = _leap((right - left) / 12 or 1.0)
    left, right = step * np.floor(left / step - 0.3), step * np.ceil(right / step + 0.3)
    return float(left), min(-0.07 * top, 1.1 * float(amounts.min(initial=0))), float(right), top


def _leap(value: float) -> float:
    return float(_LEAP ** np.ceil(np.log(value) / np.log(_LEAP)))

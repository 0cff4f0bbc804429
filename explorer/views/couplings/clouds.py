"""The views of a coupling between two point clouds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.analysis.support import TINY, allowed, has_no_zeros, support
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.arrows import add_arrows
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.panels import Panel, bounds_of
from explorer.views.canvas.picture import Key, Picture
from explorer.views.couplings.measures import SIDES, Measures
from explorer.views.couplings.plan import add_kernel, plan_picture, plan_tip
from explorer.views.couplings.readout import Readout
from explorer.views.couplings.view import Frame

# What a browser paints in good time.
_MOST_LINES, _MOST_FAINT, _MOST_POINTS, _MOST_TRACED = 2500, 8000, 3000, 300
# A source that keeps this share of its mass gets no arrow.
_MOSTLY = 0.99
_MARKERS = ("triangle", "square")


class Clouds(Measures):
    """One point in `stride` is drawn, `dot` pixels wide. The pointer picks one within `reach`."""

    def __init__(self, points: Sequence[Floats], masses: Sequence[Floats]) -> None:
        super().__init__(masses)
        self.points = [_flat(cloud) for cloud in points]
        both = np.concatenate(self.points)
        self.bounds = draw.around(both, 0.05) if len(both) > 1 else (0, 0, 1.4, 1)
        self.reach = 0.02 * float(np.ptp(np.reshape(self.bounds, (2, 2)), axis=0).max())
        self.dot = float(np.clip(110 / (len(both) + 1) ** 0.5, 3.5, 12))
        self.stride = len(both) // _MOST_POINTS + 1

    def nearest(self, point: Floats, radius: float) -> tuple[int, int] | None:
        """A cloud, and a point of it."""
        found = [
            (d.min(), side, int(d.argmin()))
            for side, cloud in enumerate(self.points)
            if len(d := np.hypot(*(cloud - point).T))
        ]
        return min(found)[1:] if found and min(found)[0] <= radius else None


def matching(clouds: Clouds, frame: Frame) -> Picture:
    picture, (sources, targets) = _points(clouds, readout=frame.readout), clouds.points
    if frame.readout:
        state, unit = frame.readout.state, _unit_mass(frame.readout)
        rows, columns, mass = frame.readout.pairs
        if has_no_zeros(state) and len(sources) * len(targets) <= _MOST_FAINT:
            rows, columns = np.nonzero(allowed(state.problem))
            mass = np.maximum(sparse.csr_array(state.plan).toarray()[rows, columns], TINY)
        order = np.argsort(-mass)[:_MOST_FAINT]
        count = min((mass > 0.02 * unit).sum(), _MOST_LINES)
        wide, faint = order[:count][::-1], order[count:]
        scale = Scale.of_amounts("mass", unit)
        width = 0.5 + clouds.dot / 4 * np.minimum(mass[wide] / unit, 1) ** 0.6
        ends = sources[rows[faint]], targets[columns[faint]]
        picture.add("shades", draw.shaded(*ends, mass[faint], scale, (0.08, 0.6)))
        picture.add(
            "lines",
            draw.segments(sources[rows[wide]], targets[columns[wide]], scale(mass[wide]), width),
        )
        picture.bars.append(scale)
        if len(order) < support(state):
            picture.key.append(Key("thin", colours.FLOW, f"the {len(order):,} fullest pairs"))
    return _traced(picture, clouds, frame)


def displacement(clouds: Clouds, frame: Frame) -> Picture:
    picture = _points(clouds, readout=frame.readout)
    if frame.readout:
        starts = clouds.points[0][:: clouds.stride]
        ends = starts + _flat(frame.readout.state.displacement)[:: clouds.stride]
        if unmoved := clouds.unmoved(frame.readout, 0):
            moving = unmoved[0][:: clouds.stride] < _MOSTLY
            starts, ends = starts[moving], ends[moving]
        add_arrows(picture, starts, ends, packed(colours.INK, 0.7), width=1.1, head=7)
    return _traced(picture, clouds, frame)


def interpolation(clouds: Clouds, frame: Frame) -> Picture:
    picture = _points(clouds, opacity=0.3)
    if frame.readout:
        (places, mass), unit = frame.readout.geodesic.at(frame.time), _unit_mass(frame.readout)
        kept = np.argsort(-mass)[: min((mass > 3e-3 * unit).sum(), _MOST_POINTS)]
        size = 1.2 * clouds.dot * np.sqrt(mass[kept] / unit)
        picture.add("nodes", draw.points(_flat(places)[kept], size, packed(colours.FLOW, 0.85)))
        picture.key.append(Key("circle", colours.FLOW, f"at t = {frame.time:.2f}"))
    return _traced(picture, clouds, frame)


def potentials(clouds: Clouds, frame: Frame) -> Picture:
    shading = clouds.potentials(frame.readout) if frame.readout else None
    return _traced(_points(clouds, shading), clouds, frame)


def marginal_error(clouds: Clouds, frame: Frame) -> Picture:
    shading = (*frame.readout.errors, frame.readout.error_scale) if frame.readout else None
    return _traced(_points(clouds, shading), clouds, frame)


def coupling(clouds: Clouds, frame: Frame) -> Picture:
    if not all(map(len, clouds.masses)):
        return _points(clouds)
    return plan_picture(frame.readout, clouds.masses)


def kernel(clouds: Clouds, frame: Frame) -> Picture:
    panel = Panel(0, 0, 1, 1)
    picture = Picture(bounds_of(panel))
    add_kernel(picture, panel, frame.readout)
    return picture


def about_point(clouds: Clouds, frame: Frame, point: Floats) -> str:
    if not (frame.readout and (found := clouds.nearest(point, clouds.reach))):
        return ""
    side, index = found
    return f"{SIDES[side][0].capitalize()} point {index}\n{clouds.about_bin(frame.readout, side, index)}"


def about_coupling(clouds: Clouds, frame: Frame, point: Floats) -> str:
    return plan_tip(frame.readout, point)


def _flat(points: Floats) -> Floats:
    """Points on a line lie along x. In higher dimensions, the first two coordinates are shown."""
    return np.c_[points, np.zeros(len(points))][:, :2]


def _unit_mass(readout: Readout) -> float:
    """The most that one pair could carry."""
    return min(readout.state.problem.a.max(), readout.state.problem.b.max())


def _points(
    clouds: Clouds,
    shading: tuple[Floats, Floats, Scale] | None = None,
    opacity: float = 1.0,
    readout: Readout | None = None,
) -> Picture:
    """Both clouds, in their own colours, or by a `shading`: each one's values, and their scale.

    Given a `readout`, each point is as grey as the share of it that is not moved.
    """
    picture = Picture(clouds.bounds, bars=[shading[2]] if shading else [])
    for side, (marker, (caption, colour)) in enumerate(zip(_MARKERS, SIDES, strict=True)):
        size = clouds.dot * (1.25 if marker == "triangle" else 0.9)
        fill: Any = packed(colour, opacity)
        rim: Any = colours.CLEAR
        if unmoved := clouds.unmoved(readout, side):
            fill = Scale("", (colour, colours.UNMOVED), 0, 1)(unmoved[0][:: clouds.stride])
            picture.key.append(replace(unmoved[1], shape=marker))
        if shading:
            fill = shading[2](shading[:2][side][:: clouds.stride])
            size, rim, colour = size + 3, packed(colours.MUTED, 0.6), colours.MUTED
        picture.add(
            "marks", draw.points(clouds.points[side][:: clouds.stride], size, fill, rim, marker)
        )
        picture.key.append(Key(marker, colour, caption))
    if clouds.stride > 1:
        picture.key.append(Key("circle", colours.GROUND, f"one point in {clouds.stride} is drawn"))
    return picture


def _traced(picture: Picture, clouds: Clouds, frame: Frame) -> Picture:
    """With where the source under the pointer sends its mass."""
    found = None if frame.pointer is None else clouds.nearest(frame.pointer, clouds.reach)
    if frame.readout and found and found[0] == 0:
        shares = frame.readout.sent_from(found[1])
        ends = np.argsort(-shares)[: min((shares > 1e-3).sum(), _MOST_TRACED)]
        starts = np.broadcast_to(clouds.points[0][found[1]], (len(ends), 2))
        width = 1 + 5 * shares[ends] ** 0.6
        picture.add("lines", draw.segments(starts, clouds.points[1][ends], colours.CHOSEN, width))
    return picture

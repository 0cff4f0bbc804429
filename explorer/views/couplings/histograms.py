"""The views of a coupling between two histograms, or between any two lists of masses."""

from collections.abc import Sequence

import numpy as np

from explorer._arrays import Floats
from explorer.backends.couplings.splat import splat
from explorer.solvers.given import is_given
from explorer.views.canvas import colours
from explorer.views.canvas.colours import packed
from explorer.views.canvas.panels import Panel, bounds_of
from explorer.views.canvas.picture import Key, Picture, number
from explorer.views.couplings.measures import SIDES, Measures
from explorer.views.couplings.plan import add_kernel, plan_picture, plan_tip
from explorer.views.couplings.readout import NO_POTENTIALS
from explorer.views.couplings.view import Frame

# The matrix is the unit square. This panel has room for its marginals too.
_MAIN = Panel(-0.22, 0, 1.22, 1.22)


class Histograms(Measures):
    """`bins` are the first bin's place and the step, in their own units. A `sketched` top is at 1."""

    def __init__(
        self,
        masses: Sequence[Floats],
        on_a_line: bool = True,
        sketched: bool = False,
        bins: tuple[float, float] | None = None,
    ) -> None:
        super().__init__(masses)
        self.on_a_line, self.sketched, self.bins = on_a_line, sketched, bins


def even_bins(clouds: Sequence[Floats]) -> tuple[float, float] | None:
    """The first place and the step, if two clouds are the same evenly spaced points on a line."""
    first, second = clouds
    if first.shape[1] > 1 or len(first) < 2 or not np.array_equal(first, second):
        return None
    steps = np.diff(first[:, 0])
    even = steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01, atol=0)
    return (float(first[0, 0]), float(steps.mean())) if even else None


def inputs(histograms: Histograms, alone: bool) -> Sequence[Panel]:
    return () if alone else (Panel(-0.98, 0.66, 0.7, 0.54), Panel(-0.98, 0, 0.7, 0.54))


def inputs_above(histograms: Histograms) -> Sequence[Panel]:
    return Panel(-0.22, 1.36, 0.59, 0.3), Panel(0.41, 1.36, 0.59, 0.3)


def coupling(histograms: Histograms, frame: Frame) -> Picture:
    picture = plan_picture(frame.readout, histograms.masses)
    _add_inputs(picture, histograms, frame)
    return _traced(picture, histograms, frame)


def interpolation(histograms: Histograms, frame: Frame) -> Picture:
    picture = _captioned(histograms, frame, f"t = {frame.time:.2f}")
    if readout := frame.readout:
        a, b = readout.state.problem.a, readout.state.problem.b
        top = 1.15 * max(a.max(), b.max())
        for mass, (_, colour) in zip((a, b), SIDES, strict=True):
            _MAIN.bars(picture, mass / top, packed(colour, 0.18))
        bins = -(-len(a) // 2**readout.state.level)
        if histograms.bins:
            (first, step), (points, masses) = histograms.bins, readout.geodesic.at(frame.time)
            (moving,) = splat(((points - first) / step + 0.5) / len(a), (len(a),), masses)
        else:
            moving = readout.geodesic.image(frame.time, (bins,)) * bins / len(a)
        _MAIN.bars(picture, moving / top, packed(colours.FLOW, 0.8))
    return _traced(picture, histograms, frame)


def potentials(histograms: Histograms, frame: Frame) -> Picture:
    picture = _captioned(histograms, frame, "f and g")
    if frame.readout and is_given(frame.readout.state):
        picture.key.append(NO_POTENTIALS)
    elif frame.readout:
        f, g, scale = histograms.potentials(frame.readout)
        for values, (_, colour) in zip((f, g), SIDES, strict=True):
            _MAIN.curve(
                picture, 0.15 + 0.7 * (values - scale.low) / (scale.high - scale.low), colour
            )
        picture.key.append(
            Key("thin", colours.CLEAR, f"from {number(scale.low)} to {number(scale.high)}")
        )
    return _traced(picture, histograms, frame)


def marginal_error(histograms: Histograms, frame: Frame) -> Picture:
    picture = _captioned(histograms, frame, "marginal − measure")
    if frame.readout:
        most = frame.readout.error_scale.high
        for error, (_, colour) in zip(frame.readout.errors, SIDES, strict=True):
            _MAIN.bars(picture, error / (2 * most), packed(colour, 0.6), base=0.5)
        _MAIN.curve(picture, np.full(200, 0.5), colours.GROUND)
        picture.key.append(Key("thin", colours.CLEAR, f"± {number(most)}"))
    return _traced(picture, histograms, frame)


def kernel(histograms: Histograms, frame: Frame) -> Picture:
    picture = Picture(_MAIN.bounds)
    _add_inputs(picture, histograms, frame)
    add_kernel(picture, _MAIN, frame.readout)
    return _traced(picture, histograms, frame)


def about_bin(histograms: Histograms, frame: Frame, point: Floats) -> str:
    for side, panel in enumerate(frame.inputs):
        if panel.holds(point) and frame.readout:
            place = int(panel.unit(point)[0] * len(histograms.masses[side]))
            at = f", at {number(np.dot(histograms.bins, (1, place)))}" if histograms.bins else ""
            return f"Bin {place}{at}\n{histograms.about_bin(frame.readout, side, place)}"
    return ""


def about_coupling(histograms: Histograms, frame: Frame, point: Floats) -> str:
    return about_bin(histograms, frame, point) or plan_tip(frame.readout, point)


def _add_inputs(picture: Picture, histograms: Histograms, frame: Frame) -> None:
    picture.bounds = bounds_of(*frame.inputs, _MAIN)
    sides = zip(frame.inputs, histograms.masses, SIDES, strict=False)
    for side, (panel, mass, (caption, colour)) in enumerate(sides):
        span = [
            number(np.dot(histograms.bins, (1, k))) for k in (0, len(mass) - 1) if histograms.bins
        ]
        panel.frame(picture, caption + f", bins {' to '.join(span)}" * bool(span), colour)
        # A sketched histogram keeps the heights that it was drawn with.
        top = 1.0 if histograms.sketched and mass.max() > 0.1 else mass.max() or 1.0
        if unmoved := histograms.unmoved(frame.readout, side):
            panel.bars(picture, mass / top, packed(colours.UNMOVED, 0.6))
            picture.key.append(unmoved[1])
            mass = mass * (1 - unmoved[0])
        panel.bars(picture, mass / top, packed(colour, 0.7))


def _captioned(histograms: Histograms, frame: Frame, caption: str) -> Picture:
    picture = Picture(_MAIN.bounds, key=[Key("square", colour, side) for side, colour in SIDES])
    _add_inputs(picture, histograms, frame)
    _MAIN.frame(picture, caption)
    return picture


def _traced(picture: Picture, histograms: Histograms, frame: Frame) -> Picture:
    """With where the mass under the pointer goes."""
    panels, pointer = frame.inputs, frame.pointer
    if frame.readout and panels and pointer is not None and panels[0].holds(pointer):
        shares = frame.readout.sent_from(
            int(panels[0].unit(pointer)[0] * len(histograms.masses[0]))
        )
        panels[1].bars(picture, shares / (shares.max() or 1), packed(colours.CHOSEN, 0.85))
        picture.key.append(Key("square", colours.CHOSEN, "where this bin's mass goes"))
    return picture

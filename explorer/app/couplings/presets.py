"""The registry of the Couplings page's presets. The gallery, links and lessons all read it."""

import numpy as np

from explorer.app.couplings.draft import Sketch
from explorer.app.workspace.parts import Preset, matched
from explorer.problems.coupling import CouplingProblem
from explorer.problems.paintings import lake, sunset
from explorer.problems.shapes import box, bumps, clouds, disc, heart, ring, star


def _shapes() -> Sketch:
    return Sketch("images", (star(0.33, 0.62, 0.3), ring(0.62, 0.4, 0.33, 0.11)))


def _histograms() -> Sketch:
    source, target = bumps((0.28, 0.09, 0.9)), bumps((0.45, 0.05, 0.6), (0.78, 0.07, 0.85))
    return Sketch("histograms", (source, target))


def _points() -> Sketch:
    return Sketch("points", tuple(np.c_[cloud, np.ones(len(cloud))] for cloud in clouds()))


def _growth() -> Sketch:
    source = disc(0.22, 0.72, 0.13) + disc(0.2, 0.2, 0.07) + box(0.72, 0.08, 0.9, 0.24)
    target = disc(0.5, 0.8, 0.07) + disc(0.4, 0.36, 0.14) + star(0.84, 0.82, 0.14)
    return Sketch("images", (source, target), cost="wfr", unbalanced=0.06)


def _barycenter() -> Sketch:
    corners = star(0.5, 0.48, 0.46), ring(0.5, 0.5, 0.42, 0.14), heart(0.5, 0.46, 0.4)
    return Sketch("barycenter", corners)


def _porous() -> Sketch:
    walls = box(0.22, 0.47, 0.62, 0.55) + box(0.55, 0.2, 1, 0.28)
    return Sketch("flow", (disc(0.42, 0.8, 0.15), walls))


def _discs() -> Sketch:
    discs = disc(0.22, 0.76, 0.17), disc(0.6, 0.4, 0.36)
    return Sketch("images", discs, resolution=48)


def _colours() -> Sketch:
    return Sketch("colours", (lake(), sunset()))


def _two_by_three() -> Sketch:
    problem = CouplingProblem([0.5, 0.5], [0.4, 0.25, 0.35], [[1.0, 1.7, 3.0], [2.6, 2.0, 1.2]])
    return Sketch("given", given=problem)


PRESETS = {
    "discs": Preset("Discs", _discs, "Landing", matched(2.5)),
    "colours": Preset("Colours", _colours, settings=matched(15.0)),
    "shapes": Preset("Shapes", _shapes),
    "histograms": Preset("Histograms", _histograms),
    "points": Preset("Points", _points),
    "growth": Preset("Unbalanced", _growth, view="Interpolation"),
    "barycenter": Preset("Barycenter", _barycenter),
    "porous": Preset("Porous flow", _porous),
    "two-by-three": Preset("Geometry", _two_by_three, "Geometry", matched(4.0)),
}

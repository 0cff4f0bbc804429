"""The registry of the Couplings page's presets. The gallery, links and lessons all read it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from explorer.app.couplings.draft import Sketch
from explorer.app.workspace.parts import Preset, matched
from explorer.problems.coupling_presets import GROWTH_SOFTNESS, LAYERS, two_by_three
from explorer.problems.paintings import lake, sunset
from explorer.problems.shapes import box, clouds, disc


def _painted(kind: str, name: str, **fields: Any) -> Callable[[], Sketch]:
    return lambda: Sketch(kind, LAYERS[name](), **fields)


def _points() -> Sketch:
    return Sketch("points", tuple(np.c_[cloud, np.ones(len(cloud))] for cloud in clouds()))


def _porous() -> Sketch:
    walls = box(0.22, 0.47, 0.62, 0.55) + box(0.55, 0.2, 1, 0.28)
    return Sketch("flow", (disc(0.42, 0.8, 0.15), walls))


PRESETS = {
    "discs": Preset("Discs", _painted("images", "discs", resolution=48), "Landing", matched(2.5)),
    "colours": Preset(
        "Colours", lambda: Sketch("colours", (lake(), sunset())), settings=matched(15.0)
    ),
    "shapes": Preset("Shapes", _painted("images", "shapes")),
    "histograms": Preset("Histograms", _painted("histograms", "histograms")),
    "points": Preset("Points", _points),
    "growth": Preset(
        "Unbalanced",
        _painted("images", "growth", cost="wfr", unbalanced=GROWTH_SOFTNESS),
        "Interpolation",
    ),
    "barycenter": Preset("Barycenter", _painted("barycenter", "barycenter")),
    "porous": Preset("Porous flow", _porous),
    "two-by-three": Preset(
        "Geometry", lambda: Sketch("given", given=two_by_three()), "Geometry", matched(4.0)
    ),
}

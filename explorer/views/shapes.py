"""A barycenter among its shapes, and a density flowing between walls."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.views import colours
from explorer.views import picture as draw
from explorer.views.colours import Scale, packed
from explorer.views.coupling import CouplingViews, Looks
from explorer.views.images import panel_for, pixel_at
from explorer.views.panels import Panel, bounds_of, tinted
from explorer.views.picture import Key, Picture, number

_TINTS = (colours.SOURCE, colours.SINK, colours.CHOSEN, colours.FLOW, colours.ALARM)
_DENSITY = (colours.PAPER, *colours.MASS[1:])
TRIANGLE = np.array([[1.6, 0.7], [1.43, 0.4], [1.77, 0.4]])


def weights_at(point: Floats) -> Floats:
    """The point's barycentric coordinates in the triangle, or those of one near it."""
    weights = np.maximum(np.linalg.solve(np.r_[TRIANGLE.T, [[1, 1, 1]]], [*point, 1]), 0)
    return weights / weights.sum()


def _add_measure(picture: Picture, panel: Panel, mass: Floats, colour: str, most: float) -> None:
    if mass.ndim == 1:
        panel.bars(picture, mass / most, packed(colour, 0.8))
    else:
        picture.add("images", draw.image(tinted(mass, colour, most), panel.bounds))


class BarycenterViews(CouplingViews):
    names = ("Barycenter",)

    def __init__(self, measures: Sequence[Floats], weights: Floats) -> None:
        super().__init__(measures)
        self._weights = weights
        self._shape = measures[0].shape if measures[0].ndim == 2 else (1, 1)
        self._main = panel_for(self._shape, 0.36, 0, 1)

    def inputs(self, name: str, alone: bool) -> Sequence[Panel]:
        count = len(self.measures)
        pitch = 1.055 / max(count, 3)
        return [
            panel_for(self._shape, 0, 1.055 - pitch * (k + 1), pitch - 0.055)
            for k in range(count * (not alone))
        ]

    def _draw(
        self, name: str, looks: Looks | None, time: float, pointer: Floats | None, alone: bool
    ) -> Picture:
        panels, steered = self.inputs(name, alone), len(self.measures) == 3 and not alone
        picture = Picture(bounds_of(*panels, self._main, *[Panel(1.4, 0.4, 0.4, 0.3)] * steered))
        for k, (panel, mass) in enumerate(zip(panels, self.measures, strict=False)):
            panel.frame(picture, f"weight {self._weights[k]:.2f}")
            _add_measure(picture, panel, mass, _TINTS[k % len(_TINTS)], mass.max() or 1.0)
        self._main.frame(picture, "barycenter")
        if looks:
            mass, scale = (
                looks.state.barycenter,
                Scale(
                    "mass",
                    _DENSITY,
                    0,
                    1.25 * float(self._weights @ looks.state.problem.measures.max(axis=1)),
                ),
            )
            if mass.ndim == 1:
                _add_measure(picture, self._main, mass, colours.FLOW, max(scale.high, mass.max()))
            else:
                picture.add("images", draw.image(scale(mass), self._main.bounds))
                picture.bars.append(scale)
        if steered:
            picture.add(
                "areas", draw.area(TRIANGLE[:, 0], TRIANGLE[:, 1], packed(colours.GROUND, 0.4))
            )
            picture.add(
                "nodes", draw.points(TRIANGLE, 13, np.array([packed(tint) for tint in _TINTS[:3]]))
            )
            picture.add(
                "marks",
                draw.points(self._weights @ TRIANGLE, 17, colours.FLOW, colours.PAPER, "circle"),
            )
            picture.add(
                "texts",
                draw.texts(TRIANGLE[1:].mean(axis=0), ["drag the weights"], colours.MUTED, -22),
            )
        return picture

    def tip(self, name: str, state: Any, pointer: Floats, pixel: float, alone: bool) -> str:
        if state is None or state.barycenter.ndim != 2 or not self._main.holds(pointer):
            return ""
        return f"mass {number(state.barycenter[pixel_at(self._main, self._shape, pointer)])}"


class FlowingViews(CouplingViews):
    """Over the starting mass and the walls. A state shows the mass at the start of its time step."""

    names = ("Density",)

    def inputs(self, name: str, alone: bool) -> Sequence[Panel]:
        return [panel_for(self.measures[0].shape, 0, 0, 1)] * 2

    def _mass(self, state: Any) -> Floats:
        first = self.measures[0]
        return (
            first / (first.sum() or 1.0)
            if state is None
            else state.problem.mass.reshape(first.shape)
        )

    def _draw(
        self, name: str, looks: Looks | None, time: float, pointer: Floats | None, alone: bool
    ) -> Picture:
        panel, walls = self.inputs(name, alone)[0], self.measures[1]
        mass = self._mass(looks and looks.state)
        scale = Scale(
            "density", _DENSITY, 0, float(self._mass(None).max()) * mass.size * 0.8 or 1.0
        )
        picture = Picture(bounds_of(panel), bars=[scale], key=[Key("square", colours.INK, "wall")])
        panel.frame(picture)
        picture.add(
            "images",
            draw.image(
                np.where(walls > 0, packed(colours.INK), scale(mass * mass.size)), panel.bounds
            ),
        )
        return picture

    def tip(self, name: str, state: Any, pointer: Floats, pixel: float, alone: bool) -> str:
        panel, mass = self.inputs(name, alone)[0], self._mass(state)
        return (
            f"density {number(mass[pixel_at(panel, mass.shape, pointer)] * mass.size)}"
            if panel.holds(pointer)
            else ""
        )

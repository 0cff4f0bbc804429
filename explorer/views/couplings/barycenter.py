"""A barycenter among its shapes."""

from collections.abc import Sequence

import numpy as np

from explorer._arrays import Floats
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.panels import Panel, bounds_of, panel_for, pixel_at, tinted
from explorer.views.canvas.picture import Picture, number
from explorer.views.couplings.measures import Measures
from explorer.views.couplings.view import Frame

_TINTS = (colours.SOURCE, colours.SINK, colours.CHOSEN, colours.FLOW, colours.ALARM)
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


class Shapes(Measures):
    def __init__(self, masses: Sequence[Floats], weights: Floats) -> None:
        super().__init__(masses)
        self.weights = weights
        self.shape = masses[0].shape if masses[0].ndim == 2 else (1, 1)
        self.main = panel_for(self.shape, 0.36, 0, 1)


def inputs(shapes: Shapes, alone: bool) -> Sequence[Panel]:
    count = 0 if alone else len(shapes.masses)
    pitch = 1.055 / max(count, 3)
    return [
        panel_for(shapes.shape, 0, 1.055 - pitch * (k + 1), pitch - 0.055) for k in range(count)
    ]


def among_shapes(shapes: Shapes, frame: Frame) -> Picture:
    steered, main = len(frame.inputs) == 3, shapes.main
    picture = Picture(bounds_of(*frame.inputs, main, *[Panel(1.4, 0.4, 0.4, 0.3)] * steered))
    for k, (panel, mass) in enumerate(zip(frame.inputs, shapes.masses, strict=False)):
        panel.frame(picture, f"weight {shapes.weights[k]:.2f}")
        _add_measure(picture, panel, mass, _TINTS[k % len(_TINTS)], mass.max() or 1.0)
    main.frame(picture, "barycenter")
    if frame.readout:
        state = frame.readout.state
        top = 1.25 * float(shapes.weights @ state.problem.measures.max(axis=1))
        if state.barycenter.ndim == 1:
            _add_measure(
                picture, main, state.barycenter, colours.FLOW, max(top, state.barycenter.max())
            )
        else:
            scale = Scale("mass", colours.DENSITY, 0, top)
            picture.add("images", draw.image(scale(state.barycenter), main.bounds))
            picture.bars.append(scale)
    if steered:
        _add_triangle(picture, shapes.weights)
    return picture


def about_pixel(shapes: Shapes, frame: Frame, point: Floats) -> str:
    mass = frame.readout.state.barycenter if frame.readout else None
    if mass is None or mass.ndim != 2 or not shapes.main.holds(point):
        return ""
    return f"mass {number(mass[pixel_at(shapes.main, shapes.shape, point)])}"


def _add_triangle(picture: Picture, weights: Floats) -> None:
    corners = np.array([packed(tint) for tint in _TINTS[:3]])
    picture.add("areas", draw.area(TRIANGLE[:, 0], TRIANGLE[:, 1], packed(colours.GROUND, 0.4)))
    picture.add("nodes", draw.points(TRIANGLE, 13, corners))
    picture.add("marks", draw.points(weights @ TRIANGLE, 17, colours.FLOW, colours.PAPER, "circle"))
    picture.handles.append(tuple((weights @ TRIANGLE).tolist()))
    picture.add("texts", draw.texts(TRIANGLE[1:].mean(axis=0), ["the weights"], colours.MUTED, -22))

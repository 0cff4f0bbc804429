"""A density flowing between walls. A state shows the mass at the start of its time step."""

from collections.abc import Sequence

import numpy as np

from explorer._arrays import Floats
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.panels import Panel, bounds_of, panel_for, pixel_at
from explorer.views.canvas.picture import Key, Picture, number
from explorer.views.couplings.measures import Measures
from explorer.views.couplings.readout import Readout
from explorer.views.couplings.view import Frame


class Medium(Measures):
    """Its two arrays are the starting mass and the walls."""

    @property
    def start(self) -> Floats:
        return self.masses[0] / (self.masses[0].sum() or 1.0)

    def mass(self, readout: Readout | None) -> Floats:
        return readout.state.problem.mass.reshape(self.masses[0].shape) if readout else self.start


def inputs(medium: Medium, alone: bool) -> Sequence[Panel]:
    """Mass and walls are painted in the same panel."""
    return [panel_for(medium.masses[0].shape, 0, 0, 1)] * 2


def density(medium: Medium, frame: Frame) -> Picture:
    panel, walls, mass = frame.inputs[0], medium.masses[1], medium.mass(frame.readout)
    scale = Scale("density", colours.DENSITY, 0, float(medium.start.max()) * mass.size * 0.8 or 1.0)
    picture = Picture(bounds_of(panel), bars=[scale], key=[Key("square", colours.INK, "wall")])
    panel.frame(picture)
    shades = np.where(walls > 0, packed(colours.INK), scale(mass * mass.size))
    picture.add("images", draw.image(shades, panel.bounds))
    return picture


def about_pixel(medium: Medium, frame: Frame, point: Floats) -> str:
    panel, mass = frame.inputs[0], medium.mass(frame.readout)
    if not panel.holds(point):
        return ""
    return f"density {number(mass[pixel_at(panel, mass.shape, point)] * mass.size)}"

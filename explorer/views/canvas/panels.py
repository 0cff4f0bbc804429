"""Rectangles within one picture, each with its own unit square of coordinates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from explorer._arrays import Floats
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Bounds, Picture


@dataclass(frozen=True)
class Panel:
    left: float
    bottom: float
    width: float
    height: float

    @property
    def bounds(self) -> Bounds:
        return self.left, self.bottom, self.left + self.width, self.bottom + self.height

    def place(self, unit: ArrayLike) -> Floats:
        return np.asarray(unit) * [self.width, self.height] + [self.left, self.bottom]

    def unit(self, point: Floats) -> Floats:
        return (point - [self.left, self.bottom]) / [self.width, self.height]

    def holds(self, point: Floats, margin: float = 0.0) -> bool:
        return bool((np.abs(self.unit(point) - 0.5) < 0.5 + margin).all())

    def frame(self, picture: Picture, caption: str = "", colour: str = colours.MUTED) -> None:
        corners = self.place([[0, 0], [1, 0], [1, 1], [0, 1]])
        picture.add("ground", draw.hairlines(corners, np.roll(corners, 1, axis=0)))
        if caption:
            picture.add("texts", draw.texts(self.place([0.5, 1]), [caption], colour, 10))

    def bars(self, picture: Picture, heights: Floats, colour: np.uint32, base: float = 0.0) -> None:
        """A histogram, with `heights` as shares of the panel's."""
        along = np.repeat(np.linspace(0, 1, len(heights) + 1), 2)
        x, y = self.place(np.c_[along, np.clip(base + np.r_[0, np.repeat(heights, 2), 0], 0, 1)]).T
        picture.add("areas", draw.area(x, y, colour))

    def curve(self, picture: Picture, heights: Floats, colour: str) -> None:
        line = self.place(
            np.c_[(np.arange(len(heights)) + 0.5) / len(heights), np.clip(heights, 0, 1)]
        )
        picture.add("lines", draw.segments(line[:-1], line[1:], colour, 2))


def panel_for(shape: tuple[int, ...], left: float, bottom: float, side: float) -> Panel:
    """For an image, as large as fits in the middle of a square."""
    height, width = side * np.array(shape) / max(shape)
    return Panel(left + (side - width) / 2, bottom + (side - height) / 2, width, height)


def pixel_at(panel: Panel, shape: tuple[int, ...], point: Floats) -> tuple[int, int]:
    across, up = panel.unit(point)
    return int((1 - up) * shape[0]), int(across * shape[1])


def bounds_of(*panels: Panel) -> Bounds:
    """With room above for captions."""
    left, bottom, right, top = np.array([panel.bounds for panel in panels]).T
    return left.min() - 0.005, bottom.min() - 0.005, right.max() + 0.005, top.max() + 0.03


def tinted(
    values: Floats, colour: str, most: float | None = None, opacity: float = 1.0
) -> np.ndarray:
    """One colour, as opaque as the values are large."""
    share = np.clip(values / (most or values.max(initial=0) or 1.0), 0, 1)
    return colours.packed(colour, 0) + (255 * opacity * share).astype(np.uint32)

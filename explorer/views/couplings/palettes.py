"""Colour transfer: one picture in the colours of another."""

import io
from functools import cached_property
from typing import Any

import numpy as np
from PIL import Image

from explorer._arrays import Floats
from explorer.analysis.recolouring import Recolouring, recoloured_pixels
from explorer.solvers.state import State
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.panels import Panel, bounds_of
from explorer.views.canvas.picture import Picture
from explorer.views.couplings.clouds import Clouds
from explorer.views.couplings.view import Frame

# A picture is drawn with at most this many pixels each way.
_SIDE = 400


class Palettes(Clouds):
    """Clouds of colours, which come from two pictures. They are seen along the cube's grey diagonal."""

    def __init__(self, problem: Any) -> None:
        super().__init__(
            [_chroma(problem._ground.x), _chroma(problem._ground.y)], [problem.a, problem.b]
        )
        self.problem = problem
        self.pictures = [
            np.asarray(Image.fromarray(pixels).reduce(-(-max(pixels.shape) // _SIDE)))
            for pixels in problem._pictures
        ]

    @cached_property
    def recolouring(self) -> Recolouring:
        return Recolouring(self.pictures[0], self.problem._ground.x)


def transfer(palettes: Palettes, frame: Frame) -> Picture:
    """The two pictures stand beside the outcome, or in a narrow pane under it."""
    source, target = palettes.pictures
    if frame.alone:
        main, small = (
            _fitted(source, 0, 0.33, 1),
            [_fitted(source, 0, 0, 0.33), _fitted(target, 0.67, 0, 0.33)],
        )
    else:
        main, small = (
            _fitted(source, 0.5, 0, 1),
            [_fitted(source, 0, 0.43, 0.42), _fitted(target, 0, 0, 0.42)],
        )
    picture = Picture(bounds_of(main, *small))
    for panel, pixels, caption in zip(
        small, (source, target), ("source", "colours of"), strict=True
    ):
        panel.frame(picture, caption)
        picture.add("images", draw.image(colours.opaque(pixels), panel.bounds))
    if frame.readout is None:
        main.frame(picture)
        return picture
    state, ground = frame.readout.state, palettes.problem._ground
    picture.add(
        "images", draw.image(colours.opaque(255 * palettes.recolouring(state)), main.bounds)
    )
    spread = _spread(ground.x + state.displacement, palettes.problem.a)
    if wanted := _spread(ground.y, palettes.problem.b):
        main.frame(
            picture, f"{100 * spread / wanted:.0f}% of the target's spread of colour", colours.INK
        )
    return picture


def recoloured_png(state: State) -> bytes:
    """The source in the target's colours, at its full size."""
    file = io.BytesIO()
    Image.fromarray(recoloured_pixels(state)).save(file, "PNG", compress_level=3)
    return file.getvalue()


def _chroma(points: Floats) -> Floats:
    """Red against blue, and green against both."""
    return points @ np.array([[1, 0, -1], [-1, 2, -1]]).T / np.sqrt([2, 6])


def _fitted(pixels: np.ndarray, left: float, bottom: float, width: float) -> Panel:
    """As large as fits in the middle of a box of 4 by 3."""
    rows, columns = pixels.shape[:2]
    unit = width / max(columns, rows / 0.75)
    return Panel(
        left + (width - unit * columns) / 2,
        bottom + (0.75 * width - unit * rows) / 2,
        unit * columns,
        unit * rows,
    )


def _spread(points: Floats, mass: Floats) -> float:
    """The root of the mean squared distance from the mean."""
    return float(np.sqrt(mass @ np.square(points - mass @ points).sum(axis=1)))

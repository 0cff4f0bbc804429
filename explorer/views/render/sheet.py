"""Pictures laid out on a page with their legend and a caption, for export."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Key, Picture, number

_HEIGHT, _FOOT, _MARGIN = 600, 76, 28
# About the width of a letter, in pixels.
_LETTER = 6.4


class Paper:
    """Fits a picture's bounds into a box of pixels, whose y runs down. To `stretch` is to fill it."""

    def __init__(
        self,
        picture: Picture,
        width: float,
        height: float,
        x: float = 0,
        y: float = 0,
        stretch: bool = False,
    ) -> None:
        left, bottom, right, top = picture.bounds
        scales = width / (right - left), height / (top - bottom)
        self.scale, self.y_scale = scales if stretch else (min(scales),) * 2
        self._x = x + width / 2 - self.scale * (left + right) / 2
        self._y = y + height / 2 + self.y_scale * (bottom + top) / 2

    def __call__(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
        return np.stack([self._x + self.scale * x, self._y - self.y_scale * y], axis=-1)


def corners(marker: str, size: float, angle: float) -> np.ndarray:
    """A square's or a triangle's corners about its centre, on the page."""
    count, radius = (4, size / 2**0.5) if marker == "square" else (3, size / 3**0.5)
    turns = angle + (np.arange(count) + 0.5 * (count == 4)) * 2 * np.pi / count
    return -radius * np.c_[np.sin(turns), np.cos(turns)]


def pieces(line: np.ndarray) -> list[np.ndarray]:
    """The parts of a line between its NaNs."""
    whole = np.r_[False, np.isfinite(line).all(axis=1), False]
    ends = np.flatnonzero(np.diff(whole)).reshape(-1, 2)
    return [line[start:end] for start, end in ends if end - start > 1]


class Sheet:
    def __init__(self, pictures: Sequence[Picture], caption: str) -> None:
        pane, tall = (900, _HEIGHT) if len(pictures) == 1 else (480, 420)
        self.width, self.height = pane * len(pictures), tall + _FOOT
        self.parts = [
            (
                p,
                Paper(
                    p, pane - 2 * _MARGIN, tall - 2 * _MARGIN - 10, k * pane + _MARGIN, _MARGIN + 10
                ),
            )
            for k, p in enumerate(pictures)
        ]
        notes = Picture((0, 0, self.width, self.height))
        for k, picture in enumerate(pictures):
            notes.add(
                "texts",
                draw.texts(
                    [(k + 0.5) * pane, self.height - 16], [picture.title.replace("\n", ": ")]
                ),
            )
        notes.add("texts", draw.texts([self.width / 2, 22], [caption[: int(self.width / _LETTER)]]))
        self._legend(notes, pictures)
        self.parts.append((notes, Paper(notes, self.width, self.height)))

    def _legend(self, notes: Picture, pictures: Sequence[Picture]) -> None:
        keys = list(dict.fromkeys(key for picture in pictures for key in picture.key))
        bars = {
            f"{b.title} {'≤ ' * b.log}{number(b.low)} to {number(b.high)}{', logarithmic' * b.log}": b
            for picture in pictures
            for b in picture.bars
        }
        entries = [(key, 22) for key in keys] + [(Key("bar", "", text), 70) for text in bars]
        x, y = (
            (self.width - sum(room + 18 + _LETTER * len(key.text) for key, room in entries)) / 2,
            _FOOT - 22,
        )
        for key, room in entries:
            if key.shape == "bar":
                notes.add(
                    "images",
                    draw.image(bars[key.text].table[None], (x, y - 5, x + room - 4, y + 5)),
                )
            elif key.shape in ("line", "thin", "dashed"):
                for start, end in (
                    ((0, 4), (8, 12), (16, 18)) if key.shape == "dashed" else ((0, 16),)
                ):
                    notes.add(
                        "lines",
                        draw.segments(
                            [x + start, y],
                            [x + end, y],
                            key.colour,
                            6 if key.shape == "line" else 1.5,
                        ),
                    )
            else:
                fill = colours.CLEAR if key.shape == "ring" else key.colour
                notes.add(
                    "marks",
                    draw.points(
                        [x + 10, y], 10, fill, key.colour, key.shape.replace("ring", "circle")
                    ),
                )
            notes.add(
                "texts",
                draw.texts([x + room + _LETTER * len(key.text) / 2, y], [key.text], colours.MUTED),
            )
            x += room + 18 + _LETTER * len(key.text)

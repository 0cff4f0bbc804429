"""What goes under Matplotlib axes: the keys, the colour bars and a caption. Lengths are in points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2D, ScaledTranslation, Transform

from explorer.views.canvas import colours
from explorer.views.canvas.colours import Scale
from explorer.views.canvas.picture import Key, Picture, number
from explorer.views.render.artists import rgba, set_ticks
from explorer.views.render.lettering import LEADING, Lettering, printable

# In sizes of the font: a key's sample, the room after it, and the gaps between columns and between rows.
_SAMPLE, _AFTER, _COLUMN_GAP, _ROW_GAP = 1.3, 0.4, 1.1, 0.25
# The same for a colour bar: its thickness, its height with its numbers, and its least and greatest lengths.
_THICK, _BAR_ROW, _SHORTEST, _LONGEST = 0.7, 2.6, 6.5, 16.0
# So many shades look smooth, and each is a shape in a PDF.
_SHADES = 64
# Those of a power of ten that a logarithmic bar may mark, the fullest first.
_MULTIPLES = (1, 2, 3, 5, 7), (1, 2, 5), (1, 3)
_MARKERS = {"circle": "o", "ring": "o", "square": "s", "triangle": "^"}
_STROKES = {"line": 4.0, "thin": 1.8}


class Foot:
    """Of some pictures, no wider than `width`. It knows its `height` before it is drawn."""

    def __init__(
        self, pictures: Sequence[Picture], caption: str, width: float, letters: Lettering
    ) -> None:
        em, self._letters = letters.size, letters
        keys = dict.fromkeys(key for picture in pictures for key in picture.key)
        # A remark is a key with no sample. It is set as a line of its own.
        self._keys = [key for key in keys if key.colour != colours.CLEAR]
        remarks = [key.text for key in keys if key.colour == colours.CLEAR]
        self._labels = [
            letters.wrapped(key.text, width - (_SAMPLE + _AFTER) * em) for key in self._keys
        ]
        self._rows = _rows([self._room(label) for label in self._labels], width, _COLUMN_GAP * em)
        self._bars = list(dict.fromkeys(bar for picture in pictures for bar in picture.bars))
        self._bar_rows = _rows(
            [sum(self._beside(bar)) + _SHORTEST * em for bar in self._bars], width, 0.0
        )
        self._caption = letters.wrapped("\n".join(filter(None, [*remarks, caption])), width)
        self._width, self.entries = width, (self._keys, self._bars)
        parts = (
            sum(map(self._row_height, self._rows)),
            _BAR_ROW * em * len(self._bar_rows),
            letters.height(self._caption) + 0.3 * em * bool(self._caption and self._bars),
        )
        self.height = sum(parts) + 0.4 * em * any(parts)

    def draw(self, ax: Axes, origin: Transform) -> list[Any]:
        """The keys and the bars. `origin` takes points from the middle of its top edge."""
        em, y, drawn = self._letters.size, -0.4 * self._letters.size, []
        for row in self._rows:
            drawn.append(self._draw_keys(ax, origin, row, y))
            y -= self._row_height(row)
        # Bars that stand above each other are in line.
        peers = self._bars if len(self._bar_rows) == len(self._bars) else []
        for row in self._bar_rows:
            bars = [self._bars[k] for k in row]
            rooms = np.array([np.max(list(map(self._beside, [bar, *peers])), 0) for bar in bars])
            length = float(np.clip((self._width - rooms.sum()) / len(bars), em, _LONGEST * em))
            x = -(rooms.sum() + length * len(bars)) / 2
            for bar, (before, after) in zip(bars, rooms, strict=True):
                box = (x + before, y - (_THICK + 0.3) * em, length, _THICK * em)
                drawn.append(ax.inset_axes(box, transform=origin))
                self._draw_bar(drawn[-1], bar, length)
                x += before + length + after
            y -= _BAR_ROW * em
        return drawn

    def draw_caption(self, ax: Axes, origin: Transform) -> list[Any]:
        y = self._letters.height(self._caption) - self.height - 0.15 * self._letters.size
        style = self._letters.style(ha="center", va="top", in_layout=False)
        return [ax.text(0, y, self._caption, transform=origin, **style)] if self._caption else []

    def _room(self, label: str) -> float:
        return self._letters.width(label) + (_SAMPLE + _AFTER) * self._letters.size

    def _row_height(self, row: Sequence[int]) -> float:
        tallest = max(self._letters.height(self._labels[k] or " ") for k in row)
        return tallest + (_ROW_GAP + 1.1 - LEADING) * self._letters.size

    def _beside(self, bar: Scale) -> tuple[float, float]:
        """The room for its title, and for the half of a number that may reach past its end."""
        width, em = self._letters.width, self._letters.size
        return width(printable(bar.title)) + 0.8 * em, width(number(bar.high)) / 2 + 0.3 * em

    def _draw_keys(self, ax: Axes, origin: Transform, row: Sequence[int], y: float) -> Any:
        legend = Legend(
            ax,
            [self._sample(self._keys[k]) for k in row],
            ["key"] * len(row),  # Matplotlib leaves out a label that starts with an underscore.
            loc="upper center",
            bbox_to_anchor=(0, y),
            bbox_transform=origin,
            ncols=len(row),
            prop=self._letters.font,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            handlelength=_SAMPLE,
            handletextpad=_AFTER,
            columnspacing=_COLUMN_GAP,
            numpoints=1,
            markerscale=1,
        )
        for text, k in zip(legend.get_texts(), row, strict=True):
            text.set(text=self._labels[k], **self._letters.style())
        ax.add_artist(legend).set(clip_on=False, in_layout=False)
        return legend

    def _sample(self, key: Key) -> Line2D:
        pixel = self._letters.pixel
        if key.shape in _MARKERS:
            return Line2D(
                [],
                [],
                linestyle="none",
                marker=_MARKERS[key.shape],
                markersize=9 * pixel,
                markerfacecolor="none" if key.shape == "ring" else key.colour,
                markeredgecolor=key.colour,
                markeredgewidth=1.3 * pixel * (key.shape == "ring"),
            )
        if key.shape == "rule":
            return Line2D([], [], ls="none", marker="|", ms=11 * pixel, mew=pixel, c=key.colour)
        return Line2D(
            [],
            [],
            color=key.colour,
            linewidth=_STROKES.get(key.shape, 1.2) * pixel,
            linestyle=(0, (2.5, 2)) if key.shape == "dashed" else "solid",
            solid_capstyle="butt",
        )

    def _draw_bar(self, ax: Axes, bar: Scale, length: float) -> None:
        letters, high = self._letters, bar.high if bar.high > bar.low else bar.low + 1
        shades = ListedColormap(rgba(bar.table[np.linspace(0, 255, _SHADES).astype(int)]))
        norm = (LogNorm if bar.log else Normalize)(bar.low, high)
        drawn: Any = Colorbar(ax, ScalarMappable(norm, shades), orientation="horizontal")
        drawn.solids.set(rasterized=False, edgecolor="face", linewidth=0.8)
        drawn.outline.set(edgecolor=colours.GROUND, linewidth=0.5 * letters.pixel)
        drawn.minorticks_off()
        ax.grid(False)
        ax.xaxis.set_ticks(*_ticks(bar, length, letters))
        set_ticks(ax, letters)
        style = letters.style(ha="right", va="center_baseline")
        ax.text(
            -0.5 * letters.size / length, 0.5, printable(bar.title), transform=ax.transAxes, **style
        )
        ax.set_in_layout(False)


def _rows(widths: Sequence[float], room: float, gap: float) -> list[list[int]]:
    """The entries of each row, filled in turn."""
    rows: list[list[int]] = []
    for k, width in enumerate(widths):
        if rows and sum(widths[j] + gap for j in rows[-1]) + width <= room:
            rows[-1].append(k)
        else:
            rows.append([k])
    return rows


def _ticks(bar: Scale, length: float, letters: Lettering) -> tuple[list[float], list[str]]:
    """As many round numbers as have room, or else the two ends."""
    choices: list[Any]
    if bar.log:
        powers = 10.0 ** np.arange(np.ceil(np.log10(bar.high)), np.log10(bar.low) - 1, -1)
        choices = [np.outer(powers, each).ravel() for each in _MULTIPLES]
        powers = powers[powers <= bar.high * (1 + 1e-9)]
        choices += [powers[::step] for step in range(1, len(powers))]
    else:
        choices = [
            ticker.MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(bar.low, bar.high)
            for count in (6, 5, 4, 3, 2)
        ]
    slack = 1e-9 * (bar.low if bar.log else bar.high - bar.low)
    for choice in choices:
        values = np.sort(choice[(choice >= bar.low - slack) & (choice <= bar.high + slack)])
        labels = [number(value, 4) for value in values]
        if bar.log and np.allclose(values[:1] * 10**colours.DECADES, [bar.high], atol=0) and labels:
            labels[0] = f"≤{labels[0]}"  # The scale stops there, and the amounts may not.
        widths = np.array(list(map(letters.width, labels)))
        gaps = np.diff(bar.share(values)) * length - (widths[1:] + widths[:-1]) / 2
        if len(set(labels)) == len(labels) > 1 and gaps.min() > 0.6 * letters.size:
            return values.tolist(), labels
    return [bar.low, bar.high], [number(bar.low), number(bar.high)]


def under(left: Axes, right: Axes, drop: float) -> Transform:
    """From points to the display, starting `drop` below the middle of a row of axes. It follows them."""
    halves: Any = (ax.transAxes + Affine2D().scale(0.5) for ax in (left, right))
    first, last = halves
    return (
        Affine2D().translate(0, -drop).scale(1 / 72)
        + left.figure.dpi_scale_trans
        + ScaledTranslation(0, 0, first)
        + ScaledTranslation(1, 0, last)
    )


def spacer(ax: Axes, depth: float) -> Rectangle:
    """Claims room under the axes from Matplotlib's layouts, which cannot share a legend among several."""
    blank = Rectangle((0, -depth), 1, depth, transform=under(ax, ax, 0), fill=False, linewidth=0)
    ax.add_artist(blank).set(clip_on=False)
    return blank

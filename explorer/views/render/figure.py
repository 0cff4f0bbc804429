"""Sheets laid out in Matplotlib: on a figure of their own, or in a user's axes. Lengths are in points."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubplotParams
from matplotlib.layout_engine import ConstrainedLayoutEngine, LayoutEngine, TightLayoutEngine
from matplotlib.transforms import Bbox, BboxBase

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.views.canvas import colours
from explorer.views.canvas.picture import Bounds, Chart, Picture
from explorer.views.render.artists import add_layers, set_axes
from explorer.views.render.legend import Foot, spacer, under
from explorer.views.render.lettering import Lettering, printable, sans_serif
from explorer.views.render.sheet import LEAST_PANE, TRIM, Sheet

# In sizes of the font: round each axes, under a title, and under a chart for its numbers and their name.
_PAD, _UNDER_TITLE, _UNDER_CHART = 0.3, 0.45, 2.9
# In the same: the least room for a picture, and more than any title and legend take.
_LEAST_ROOM, _AMPLE = 1.5, 60
# Without a height, a chart is this share of its width.
_CHART_ASPECT = 0.58
# A picture gets at least this share of the height of a user's axes, whatever its legend needs.
_LEAST_SHARE = 0.3


def frames_of(sheets: Sequence[Sheet]) -> Iterator[tuple[Figure, Sheet]]:
    """One figure, with each sheet on it in turn. It has room for them all, so that they hold still."""
    sheet = sheets[-1]
    letters, (rows, columns) = Lettering(sheet.font_size, sans_serif()), sheet.grid
    pad, (width, height) = _PAD * letters.size / 72, sheet.size or (None, None)
    width = width or columns * (letters.pixel * (sheet.pane[0] - TRIM) / 72 + 2 * pad)
    figure = Figure(
        (width, rows * (width + _AMPLE * letters.size / 72)),
        dpi=144,
        facecolor=colours.PAPER,
        layout=ConstrainedLayoutEngine(h_pad=pad, w_pad=pad, hspace=0, wspace=0.04),
    )
    FigureCanvasAgg(figure)
    cells = figure.subplots(rows, columns, squeeze=False).ravel().tolist()
    for ax in cells:
        ax.set_facecolor(colours.PAPER)
        ax.grid(False)
    for ax in cells[len(sheet.pictures) :]:
        ax.set_axis_off()
    page = _Page(cells, sheets, letters)
    page.fit_figure(rows, height)
    figure.set_layout_engine("none")
    for each in page.sheets:
        page.draw(each)
        yield figure, each


def draw_into(axes: list[Axes], sheet: Sheet) -> None:
    if len(axes) != len(sheet.pictures):
        raise InputError(
            f"ax must have one axes for each picture: {len(sheet.pictures)}, not {len(axes)}."
        )
    if sheet.size:
        figure, (width, height) = _figure(axes[0]), sheet.size
        height = height or width * figure.get_figheight() / figure.get_figwidth()
        figure.set_size_inches(width, height)
    page = _Page(axes, [sheet], Lettering(sheet.font_size))
    page.fit_axes()
    page.draw(page.sheets[0])


def axes_in(ax: Any) -> list[Axes]:
    """From whatever `subplots` or `subplot_mosaic` returns."""
    axes = list(ax.values()) if isinstance(ax, dict) else np.ravel(np.array(ax, object)).tolist()
    if not axes or not all(isinstance(each, Axes) for each in axes):
        raise InputError(f"ax must be Matplotlib axes or a list of them, not {type(ax).__name__}.")
    if len({_figure(each) for each in axes}) > 1:
        raise InputError("The axes in ax must be of one figure.")
    return axes


def _figure(ax: Axes) -> Any:
    return ax.figure.figure  # The first may be a subfigure.


def _engine_for(axes: list[Axes]) -> LayoutEngine | None:
    """The figure's own. If it has only these axes and its margins are not set, a tight one."""
    figure = _figure(axes[0])
    if not all(ax.get_subplotspec() for ax in axes):
        return None
    if isinstance(
        engine := figure.get_layout_engine(), (ConstrainedLayoutEngine, TightLayoutEngine)
    ):
        return engine
    untouched = vars(figure.subplotpars) == vars(SubplotParams())
    alone = set(figure.axes) == set(axes) and not figure.subfigs
    return TightLayoutEngine(pad=_PAD) if untouched and alone else None


class _Lifted:
    """Raises the bottom of axes within their place, wherever a later `tight_layout` may put that."""

    def __init__(self, ax: Axes, lift: float) -> None:
        self.get_subplotspec, self._shift = ax.get_subplotspec, np.array([[0, lift], [0, 0]])

    def __call__(self, ax: Any, renderer: Any) -> Bbox:
        return Bbox(ax.get_position(original=True).get_points() + self._shift)


class _Page:
    """Pictures share one legend, under their lowest axes. A chart has its own."""

    def __init__(self, axes: list[Axes], sheets: Sequence[Sheet], letters: Lettering) -> None:
        self.sheets, self._axes, self._letters = list(sheets), axes, letters
        pictures, title = sheets[-1].pictures, sheets[-1].title
        self._figure, self._charts = _figure(axes[0]), isinstance(pictures[0], Chart)
        self._groups = [[ax] for ax in axes[: len(pictures)]] if self._charts else [axes]
        self._drop = _UNDER_CHART * letters.size * self._charts
        self._engine = _engine_for(axes)
        self._spacers: list[Any] = []
        self._drawn: list[Any] = []
        self._legends: dict[Axes, tuple[Any, list[Any]]] = {}
        self._limits: dict[Bounds, Bounds] = {}
        for ax, picture in zip(axes, pictures, strict=False):
            ax.set_aspect("auto")
            if isinstance(picture, Chart):
                set_axes(ax, picture, letters)
            else:
                ax.set_axis_off()
        if title:
            host = axes[0].figure
            title = letters.wrapped(title, self._size(host.bbox)[0] - letters.size)
            host.suptitle(title, **letters.style())
        self._arrange()

    def fit_axes(self) -> None:
        """The pictures depend on the room that the legend leaves, and the legend on the pictures."""
        for _ in range(2):
            self._make_room()
            self._redraw(self._room())
        self._make_room()

    def fit_figure(self, rows: int, height: float | None) -> None:
        """The figure starts too tall. It gets this height in inches, or else what its pictures need."""
        figure, letters, pane = self._figure, self._letters, self.sheets[-1].pane
        for last in (False, False, True):
            self._make_room()
            width, now = self._room()
            tall = (
                now + 72 * (height - figure.get_figheight()) / rows
                if height
                else width * pane[1] / pane[0]
            )
            if min(width, tall) < _LEAST_ROOM * letters.size:
                raise InputError(
                    "At that size there is no room for the picture beside its title and legend. "
                    "Give a larger size or a smaller font_size."
                )
            if last or not self._redraw(np.array([width, tall])):
                break
        if not height:
            fits = (
                self._fitted(p.bounds, np.array([width, tall]))[1] for p in self.sheets[-1].pictures
            )
            tall = _CHART_ASPECT * width if self._charts else max(fits)
        figure.set_figheight(height or round(figure.get_figheight() + rows * (tall - now) / 72, 2))
        self._arrange()

    def draw(self, sheet: Sheet) -> None:
        """In place of the one before. A legend is slow to make, and so is kept if it is the same."""
        while self._drawn:
            self._drawn.pop().remove()
        self._set_titles(sheet)
        room = self._room()
        for group, foot in zip(self._groups, self._feet(sheet), strict=True):
            left, right = _lowest(group)
            origin = under(left, right, self._drop)
            entries, artists = self._legends.get(left, (None, []))
            if foot.entries != entries:
                for artist in artists:
                    artist.remove()
                self._legends[left] = foot.entries, foot.draw(left, origin)
            self._drawn += foot.draw_caption(left, origin)
        for ax, picture in zip(self._axes, sheet.pictures, strict=False):
            if not self._charts:
                if picture.bounds not in self._limits:
                    self._limits[picture.bounds] = self._fitted(picture.bounds, room)[0]
                limits = self._limits[picture.bounds]
                ax.set(xlim=limits[::2], ylim=limits[1::2])
                ax.set_aspect("equal", "box")
            self._drawn += add_layers(ax, picture, self._letters)

    def _size(self, box: BboxBase) -> Floats:
        return box.size * 72 / self._figure.dpi

    def _room(self) -> Floats:
        return np.min([self._size(ax.bbox) for ax in self._axes], axis=0)

    def _redraw(self, room: Floats) -> bool:
        """Whether they have changed."""
        sheet = self.sheets[-1]
        width, height = np.maximum(room / self._letters.pixel + TRIM, LEAST_PANE).tolist()
        if not sheet.redraw or np.allclose((width, height), sheet.pane, rtol=0, atol=2):
            return False
        self.sheets[-1] = replace(
            sheet, pictures=sheet.redraw((width, height)), pane=(width, height)
        )
        return True

    def _feet(self, sheet: Sheet) -> list[Foot]:
        feet = []
        for k, group in enumerate(self._groups):
            width = self._size(Bbox.union([ax.bbox for ax in _lowest(group)]))[0]
            own = sheet.pictures[k : k + 1] if self._charts else sheet.pictures
            feet.append(Foot(own, sheet.caption, width, self._letters))
        return feet

    def _set_titles(self, sheet: Sheet) -> None:
        letters = self._letters
        for ax, picture in zip(self._axes, sheet.pictures, strict=False):
            if picture.title:
                title = letters.wrapped(picture.title, self._size(ax.bbox)[0])
                ax.set_title(title, y=1, pad=_UNDER_TITLE * letters.size, **letters.style())

    def _make_room(self) -> None:
        self._set_titles(self.sheets[-1])
        for old in self._spacers:
            old.remove()
        heights = np.max([[foot.height for foot in self._feet(each)] for each in self.sheets], 0)
        self._spacers = [
            spacer(_lowest(group)[0], self._drop + height)
            for group, height in zip(self._groups, heights, strict=True)
        ]
        if not self._arrange():
            for group, height in zip(self._groups, heights, strict=True):
                self._squeeze(group, height)

    def _arrange(self) -> bool:
        """Whether a layout places these axes, which it has then done."""
        if self._engine:
            self._engine.execute(self._figure)
        return self._engine is not None

    def _squeeze(self, group: list[Axes], height: float) -> None:
        """Take the legend's room from the axes, as a colour bar does, but for what is free below them."""
        left = _lowest(group)[0]
        cell, points = left.get_position(original=True), self._size(left.figure.bbox)[1]
        others = (ax.get_position(original=True) for ax in left.figure.axes if ax not in group)
        free = self._drop if any(box.y1 <= cell.y0 for box in others) else cell.y0 * points - 1
        lift = np.clip(self._drop + height - free, 0, (1 - _LEAST_SHARE) * cell.height * points)
        for ax in group:
            ax.set_axes_locator(locator := _Lifted(ax, lift / points))
            ax.apply_aspect(locator(ax, None))

    def _fitted(self, bounds: Bounds, size: Floats) -> tuple[Bounds, float]:
        alike = [p for sheet in self.sheets for p in sheet.pictures if p.bounds == bounds]
        return _fitted(alike, size, self._letters)


def _lowest(axes: Sequence[Axes]) -> tuple[Axes, Axes]:
    """The two ends of their lowest row."""
    boxes = {ax: ax.get_position(original=True) for ax in axes}
    bottom = min(box.y0 for box in boxes.values())
    row = sorted((ax for ax in axes if boxes[ax].y0 < bottom + 1e-3), key=lambda ax: boxes[ax].x0)
    return row[0], row[-1]


def _fitted(pictures: Sequence[Picture], size: Floats, letters: Lettering) -> tuple[Bounds, float]:
    """The limits at which axes of this size hold all of these, with their marks and words.

    And how much of their height that takes.
    """
    bounds, pixel = np.reshape(pictures[0].bounds, (2, 2)).astype(float), letters.pixel
    places, shifts, reaches = [bounds], [np.zeros((2, 2))], [np.full((2, 2), 2 * pixel)]
    for c in (columns for picture in pictures for columns in picture.layers.values()):
        if "size" in c:
            lift, reach = 0 * c["size"], np.outer(0.6 * pixel * c["size"], [1, 1])
        elif "text" in c:
            widths = np.array([letters.width(printable(text)) for text in c["text"]])
            lift, reach = -pixel * c["lift"], np.c_[widths / 2, 0 * widths + 0.65 * letters.size]
        else:
            continue
        # What has strayed far from the bounds is cut off, as it is on screen.
        place = np.c_[c["x"], c["y"]]
        near = (np.abs(place - bounds.mean(axis=0)) <= np.ptp(bounds, axis=0).max()).all(axis=1)
        places.append(place[near])
        shifts.append(np.c_[0 * lift, lift][near])
        reaches.append(reach[near])
    place, shift, reach = map(np.concatenate, (places, shifts, reaches))

    def extent(zoom: float) -> Floats:
        middles = zoom * place + shift
        return np.array([(middles - reach).min(axis=0), (middles + reach).max(axis=0)])

    zoom = float((size / np.ptp(bounds, axis=0)).min())
    for _ in range(8):
        zoom *= float(np.clip((size / np.ptp(extent(zoom), axis=0)).min(), 0.9, 1))
    middle = extent(zoom).mean(axis=0)
    left, bottom, right, top = (np.r_[middle - size / 2, middle + size / 2] / zoom).tolist()
    return (left, bottom, right, top), float(min(np.ptp(extent(zoom)[:, 1]), size[1]))

"""The mass from each label of the source to each label of the target, as a table."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.analysis.support import TINY, allowed, has_no_zeros
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.picture import Picture, number
from explorer.views.couplings.clouds import OTHER, Clouds, letters_wide, shortened
from explorer.views.couplings.readout import Readout
from explorer.views.couplings.view import Frame
from explorer.views.words import percent

_WIDE = 1.3
# In pixels: a line of text, the room for a label's marker, the margins round a picture, and the largest cell.
_LINE, _MARKER, _MARGINS, _CELL = 14, 16, 30, (110, 64)
# Light enough for the numbers to be read.
_SHADES = (colours.PAPER, *colours.AMOUNT[:3])


@dataclass(frozen=True)
class _Side:
    """The rows or the columns. The lightest labels share the last one, if there is no room for all."""

    names: list[str]
    tints: list[str]
    place_of_point: Ints
    mass: Floats

    @classmethod
    def of(cls, clouds: Clouds, side: int, most: int) -> "_Side":
        labels, groups = clouds.about.labels, clouds.about.groups[side]
        kept = clouds.by_mass[np.isin(clouds.by_mass, groups)]
        rest = len(kept) - most + 1 if len(kept) > most else 0
        kept = np.sort(kept[: len(kept) - rest])
        place = np.full(len(labels), len(kept))
        place[kept] = range(len(kept))
        return cls(
            [labels[k] for k in kept] + [f"{rest:,} more"] * bool(rest),
            [clouds.tints[k] for k in kept] + [OTHER] * bool(rest),
            place[groups],
            np.bincount(place[groups], clouds.masses[side]).astype(np.float64),
        )


class _Table:
    """Laid out in pixels, from the top left corner of its cells. It has as many rows and columns as fit.

    The columns' names stand on one line, on two in turn, or if they are `stepped` each on its own.
    """

    def __init__(self, clouds: Clouds, frame: Frame) -> None:
        self.pixel = max(_WIDE / (frame.size[0] - _MARGINS), 1 / (frame.size[1] - _MARGINS))
        width, height = _WIDE / self.pixel, 1 / self.pixel
        self.longest = 0.3 * width
        names = _Side.of(clouds, 0, _most(height - 4 * _LINE)).names
        left = max(_MARKER + 6 + self._widest(names), self._widest(["source"]) + 4)
        self.rows, self.columns = (_Side.of(clouds, k, len(clouds.about.labels)) for k in (0, 1))
        self.decimals, self.terse = max(2 - int(np.floor(np.log10(self.most))), 0), False
        if (letters_wide(self.amount(self.most)) + 5) * len(self.columns.names) > width - left:
            self.decimals, self.terse = max(self.decimals - 1, 0), True
        least = letters_wide(self.amount(self.most)) + 2
        if (
            least * len(self.columns.names) > width - left
        ):  # Labels that share a cell may fill it more.
            least = letters_wide(self.amount(0.99 * self.rows.mass.sum())) + 2
        self.columns = _Side.of(clouds, 1, room := _most(width - left, least))
        widest = self._widest(self.columns.names) + 4
        lines = int(np.ceil(widest * len(self.columns.names) / (width - left)))
        right = (lines == 2) * widest / 4  # The last name may be two columns wide.
        self.stepped = widest * len(self.columns.names) > 2 * (width - left - right)
        if self.stepped:
            self.columns = _Side.of(clouds, 1, min(room, _most(0.45 * height)))
            left, right, lines = max(left, widest - least / 2), 0, len(self.columns.names)
        self.lines, top = lines, _MARKER + _LINE * (lines + 1)
        self.rows = _Side.of(clouds, 0, _most(height - top))
        self.shape = len(self.rows.names), len(self.columns.names)
        cell = np.array([width - left - right, height - top]) / self.shape[::-1]
        self.cell = np.minimum(cell, (max(_CELL[0], widest), _CELL[1]))
        self.size = self.cell * self.shape[::-1]
        self.corner = (np.array([width + left - right, height + top]) - self.size) / 2

    @property
    def most(self) -> float:
        """What one cell could hold."""
        return float(min(self.rows.mass.max(), self.columns.mass.max()))

    def name(self, label: str) -> str:
        return shortened(label, self.longest)

    def _widest(self, labels: list[str]) -> float:
        return max(letters_wide(self.name(label)) for label in labels)

    def amount(self, mass: float) -> str:
        """All have the same decimals. What would round to 0 is told from 0."""
        if 0 < abs(mass) <= 0.5 / 10**self.decimals:
            return "≈0"
        if not mass or self.decimals > 5 or abs(mass) >= 1e7:
            return number(mass, 2)
        text = f"{mass:,.{self.decimals}f}".replace("-", "−")
        return text.removeprefix("0") if self.terse else text

    def at(self, x: Floats | float, y: Floats | float) -> Floats:
        place = (np.stack(np.broadcast_arrays(x, y), axis=-1) + self.corner) * self.pixel
        return place * [1, -1] + [0, 1]

    def cell_at(self, point: Floats) -> tuple[int, int] | None:
        column, row = ((point - [0, 1]) * [1, -1] / self.pixel - self.corner) // self.cell
        inside = 0 <= row < self.shape[0] and 0 <= column < self.shape[1]
        return (int(row), int(column)) if inside else None

    def masses(self, readout: Readout) -> Floats:
        """A cell of a coarse level is shared among its points, which may differ in their labels."""
        answer, problem = readout.state._answer, readout.state.problem
        rows, columns = (
            sparse.csr_array((np.ones(len(mass)), (side.place_of_point, np.arange(len(mass)))))
            for side, mass in ((self.rows, problem.a), (self.columns, problem.b))
        )
        sent = rows @ answer._to_sources(readout.plan) @ readout.plan.matrix()
        cells = sparse.csr_array(sent @ (columns @ answer._to_targets).T).toarray()
        if has_no_zeros(readout.state) and (empty := cells == 0).any():
            plain = problem._ground.matrix is None and problem._ground.metric != "wfr"
            pairs = (
                np.outer(self.rows.mass, self.columns.mass)
                if plain
                else rows @ allowed(problem) @ columns.T
            )
            cells[empty & (pairs > 0)] = TINY
        return cells


def _most(length: float, each: float = _LINE) -> int:
    return max(int(length // each), 2)


def groups(clouds: Clouds, frame: Frame) -> Picture:
    picture = Picture((0, 0, _WIDE, 1))
    if not all(mass.any() for mass in clouds.masses):
        return picture
    table = _Table(clouds, frame)
    (across, down), (width, height) = table.cell, table.size
    x, y = across * (np.arange(table.shape[1]) + 0.5), down * (np.arange(table.shape[0]) + 0.5)
    if frame.readout:
        cells = table.masses(frame.readout)
        scale = Scale("mass", _SHADES, 0, table.most)
        for (row, column), fill in np.ndenumerate(scale(cells)):
            sides = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]]) * table.cell[:, None] / 2
            if cells[row, column] > 0.002 * table.most:
                corners = table.at(x[column] + sides[0], y[row] + sides[1])
                picture.add("areas", draw.area(corners[:, 0], corners[:, 1], fill))
        faint = np.abs(cells) <= 0.5 / 10**table.decimals
        ink = np.where(faint, packed(colours.UNMOVED), packed(colours.INK)).ravel()
        amounts = [table.amount(mass) for mass in cells.ravel()]
        picture.add("texts", draw.texts(table.at(x, y[:, None]), amounts, ink))
        picture.bars.append(scale)
    x_rules, y_rules = np.r_[x - across / 2, width], np.r_[y - down / 2, height]
    picture.add("ground", draw.hairlines(table.at(x_rules, 0), table.at(x_rules, height)))
    picture.add("ground", draw.hairlines(table.at(0, y_rules), table.at(width, y_rules)))
    _add_names(picture, table, x, y)
    return picture


def _add_names(picture: Picture, table: _Table, x: Floats, y: Floats) -> None:
    def ending_at(right: Floats | float, level: Floats | float, names: list[str], ink: str) -> None:
        middles = right - np.array([letters_wide(name) for name in names]) / 2
        picture.add("texts", draw.texts(table.at(middles, level), names, ink))

    rows, columns = ([table.name(n) for n in side.names] for side in (table.rows, table.columns))
    ending_at(-_MARKER - 4, y, rows, colours.INK)
    line = np.arange(len(x)) % table.lines
    levels = -_MARKER - _LINE * (0.5 + line)
    if table.stepped:
        ending_at(x - 4, levels, columns, colours.INK)
    else:
        picture.add("texts", draw.texts(table.at(x, levels), columns))
    led, ends = table.stepped | (line > 0), levels + (-4 if table.stepped else _LINE / 2)
    picture.add("ground", draw.hairlines(table.at(x[led], -_MARKER), table.at(x, ends)[led]))
    ending_at(-4, -_MARKER / 2 + 1, ["source"], colours.MUTED)
    top = table.at(table.size[0] / 2, levels.min() - _LINE)
    picture.add("texts", draw.texts(top, ["target"], colours.MUTED))
    fills, rims = (np.array(list(map(packed, side.tints))) for side in (table.rows, table.columns))
    picture.add("marks", draw.points(table.at(-_MARKER / 2 - 1, y), 10, fills, marker="triangle"))
    picture.add("marks", draw.points(table.at(x, -_MARKER / 2), 8, colours.CLEAR, rims, "circle"))


def about_cell(clouds: Clouds, frame: Frame, point: Floats) -> str:
    if not (frame.readout and (cell := (table := _Table(clouds, frame)).cell_at(point))):
        return ""
    (row, column), mass = cell, table.masses(frame.readout)[cell]
    heading = f"{table.rows.names[row]} → {table.columns.names[column]}"
    if 0 <= mass <= TINY:
        return f"{heading}\nmass {'above 0, but too small to keep' if mass else 'exactly 0'}"
    sent, received = mass / np.maximum([table.rows.mass[row], table.columns.mass[column]], TINY)
    return (
        f"{heading}\nmass {number(mass)}: {percent(sent)} of this source group,\n"
        f"and {percent(received)} of this target group"
    )

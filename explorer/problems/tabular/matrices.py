"""Grids with names along the top and down the side: distances, adjacency, and the transportation table."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from explorer._arrays import Ints, Mask
from explorer.problems.tabular.identity import look
from explorer.problems.tabular.names import EDGE_ROLES, NODE_ROLES, could_be, letters
from explorer.problems.tabular.notes import Note, counted, listed
from explorer.problems.tabular.table import Table, has_decimal_commas, is_number

_MARGINS = {
    1: re.compile(
        "(total|factory|plant|max)?(suppl(y|ies)|capacit(y|ies)|availab(le|ility)|stock|production|output|offer)"
    ),
    -1: re.compile("(total|market)?(demands?|requirements?|required|need(s|ed)?|orders?)"),
}
# How textbooks and programs write that there is no such route.
_NO_ROUTE = {
    "",
    "-",
    "–",
    "—",
    "--",
    "x",
    "×",
    "m",
    "na",
    "n/a",
    "nan",
    "inf",
    "infinity",
    "∞",
    ".",
}
# If fewer than this share of the entries are 0, the matrix may be of costs, some of which are free.
_FEW_ZEROS = 0.2


def margin_sign(name: str) -> int:
    """1 if this heads the supplies of a transportation table, −1 if its demands, and else 0."""
    return next((sign for sign, words in _MARGINS.items() if words.fullmatch(letters(name))), 0)


@dataclass(frozen=True)
class _Grid:
    """`numbers` has each row's number in the file."""

    corner: str
    columns: np.ndarray
    rows: np.ndarray
    body: np.ndarray
    numbers: Ints

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]]) -> "_Grid | None":
        """Rows above the names, and columns to the left, that hold at most one cell are titles."""
        cells = np.full((len(rows), max(map(len, rows), default=0)), "", object)
        for k, row in enumerate(rows):
            cells[k, : len(row)] = row
        filled = cells != ""
        top = int(np.argmax(filled.sum(axis=1) > 1)) if cells.size else 0
        numbers = top + np.flatnonzero(filled[top:].any(axis=1))
        cells = cells[numbers][:, filled[numbers].any(axis=0)]
        if len(cells) > 3 and cells.shape[1] > 3 and (cells[:, 0] != "").sum() == 1:
            cells = cells[:, 1:]
        if min(cells.shape) < 2:
            return None
        if cells[0, 0] and not cells[0, -1] and not is_number(cells[0, 0]):  # There is no corner.
            cells[0] = np.roll(cells[0], 1)
        if is_number(cells[0, 0]) or not (cells[0, 1:] != "").all():
            return None
        return cls(cells[0, 0], cells[0, 1:], cells[1:, 0], cells[1:, 1:], numbers[1:])

    def part(self, rows: Mask, columns: Mask) -> "_Grid":
        body = self.body[rows][:, columns]
        return _Grid(self.corner, self.columns[columns], self.rows[rows], body, self.numbers[rows])


def tables_of(
    rows: Sequence[Sequence[str]],
    origin: str,
    place: Callable[[int], str],
    chosen: Mapping[str, str],
    commas_likely: bool = False,
) -> list[Table] | None:
    """None unless these rows of stripped text are such a grid. `place` is given a row's number."""
    grid = None if chosen.keys() & {"tail", "head", "node"} else _Grid.of(rows)
    if grid is None:
        return None
    reader = _Reader(
        origin, place, chosen, has_decimal_commas(grid.body.ravel(), likely=commas_likely)
    )
    grid, remarks = _tidied(grid)
    has_roles = any(could_be(role, name) for name in remarks for role in ("tail", "head", "node"))
    found = _read(grid, reader) if grid.body.size and not has_roles else None
    if found and remarks:
        found[0] = replace(
            found[0], notes=(*found[0].notes, Note(f"{origin}: not used: {listed(remarks)}."))
        )
    return found


def _tidied(grid: _Grid) -> tuple[_Grid, list[str]]:
    """Without its totals and footnotes, and without its columns of words, which are listed."""
    spelling = {name.casefold(): name for name in grid.rows}
    if len(spelling) == len(grid.rows) and spelling.keys() == {
        name.casefold() for name in grid.columns
    }:
        grid = replace(
            grid, columns=np.array([spelling[name.casefold()] for name in grid.columns], object)
        )
    names = set(map(look, grid.columns))
    # A row that has a name but no numbers is a footnote, unless it is that of a node.
    noted = ~(grid.body != "").any(axis=1) & np.array(
        [look(name) not in names for name in grid.rows]
    )
    totals = [
        np.array([letters(name) in ("total", "sum") for name in side])
        for side in (grid.rows, grid.columns)
    ]
    words = np.array([_is_remark(cells) for cells in grid.body.T]) & ~np.isin(
        grid.columns, grid.rows
    )
    return grid.part(~noted & ~totals[0], ~totals[1] & ~words), grid.columns[words].tolist()


def _is_remark(cells: np.ndarray) -> bool:
    return not any(map(is_number, cells)) and any(cell.lower() not in _NO_ROUTE for cell in cells)


def _read(grid: _Grid, reader: "_Reader") -> list[Table] | None:
    down, across = (np.array(list(map(margin_sign, side))) for side in (grid.rows, grid.columns))
    if (
        np.abs(down).sum() == np.abs(across).sum() == 1
        and down.sum() == -across.sum()
        and min(grid.body.shape) > 1
    ):
        return reader.transportation(grid, down, across)
    if set(map(look, grid.rows)) == set(map(look, grid.columns)) and len(grid.rows) > 1:
        return reader.square(grid)
    if sign := _unnamed_margins(grid, int(across[-1] or -down[-1])):
        down[:], across[:] = 0, 0
        down[-1], across[-1] = -sign, sign
        edges, nodes = reader.transportation(grid, down, across)
        supply, demand = (grid.columns[-1], grid.rows[-1])[::sign]
        said = Note(
            f"{reader.origin}: {supply!r} was taken for the supplies, and {demand!r} for the demands.",
            True,
        )
        return [replace(edges, notes=(said,)), nodes]
    return reader.rectangular(grid) if _is_rectangular(grid) else None


def _unnamed_margins(grid: _Grid, sign: int) -> int:
    """The sign of the last column, if it and the last row are margins under names that are not known.

    They are if they meet in an empty cell, and either has a `sign` or their totals agree.
    """
    inner = grid.part(*(np.arange(count) < count - 1 for count in grid.body.shape))
    margins = grid.body[:-1, -1], grid.body[-1, :-1]
    if (
        grid.body[-1, -1]
        or not _is_rectangular(inner)
        or not all(map(is_number, np.concatenate(margins)))
    ):
        return 0
    totals = (pd.to_numeric(pd.Series(margin), errors="coerce").sum() for margin in margins)
    return sign or int(np.isclose(*totals))


def _is_rectangular(grid: _Grid) -> bool:
    """A table that pandas wrote has an empty corner too, but counts its rows."""
    return (
        (not grid.corner or bool(re.search(r"[/\\]", grid.corner)))
        and min(grid.body.shape) > 1
        and not any(map(is_number, grid.rows))
        and not any(
            could_be(role, name)
            for name in grid.columns
            for role in EDGE_ROLES + NODE_ROLES
            if len(name) > 1
        )
        and all(is_number(cell) or cell.lower() in _NO_ROUTE for cell in grid.body[:20].ravel())
        and set(map(letters, grid.columns)) != {"x", "y"}
    )


@dataclass(frozen=True)
class _Reader:
    origin: str
    place: Callable[[int], str]
    chosen: Mapping[str, str]
    decimal_comma: bool

    def transportation(self, grid: _Grid, down: Ints, across: Ints) -> list[Table]:
        """If the demands are down the side, the arcs run from the columns to the rows."""
        costs, sign = grid.part(down == 0, across == 0), int(across.sum())
        costs = replace(
            costs, columns=_apart(costs.columns, costs.rows, "to" if sign > 0 else "from")
        )
        amounts = (
            grid.body[down == 0, np.abs(across).argmax()],
            grid.body[np.abs(down).argmax(), across == 0],
        )
        numbers = costs.numbers, np.full(len(costs.columns), grid.numbers[np.abs(down).argmax()])
        sides = list(zip((costs.rows, costs.columns), amounts, numbers, strict=True))[::sign]
        names, given, lines = map(np.concatenate, zip(*sides, strict=True))
        gives, nodes = (
            np.arange(len(names)) < len(sides[0][0]),
            self._facing(sides[0][0], sides[1][0]),
        )
        cells = nodes.cells.assign(
            supply=np.where(gives, given, 0), demand=np.where(gives, 0, given)
        )
        nodes = replace(
            nodes, cells=cells, place=lambda row: f"{self.place(lines[row])}, {names[row]!r}"
        )
        for role in ("supply", "demand"):
            nodes.read(role, blank=None)
        return [self._edges(costs, _routes(costs), sign), nodes]

    def rectangular(self, grid: _Grid) -> list[Table]:
        edges, shared = (
            self._edges(grid, _routes(grid)),
            set(map(look, grid.rows)) & set(map(look, grid.columns)),
        )
        said = Note(
            f"{self.origin}: it was read as the costs from each row to each column.",
            serious=bool(shared),
        )
        edges = replace(edges, notes=(said,))
        return [edges] if shared else [edges, self._facing(grid.rows, grid.columns)]

    def square(self, grid: _Grid) -> list[Table]:
        """Where nothing else marks a missing edge, 0 does."""
        column_of = {look(name): k for k, name in enumerate(grid.columns)}
        names = Table(
            pd.DataFrame({"<node>": grid.rows}),
            self.origin,
            lambda row: self.place(grid.numbers[row]),
            {"node": "<node>"},
        )
        if len(grid.rows) != len(grid.columns) or len(column_of) < len(grid.columns):
            twice = pd.DataFrame(
                {"<node>": grid.rows if len(column_of) < len(grid.rows) else grid.columns}
            )
            return [
                self._edges(grid, _routes(grid)),
                replace(names, cells=twice, place=lambda _: self.origin),
            ]
        order = [column_of[look(name)] for name in grid.rows]
        grid = replace(grid, columns=grid.rows, body=grid.body[:, order])
        given, off = _routes(grid), ~np.eye(len(order), dtype=bool)
        values = np.full(given.shape, np.nan)
        values[given] = self._edges(grid, given).read("<cost>", None, unlimited=True)
        filled = grid.body != ""
        halves = np.triu(off), np.tril(off)
        one_half = any(
            filled[own].all() and not filled[other].any() for own, other in (halves, halves[::-1])
        )
        marks_missing = not given[off & filled if one_half else off].all()
        zeros, notes = (values == 0) & (~off | (not marks_missing)), []
        if count := int((zeros & off).sum()):
            text = f"{self.origin}: {counted(count, 'zero')} off the diagonal meant that there is no edge."
            notes.append(Note(text, serious=count < _FEW_ZEROS * (off & filled).sum()))
        if one_half:
            notes.append(
                Note(f"{self.origin}: half of the matrix is empty, so its edges are two-way.")
            )
        edges = self._edges(grid, given & ~zeros)
        return [replace(edges, directed=not one_half, notes=tuple(notes)), names]

    def _edges(self, grid: _Grid, present: Mask, sign: int = 1) -> Table:
        rows, columns = np.nonzero(present)
        tails, heads = (grid.rows[rows], grid.columns[columns])[::sign]
        return Table(
            pd.DataFrame(
                {"<tail>": tails, "<head>": heads, "<cost>": grid.body[present]}, dtype=object
            ),
            self.origin,
            lambda k: f"{self.place(grid.numbers[rows[k]])}, under {grid.columns[columns[k]]!r}",
            {
                "cost": "<cost>" * (self.chosen.get("cost") != ""),
                "tail": "<tail>",
                "head": "<head>",
            },
            self.decimal_comma,
        )

    def _facing(self, sources: np.ndarray, sinks: np.ndarray) -> Table:
        """The sources on the left, and the sinks on the right."""
        tall = max(len(sources), len(sinks), 2) - 1
        # The two sides are spaced a little differently, so that fewer routes cross at one point.
        heights = [
            np.linspace(0.5, -0.5, len(side)) * tall * span * (len(side) > 1)
            for side, span in ((sources, 0.8), (sinks, 1))
        ]
        x = np.repeat([0, 1.5 * tall], [len(sources), len(sinks)])
        cells = pd.DataFrame(
            {"<node>": np.r_[sources, sinks], "<x>": x, "<y>": np.concatenate(heights)},
            dtype=object,
        )
        chosen = {"node": "<node>", "x": "<x>", "y": "<y>"}
        return Table(cells, self.origin, lambda _: self.origin, chosen, self.decimal_comma)


def _routes(grid: _Grid) -> Mask:
    return np.array([cell.lower() not in _NO_ROUTE for cell in grid.body.ravel()]).reshape(
        grid.body.shape
    )


def _apart(names: np.ndarray, others: np.ndarray, word: str) -> np.ndarray:
    """A town that both makes and buys is two nodes."""
    taken = set(map(look, others))
    return np.array([f"{word} {name}" if look(name) in taken else name for name in names], object)

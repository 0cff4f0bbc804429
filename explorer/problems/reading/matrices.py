"""Grids with names along the top and down the side: distances, adjacency, and the transportation table."""

import re
from collections.abc import Callable, Set
from dataclasses import dataclass, replace

import numpy as np

from explorer._arrays import Ints, Mask
from explorer.problems.limits import within_limit
from explorer.problems.numerals import is_number
from explorer.problems.reading.names import NODE_VALUES, fit, is_total, letters
from explorer.problems.reading.roles import counts_rows, named_ends, names_any
from explorer.problems.tabular.columns import MISSING, Column, Parsed
from explorer.problems.tabular.labels import look
from explorer.problems.tabular.notes import counted, listed
from explorer.problems.tabular.table import Table

_MARGINS = {
    1: "(total|factory|plant|max)?(suppl(y|ies)|capacit(y|ies)|availab(le|ility)|stock|"
    "production|output|offer)",
    -1: "(total|market)?(demands?|requirements?|required|need(s|ed)?|orders?)",
}
# How textbooks and programs write that there is no such route.
_NO_ROUTE = MISSING | {"x", "×", "m", "inf", "infinity", "∞"}
# If fewer than this share of the entries are 0, the matrix may be of costs, some of which are free.
_FEW_ZEROS = 0.2
# Titles end within this many rows. Totals of rounded entries may be off by this share.
_TITLE_ROWS, _ROUNDED = 200, 0.02
_ROLES = (*NODE_VALUES, "tail", "head", "node", "cost", "capacity", "lower", "mass")


def _margin(name: str) -> int:
    """1 if this heads the supplies of a transportation table, −1 if its demands, and else 0."""
    return next((sign for sign, words in _MARGINS.items() if re.fullmatch(words, letters(name))), 0)


@dataclass(frozen=True)
class _Grid:
    """`numbers` has each row's number in the file."""

    table: Table
    place: Callable[[int], str]
    corner: str
    columns: np.ndarray
    rows: np.ndarray
    body: np.ndarray
    numbers: Ints

    def part(self, rows: Mask, columns: Mask) -> "_Grid":
        cut = self.columns[columns], self.rows[rows], self.body[rows][:, columns]
        return _Grid(self.table, self.place, self.corner, *cut, self.numbers[rows])

    def values(self, cells: np.ndarray) -> np.ndarray:
        flat = replace(self.table, columns={0: Column(cells.ravel())})
        return flat.floats(0).reshape(cells.shape)

    def edges(self, layout: str, present: Mask | None = None, turned: bool = False) -> Table:
        present = _routes(self.body) if present is None else present
        within_limit(int((present & (self.body != "0")).sum()), "arcs", self.table.origin)
        rows, columns = np.nonzero(present)
        cells = self.rows[rows], self.columns[columns], self.body[rows, columns]
        table = replace(
            self.table,
            columns=dict(zip(("row", "column", "entry"), map(Column, cells), strict=True)),
            place=lambda k: f"{self.place(self.numbers[rows[k]])}, under {cells[1][k]!r}",
            settings={**self.table.settings, "layout": layout},
        )
        tail, head = ("column", "row") if turned else ("row", "column")
        return table.taking("the names along a matrix", tail=tail, head=head)

    def nodes(self, names: np.ndarray, **amounts: np.ndarray) -> Table:
        """So that the nodes keep the matrix's order. It is shown only if it has `amounts`."""
        table, cells = self.table, {"node" if amounts else "<node>": names, **amounts}
        return Table(
            {name: Column(own) for name, own in cells.items()},
            table.origin,
            lambda row: f"{table.origin}, {names[row]!r}",
            table.file,
            f"{table.part}/margins".lstrip("/"),
            kind="nodes",
            marks=table.marks,
        ).taking("a margin of the table", **dict(zip(["node", *amounts], cells, strict=True)))


def _grid_of(table: Table) -> _Grid | None:
    """Without its titles: rows above the names that have one word, and such a column to the left."""
    assert table.grid
    cells, place = table.grid()
    filled = cells != ""
    top = next((k for k, row in enumerate(cells[:_TITLE_ROWS]) if len(set(row) - {""}) > 1), 0)
    # A row of headings over several columns each is a title too.
    below = cells[top + 1 : top + 2][filled[top + 1 : top + 2]]
    top += (
        len(below) > int(filled[top].sum())
        and all(_routes(below))
        and not any(map(is_number, below))
    )
    title = " ".join(cells[:top][filled[:top]])
    numbers = top + np.flatnonzero(filled[top:].any(axis=1))
    cells = cells[numbers][:, filled[numbers].any(axis=0)]
    if min(cells.shape) < 2:
        return None
    indexed = cells.shape[1] > 2 and counts_rows(table, next(iter(table.columns)))
    indexed = indexed and (fit("tail", cells[0, 1]) or not Column(cells[1:, 1]).numeric)
    if indexed or (min(cells.shape) > 3 and (cells[:, 0] != "").sum() == 1):
        cells = cells[:, 1:]
    if cells[0, 0] and not cells[0, -1] and not is_number(cells[0, 0]):  # There is no corner.
        cells[0] = np.roll(cells[0], 1)
    if (is_number(corner := cells[0, 0]) and "layout" not in table.said) or not all(cells[0, 1:]):
        return None
    table = replace(table, title=f"{title} {corner}", fault=None, grid=None, roles={}, reasons={})
    return _Grid(table, place, corner, cells[0, 1:], cells[1:, 0], cells[1:, 1:], numbers[1:])


def expanded(table: Table, known: Set[str]) -> list[Table]:
    """The edges and nodes of a matrix, or else the table itself. Other tables name the `known` nodes."""
    said = table.said.get("layout")
    if not table.grid or said == "rows" or (not said and (table.has("node") or table.has("tail"))):
        return [table]
    table = table.setting("layout", "rows")
    if not said and len(table) > 2 * len(table.columns) + _TITLE_ROWS and _is_list(table, known):
        return [table]
    if grid := _grid_of(table):
        grid, remarks = _without_remarks(grid)
        listing = any(fit(role, name) for name in remarks for role in ("tail", "head", "node"))
        if grid.body.size and (said or not listing):
            if found := _read(_without_sums(grid), known, said):
                edges, *nodes = found
                return [edges.noting(f"not used: {listed(remarks)}") if remarks else edges, *nodes]
    return [table.failing("it has no names along the top and down the side") if said else table]


def _is_list(table: Table, known: Set[str]) -> bool:
    """Of a long table, which would be slow to try as a matrix."""
    (corner, first), *rest = table.columns.items()
    if named_ends(table) or not all(column.numeric for _, column in rest[1:9]):
        return True
    if not isinstance(first, Parsed) and any(_margin(str(cell)) for cell in first.cells[-8:]):
        return False
    return names_any(table, *NODE_VALUES) or (first.numeric and not (known or fit("tail", corner)))


def _without_remarks(grid: _Grid) -> tuple[_Grid, list[str]]:
    """Without its footnotes, and without its columns of words, which are listed."""
    spelling = {name.casefold(): name for name in grid.rows}
    folded = list(map(str.casefold, grid.columns))
    if len(spelling) == len(grid.rows) and spelling.keys() == set(folded):
        grid = replace(grid, columns=np.array([spelling[name] for name in folded], object))
    # A row that has a name but no numbers is a footnote, unless it is that of a node.
    names = set(map(look, grid.columns))
    numbered = [
        name or any(map(is_number, row)) for name, row in zip(grid.rows, grid.body, strict=True)
    ]
    kept = (grid.body != "").any(axis=1) & np.array(numbered, bool) | [
        look(name) in names for name in grid.rows
    ]
    words = [
        not any(map(is_number, cells[:_TITLE_ROWS])) and _routes(cells[:_TITLE_ROWS]).any()
        for cells in grid.body.T
    ]
    remarks = np.array(words) & [name not in spelling.values() for name in grid.columns]
    return grid.part(kept, ~remarks), grid.columns[remarks].tolist()


def _without_sums(grid: _Grid) -> _Grid:
    """But if the margins that are called Total are no sums, they are the supplies and the demands."""
    down, across = (
        np.array([is_total(name) and not _margin(name) for name in side], bool)
        for side in (grid.rows, grid.columns)
    )
    rest = grid.part(~down, ~across)
    if down.any() and across.any() and not any(map(_margin, (*grid.rows, *grid.columns))):
        totals = grid.values(grid.body[~down, across.argmax()])
        if not np.allclose(np.nansum(grid.values(rest.body), axis=1), totals, rtol=_ROUNDED):
            return grid
    return rest if rest.body.size else grid


def _read(grid: _Grid, known: Set[str], said: str | None) -> list[Table] | None:
    down, across = (np.array(list(map(_margin, side))) for side in (grid.rows, grid.columns))
    named = np.abs(down).sum() == np.abs(across).sum() == 1 and down.sum() == -across.sum()
    if said != "matrix" and min(grid.body.shape) > 1 and named:
        return _transportation(grid, down, across)
    square = set(map(look, grid.rows)) == set(map(look, grid.columns)) and len(grid.rows) > 1
    sign = int(across[-1] or -down[-1])
    if said == "transportation" or (not said and _has_margins(grid, known, sign, square)):
        down[:], across[:], sign = 0, 0, sign or 1
        down[-1], across[-1] = -sign, sign
        edges, nodes = _transportation(grid, down, across)
        supply, demand = (grid.columns[-1], grid.rows[-1])[::sign]
        text = f"{supply!r} was taken for the supplies, and {demand!r} for the demands"
        return [edges.doubting(text, "take them for nodes", layout="matrix"), nodes]
    if square:
        return _square(grid)
    if not (said or _is_rectangular(grid, known)):
        return None
    shared = set(map(look, grid.rows)) & set(map(look, grid.columns))
    edges, text = grid.edges("matrix"), "it was read as a matrix"
    edges = edges.noting(text, "read it by rows", bool(shared), layout="rows")
    return [edges] if shared else [edges, grid.nodes(np.r_[grid.rows, grid.columns])]


def _has_margins(grid: _Grid, known: Set[str], sign: int, square: bool) -> bool:
    """Whether the last row and column are margins, under names that are not known.

    They are if they meet in an empty cell or in a total, and either has a `sign` or their totals agree.
    """
    if min(grid.body.shape) < 3 or {look(grid.rows[-1]), look(grid.columns[-1])} & known:
        return False
    totals = [grid.values(margin).sum() for margin in (grid.body[:-1, -1], grid.body[-1, :-1])]
    in_total = np.isclose(grid.values(grid.body[-1:, -1]), totals).any()
    if np.isnan(totals).any() or (square and not is_total(grid.rows[-1])):
        return False
    inner = grid.part(*(np.arange(count) < count - 1 for count in grid.body.shape))
    agree = sign or np.isclose(*totals) or is_total(grid.rows[-1])
    return bool((in_total or not grid.body[-1, -1]) and agree and _is_numbers(inner))


def _is_numbers(grid: _Grid) -> bool:
    has_roles = any(fit(role, name) for name in grid.columns for role in _ROLES if len(name) > 1)
    top = grid.body[:20][_routes(grid.body[:20])]
    return (
        not has_roles and all(map(is_number, top)) and set(map(letters, grid.columns)) != {"x", "y"}
    )


def _is_rectangular(grid: _Grid, known: Set[str]) -> bool:
    """Its corner shows it, or else the names along its top are those of nodes."""
    untitled = not grid.corner and not any(map(is_number, grid.rows))
    of_pivot = (fit("tail", grid.corner) or fit("head", grid.corner)) and not named_ends(grid.table)
    titled = of_pivot or re.search(r"[/\\]", grid.corner)
    shown = (untitled or titled) and min(grid.body.shape) > 1
    return bool(shown or Column(grid.columns).share_in(known) >= 0.5) and _is_numbers(grid)


def _transportation(grid: _Grid, down: Ints, across: Ints) -> list[Table]:
    """If the demands are down the side, the arcs run from the columns to the rows."""
    costs, sign = grid.part(down == 0, across == 0), int(across.sum())
    # A town that both makes and buys is two nodes.
    taken, word = set(map(look, costs.rows)), "to" if sign > 0 else "from"
    apart = [f"{word} {name}" if look(name) in taken else name for name in costs.columns]
    costs = replace(costs, columns=np.array(apart, object))
    last = np.abs(down).argmax()
    amounts = grid.body[down == 0, np.abs(across).argmax()], grid.body[last, across == 0]
    numbers = costs.numbers, np.full(len(apart), grid.numbers[last])
    sides = list(zip((costs.rows, costs.columns), amounts, numbers, strict=True))[::sign]
    names, given, lines = map(np.concatenate, zip(*sides, strict=True))
    gives = np.arange(len(names)) < len(sides[0][0])
    nodes = grid.nodes(names, supply=np.where(gives, given, 0), demand=np.where(gives, 0, given))
    nodes = replace(nodes, place=lambda row: f"{grid.place(lines[row])}, {names[row]!r}")
    for role in ("supply", "demand"):
        nodes.numbers(role, blank=None)
    return [costs.edges("transportation", turned=sign < 0), nodes]


def _square(grid: _Grid) -> list[Table]:
    column_of = {look(name): k for k, name in enumerate(grid.columns)}
    if len(column_of) < max(grid.body.shape):  # A name stands twice, which the nodes will report.
        return [grid.edges("matrix"), grid.nodes(max(grid.rows, grid.columns, key=len))]
    grid = replace(
        grid, columns=grid.rows, body=grid.body[:, [column_of[look(n)] for n in grid.rows]]
    )
    given, filled, off = _routes(grid.body), grid.body != "", ~np.eye(len(grid.rows), dtype=bool)
    halves = np.triu(off), np.tril(off)
    one_half = any(filled[a].all() and not filled[b].any() for a, b in (halves, halves[::-1]))
    np.fill_diagonal(given, given.diagonal() & (grid.values(grid.body.diagonal()) != 0))
    # Where nothing else marks a missing edge, 0 does.
    edges = grid.edges("matrix", given).setting(
        "zeros", not given[off & filled if one_half else off].all()
    )
    if one_half:
        text = "half of the matrix is empty, so its edges are two-way"
        edges = edges.noting(text, "keep them one-way", directed=True)
    return [replace(edges, directed=not one_half), grid.nodes(grid.rows)]


def without_zeros(table: Table) -> Table:
    """Of a square matrix whose entries have turned out to be those of edges."""
    if table.settings.get("zeros", True) or not (zeros := table.floats("entry") == 0).any():
        return table
    text = f"{counted(zeros.sum(), 'zero')} off the diagonal meant that there is no edge"
    doubtful = bool(zeros.mean() < _FEW_ZEROS)
    return table.rows(~zeros).noting(text, "take them for free edges", serious=doubtful, zeros=True)


def _routes(cells: np.ndarray) -> Mask:
    codes, names = Column(cells.ravel()).coded
    present = np.array([name.lower() not in _NO_ROUTE for name in names], bool)
    return present[codes].reshape(cells.shape)

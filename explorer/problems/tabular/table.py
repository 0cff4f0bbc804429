"""A table of edges or nodes, and the numbers in its cells."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats, Mask
from explorer.errors import InputError
from explorer.problems.tabular.names import NAMES, near, plain
from explorer.problems.tabular.notes import Note

_SAMPLE = 20


class Stored(str):
    """A cell that a workbook holds as a number, so that no convention of writing applies to it."""


class Formula(str):
    """A cell whose formula was never worked out."""


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of cells from `origin`, and a way to say where each row is.

    A column whose name is in angle brackets was made by a reader, and is never shown.

    Attributes
    ----------
    chosen
        Names columns outright. An empty name leaves a role unfilled.
    zones
        Marks the rows of nodes that nothing may pass through.
    directed
        Whether the file's edges are one-way, unless a row says otherwise.
    declared
        Whether the format itself tells the nodes apart, so that their names are taken as they are.
    optional
        Whether it is one sheet among several, and so may be only notes.
    lines, degrees
        The points that each row's edge runs through, and whether coordinates are known to be degrees.
    """

    cells: pd.DataFrame
    origin: str
    place: Callable[[int], str]
    chosen: Mapping[str, str] = field(default_factory=dict)
    decimal_comma: bool = False
    zones: Mask | None = None
    directed: bool = True
    declared: bool = False
    optional: bool = False
    lines: Sequence[list[Floats]] | None = None
    degrees: bool = False
    notes: tuple[Note, ...] = ()

    def __len__(self) -> int:
        return len(self.cells)

    def column(self, role: str) -> Hashable | None:
        if role in self.chosen and self.chosen[role] in self.cells:
            return self.chosen[role] or None
        wanted = (plain(self.chosen[role]),) if role in self.chosen else NAMES[role]
        names = list(self.cells)
        if role == "alias" and (key := self.column("node")) is not None:
            names.remove(key)
        for name in filter(None, wanted):
            found = [column for column in names if plain(column) == name]
            if len(found) > 1:
                raise InputError(
                    f"{self.origin}: both {found[0]!r} and {found[1]!r} could be the {role}. "
                    f"Rename one, or choose with {role}={found[0]!r}."
                )
            if found:
                return found[0]
        taken = self.chosen.values()
        return None if role in self.chosen else near(role, (n for n in names if n not in taken))

    def has(self, *roles: str) -> bool:
        return all(self.column(role) is not None for role in roles)

    def keys(self, role: str) -> np.ndarray:
        cells = self.cells[self.column(role)]
        self.refuse(self.blank(cells.name), lambda _: f"{_shown(cells.name)} is empty")
        keys = cells.to_numpy(object)
        if Formula in set(map(type, keys)):
            unsaved = np.array([type(key) is Formula for key in keys])
            self.refuse(unsaved, lambda row: f"{cells.name} is {keys[row]!r}, {_fault(keys[row])}")
        return keys

    def blank(self, column: Hashable) -> Mask:
        cells = self.cells[column]
        try:
            return (cells.isna() | (cells == "")).to_numpy(bool)
        except ValueError:  # Some cell is an array.
            return cells.isna().to_numpy(bool)

    def has_numbers(self, column: Hashable) -> bool:
        """Whether its first few cells that are filled are all numbers."""
        filled = self.cells[column][~self.blank(column)].head(_SAMPLE).tolist()
        return bool(filled) and all(
            is_number(c) and not isinstance(c, (bool, np.bool_)) for c in filled
        )

    def numbers(self, role: str, blank: float | None) -> Floats | None:
        """A role's numbers, if a column has it. Empty cells take `blank`, or are an error."""
        column = self.column(role)
        if column is None:
            return None
        values = self.read(column, blank)
        if role in ("capacity", "lower", "node_capacity", "mass"):
            self.refuse(values < 0, lambda row: f"{column} is {values[row]:g}, below 0")
        return values

    def read(self, column: Hashable, blank: float | None, *, unlimited: bool = False) -> Floats:
        cells, empty = self.cells[column], self.blank(column)
        if blank is None:
            self.refuse(empty, lambda _: f"{_shown(column)} is empty")
        filled = cells.to_numpy(object, copy=True)
        filled[empty] = blank
        try:
            values = np.array([]) if self.decimal_comma else filled.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            values = np.array([])
        if len(values) < len(filled):
            values = np.array([_number(cell, self.decimal_comma) for cell in filled])
        bad = ~(np.isfinite(values) | empty | ((values == np.inf) & (unlimited or blank == np.inf)))
        self.refuse(
            bad, lambda row: f"{_shown(column)} is {cells.iloc[row]!r}, {_fault(cells.iloc[row])}"
        )
        return values

    def refuse(self, bad: np.ndarray, cause: Callable[[int], str]) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(f"{self.place(row)}: {cause(row)}.")


def _shown(column: Hashable) -> str:
    return str(column)[1:-1] if str(column)[:1] == "<" else str(column)


_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_DECIMAL_COMMA = re.compile(r"\s*[-+−]?[\d. \u00a0\u202f]*,\d+([eE][-+]?\d+)?\s*")
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(?!\d))")


def _number(cell: Any, decimal_comma: bool) -> float:
    """NaN for what is no number, and for 1,234 or 1.234 where the mark could mean either thing."""
    if isinstance(cell, str) and type(cell) is not Stored:
        cell = _SPACED.sub("", cell).replace("−", "-").replace("∞", "inf")
        point, group = ",." if decimal_comma else ".,"
        if group in cell:
            whole, pointed, fraction = cell.partition(point)
            if _THOUSANDS[group].fullmatch(whole):
                if not pointed and whole.count(group) == 1:
                    return np.nan
                cell = whole.replace(group, "") + pointed + fraction
        cell = cell.replace(",", ".")
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def is_number(cell: Any) -> bool:
    return not (
        np.isnan(_number(cell, decimal_comma=False)) and np.isnan(_number(cell, decimal_comma=True))
    )


def _fault(cell: Any) -> str:
    if type(cell) is Formula:
        return (
            "a formula with no saved value; open the workbook in a spreadsheet program and save it"
        )
    if any(pattern.fullmatch(str(cell)) for pattern in _THOUSANDS.values()):
        return "whose mark could be a decimal or a thousands separator; write it without thousands"
    return "not a finite number"


def has_decimal_commas(cells: Iterable[str], *, likely: bool = False) -> bool:
    """Unless they are `likely`, it takes a number that 1,234 cannot explain."""
    found = (cell for cell in cells if "," in cell and _DECIMAL_COMMA.fullmatch(cell))
    return any(likely or not re.fullmatch(r"[-+−]?[1-9]\d{0,2},\d{3}", cell) for cell in found)

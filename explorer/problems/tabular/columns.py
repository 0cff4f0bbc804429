"""A table's columns. They stay arrays, and work that needs Python is done once for each distinct cell."""

from collections.abc import Callable, Set
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats, Ints, Mask
from explorer.problems.numerals import Marks, is_number, without_currency
from explorer.problems.tabular.labels import look

# How people and programs write an empty cell, and no limit.
MISSING = {"", "-", "–", "—", "--", ".", "na", "n/a", "nan", "<na>", "null", "none", "\\n"}
UNLIMITED = {"unlimited", "no limit", "infinite", "unbounded", "uncapacitated"}
_NO_NUMBERS = MISSING | UNLIMITED
# A column is judged by this many of its cells.
_SAMPLE = 200


class Column:
    """An array of numbers, in which NaN is an empty cell, or of objects, in which "" is."""

    def __init__(self, cells: Any) -> None:
        self.cells = cells if isinstance(cells, np.ndarray) else np.fromiter(cells, object)

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def blank(self) -> Mask:
        return self.cells == "" if self.cells.dtype == object else pd.isna(self.cells)

    @cached_property
    def coded(self) -> tuple[Ints, list[Any]]:
        """Each cell's place among the distinct ones, and those."""
        codes, names = pd.factorize(self.cells, use_na_sentinel=self.cells.dtype == object)
        return codes, names.tolist()

    @cached_property
    def plain(self) -> bool:
        """Whether the cells need no tidying, as when they are all letters and digits."""
        names = self.coded[1]
        return set(map(type, names)) <= {str} and "".join(names).isalnum()

    @cached_property
    def looks(self) -> list[str]:
        return self.coded[1] if self.plain else list(map(look, self.coded[1]))

    @cached_property
    def names(self) -> Set[str]:
        return frozenset(filter(None, self.looks))

    @cached_property
    def sample(self) -> list[Any]:
        filled = np.flatnonzero(~self.blank)
        return self.cells[filled[:: len(filled) // _SAMPLE + 1]].tolist()

    @cached_property
    def numeric(self) -> bool:
        cells = [cell for cell in self.sample if str(cell).lower() not in _NO_NUMBERS]
        return bool(cells) and all(is_number(c) and not isinstance(c, bool) for c in cells)

    def share_in(self, names: Set[str]) -> float:
        return sum(look(cell) in names for cell in self.sample) / max(len(self.sample), 1)

    def first(self, count: int) -> list[Any]:
        return self.cells[:count].tolist()

    def take(self, rows: Ints) -> "Column":
        return Column(self.cells[rows])

    def floats(self, marks: Marks) -> Floats:
        """NaN for a cell that is no number."""
        if self.cells.dtype != object:
            return self.cells.astype(np.float64)
        try:
            if marks.decimal == ".":
                return np.where(self.blank, np.nan, self.cells).astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            pass
        values = np.array(list(map(marks.number, without_currency(self.cells.tolist()))))
        gaps = np.flatnonzero(np.isnan(values) & ~self.blank)
        values[gaps] = [np.inf if str(c).lower() in UNLIMITED else np.nan for c in self.cells[gaps]]
        return values

    def beside(self, other: "Column") -> "Column":
        """The two columns' cells, row by row."""
        pairs = vars(self).setdefault("_pairs", {})
        if other not in pairs:
            pairs[other] = self._beside(other)
        return pairs[other]

    def _beside(self, other: "Column") -> "Column":
        kind = None if self.cells.dtype == other.cells.dtype else object
        return Column(np.stack([self.cells, other.cells], axis=1, dtype=kind).ravel())


class Parsed(Column):
    """Text that a parser has found to be all numbers. The text itself is fetched only if it is needed.

    `top` has its first cells. If the `values` are integers, the text is just their digits.
    """

    def __init__(self, values: np.ndarray, top: list[str], text: Callable[[], np.ndarray]) -> None:
        self._values, self._top, self._text = values, top, text

    def __len__(self) -> int:
        return len(self._values)

    @cached_property
    def cells(self) -> np.ndarray:  # type: ignore[override]
        if self._values.dtype.kind == "f":
            return self._text()
        return np.array(self.coded[1], object)[self.coded[0]]

    @cached_property
    def blank(self) -> Mask:
        return np.isnan(self._values)

    @cached_property
    def coded(self) -> tuple[Ints, list[Any]]:
        if self._values.dtype.kind == "f":
            return Column(self.cells).coded
        codes, numbers = pd.factorize(self._values, size_hint=_SAMPLE)
        return codes, list(map(str, numbers.tolist()))

    @cached_property
    def plain(self) -> bool:
        return self._values.dtype.kind != "f"

    @cached_property
    def sample(self) -> list[Any]:
        return list(filter(None, self._top)) or (
            [] if self.blank.all() else Column(self.cells).sample
        )

    def first(self, count: int) -> list[Any]:
        return self._top[:count] if count <= len(self._top) else super().first(count)

    def take(self, rows: Ints) -> Column:
        top = [self._top[row] for row in rows[: len(self._top)] if row < len(self._top)]
        return Parsed(self._values[rows], top, lambda: self.cells[rows])

    def floats(self, marks: Marks) -> Floats:
        pointed = marks.decimal == "," and self._values.dtype.kind == "f"
        return super().floats(marks) if pointed else self._values.astype(np.float64)

    def _beside(self, other: Column) -> Column:
        if not (isinstance(other, Parsed) and self._values.dtype == other._values.dtype):
            return super()._beside(other)
        top = [cell for pair in zip(self._top, other._top, strict=False) for cell in pair]
        values = np.stack([self._values, other._values], axis=1).ravel()
        return Parsed(values, top, lambda: Column._beside(self, other).cells)

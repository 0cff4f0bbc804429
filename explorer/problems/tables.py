"""Tables of edges and nodes, whose columns go by many names."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats, Mask
from explorer.errors import InputError

# Each role, and the column names that fill it, in order of preference.
NAMES = {
    "tail": ("source", "from", "tail", "u", "src", "origin", "from_node", "init_node", "tails"),
    "head": ("target", "to", "head", "v", "dst", "destination", "to_node", "term_node", "heads"),
    "cost": ("cost", "weight", "length", "distance"),
    "capacity": ("capacity", "cap", "upper"),
    "lower": ("lower", "lower_bound"),
    "node": ("node", "id", "node_id", "name", "label"),
    "supply": ("supply",),
    "demand": ("demand",),
    "node_capacity": ("node_capacity", "capacity"),
    "x": ("x",),
    "y": ("y",),
    "lon": ("lon", "longitude", "lng"),
    "lat": ("lat", "latitude"),
    "flow": ("flow", "volume", "amount"),
    "mass": ("mass", "weight", "count"),
}
EDGE_ROLES = ("tail", "head", "cost", "capacity", "lower")
NODE_ROLES = ("node", "supply", "demand", "node_capacity", "x", "y", "lon", "lat")


def plain(name: Hashable) -> str:
    """A column's name without its case, its padding or a unit in brackets."""
    return re.sub(r"[\s-]+", "_", re.sub(r"[(\[].*[)\]]", "", str(name)).strip().lower())


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of cells from `origin`, and a way to say where each row is.

    `chosen` names columns outright; an empty name leaves a role unfilled. `zones` marks the rows
    of nodes that nothing may pass through.
    """

    cells: pd.DataFrame
    origin: str
    place: Callable[[int], str]
    chosen: Mapping[str, str] = field(default_factory=dict)
    decimal_comma: bool = False
    zones: Mask | None = None

    def __len__(self) -> int:
        return len(self.cells)

    def column(self, role: str) -> Hashable | None:
        if role in self.chosen and self.chosen[role] in self.cells:
            return self.chosen[role] or None
        wanted = (plain(self.chosen[role]),) if role in self.chosen else NAMES[role]
        for name in filter(None, wanted):
            found = [column for column in self.cells if plain(column) == name]
            if len(found) > 1:
                raise InputError(
                    f"{self.origin}: both {found[0]!r} and {found[1]!r} could be the {role}. "
                    f"Rename one, or choose with {role}={found[0]!r}."
                )
            if found:
                return found[0]
        return None

    def has(self, *roles: str) -> bool:
        return all(self.column(role) is not None for role in roles)

    def keys(self, role: str) -> np.ndarray:
        cells = self.cells[self.column(role)]
        self.refuse(_blank(cells), lambda _: f"{cells.name} is empty")
        return cells.to_numpy(object)

    def numbers(self, role: str, blank: float | None) -> Floats | None:
        """A role's numbers, if a column has it. Empty cells take `blank`, or are an error."""
        column = self.column(role)
        if column is None:
            return None
        values = self.read(column, blank)
        if role in ("capacity", "lower", "node_capacity", "mass"):
            self.refuse(values < 0, lambda row: f"{column} is {values[row]:g}, below 0")
        return values

    def read(self, column: Hashable, blank: float | None) -> Floats:
        cells = self.cells[column]
        empty = _blank(cells)
        if blank is None:
            self.refuse(empty, lambda _: f"{column} is empty")
        filled = cells.to_numpy(object, copy=True)
        filled[empty] = blank
        try:
            values = np.array([]) if self.decimal_comma else filled.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            values = np.array([])
        if len(values) < len(filled):
            values = np.array([_number(cell, self.decimal_comma) for cell in filled])
        bad = ~np.isfinite(values) & (values != blank)
        self.refuse(bad, lambda row: f"{column} is {cells.iloc[row]!r}, {_fault(cells.iloc[row])}")
        return values

    def refuse(self, bad: np.ndarray, cause: Callable[[int], str]) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(f"{self.place(row)}: {cause(row)}.")


def _blank(cells: pd.Series) -> np.ndarray:
    return (cells.isna() | (cells == "")).to_numpy()


_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(?!\d))")


def _number(cell: Any, decimal_comma: bool) -> float:
    """NaN for what is no number, and for 1,234 or 1.234 where the mark could mean either thing."""
    if isinstance(cell, str):
        cell = _SPACED.sub("", cell).replace("−", "-")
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
    if any(pattern.fullmatch(str(cell)) for pattern in _THOUSANDS.values()):
        return "whose mark could be a decimal or a thousands separator; write it without thousands"
    return "not a finite number"

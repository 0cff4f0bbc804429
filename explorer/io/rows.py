"""What the readers of rows share: finding the header, and tables that know their line numbers."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from explorer._arrays import Ints, Mask
from explorer.errors import InputError
from explorer.problems.numerals import is_number
from explorer.problems.reading.names import NAMES, NODE_VALUES, PLAIN, fit, plain
from explorer.problems.tabular.columns import Column, Parsed
from explorer.problems.tabular.notes import Unclear
from explorer.problems.tabular.table import BY_FORMAT, Table

# How far down a file its header may be.
HEADER_ROWS = 200
# A longer row is of a matrix, and a longer cell is no name.
_MOST_COLUMNS, _LONGEST_NAME = 200, 80
# A first row is judged against this many.
_JUDGED = 20
_UNIT = r"[(\[].*[)\]]|[-–%°$€£]?|(?i:(k?m|mi|k?g|t|tonnes|s|min|h|day|veh|units?|mwh?|eur|usd|[$€£]|/)+)"


def is_header(cells: Sequence[str], said: Mapping[str, Any]) -> bool:
    """Whether these names make a table of edges, of nodes or of points."""
    cells = [cell for cell in cells[:_MOST_COLUMNS] if len(cell) <= _LONGEST_NAME]
    words = [cell for cell in cells if not is_number(cell)]
    # Beside numbers, u, v, x and y are more likely the names of nodes.
    has_numbers = len(words) < len(cells)
    if not (names := [cell for cell in words if len(cell.strip()) > has_numbers]):
        return False
    least = PLAIN if has_numbers else 1
    roles = {role for role in NAMES if any(fit(role, name) >= least for name in names)}
    roles |= {role for role in NAMES if said.get(role) and plain(said[role]) in map(plain, names)}
    only_keys = not has_numbers and all(fit("node", name) >= PLAIN for name in names)
    return (
        ("node" in roles and bool(only_keys or roles & set(NODE_VALUES)))
        or "geometry" in roles
        or any(set(pair) <= roles for pair in (("tail", "head"), "xy", ("lon", "lat")))
    )


def find_header(rows: Sequence[Sequence[str]], said: Mapping[str, Any]) -> int | None:
    return next((k for k, cells in enumerate(rows) if is_header(cells, said)), None)


def said_header(said: Mapping[str, Any]) -> int | None:
    """The number of the line or the row that has the names, or 0 if none has."""
    header = said.get("header")
    if header is not None and not (isinstance(header, int) and 0 <= header <= HEADER_ROWS):
        raise InputError(
            f"header is {header!r}: it must be a line from 1 to {HEADER_ROWS}, or 0 for none."
        )
    return header


def table_of(
    header: Sequence[str] | None,
    body: Sequence[Column],
    titles: Sequence[Sequence[str]],
    origin: str,
    place: Callable[[int], str],
    **more: Any,
) -> Table:
    """From columns of stripped text, under some rows of `titles`. `place` is given a row of the file."""
    top, above = header or [""] * len(body), [*titles, *[header or []] * bool(header)]
    used = np.array(
        [bool(name) or not own.blank.all() for name, own in zip(top, body, strict=True)]
    )
    if not header:  # Without names, a gap between columns is a missing value.
        used = np.maximum.accumulate(used) & np.maximum.accumulate(used[::-1])[::-1]
    if not used.any():
        raise InputError(f"{origin}: it is empty.")
    top, kept = list(compress(top, used)), list(compress(body, used))
    rows = np.flatnonzero(~np.logical_and.reduce([column.blank for column in kept]))
    if has_units := bool(header) and rows[:1].tolist() == [0] and _starts_with_units(kept):
        rows = rows[1:]
    kept = [column if len(rows) == len(column) else column.take(rows) for column in kept]
    # A repeated name gets a number in brackets, so that using it for a role is refused.
    names = [str(name or f"column {k + 1}") for k, name in enumerate(top)]
    first = {name: k for k, name in reversed(list(enumerate(names)))}
    names = [name if first[name] == k else f"{name} ({k + 1})" for k, name in enumerate(names)]

    def grid() -> tuple[np.ndarray, Callable[[int], str]]:
        every = np.full((len(above) + len(body[0]), max([len(body), *map(len, above)])), "", object)
        for k, row in enumerate(above):
            every[k, : len(row)] = row
        for k in np.flatnonzero(used).tolist():
            every[len(above) :, k] = body[k].cells
        return every, place

    table = Table(
        dict(zip(names, kept, strict=True)),
        origin,
        lambda row: place(len(above) + rows[row]),
        grid=grid,
        settings={"header": len(above) * bool(header)} | more.pop("settings", {}),
        **more,
    )
    table = table.noting("the row under the header was taken for units") if has_units else table
    try:
        _check_rows(table, top, kept)
    except Unclear as fault:  # It may yet be a matrix.
        return replace(table, fault=fault)
    return table


def _starts_with_units(columns: list[Column]) -> bool:
    first = [column.first(1)[0] for column in columns]
    if len(columns[0]) < 2 or not all(re.fullmatch(_UNIT, cell) for cell in first):
        return False
    # A node may be called m or t.
    return not first[0].isalpha() and any(is_number(column.first(2)[1]) for column in columns)


def _check_rows(table: Table, top: list[str], columns: list[Column]) -> None:
    named = [k for k, name in enumerate(top) if name]
    for column in columns[named[-1] + 1 :] if named else ():
        table.refuse(~column.blank, lambda _: "the row has more cells than the header has names")
    if named and not any(isinstance(columns[k], Parsed) for k in (0, named[-1])):
        again = (columns[0].cells == top[0]) & (columns[named[-1]].cells == top[named[-1]])
        table.refuse(again, lambda _: "the header is repeated")


def starts_with_header(rows: np.ndarray) -> bool:
    """Whether the first row has words above numbers, or names a column of ids, or counts as pandas does."""
    rows = rows[:_JUDGED, (rows[:_JUDGED] != "").any(axis=0)]
    top, below = rows[0].tolist(), rows[1:].T
    numbers, counting = [Column(cells).numeric for cells in below], list(map(str, range(len(top))))
    if not any(map(is_number, top)):
        return any(numbers) or any(fit("node", name) >= PLAIN for name in top)
    if top == counting and below.size:
        # pandas would write a 0 among fractions as 0.0.
        whole = any(cell.lstrip("-").isdecimal() for cell in below[:2].ravel())
        pointed = len(top) > 1 or any(cell.endswith(".0") for cell in below[0])
        return len(top) > 3 or (pointed and not whole)
    names = list(filter(None, top))
    indexed = not top[0] and len(top) - len(names) < 3 and names == counting[: len(names)]
    return indexed or (bool(top[-1]) and not is_number(top[-1]) and numbers[-1])


def numbered(
    origin: str,
    rows: Sequence[Sequence[Any]],
    lines: Sequence[int],
    names: Sequence[str],
    kind: str,
    **roles: str,
) -> Table:
    """For a format that fixes its columns. Each role in `roles` names its column."""
    columns = {name: Column(row[k] for row in rows) for k, name in enumerate(names)}
    table = Table(columns, origin, lambda row: f"{origin}, line {lines[row]}", part=kind, kind=kind)
    return table.taking(BY_FORMAT, **roles)


def numbering(numbers: Ints) -> Column:
    """Labels are text, as in every other format."""
    return Parsed(numbers, list(map(str, numbers[:HEADER_ROWS].tolist())), numbers.copy)


def counted_nodes(origin: str, numbers: Ints, zones: Mask | None = None) -> Table:
    """For formats that number their nodes."""
    columns = {"<node>": numbering(numbers)}
    table = Table(
        columns, origin, lambda row: f"{origin}, node {numbers[row]}", kind="nodes", zones=zones
    )
    return table.taking("", node="<node>")


def renumbered(table: Table, count: int, *roles: str) -> Table:
    """Node numbers must lie in 1 to `count`. They are rewritten so that 07 and 7 are one node."""
    columns = dict(table.columns)
    for role in roles:
        values = table.numbers(role, blank=None)
        bad = (values != np.floor(values)) | (values < 1) | (values > count)
        table.refuse(bad, lambda row, v=values: f"node {v[row]:g} is not among 1 to {count}")  # type: ignore[misc]
        columns[table.roles[role]] = numbering(values.astype(np.int64))
    return replace(table, columns=columns)

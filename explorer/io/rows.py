"""What the readers of rows share: finding the header, and tables that know their line numbers."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Mask
from explorer.problems.tabular.names import NAMES, NODE_ROLES, near, plain
from explorer.problems.tabular.table import Table, is_number

# How far down a file its header may be.
HEADER_ROWS = 200
# A longer row is of a matrix.
_MOST_COLUMNS = 200


def is_header(cells: Sequence[str], chosen: Mapping[str, str]) -> bool:
    """Whether these names make a table of edges, of nodes or of points."""
    has_numbers = any(
        map(is_number, cells)
    )  # Then u, v, x and y are more likely the names of nodes.
    names = {plain(cell) for cell in cells if len(cell.strip()) > has_numbers} - {""}
    roles = {r for r in NAMES if names & ({plain(chosen[r])} if r in chosen else set(NAMES[r]))}
    if len(cells) < _MOST_COLUMNS and not has_numbers:
        roles |= {role for role in NAMES if role not in chosen and near(role, cells) is not None}
    values = roles & set(NODE_ROLES) - {"node", "alias"}
    of_nodes = "node" in roles and (bool(values) or names <= set(NAMES["node"]))
    return (
        of_nodes
        or "geometry" in roles
        or any(set(pair) <= roles for pair in (("tail", "head"), "xy", ("lon", "lat")))
    )


def find_header(rows: Sequence[Sequence[str]], chosen: Mapping[str, str]) -> int | None:
    return next((k for k, cells in enumerate(rows) if is_header(cells, chosen)), None)


def table_of(
    cells: pd.DataFrame, has_header: bool, origin: str, place: Callable[[int], str], **more: Any
) -> Table:
    """From stripped text, indexed by row of the file. Without a header, columns are numbered.

    A first row is also taken as a header if it has words above numbers, or names a column of ids.
    """
    filled = (cells != "").to_numpy()
    used = filled.any(axis=0)
    if not has_header:  # Without names, a gap between columns is a missing value.
        used = np.maximum.accumulate(used) & np.maximum.accumulate(used[::-1])[::-1]
    cells = cells.loc[filled.any(axis=1), used]
    top = cells.head(2).to_numpy()
    if len(top) == 2 and not has_header:
        has_header = any(a and not is_number(a) and is_number(b) for a, b in top[:, ::-1].T[:1])
    if len(top) and any(plain(cell) in NAMES["node"] for cell in top[0]):
        has_header |= not any(map(is_number, top[0]))
    names = [f"column {k + 1}" for k in range(cells.shape[1])]
    if has_header:
        names = _distinct([name or default for name, default in zip(top[0], names, strict=True)])
        cells = cells.iloc[1:]
    index = cells.index
    table = Table(cells.set_axis(names, axis=1), origin, lambda row: place(index[row]), **more)
    if has_header:
        last = np.flatnonzero(top[0] != "")[-1]
        spilt = (cells.iloc[:, last + 1 :] != "").to_numpy().any(axis=1)
        table.refuse(spilt, lambda _: "the row has more cells than the header has names")
        again = (cells.iloc[:, last] == top[0][last]) & (cells.iloc[:, 0] == top[0][0])
        table.refuse(again.to_numpy(), lambda _: "the header is repeated")
    return table


def _distinct(names: list[str]) -> list[str]:
    """A repeated name gets a number in brackets, so that using it for a role is refused."""
    return [f"{name} ({k + 1})" if name in names[:k] else name for k, name in enumerate(names)]


def numbered(
    origin: str, rows: list[list[str]], lines: Sequence[int], names: Sequence[str], **more: Any
) -> Table:
    cells = pd.DataFrame(rows, columns=list(names), dtype=object)
    return Table(cells, origin, lambda row: f"{origin}, line {lines[row]}", **more)


def counted_nodes(origin: str, numbers: Sequence[int], zones: Mask | None = None) -> Table:
    """For formats that number their nodes."""
    cells = pd.DataFrame({"<node>": list(map(str, numbers))}, dtype=object)
    return Table(
        cells, origin, lambda row: f"{origin}, node {numbers[row]}", {"node": "<node>"}, zones=zones
    )


def check_numbering(table: Table, count: int, *roles: str) -> None:
    """Node numbers must lie in 1 to `count`. They are rewritten so that 07 and 7 are one node."""
    for role in roles:
        column = table.column(role)
        values = table.read(column, blank=None)
        bad = (values != np.floor(values)) | (values < 1) | (values > count)
        table.refuse(bad, lambda row, v=values: f"node {v[row]:g} is not among 1 to {count}")  # type: ignore[misc]
        table.cells[column] = pd.Series(
            list(map(str, values.astype(np.int64).tolist())), dtype=object
        )

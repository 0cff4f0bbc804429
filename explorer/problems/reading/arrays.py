"""Numbers with no names, from an array or a file with no header: masses on a grid, or a point a row."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.problems.reading.roles import counts_rows
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.table import Table

# An array this many times as tall as it is wide may be points. With fewer rows, nothing can be told.
_TALL, _ENOUGH_ROWS = 3, 20
# In an image, neighbouring rows correlate more than this. The rows of a sample do not.
_SMOOTH = 0.3
# That is judged from this many rows and columns.
_CORNER = 2000


def of_array(name: str, array: np.ndarray) -> Table:
    """The fields of a structured array are a table's columns, and so are the columns of a matrix."""

    def column(cells: np.ndarray) -> Column:
        return Column(cells.astype(str).tolist() if cells.dtype.kind in "US" else cells)

    def place(row: int) -> str:
        return f"{name}, row {row}"

    if array.dtype.names:
        return Table(
            {field: column(array[field].ravel()) for field in array.dtype.names}, name, place
        )
    array = array * 1 if array.dtype == bool else array
    flat = array.reshape(len(array), -1).T if array.ndim in (1, 2) and array.size else ()
    return Table(
        {f"column {k + 1}": column(own) for k, own in enumerate(flat)}, name, place, array=array
    )


def without_index(table: Table) -> list[Any]:
    """The columns that have no role, but for one that counts the rows under a header."""
    has_header = table.settings.get("header", table.array is None) and len(table.columns) > 1
    return [name for name in table.free if not (has_header and counts_rows(table, name))]


def is_bare(table: Table) -> bool:
    """Whether it is numbers under no names, or under the 0, 1, 2 that pandas writes."""
    names = without_index(replace(table, roles={}))
    counted = list(map(str, range(len(names)))), [f"column {k + 1}" for k in range(len(names))]
    numbers = (
        bool(names)
        and names in counted
        and all(table.columns[n].numeric for n in {*names[:50], *names[-1:]})
    )
    return numbers or table.array is not None


def with_kinds(tables: Sequence[Table]) -> list[Table]:
    """Unless the user says otherwise of one, they are all images or all points."""
    open_ = [table for table in tables if not table.kind]
    arrays = {table: _array(table) for table in tables if table.kind != "points"}
    judged = {table: table for table in tables}
    if open_ and (found := _judged(open_, [arrays[table] for table in open_])):
        judged |= zip(open_, found, strict=True)
    return [
        own if own.kind == "points" or own.fault else _of_masses(own, arrays[table])
        for table, own in judged.items()
    ]


def _array(table: Table) -> np.ndarray:
    if table.array is not None:
        return table.array
    array = np.stack([table.read(name, blank=None) for name in without_index(table)], axis=1)
    return array.ravel() if 1 in array.shape else array


def _of_masses(table: Table, array: np.ndarray) -> Table:
    names = without_index(table)
    return replace(
        table.setting("masses", tuple(names)),
        kind="histogram" if array.ndim == 1 else "images",
        array=array,
        reasons=dict.fromkeys(names, "the numbers are an array of masses"),
    )


def _is_smooth(array: np.ndarray) -> bool:
    centred = array[:_CORNER, :_CORNER] - array[:_CORNER, :_CORNER].mean(axis=0)
    return bool((centred[1:] * centred[:-1]).sum() >= _SMOOTH * (centred**2).sum())


def _judged(tables: list[Table], arrays: list[np.ndarray]) -> list[Table] | None:
    """None if they are plainly images. Only matrices of one width can be clouds."""
    if any(
        a.ndim != 2 or a.shape[1] != arrays[0].shape[1] or a.dtype.kind not in "iuf" for a in arrays
    ):
        return None
    rows, width = max(map(len, arrays)), arrays[0].shape[1]
    narrow, tall = (
        1 < width < 4 and rows > 3,
        width > 1 and rows >= max(_TALL * width, _ENOUGH_ROWS),
    )
    rough = width > 1 and rows >= _ENOUGH_ROWS and not any(map(_is_smooth, arrays))
    if (narrow or tall or rough) and any((array < 0).any() for array in arrays):
        text = "no mass is negative, so each row was taken for a point"
        return [replace(table, kind="points").noting(text) for table in tables]
    if narrow and tables[0].array is None:
        text = f"{width} columns without a header could be points or a matrix"
        return [
            tables[0].failing(text, "take them for points", kind="points", shared=True),
            *tables[1:],
        ]
    if not (tall or (rough and rows != width)):
        return None
    if narrow or (rough and (tall or rows > min(map(len, arrays)))):
        first, *rest = (replace(table, kind="points") for table in tables)
        text = f"each of its rows was taken for a point with {width} coordinates"
        return [first.doubting(text, "take them for images", kind="images", shared=True), *rest]
    text = f"it was taken for an image of {len(arrays[0])}×{width} pixels"
    return [
        tables[0].doubting(text, "take each row for a point", kind="points", shared=True),
        *tables[1:],
    ]

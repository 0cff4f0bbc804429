"""Excel workbooks: each sheet is a table."""

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd

from explorer.io.rows import HEADER_ROWS, find_header, table_of
from explorer.io.source import Source
from explorer.problems.tables import Table


def read(source: Source, chosen: Mapping[str, str]) -> list[Table]:
    import openpyxl  # It parses through defusedxml, which refuses entities.

    source.archive().close()  # Refuses one that would unpack past the limit.
    book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    tables = []
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some writers record a wrong size.
        rows = [[_shown(cell) for cell in row] for row in sheet.iter_rows()]
        if any(map(any, rows)):
            tables.append(_table(rows, f"{source.name}, sheet {sheet.title!r}", chosen))
    if not tables:
        raise source.error("every sheet is empty")
    return tables


def _table(rows: list[list[str]], origin: str, chosen: Mapping[str, str]) -> Table:
    header = find_header(rows[:HEADER_ROWS], chosen)
    width = max(map(len, rows))
    padded = [row + [""] * (width - len(row)) for row in rows]
    cells = pd.DataFrame(padded, dtype=object).iloc[header or 0 :]
    return table_of(
        cells, header is not None, origin, lambda k: f"{origin}, row {k + 1}", chosen=chosen
    )


def _shown(cell: Any) -> str:
    """A cell's text. The number 7 in the format 000 is the label 007."""
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value).strip()

"""Excel workbooks: each sheet is a table."""

import io
import re
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from explorer.errors import InputError
from explorer.io.rows import HEADER_ROWS, find_header, table_of
from explorer.io.source import Source
from explorer.problems.tabular import matrices
from explorer.problems.tabular.table import Formula, Stored, Table, has_decimal_commas

Rows = list[list[str]]


def read(source: Source, chosen: Mapping[str, str], *, of_graph: bool = False) -> list[Table]:
    """A sheet `of_graph` may be a matrix."""
    sheets, tables = _sheets(source), list[Table]()
    if not sheets:
        raise source.error("every sheet is empty")
    for title, rows in sheets.items():
        origin = f"{source.name}, sheet {title!r}"

        def place(row: int, origin: str = origin) -> str:
            return f"{origin}, row {row + 1}"

        if found := of_graph and matrices.tables_of(rows, origin, place, chosen):
            tables += found
            continue
        header = find_header(rows[:HEADER_ROWS], chosen)
        width = max(map(len, rows))
        padded = [row + [""] * (width - len(row)) for row in rows]
        cells = pd.DataFrame(padded, dtype=object).iloc[header or 0 :]
        commas = has_decimal_commas(cell for row in rows for cell in row)
        try:
            table = table_of(
                cells, header is not None, origin, place, chosen=chosen, decimal_comma=commas
            )
        except InputError:
            if header is not None or len(sheets) == 1:
                raise
            table = Table(cells.add_prefix("column "), origin, place)  # Notes need not be a table.
        tables.append(replace(table, optional=len(sheets) > 1))
    return tables


def _sheets(source: Source) -> dict[str, Rows]:
    with source.archive() as archive:  # Refuses one that would unpack past the limit.
        has_formulas, to_be_worked_out = _formulas_in(archive)
    sheets = _cells(source, values=True)
    formulas = (
        {}
        if not has_formulas
        else {
            (title, i, j): cell.value
            for title, rows in _cells(source, values=False).items()
            for i, row in enumerate(rows)
            for j, cell in enumerate(row)
            if cell.data_type == "f"
        }
    )
    saved = {(title, i, j): sheets[title][i][j] for title, i, j in formulas}
    # Some writers store 0 for every formula, and ask the spreadsheet program to work them out.
    placeholders = to_be_worked_out and all(
        not cell.value and cell.data_type == "n" for cell in saved.values()
    )
    shown = {title: [list(map(_shown, row)) for row in rows] for title, rows in sheets.items()}
    for (title, i, j), cell in saved.items():
        if placeholders or (cell.value is None and cell.data_type != "str"):
            shown[title][i][j] = Formula(
                getattr(formulas[title, i, j], "text", formulas[title, i, j])
            )
    return {title: rows for title, rows in shown.items() if any(map(any, rows))}


def _formulas_in(archive: zipfile.ZipFile) -> tuple[bool, bool]:
    """Whether there are any, and whether the workbook asks for them to be worked out on opening."""
    sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    return (
        any(re.search(rb"<(\w+:)?f[ >/]", sheet) for sheet in sheets),
        any(re.search(rb'fullCalcOnLoad="(1|true)"', book) for book in books),
    )


def _cells(source: Source, *, values: bool) -> dict[str, list[Any]]:
    import openpyxl  # It parses through defusedxml, which refuses entities.

    book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some writers record a wrong size.
    return {sheet.title: list(sheet.iter_rows()) for sheet in book.worksheets}


def _shown(cell: Any) -> str:
    """A cell's text. The number 7 in the format 000 is the label 007."""
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))
    return (
        Stored(value) if isinstance(value, float) else "" if value is None else str(value).strip()
    )

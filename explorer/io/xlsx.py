"""Excel workbooks: each sheet is a table."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from explorer.errors import InputError
from explorer.io.rows import HEADER_ROWS, find_header, said_header, starts_with_header, table_of
from explorer.io.source import Source
from explorer.problems.numerals import Marks, Stored, is_number
from explorer.problems.reading.names import letters
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.notes import counted
from explorer.problems.tabular.table import Formula, Table

# What a sheet holds below its header, and what a cell holds.
_MOST_ROWS, _MOST_CHARACTERS = 1_048_575, 32_767
# A workbook spells what XML cannot hold as _x0001_, and so too the start of what only looks like that.
_UNSPELLABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
_SPELT = re.compile("_x(00[01][0-9A-F]|005F|D[89A-F][0-9A-F]{2}|FFF[EF])_")


class _Sheet(NamedTuple):
    """`xml` has what openpyxl leaves out when it reads row by row: merged cells, and hidden rows."""

    title: str
    hidden: bool
    cells: np.ndarray
    xml: bytes


def read(source: Source, said_of: Callable[[str], Mapping[str, Any]]) -> list[Table]:
    """A hidden sheet is skipped if a visible one has its columns."""
    sheets = [sheet for sheet in _sheets(source) if (sheet.cells != "").any()]
    if not sheets:
        raise source.error("every sheet is empty")
    tables = [_table(source, sheet, said_of(sheet.title)) for sheet in sheets]
    shown = [
        set(map(letters, t.columns)) for t, s in zip(tables, sheets, strict=True) if not s.hidden
    ]
    for k, sheet in enumerate(sheets):
        table, said = replace(tables[k], optional=len(sheets) > 1), said_of(sheet.title)
        if sheet.hidden:
            names = set(map(letters, table.columns))
            used = said.get(
                "hidden", not any(names <= own or own <= names for own in shown if len(own) > 1)
            )
            table = replace(table, kind="" if used else "skipped", said=said).setting(
                "hidden", used
            )
            text = "it was read all the same" if used else "it was skipped"
            table = table.doubting(text, "skip it" if used else "read it", hidden=not used)
        tables[k] = table
    return tables


def _table(source: Source, sheet: _Sheet, said: Mapping[str, Any]) -> Table:
    origin, cells = f"{source.name}, {'hidden ' * sheet.hidden}sheet {sheet.title!r}", sheet.cells
    header, has_header = find_header(cells[:HEADER_ROWS].tolist(), said), None
    if (chosen := said_header(said)) is not None:
        header, has_header = min(chosen, len(cells)) - 1 if chosen else None, bool(chosen)
    widths = (cells[:HEADER_ROWS] != "").sum(axis=1)
    start = (
        int(np.argmax((widths > 1) | (cells[:HEADER_ROWS, 0] == "") & (widths > 0)))
        if header is None
        else header
    )
    merged = [(ref, own) for ref, own in _merged(sheet, start) if own[0, 0]]
    for _, own in merged if said.get("merged", True) else ():
        own[:] = own[0, 0]
    hidden = [row for row in _hidden_rows(sheet) if start < row < len(cells) and any(cells[row])]
    if not said.get("hidden", True):
        cells[hidden] = ""
    if has_header is None:
        has_header = header is not None or starts_with_header(cells[start:])
    marks = Marks.shown_by(cell for cell in cells.ravel() if not cell.isdecimal())
    table = table_of(
        cells[start].tolist() if has_header else None,
        list(map(Column, cells[start + has_header :].T)),
        cells[:start].tolist(),
        origin,
        lambda row: f"{origin}, row {row + 1}",
        part=sheet.title,
        said=said,
        marks=marks,
        settings={"decimal": said.get("decimal", marks.decimal)},
    )
    if merged and (table := table.setting("merged", True)).settings["merged"]:
        # A merged amount may be meant for each row, or for them all together.
        amounts = [ref for ref, own in merged if is_number(own[0, 0])]
        text = f"the value of merged cells, such as {[*amounts, merged[0][0]][0]}, was given to each of them"
        table = table.noting(text, "give it only to the first", serious=bool(amounts), merged=False)
    if hidden and (table := table.setting("hidden", True)).settings["hidden"]:
        text = f"it has {counted(len(hidden), 'hidden row')}, from row {hidden[0] + 1}, read like the rest"
        table = table.doubting(text, "leave out what is hidden", hidden=False)
    return table


def _merged(sheet: _Sheet, header: int) -> Iterator[tuple[str, np.ndarray]]:
    """Each range below the header, with a view of its cells. Words across a row are a title or a remark."""
    from openpyxl.utils import range_boundaries

    for ref in map(
        bytes.decode, re.findall(rb'<(?:\w+:)?mergeCell [^>]*ref="([A-Z\d:]+)"', sheet.xml)
    ):
        left, top, right, bottom = range_boundaries(ref)
        own = sheet.cells[top - 1 : bottom, left - 1 : right]
        if top - 1 > header and own.size > 1 and (own.shape[1] == 1 or is_number(own[0, 0])):
            yield ref, own


def _hidden_rows(sheet: _Sheet) -> list[int]:
    rows = re.findall(rb'<(?:\w+:)?row (?=[^>]*hidden="(?:1|true)")[^>]*?\br="(\d+)"', sheet.xml)
    return [int(row) - 1 for row in rows]


def _sheets(source: Source) -> Iterator[_Sheet]:
    import openpyxl  # It parses through defusedxml, which refuses entities.

    def opened(values: bool) -> list[Any]:
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=values)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some writers record a wrong size.
        return book.worksheets

    with source.archive() as archive:  # Refuses one that would unpack past the limit.
        has_formulas, to_be_worked_out = _formulas_in(archive)
        sheets = opened(values=True)
        texts = [archive.read(sheet._worksheet_path) for sheet in sheets]
    saved = [list(sheet.iter_rows()) for sheet in sheets]
    formulas = {
        (k, i, j): getattr(cell.value, "text", cell.value)
        for k, sheet in enumerate(opened(values=False) if has_formulas else ())
        for i, row in enumerate(sheet.iter_rows())
        for j, cell in enumerate(row)
        if cell.data_type == "f"
    }
    # Some writers store 0 for every formula, and ask the spreadsheet program to work them out.
    placeholders = to_be_worked_out and all(
        not saved[k][i][j].value and saved[k][i][j].data_type == "n" for k, i, j in formulas
    )
    for k, (sheet, rows) in enumerate(zip(sheets, saved, strict=True)):
        filled = {
            (i, j): text
            for i, row in enumerate(rows)
            for j, cell in enumerate(row)
            if (text := _shown(cell))
        }
        for (own, i, j), formula in formulas.items():
            if own == k and (
                placeholders or (rows[i][j].value is None and rows[i][j].data_type != "str")
            ):
                filled[i, j] = Formula(formula)
        shape = np.max([(-1, -1), *filled], axis=0) + 1
        source.within_limit(int(shape.prod()), "pixels")
        cells = np.full(shape, "", object)
        for place, text in filled.items():
            cells[place] = text
        yield _Sheet(sheet.title, sheet.sheet_state != "visible", cells, texts[k])


def _formulas_in(archive: zipfile.ZipFile) -> tuple[bool, bool]:
    """Whether there are any, and whether the workbook asks for them to be worked out on opening."""
    sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    return (
        any(re.search(rb"<(\w+:)?f[ >/]", sheet) for sheet in sheets),
        any(re.search(rb'fullCalcOnLoad="(1|true)"', book) for book in books),
    )


def _shown(cell: Any) -> str:
    """A cell's text. The number 7 in the format 000 is the label 007."""
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, float):
        return Stored(value)
    text = "" if value is None else str(value)
    return _SPELT.sub(lambda found: chr(int(found[1], 16)), text).strip()


def within_sheet(count: int, what: str) -> None:
    if count > _MOST_ROWS:
        raise InputError(
            f"There are {count:,} {what}, and a sheet holds {_MOST_ROWS:,} rows below its header. "
            "Export as .csv or .npz."
        )


def encoded(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Text is never a formula. NaN is an empty cell, and infinity the text inf, as pandas reads it."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            value = None if math.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        made = WriteOnlyCell(sheet, _UNSPELLABLE.sub(lambda c: f"_x{ord(c[0]):04X}_", value))
        made.data_type = "s"
        return made

    widths = {}
    for title, table in sheets.items():  # First, since a sheet that is begun must be finished.
        within_sheet(len(table), title.lower())
        widths[title] = [_width(name, column) for name, column in table.items()]
    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        header = list(map(cell, table.columns))
        for k, (own, width) in enumerate(zip(header, widths[title], strict=True), start=1):
            own.font = Font(name="Calibri", size=11, bold=True)
            sheet.column_dimensions[get_column_letter(k)].width = width
        sheet.append(header)
        for row in table.itertuples(index=False):
            sheet.append(list(map(cell, row)))
    book.save(stream)
    return stream.getvalue()


def _width(name: Any, column: pd.Series) -> int:
    """In characters."""
    texts = () if column.dtype.kind in "biuf" else (c for c in column if isinstance(c, str))
    longest = max(map(len, texts), default=0)
    if longest > _MOST_CHARACTERS:
        raise InputError(
            f"A {name} has {longest:,} characters, and a cell holds {_MOST_CHARACTERS:,}. "
            "Export as .csv or .npz."
        )
    return min(max(longest, len(name), 10), 60) + 2

"""CSV, TSV and whitespace tables, as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Mapping
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib import NumpyVersion as Version

from explorer.io.rows import HEADER_ROWS, find_header, said_header, starts_with_header, table_of
from explorer.io.source import Source
from explorer.problems.limits import MOST
from explorer.problems.numerals import Marks, is_ambiguous, is_number
from explorer.problems.tabular.columns import Column, Parsed
from explorer.problems.tabular.table import Table

# A space stands for any run of blanks.
_SEPARATORS = "\t;,| "
_COMMENT = re.compile(r"^[#%].*", re.MULTILINE)
# The words of SNAP, and of KONECT.
_UNDIRECTED = re.compile(r"^(#.*(?<!not )\bundirected\b|%\s*sym\b)", re.IGNORECASE | re.MULTILINE)
_OPEN_CELL = r'(^|[\t;,| ])"([^"]|"")*\Z'
# This many rows are read as text. That is all of most files.
_TOP_ROWS = 2 * HEADER_ROWS
# So many bytes or cells are worked on at a time, which keeps them in the cache.
_PIECE = 2**18
# Before version 3.1, pandas rounds the last digit of a float unless it is asked not to.
_EXACT = {"float_precision": "round_trip"} if Version(pd.__version__) < "3.1.0" else {}
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def defused(label: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. `read` takes the apostrophe off."""
    return f"'{label}" if _FORMULA.match(label) else label


def read(source: Source, said: Mapping[str, Any]) -> Table:
    text = (
        re.sub(r"\Asep=.\n", "\n", source.text, count=1)
        if source.text[:4] == "sep="
        else source.text
    )
    if text.isspace() or not text:
        raise source.error("the file is empty")
    lines = _first_lines(text)
    separator, start, has_header = _dialect(lines, said)
    if (header := said_header(said)) is not None:
        start, has_header = header - 1 if header else start, bool(header)
    rest = text[(offset := sum(len(line) + 1 for line in lines[:start])) :]
    skipped = text.count("\n", 0, offset)
    if has_header:
        rest = rest.lstrip("#% ")
    if (not has_header or separator == " ") and ("#" in rest or "%" in rest):
        rest = _COMMENT.sub("", rest)  # Under a CSV header, #1 is a label.
    _refuse_size(source, rest, separator, has_header)
    parser = _Parser(source, rest.rstrip("\n"), separator, skipped)
    has_header = starts_with_header(parser.top) if has_header is None else has_header
    body = parser.columns(int(has_header))
    texts = [column.cells for column in body if not isinstance(column, Parsed)]

    def place(row: int) -> str:
        # Counted only when asked, since a quoted cell may span lines.
        names = parser.top[: min(has_header, max(row - start, 0))].ravel()
        above = "".join(chain(names, *(own[: max(row - start - has_header, 0)] for own in texts)))
        return f"{source.name}, line {row + skipped - start + above.count(chr(10)) + 1}"

    marks = Marks()
    if (separator != "," or '"' in rest) and any("," in "".join(own) for own in texts):
        every = chain.from_iterable(column.coded[1] for column in body)
        marks = Marks.shown_by(every, likely="," if separator == ";" else ".")
    titles = [_split(line, separator) * (line[:1] != "#") for line in lines[:start]]
    table = table_of(
        parser.top[0].tolist() if has_header else None,
        body,
        [[cell.strip() for cell in row] for row in titles],
        source.name,
        place,
        marks=marks,
        directed=not _UNDIRECTED.search("\n".join(lines[: start + 1])),
        settings={"separator": separator, "decimal": said.get("decimal", marks.decimal)},
    )
    if separator == ";" and "," not in rest and "decimal" not in said:
        pointed = [
            c for own in table.columns.values() if own.numeric for c in own.sample if "." in c
        ]
        if pointed and all(map(is_ambiguous, pointed)):
            text = f"the point in {pointed[0]} was taken for a decimal mark"
            return table.doubting(text, "take it for thousands", decimal=",")
    return table


def _refuse_size(source: Source, text: str, separator: str, has_header: bool | None) -> None:
    """Before the text is parsed. A row is an arc or a node, and a matrix has an arc for each entry."""
    count, top = text.count("\n"), [_split(line, separator) for line in _first_lines(text)[:2]]
    if count >= MOST["arcs"]:
        count += (text[-1] != "\n") - re.subn(r"\n(?=[ \t,;]*\n)", "", text)[1]
        source.within_limit(count - bool(has_header or not is_number((top[0] or [""])[-1])), "arcs")
    if (width := len(top[0])) > HEADER_ROWS:
        source.within_limit(count * width, "pixels")
        if count < 2 * width and not is_number(top[0][0]):
            source.within_limit(sum(text.count(separator + k) for k in "123456789") - width, "arcs")


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator) * bool(line)
    return next(
        csv.reader([line[:100_000].replace("\n", " ")], delimiter=separator, skipinitialspace=True),
        [],
    )


def _dialect(lines: list[str], said: Mapping[str, Any]) -> tuple[str, int, bool | None]:
    """The separator, the first line of the table, and whether that line is known to be a header."""
    content = [k for k, line in enumerate(lines) if line.strip(" \t;,") and line[0] not in "#%"]
    options, separators = [], said.get("separator", _SEPARATORS)
    for rank, separator in enumerate(separators):
        rows = [_split(line, separator) for line in lines]
        widths = [len(rows[k]) for k in content] or [1]
        width = max(set(widths), key=lambda w: (widths.count(w), w))
        named = [_split(line.lstrip("#% "), separator) for line in lines]
        # A sentence such as "From depots to shops" is a title, not a header.
        loose = [
            separator != " " and (line[:1] not in "#%" or len(row) >= width)
            for line, row in zip(lines, named, strict=True)
        ]
        fits = [
            row if 1 < len(row) == width or free else []
            for row, free in zip(named, loose, strict=True)
        ]
        header = find_header([row if len(row) >= min(width, 2) else [] for row in fits], said)
        if header is not None and (width > 1 or separator == "," or len(content) < 3):
            options.append((len(named[header]) == 1, 0, rank, separator, header))
        elif width > 1:
            wide = (k for k in content if sum(map(bool, rows[k])) > 1 and _is_data(rows[k], width))
            start = next(wide, 0)
            # pandas heads a column of numbers with an empty cell and a name.
            start -= (
                start - 1 in content and len(rows[start - 1]) == width and not rows[start - 1][0]
            )
            options.append((False, 1 + len(widths) - widths.count(width), rank, separator, start))
    _, headless, _, separator, start = min(
        options, default=(False, 1, 0, said.get("separator", ","), 0)
    )
    return separator, start, None if headless else True


def _is_data(row: list[str], width: int) -> bool:
    return len(row) == width or all(map(is_number, row))


class _Parser:
    """pandas' own, which turns columns of numbers into arrays without making a string for each cell.

    `top` has the first rows as text. The text starts after `skipped` lines of its file.
    """

    def __init__(self, source: Source, text: str, separator: str, skipped: int) -> None:
        if not text.strip():
            raise source.error("there is nothing under its titles")
        self._source, self._text, self._separator, self._skipped = source, text, separator, skipped
        self._data, lines = text.encode(), _first_lines(text)
        self._width = max(len(_split(line, separator)) for line in lines) + 1
        self.top = np.stack(self._as_text(nrows=_TOP_ROWS), axis=1)

    def columns(self, start: int) -> list[Column]:
        """From that row on."""
        if len(self.top) < _TOP_ROWS:
            return list(map(Column, self.top[start:].T))
        text = cache(lambda: self._as_text(skiprows=start))
        frame = self._parsed(skiprows=start, keep_default_na=False, na_values=[""])
        found, exact = list[Column](), self._has_plain_integers()
        for k, cells in frame.items():
            if cells.dtype in (np.int64, np.float64):
                values = cells.to_numpy(None if exact else np.float64)
                found.append(Parsed(values, self.top[start:, k].tolist(), lambda k=k: text()[k]))  # type: ignore[misc]
            elif pd.api.types.infer_dtype(cells) == "string":
                found.append(Column(self._cleaned(cells.to_numpy(object, na_value=""))))
            else:
                found.append(Column(text()[k]))
        return found

    def _has_plain_integers(self) -> bool:
        """Whether no cell starts as 007, +7 or -0 does."""
        for at in range(0, len(self._data), _PIECE):
            piece = b"\n" * (not at) + self._data[max(at - 1, 0) : at + _PIECE + 2] + b"  "
            data = np.frombuffer(piece, np.uint8)
            before, first, second, third = (data[k : len(data) - 3 + k] for k in range(4))
            odd = (first == ord("0")) & (second - np.uint8(ord("0")) < 10)
            if b"+" in piece or b"-" in piece:
                odd |= (first == ord("-")) & (second == ord("0")) & (third != ord("."))
                odd |= first == ord("+")
            if (odd & ((before <= ord('"')) | (before == ord(self._separator)))).any():
                return False
        return True

    def _as_text(self, **options: Any) -> list[np.ndarray]:
        frame = self._parsed(dtype=object, na_filter=False, **options)
        return [self._cleaned(cells.to_numpy()) for _, cells in frame.items()]

    def _cleaned(self, cells: np.ndarray) -> np.ndarray:
        cells = np.fromiter(map(str.strip, cells), object, len(cells))
        if "'" not in self._text:
            return cells
        return np.array([c[1:] if c[:1] == "'" and _FORMULA.match(c) else c for c in cells], object)

    def _parsed(self, **options: Any) -> pd.DataFrame:
        try:
            pieces = pd.read_csv(
                io.BytesIO(self._data),
                sep=r"\s+" if self._separator == " " else self._separator,
                header=None,
                names=range(self._width),
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                chunksize=_PIECE // self._width + 1,
                **_EXACT | options,
            )
            return pd.concat(pieces)
        except pd.errors.ParserError as error:
            if found := re.search(r"in line (\d+)", str(error)):
                line = self._skipped + int(found[1])
                raise self._source.error("the row has more cells than those above", line) from None
            found = re.search(r"starting at row (\d+)", str(error))
            row = self._skipped + int(found[1]) + 1 if found else None
            raise self._source.error("a quotation mark is never closed", row) from None


def _first_lines(text: str) -> list[str]:
    """One that a quoted cell runs on into is joined to the one before."""
    lines = text[: 10**7].removesuffix("\n").split("\n", HEADER_ROWS)[:HEADER_ROWS]
    joined = lines[:1]
    for line in lines[1:]:
        runs_on = joined[-1].count('"') % 2 and re.search(_OPEN_CELL, joined[-1])
        joined[-1:] = [f"{joined[-1]}\n{line}"] if runs_on else [joined[-1], line]
    return joined

"""CSV, TSV and whitespace tables, as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from itertools import islice

import pandas as pd

from explorer.io.rows import HEADER_ROWS, find_header, table_of
from explorer.io.source import Source
from explorer.problems.tabular import matrices
from explorer.problems.tabular.table import Table, has_decimal_commas, is_number

# A space stands for any run of blanks.
_SEPARATORS = "\t;,| "
_COMMENT = re.compile(r"^[#%].*", re.MULTILINE)
# The words of SNAP, and of KONECT.
_UNDIRECTED = re.compile(r"^(#.*(?<!not )\bundirected\b|%\s*sym\b)", re.IGNORECASE | re.MULTILINE)
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def defused(label: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. `read` takes the apostrophe off."""
    return f"'{label}" if _FORMULA.match(label) else label


def tables(source: Source, chosen: Mapping[str, str]) -> list[Table]:
    """The file's one table, or the edges and nodes of its matrix."""
    text = _text(source)
    lines = list(_first_lines(text))
    separator = _dialect(lines, chosen)[0]
    width = max(len(_split(line, separator)) for line in lines)
    last = [_split(line, separator) for line in text[-(10**5) :].split("\n")[-8:]]
    margin = any(matrices.margin_sign(cell) for row in last for cell in row[:2])
    if margin or text.count("\n") < 2 * width + HEADER_ROWS:
        every = _records(text)
        rows = [
            [] if line[:1] == "#" else [c.strip() for c in _split(line, separator)]
            for line in every
        ]
        found = matrices.tables_of(
            rows,
            source.name,
            lambda row: f"{source.name}, line {row + 1}",
            chosen,
            separator == ";",
        )
        if found:
            return found
    return [read(source, chosen)]


def _records(text: str) -> list[str]:
    """Its lines. One that a quoted cell runs on into is joined to the one before, and left empty."""
    lines, open_at = text.split("\n"), None
    for k, line in enumerate(lines if text.count('"') % 2 == 0 else ()):
        if open_at is not None:
            lines[open_at], lines[k] = f"{lines[open_at]} {line}", ""
        if line.count('"') % 2:
            open_at = k if open_at is None else None
    return lines


def _text(source: Source) -> str:
    text = re.sub(r"\Asep=.\n", "\n", source.text)
    if not text.strip():
        raise source.error("the file is empty")
    source.within_limit(text.count("\n") - HEADER_ROWS, "arcs")
    return text


def read(source: Source, chosen: Mapping[str, str]) -> Table:
    text = _text(source)
    lines = list(_first_lines(text))
    separator, start, has_header = _dialect(lines, chosen)
    rest = text.split("\n", start)[-1]
    if has_header:
        rest = rest.lstrip("#% ")
    if not has_header or separator == " ":
        rest = _COMMENT.sub("", rest)  # Under a CSV header, #1 is a label.
    cells = _cells(source, rest, separator, start)

    def place(row: int) -> str:
        # Counted only for an error, since a quoted cell may span lines.
        spanned = sum(cell.count("\n") for cell in cells.iloc[:row].to_numpy().ravel())
        return f"{source.name}, line {start + row + spanned + 1}"

    every = (cell for k in cells for cell in cells[k].tolist())
    return table_of(
        cells,
        has_header,
        source.name,
        place,
        chosen=chosen,
        # Semicolons go with decimal commas.
        decimal_comma=separator != ","
        and "," in rest
        and has_decimal_commas(every, likely=separator == ";"),
        directed=not _UNDIRECTED.search("\n".join(lines[: start + 1])),
    )


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator) * bool(line)
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _dialect(lines: list[str], chosen: Mapping[str, str]) -> tuple[str, int, bool]:
    """The separator, the first line of the table, and whether that line is known to be a header."""
    content = [k for k, line in enumerate(lines) if line.strip(" \t;,") and line[0] not in "#%"]
    options = []
    for rank, separator in enumerate(_SEPARATORS):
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
        header = find_header([row if len(row) >= min(width, 2) else [] for row in fits], chosen)
        if header is not None and (width > 1 or separator == "," or len(content) < 3):
            options.append((len(named[header]) == 1, 0, rank, separator, header))
        elif width > 1:
            wide = (k for k in content if sum(map(bool, rows[k])) > 1 and _is_data(rows[k], width))
            options.append(
                (False, 1 + len(widths) - widths.count(width), rank, separator, next(wide, 0))
            )
    _, headless, _, separator, start = min(options, default=(False, 1, 0, ",", 0))
    return separator, start, not headless


def _is_data(row: list[str], width: int) -> bool:
    return len(row) == width or all(map(is_number, row))


def _cells(source: Source, text: str, separator: str, start: int) -> pd.DataFrame:
    width = max(map(len, (_split(line, separator) for line in _first_lines(text))), default=0) + 1
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if found := re.search(r"in line (\d+)", str(error)):
            raise source.error(
                "the row has more cells than those above", start + int(found[1])
            ) from None
        found = re.search(r"starting at row (\d+)", str(error))
        raise source.error(
            "a quotation mark is never closed", start + int(found[1]) + 1 if found else None
        ) from None
    stripped = {k: [cell.strip() for cell in cells[k].tolist()] for k in cells}
    if "'" in text:
        stripped = {
            k: [c[1:] if c[:1] == "'" and _FORMULA.match(c) else c for c in v]
            for k, v in stripped.items()
        }
    return pd.DataFrame(stripped, dtype=object)


def _first_lines(text: str) -> Iterator[str]:
    return (line.rstrip("\n") for line in islice(io.StringIO(text[: 10**7]), HEADER_ROWS))

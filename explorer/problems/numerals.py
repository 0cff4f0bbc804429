"""Numbers as people write them. Files, lessons and the app's boxes all read them here."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from explorer.errors import InputError

_SPACED = re.compile(r"(?<=\d)[ \u00a0\u2009\u202f'’](?=\d{3}(?!\d))")
_SIGNS = str.maketrans(
    {"∞": "inf"} | dict(zip("−–－＋．，０１２３４５６７８９", "---+.,0123456789", strict=True))
)
# As accountants write it.
_NEGATIVE = re.compile(r"^\(([\d.,]+)\)$|^([\d.,]+)-$")
# Groups of three, or India's groups of two before the last.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9](\d{{0,2}}(\{mark}\d{{3}})+|\d?(\{mark}\d\d)+\{mark}\d{{3}})")
    for mark in ",."
}
_CURRENCY = re.compile(r"\s*((?:US|[ACR])?[$€£¥₹₩₽₺]|EUR|USD|GBP|CHF|kr|zł)\s*")


class Stored(str):
    """A cell that its file holds as a number, so that no convention of writing applies to it."""


class Marks(NamedTuple):
    """The `decimal` mark, and whether the other is known to separate thousands."""

    decimal: str = "."
    grouped: bool = False

    @classmethod
    def shown_by(cls, cells: Iterable[Any], likely: str = ".") -> "Marks":
        """As far as some cell can be read in only one way."""
        text = "\n".join(["", *(cell for cell in cells if type(cell) is str), ""])
        text = text if text.isascii() else text.translate(_SIGNS)
        text = _SPACED.sub("", _CURRENCY.sub(lambda found: "\n" * ("\n" in found[0]) * 2, text))

        def shows(mark: str, pattern: str) -> bool:
            return mark in text and bool(re.search(rf"\n[-+(]?{pattern}\)?\n", text))

        groups, decimals = {}, {}
        for mark, other in (",.", ".,"):
            three = rf"\{mark}\d{{3}}"
            groups[mark] = shows(mark, rf"[1-9]\d{{0,2}}({three})+({three}|\{other}\d+)")
            decimals[mark] = shows(mark, rf"(?![1-9]\d{{0,2}}{three}\b)\d*\{mark}\d+(e[-+]?\d+)?")
        if groups["."] or decimals[","]:
            return cls(",", groups["."])
        if groups[","] or decimals["."]:
            return cls(".", groups[","] or likely == ".")
        return cls(likely if shows(",", r"\d+,\d+") else ".")

    def number(self, cell: Any) -> float:
        """NaN for what is no number, and for 1,234 or 1.234 if its mark could mean either thing."""
        if type(cell) is str:
            cell = cell if cell.isascii() else cell.translate(_SIGNS)
            group = "," if self.decimal == "." else "."
            if not cell.replace(self.decimal, "").isdigit():
                cell = _NEGATIVE.sub(r"-\1\2", _SPACED.sub("", cell.strip()))
            if group in cell:
                whole, mark, fraction = cell.partition(self.decimal)
                if _GROUPED[group].fullmatch(whole):
                    if not (mark or self.grouped or whole.count(group) > 1):
                        return math.nan
                    cell = whole.replace(group, "") + mark + fraction
            cell = cell.replace(",", ".")
        try:
            return float(cell)
        except (TypeError, ValueError, OverflowError):
            return math.nan


def without_currency(cells: list[Any]) -> list[Any]:
    """Unless they name several currencies."""
    text = "\n".join(cell for cell in cells if type(cell) is str)
    if len(set(_CURRENCY.findall(text))) != 1:
        return cells
    return [_CURRENCY.sub("", cell, count=1) if type(cell) is str else cell for cell in cells]


def is_number(cell: Any) -> bool:
    """Under either decimal mark."""
    try:
        return not math.isnan(float(cell))
    except (TypeError, ValueError, OverflowError):
        if isinstance(cell, str) and not (any(map(str.isdigit, cell)) or "∞" in cell):
            return False
    (cell,) = without_currency([cell])
    return not (math.isnan(Marks(".").number(cell)) and math.isnan(Marks(",").number(cell)))


def is_ambiguous(cell: Any) -> bool:
    """As 1,234 and 1.234 are."""
    (cell,) = without_currency([cell])
    return type(cell) is str and bool(re.fullmatch(r"[-+−(]?[1-9]\d{0,2}[.,]\d{3}\)?", cell))


def typed(text: str) -> float:
    """A number on its own, with no file to show its marks. Infinity is one."""
    value = Marks.shown_by([text := text.strip()]).number(text)
    if not math.isnan(value):
        return value
    if is_ambiguous(text) and "," in text:
        raise InputError(
            f"{text} could be read in two ways. Write {text.replace(',', '')} or "
            f"{text.replace(',', '.')}."
        )
    raise InputError(f"{text[:60]!r} is not a number.")


def finite(text: str) -> float:
    """As `typed`, but never infinite, and an int if it is whole."""
    if math.isinf(value := typed(text)):
        raise InputError(f"{text.strip()[:60]!r} is not a finite number.")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value

"""A table: its columns as arrays, and what has been decided about them."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from explorer._arrays import Floats, Ints, Mask
from explorer.problems.numerals import Marks, is_ambiguous
from explorer.problems.tabular.columns import MISSING, Column
from explorer.problems.tabular.notes import Note, Remedy, Unclear

_ERROR = re.compile(r"#(N/A|REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|NV|WERT!|BEZUG!)")
BY_FORMAT = "its place in this format"


class Formula(str):
    """A cell whose formula was never worked out."""


@dataclass(frozen=True, eq=False)
class Table:
    """Columns from `origin`, and a way to say where each row is.

    Attributes
    ----------
    file, part, said
        Its file, its sheet or section there, and the options that the user gave for it.
    kind, roles, reasons, settings
        What it is, the column for each role, why each column is used so, and the other options as taken.
    renamed
        For a role, the names or the coordinates to use in place of its column's.
    grid, title
        If it could be a matrix, gives all its cells and the place of each row; and the words above those.
    array
        Its numbers, if it came as an array or has been found to be one.
    declared, optional
        Whether its format tells the nodes apart, so that their names are taken as they are; and whether it
        is one sheet or file among several, and so may be only notes.
    zones, lines
        The rows of nodes that nothing may pass through, and the parts of each row's line on a map.
    """

    columns: Mapping[Any, Column]
    origin: str
    place: Callable[[int], str]
    file: str = ""
    part: str = ""
    said: Mapping[str, Any] = field(default_factory=dict)
    kind: str = ""
    roles: Mapping[str, Any] = field(default_factory=dict)
    reasons: Mapping[Any, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    renamed: Mapping[str, Column] = field(default_factory=dict)
    marks: Marks = field(default_factory=Marks)
    grid: Callable[[], tuple[np.ndarray, Callable[[int], str]]] | None = None
    title: str = ""
    array: Any = None
    directed: bool = True
    declared: bool = False
    optional: bool = False
    zones: Mask | None = None
    lines: Sequence[list[Floats]] | None = None
    notes: tuple[Note, ...] = ()
    fault: Unclear | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()))) if self.columns else 0

    def __getitem__(self, role: str) -> Column:
        return self.renamed[role] if role in self.renamed else self.columns[self.roles[role]]

    @property
    def key(self) -> str:
        """What `per_file` calls it."""
        return f"{self.file}/{self.part}" if self.part else self.file

    @property
    def free(self) -> list[Any]:
        """The user's columns that have no role yet."""
        used = {*self.roles.values(), *self.settings.get("features", ())}
        return [name for name in self.columns if name not in used and not is_ours(name)]

    @property
    def keys(self) -> Column:
        """The nodes that its rows name: two a row, if they are pairs."""
        return self["tail"].beside(self["head"]) if self.has("tail", "head") else self["node"]

    @property
    def is_matrix(self) -> bool:
        """Whether it has a row for each entry of one."""
        return self.settings.get("layout", "rows") != "rows"

    @property
    def is_square(self) -> bool:
        """Whether it is of a matrix with the same nodes along both sides. Only there may 0 mean no edge."""
        return "zeros" in self.settings

    def has(self, *roles: str) -> bool:
        return all(role in self.roles for role in roles)

    def open_to(self, role: str) -> bool:
        return role not in self.roles and role not in self.said

    def taking(self, reason: str, **roles: Hashable) -> "Table":
        """With these columns in these roles, and in no others."""
        kept = {role: name for role, name in self.roles.items() if name not in roles.values()}
        reasons = {**self.reasons, **dict.fromkeys(roles.values(), reason)}
        return replace(self, roles=kept | roles, reasons=reasons)

    def adding(self, reason: str, **cells: Any) -> "Table":
        """With a column of our own for each of these roles."""
        columns = {**self.columns, **{f"<{role}>": Column(own) for role, own in cells.items()}}
        return replace(self, columns=columns).taking(reason, **{r: f"<{r}>" for r in cells})

    def setting(self, option: str, otherwise: Any) -> "Table":
        return replace(self, settings={**self.settings, option: self.said.get(option, otherwise)})

    def noting(self, text: str, aim: str = "", serious: Any = False, **how: Any) -> "Table":
        """`how` is the option that would achieve `aim`. What the user has settled is not in doubt."""
        if how.keys() & self.said.keys():
            how, serious = {}, False
        note = Note(f"{self.origin}: {text}.", bool(serious), self.remedy(aim, **how))
        return replace(self, notes=(*self.notes, note))

    def doubting(self, text: str, aim: str = "", **how: Any) -> "Table":
        return self.noting(text, aim, True, **how)

    def failing(self, text: str, aim: str = "", incomplete: bool = False, **how: Any) -> "Table":
        fault = Unclear(f"{self.origin}: {text}.", self.remedy(aim, **how), incomplete)
        return replace(self, fault=self.fault or fault)

    def skipped(self, why: str, aim: str = "", serious: bool = False, **how: Any) -> "Table":
        note = Note(f"{self.origin} was skipped: {why}.", bool(serious), self.remedy(aim, **how))
        return replace(self, kind="skipped", fault=None, notes=(note,))

    def remedy(self, aim: str, shared: bool = False, **how: Any) -> Remedy | None:
        """An option for this table, unless it is `shared` by all."""
        return next((Remedy(aim, *option, self.key * (not shared)) for option in how.items()), None)

    def rows(self, which: Mask | Ints) -> "Table":
        kept = np.arange(len(self))[which]
        return replace(
            self,
            columns={name: column.take(kept) for name, column in self.columns.items()},
            renamed={role: column.take(kept) for role, column in self.renamed.items()},
            place=lambda row: self.place(kept[row]),
            lines=self.lines and [self.lines[row] for row in kept],
        )

    def check_names(self, role: str) -> None:
        """Every cell must be able to name a node."""
        column, name = self.columns[self.roles[role]], shown(self.roles[role])
        self.refuse(column.blank & (not self.declared), lambda _: f"{name} is empty")
        keys = column if role == "bin" else self.keys
        if not keys.plain and any(_fault(each) for each in keys.coded[1] if str(each)[:1] in "#="):
            bad = np.array([bool(_fault(cell)) for cell in column.cells])
            self.refuse(
                bad, lambda row: f"{name} is {(cell := column.cells[row])!r}, {_fault(cell)}"
            )

    def numbers(self, role: str, blank: float | None, *, unlimited: bool = False) -> Floats:
        """Empty cells take `blank`, or are an error. So do all, if no column has the role."""
        if not self.has(role):
            return np.full(len(self), blank, float)
        if role in self.renamed:
            return self.renamed[role].cells
        return self.read(self.roles[role], blank, unlimited=unlimited)

    def amounts(self, role: str, blank: float | None, notes: list[Note]) -> Floats:
        """Numbers that cannot be negative. But many programs write −1 for no limit."""
        values, name = self.numbers(role, blank), self.roles.get(role)
        if blank == np.inf and (marked := values == -1).any():
            values[marked] = np.inf
            notes.append(
                Note(f"{self.origin}: under {name!r}, -1 means no limit. 0 would close it.")
            )
        self.refuse(values < 0, lambda row: f"{name} is {values[row]:g}, below 0")
        return values

    def read(self, name: Hashable, blank: float | None, *, unlimited: bool = False) -> Floats:
        values, column = self.floats(name), self.columns[name]
        empty = column.blank.copy()
        name = next((r for r, own in self.roles.items() if own == name and self.is_matrix), name)
        if blank is None:
            self.refuse(empty, lambda _: f"{shown(name)} is empty")
        else:
            gaps = np.flatnonzero(np.isnan(values) & ~empty)
            empty[gaps] = (
                [str(cell).lower() in MISSING for cell in column.take(gaps).cells]
                if len(gaps)
                else False
            )
            values[empty] = blank
        bad = ~(np.isfinite(values) | empty | ((values == np.inf) & (unlimited or blank == np.inf)))
        if bad.any():
            cell = column.cells[[row := int(bad.argmax())]].tolist()[0]
            why, remedy = _fault(cell) or "not a finite number", None
            if is_ambiguous(cell):
                why = "whose mark could be a decimal or a thousands separator"
                remedy = self.remedy("read it as thousands", decimal=self.marks.decimal)
            raise Unclear(f"{self.place(row)}: {shown(name)} is {cell!r}, {why}.", remedy)
        return values

    def floats(self, name: Hashable) -> Floats:
        """NaN for a cell that is no number."""
        return self.columns[name].floats(self.marks)

    def refuse(self, bad: np.ndarray, cause: Callable[[int], str]) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            raise Unclear(f"{self.place(row)}: {cause(row)}.")


def is_ours(name: Hashable) -> bool:
    """Whether a column was made by a reader, and so is never shown."""
    return (
        isinstance(name, str)
        and name[:1] == "<"
        and bool(re.fullmatch(r"<[a-z]{2,}>|<[xy\d]>", name))
    )


def shown(name: Hashable) -> str:
    return str(name)[1:-1] if is_ours(name) else str(name)


def _fault(cell: Any) -> str:
    if type(cell) is Formula:
        return (
            "a formula with no saved value; open the workbook in a spreadsheet program and save it"
        )
    return "a spreadsheet's error value" if _ERROR.fullmatch(str(cell)) else ""

"""The options that overrule a reading: for all the files, for one file, or for one of its tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from explorer.errors import InputError
from explorer.problems.numerals import Marks
from explorer.problems.reading.names import EDGE_ROLES, NODE_ROLES, plain
from explorer.problems.tabular.direction import CODES, STATES
from explorer.problems.tabular.notes import Unclear, listed
from explorer.problems.tabular.table import Table

PAIR_KINDS, MEASURE_KINDS = ("edges", "limits", "trips"), ("points", "histogram", "images")
ROLES = (*EDGE_ROLES, *NODE_ROLES, "z", "mass", "target_mass", "set", "bin", "bin_end", "label")
SWITCHES = (
    *("directed", "partial", "capacities", "through_zones", "degrees", "heights", "totals"),
    *("zeros", "hidden", "merged", "apart", "doubled"),
)
CHOICES: dict[str, Sequence[Any]] = dict.fromkeys(SWITCHES, (True, False)) | {
    "kind": (*PAIR_KINDS, "nodes", *MEASURE_KINDS, "skipped"),
    "layout": ("rows", "matrix", "transportation"),
    "separator": (",", ";", "\t", "|", " "),
    "decimal": (".", ","),
    "codes": tuple(CODES),
    "states": tuple(STATES),
}
# These are checked where they are used.
_OTHERS = "encoding header graph features source_set target_set resolution unbalanced weights"


@dataclass(frozen=True)
class Options:
    shared: Mapping[str, Any]
    per_file: Mapping[str, Mapping[str, Any]]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        own = given.get("per_file") or {}
        if not isinstance(own, Mapping) or not all(isinstance(v, Mapping) for v in own.values()):
            raise InputError("per_file must give each file's name a dict of options.")
        shared = {name: value for name, value in given.items() if name != "per_file"}
        return cls(_checked(shared), {str(key): _checked(each) for key, each in own.items()})

    def of_file(self, file: str, part: str = "") -> dict[str, Any]:
        """A zip archive's options hold for its members, and a workbook's for its sheets."""
        keys = sorted((key for key in self.per_file if is_within(f"{file}/{part}", key)), key=len)
        return {**self.shared, **{k: v for each in keys for k, v in self.per_file[each].items()}}

    def applied(self, table: Table) -> Table:
        """The table with what was `said` of it. A role is said only of a table that has its column."""
        said = self.of_file(table.file, table.part)
        # What is said of a whole file is not meant for the nodes that its format lists beside the edges.
        if table.kind == "nodes" and said.get("kind") in PAIR_KINDS:
            del said["kind"]
        for role in [role for role in ROLES if role in said]:
            column = column_named(table, said[role]) if said[role] else None
            if said[role] and column is None:
                del said[role]
                continue
            kept = {
                k: v for k, v in table.roles.items() if k != role and (v != column or k in said)
            }
            table = replace(table, roles=kept)
            if column is not None:
                reasons = {**table.reasons, column: "chosen"}
                table = replace(table, roles=kept | {role: column}, reasons=reasons)
        marks = Marks(said["decimal"], grouped=True) if "decimal" in said else table.marks
        return replace(table, said=said, marks=marks, kind=said.get("kind", table.kind))

    def check(self, tables: Sequence[Table]) -> None:
        """No option may go unheeded for want of its file or its column."""
        for key, options in (("", self.shared), *self.per_file.items()):
            own = [table for table in tables if not key or is_within(table.key, key)]
            if not own:
                names = listed(table.key for table in tables)
                raise Unclear(f"There are options for {key!r}, but the tables are {names}.")
            for role in filter(options.get, ROLES):
                if all(column_named(table, options[role]) is None for table in own):
                    raise Unclear(
                        f"{role} was to come from {options[role]!r}, but nothing has that name."
                    )


def is_within(key: str, outer: str) -> bool:
    """Whether it names that file or table, or a member or a sheet of it."""
    return f"{key}/".startswith(f"{outer}/")


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    for name, value in given.items():
        if name not in (known := (*CHOICES, *_OTHERS.split(), *ROLES)):
            raise InputError(f"There is no option {name!r}. The options are {', '.join(known)}.")
        if name in CHOICES and value not in (*CHOICES[name], None):
            raise InputError(
                f"{name} is {value!r}: it must be {' or '.join(map(repr, CHOICES[name]))}."
            )
        if name in ROLES and not isinstance(value or "", str):
            raise InputError(f"{name} is {value!r}: it must be the name of a column.")
    return {
        k: v or "" if k in ROLES else v for k, v in given.items() if v is not None or k in ROLES
    }


def column_named(table: Table, name: str) -> Any:
    """Whatever its case and unit, unless that leaves several. None if there is no such column."""
    exact = [column for column in table.columns if str(column) == name]
    alike = exact or [column for column in table.columns if plain(column) == plain(name)]
    return alike[0] if len(alike) == 1 else None


def shortest(said: Iterable[Any], tables: Sequence[Table]) -> list[Any]:
    """Notes or errors without repeats. A remedy's table is left out if its option could mean no other."""
    found = []
    for each in dict.fromkeys(said):
        note = getattr(each, "note", each)
        if how := getattr(note, "remedy", None):
            if how.option not in ROLES:
                reached = [t for t in tables if how.option in ("kind", "directed", *t.settings)]
            elif how.value:
                reached = [t for t in tables if column_named(t, how.value) is not None]
            else:
                reached = [t for t in tables if t.has(how.option)]
            how = how._replace(table=how.table * (len(reached) > 1))
            each = (
                note._replace(remedy=how)
                if each is note
                else Unclear(note.text, how, each.incomplete)
            )
        found.append(each)
    return found

"""What a page shows of a reading: each table's first rows, with the menus that overrule it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from explorer.io.reading import Reading
from explorer.problems.reading.names import EDGE_ROLES, NODE_ROLES
from explorer.problems.reading.options import CHOICES, MEASURE_KINDS, PAIR_KINDS, Options
from explorer.problems.reading.summaries import first_cells, is_shown, roles_in, summary
from explorer.problems.tabular.notes import Note
from explorer.problems.tabular.table import Table

_COLUMNS, _TABLES = 60, 40
_OF_MEASURES = (
    "x",
    "y",
    "z",
    "lon",
    "lat",
    "feature",
    "bin",
    "bin_end",
    "mass",
    "target_mass",
    "set",
    "label",
)
_ROLES = {
    "tail": "From",
    "head": "To",
    "lower": "At least",
    "node": "Node",
    "alias": "Other name",
    "x": "x",
    "y": "y",
    "z": "z",
    "lon": "Longitude",
    "lat": "Latitude",
    "feature": "Coordinate",
}
_KINDS = {"limits": "bounds of edges", "images": "an image", "histogram": "a histogram"}
_ENCODINGS = {
    "UTF-8": "utf-8",
    "UTF-16": "utf-16",
    "Western": "cp1252",
    "Central European": "cp1250",
    "Central European, ISO": "iso8859-2",
    "Cyrillic": "cp1251",
    "Cyrillic, KOI8": "koi8-r",
    "Greek": "cp1253",
    "Turkish": "cp1254",
    "Hebrew": "cp1255",
    "Arabic": "cp1256",
    "Baltic": "cp1257",
    "Vietnamese": "cp1258",
    "Thai": "cp874",
    "Chinese, simplified": "gb18030",
    "Chinese, traditional": "cp950",
    "Japanese": "cp932",
    "Korean": "cp949",
    "DOS": "cp850",
    "Mac": "mac-roman",
}
# Each option's label, and those of its values.
_MENUS: dict[str, Any] = {
    "layout": (
        "Layout",
        {"A list": "rows", "A matrix": "matrix", "With margins": "transportation"},
    ),
    "directed": ("Edges are", {"One-way": True, "Two-way": False}),
    "mass": ("Mass is", {"Dark": "dark", "Light": "light"}),
    "header": ("Header", {"None": 0} | {f"Line {k}": k for k in range(1, 21)}),
    "separator": (
        "Separator",
        {"Comma": ",", "Semicolon": ";", "Tab": "\t", "Bar": "|", "Spaces": " "},
    ),
    "decimal": ("Numbers", {"1,234.5": ".", "1.234,5": ","}),
    "encoding": ("Encoding", _ENCODINGS),
    "codes": (
        "Direction",
        {name.capitalize() if " " in name else name: name for name in CHOICES["codes"]},
    ),
    "states": ("Status", {name.capitalize(): name for name in CHOICES["states"]}),
} | {
    option: (label, {yes: True, no: False})
    for option, label, yes, no in (
        ("capacities", "Capacities", "Applied", "Left out"),
        ("through_zones", "Zones", "Open", "Closed to through traffic"),
        ("doubled", "Two-way roads", "Listed once", "Listed each way"),
        ("degrees", "Coordinates", "Degrees", "On a plane"),
        ("heights", "Heights", "Used", "Left out"),
        ("totals", "Row of totals", "Left out", "Kept"),
        ("zeros", "A zero is", "A free edge", "No edge"),
        ("hidden", "What is hidden", "Read", "Left out"),
        ("merged", "Merged cells", "Each has the value", "Only the first"),
        ("apart", "Shared ids", "Different nodes", "The same nodes"),
    )
}
# These decide how a file's bytes are read, and so hold for all its tables.
_OF_FILES = ("encoding", "mass")


@dataclass(frozen=True)
class Preview:
    """`tables` is plain data for the browser. `roles` has each column's role, for each table."""

    notes: Sequence[Note] = ()
    totals: str = ""
    files: Sequence[str] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    tables: Sequence[dict[str, Any]] = ()
    roles: Mapping[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, reading: Reading, given: Mapping[str, Any], of_measures: bool) -> "Preview":
        shown, options = list(filter(is_shown, reading._tables))[:_TABLES], Options.of(given)
        return cls(
            reading._in_order(),
            reading._totals(),
            reading._files,
            given,
            [
                _of_table(table, options.of_file(table.file, table.part), of_measures)
                for table in shown
            ],
            {t.key: {str(name): role for name, role, _ in roles_in(t)} for t in shown},
        )

    def call(self, **more: Any) -> str:
        per_file = {key: own for key, own in self.options.get("per_file", {}).items() if own}
        said = {**self.options, **more, "per_file": per_file or None}
        arguments = [
            *map(repr, self.files),
            *(f"{k}={v!r}" for k, v in said.items() if v is not None),
        ]
        return f"ex.load({', '.join(arguments)})" * bool(self.files)


def _label(role: str) -> str:
    return _ROLES.get(role, role.replace("_", " ").capitalize())


def _of_table(table: Table, said: Mapping[str, Any], of_measures: bool) -> dict[str, Any]:
    by_kind = {"nodes": NODE_ROLES, **dict.fromkeys(PAIR_KINDS, EDGE_ROLES)}
    offered = _OF_MEASURES if of_measures else by_kind.get(table.kind, (*EDGE_ROLES, *NODE_ROLES))
    columns = [
        {
            "name": str(name),
            "role": role,
            "reason": reason,
            "cells": first_cells(table, name),
        }
        for name, role, reason in list(roles_in(table))[:_COLUMNS]
    ]
    fixed = table.array is not None or table.kind == "skipped"
    return {
        "file": table.file,
        "key": table.key,
        "kind": table.kind,
        "summary": summary(table),
        "columns": columns,
        "more": max(len(table.columns) - _COLUMNS, 0),
        "roles": [] if fixed else [[role, _label(role)] for role in ("unused", *offered)],
        "menus": list(_menus(table, said, of_measures)),
    }


def _menus(table: Table, said: Mapping[str, Any], of_measures: bool) -> Iterator[dict[str, Any]]:
    """The first choice of each is the reading's own, and names what that was unless it is overruled."""
    menus, taken = dict(_MENUS), dict(table.settings)
    if table.columns:
        kinds = MEASURE_KINDS if of_measures else (*PAIR_KINDS, "nodes")
        choices: Mapping[str, Any] = {
            _KINDS.get(kind, kind).capitalize(): kind for kind in (*kinds, "skipped")
        }
        menus, taken["kind"] = {"kind": ("This table is", choices)} | menus, table.kind
    if table.kind == "edges":
        taken["directed"] = None
    if table.has("set"):
        sets = {name: name.casefold() for name in table["set"].looks[:_COLUMNS]}
        menus |= {"source_set": ("Source", sets), "target_set": ("Target", sets)}
    if graphs := taken.get("graphs"):
        menus["graph"] = "Graph", dict(zip(graphs, graphs, strict=True))
    for option, (label, choices) in menus.items():
        if option in taken:
            own = next(
                (name for name, value in choices.items() if value == taken[option]), taken[option]
            )
            first = "As the file says" if option == "directed" else "Automatic"
            first = f"{own} (automatic)" if own and option not in said else first
            values = [None] * (option != "mass") + list(choices.values())
            yield {
                "table": table.file if option in _OF_FILES else table.key,
                "option": option,
                "label": label,
                "labels": [first] * (option != "mass") + list(choices),
                "values": values,
                "chosen": values.index(said[option])
                if said.get(option) in values and option in said
                else 0,
            }

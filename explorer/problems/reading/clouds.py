"""The columns of a cloud or a histogram: coordinates, bins, masses, and labels that divide the rows."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.problems.reading import lines
from explorer.problems.reading.arrays import without_index
from explorer.problems.reading.names import fit, letters, suggests
from explorer.problems.reading.options import column_named
from explorer.problems.reading.roles import by_name
from explorer.problems.reading.totals import without_totals
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.labels import look
from explorer.problems.tabular.notes import listed
from explorer.problems.tabular.table import Table

_LABEL = (
    "(point|sample|row)?(id|name|label|index)|class|target|cluster|category|group|set|side|species"
)
_BIN = "bins?(cent(er|re)|mid(point)?|id|value)?|bucket|x|value|position|cent(er|re)|interval|range"
_BIN_ENDS = "start end,left right,lower upper,low high,lo hi,min max,from to"
# A column with no more values than this, among many rows, may be one of labels.
_FEW = 20


def of_rows(table: Table, alone: bool) -> Table:
    """A table that is `alone` may hold both measures."""
    table = by_name(lines.with_geometry(table), "mass")
    if "features" not in table.said:
        on_plane, on_earth = by_name(table, "x", "y", "z"), by_name(table, "lon", "lat")
        table = next((own for own in (on_plane, on_earth) if lines.axes_of(own)), table)
    for name in [name for name in table.free if fit("supply", name) or fit("demand", name)]:
        table = table.taking("its name", mass=name) if table.open_to("mass") else table
    if not len(table):
        return table.failing("it has no rows")
    if lines.axes_of(table):
        table = lines.with_degrees([replace(without_totals(table), kind="points")])[0]
    elif (
        table.kind == "points" or "features" in table.said or not (binned := _of_bins(table, alone))
    ):
        table = _with_features(replace(without_totals(table), kind="points", array=None))
    else:
        table = without_totals(binned)
    return _reported(_with_labels(_with_sets(table, alone)))


def measured(table: Table) -> list[Any]:
    """The columns of numbers that have no role, and are not named as labels."""
    names = (name for name in without_index(table) if not re.fullmatch(_LABEL, letters(name)))
    return [name for name in names if table.columns[name].numeric]


def _with_features(table: Table) -> Table:
    names = measured(table)
    if said := table.said.get("features"):
        wanted = said.split(",") if isinstance(said, str) else list(said)
        names = [column_named(table, str(name).strip()) for name in wanted]
        if None in names:
            return table.failing(f"it has no column {wanted[names.index(None)]!r}")
    if not names:
        return table.failing("expected columns of numbers, such as x and y, or bins and counts")
    reasons = {**table.reasons, **dict.fromkeys(names, "chosen" if said else "a column of numbers")}
    table = replace(table, settings={**table.settings, "features": tuple(names)}, reasons=reasons)
    if said or len(names) < 3 or len(table.columns[names[1]].coded[1]) <= 5 * _FEW / 2:
        return table
    for name in (n for n in (names[0], names[-1]) if len(table.columns[n].coded[1]) <= _FEW):
        text = f"{name!r} was taken for a coordinate, though it has few values, as a label does"
        return table.doubting(text, "take it for a label", label=name)
    return table


def bin_ends(table: Table) -> dict[str, Any]:
    """The two columns of bins that each start where the last one ends."""
    spelt = {re.sub("^bin|edge$", "", letters(name)): name for name in measured(table)}
    for first, last in map(str.split, _BIN_ENDS.split(",")):
        if first in spelt and last in spelt:
            if np.array_equal(table.floats(spelt[first])[1:], table.floats(spelt[last])[:-1]):
                return {"bin": spelt[first], "bin_end": spelt[last]}
    return {}


def named_bins(table: Table) -> list[Any]:
    return [name for name in table.free if re.fullmatch(_BIN, letters(name))]


def _of_bins(table: Table, alone: bool) -> Table | None:
    """A column of masses, alone or beside its bins. One table may hold the masses of both sides."""
    if table.open_to("bin"):
        table = table.taking("each bin starts where the last ends", **bin_ends(table))
    names = [
        n for n in without_index(table) if not (alone and fit("set", n) and _divides(table, n))
    ]
    numbers, count = [n for n in names if table.columns[n].numeric], len(names) + table.has("mass")
    if table.open_to("bin") and count > 1:
        rising = names[0] in numbers and (np.diff(table.floats(names[0])) > 0).all()
        named = named_bins(table)[:1]
        if named and len(set(numbers) - set(named)) + table.has("mass") <= 1 + alone:
            table = table.taking("its name", bin=named[0])
        elif count == 2 and (table.has("mass") or table.kind or rising or names[0] not in numbers):
            table = table.taking("it stands beside the masses", bin=names[0])
            if rising and not (table.has("mass") or table.kind):
                text = f"it was taken for a histogram over {names[0]!r}"
                table = table.doubting(
                    text, "take each row for a point", kind="points", shared=True
                )
        else:
            return None
    for role in ("mass", "target_mass")[: 1 + (alone and table.has("bin"))]:
        if table.open_to(role) and (rest := [name for name in numbers if name in table.free]):
            table = table.taking("its place", **{role: rest[0]})
    return replace(table, kind="histogram") if table.has("mass") else None


def _sets(column: Column) -> list[str]:
    """Whatever their case."""
    return list(dict.fromkeys(name.casefold() for name in column.looks))


def _divides(table: Table, name: Any) -> bool:
    return 1 < len(_sets(table.columns[name])) <= max(len(table) / 2, min(len(table) - 1, 2))


def dividing(table: Table) -> list[Any]:
    """The columns of labels whose few values divide the rows."""
    numbers = measured(table)
    return [name for name in without_index(table) if name not in numbers and _divides(table, name)]


def _with_sets(table: Table, alone: bool) -> Table:
    if alone and table.open_to("set") and not table.has("target_mass"):
        table = by_name(table, "set")
        for name in [] if table.has("set") else [table.roles.get("label"), *dividing(table)]:
            if name is not None and not table.has("set"):
                table = table.taking("its few values divide the rows", set=name)
    if not table.has("set"):
        return table
    table.refuse(table["set"].blank, lambda _: f"{table.roles['set']} is empty")
    order = sorted(_sets(table["set"]), key=lambda name: name in ("target", "after"))
    chosen = [look(table.said.get(side, "")).casefold() for side in ("source_set", "target_set")]
    if unknown := [name for name in chosen if name and name not in order]:
        return table.failing(f"{table.roles['set']!r} has no {unknown[0]!r}, only {listed(order)}")
    rest = [name for name in order if name not in chosen]
    source, target = (name or (rest.pop(0) if rest else "") for name in chosen)
    table = replace(table, settings={**table.settings, "source_set": source, "target_set": target})
    text = f"mass moves from {source!r} to {target!r}"
    if rest:
        return table.doubting(
            f"{text}, and {listed(rest)} went unused", "move it there", target_set=rest[0]
        )
    return table.noting(text, "swap them", source_set=target) if target else table


def _with_labels(table: Table) -> Table:
    names = dividing(table) if table.kind == "points" and table.open_to("label") else []
    if not names:
        return table
    named = [name for name in names if re.fullmatch(_LABEL, letters(name))]
    return table.taking("its few values divide the points", label=(named or names)[0])


def is_labelled(table: Table) -> bool:
    """Whether its points fall into groups. A column that names each point makes none."""
    if table.kind != "points" or not table.has("label"):
        return False
    return len(table["label"].names) <= max(len(table) / 2, _FEW)


def _reported(table: Table) -> Table:
    names = [name for name in without_index(table) if not table.columns[name].blank.all()]
    amounts = [
        n
        for n in measured(table)
        if not (suggests(n, "bookkeeping") or fit("lon", n) or fit("lat", n))
    ]
    if amounts and table.open_to("mass") and "features" not in table.said:
        text = f"every point has the same mass, and {listed(amounts)} went unused"
        table = table.doubting(text, f"weigh them by {amounts[0]!r}", mass=amounts[0])
        names = [name for name in names if name not in amounts]
    return table.noting(f"not used: {listed(names, 40)}") if names else table

"""The one reading of some files, behind `read`, `load`, the command line, lessons and the pages."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from explorer.errors import InputError, InputWarning
from explorer.io import npz
from explorer.io.formats import content_of
from explorer.io.measures import Measures, measures_of
from explorer.io.problems import problem_in
from explorer.io.source import PathLike, Source, blamed
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph
from explorer.problems.reading import kinds, measures
from explorer.problems.reading.names import EDGE_ROLES
from explorer.problems.reading.options import Options, is_within, shortest
from explorer.problems.reading.summaries import is_shown, roles_in, summary
from explorer.problems.surplus import totals_differ
from explorer.problems.tabular.assembly import graph_of
from explorer.problems.tabular.notes import Note, Unclear, counted, note_of
from explorer.problems.tabular.table import Table

# The options that may make a file readable.
_OF_TEXT = ("encoding", "separator", "header")
_ONLY_FOR = {
    "images and points": (
        "resolution",
        "unbalanced",
        "weights",
        "features",
        "mass",
        "set",
        "bin",
        "label",
    ),
    "graphs": (
        "directed",
        "capacities",
        "through_zones",
        "supply",
        "demand",
        *set(EDGE_ROLES) - {"cost", "geometry"},
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class Reading:
    """How some files were understood: what each table is, each column's role, and why. `read` makes one.

    It never changes. To overrule any of it, read the files again with the option that a note names.

    Attributes
    ----------
    problem : FlowProblem, CouplingProblem or BarycenterProblem
        Built from these roles. If they make no problem, this raises an `InputError` with the cause.
    roles : pandas.DataFrame
        A row for each column of each table, with its `file`, `column`, `role` and `reason`. A sheet's
        file is written "book.xlsx/Sheet1", and a column that has no role is "unused".
    notes : tuple of str
        All that was guessed, changed or left out, with how to have it otherwise. The `doubts` come first.
    doubts : tuple of str
        The notes which may mean that the problem is not what was meant. `load` warns of these.

    Examples
    --------
    >>> import explorer as ex
    >>> import pathlib
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> roads = pathlib.Path(folder.name, "roads.csv")
    >>> _ = roads.write_text("from,to,length,toll\\nHome,Shop,4,1\\n")
    >>> ex.read(roads).doubts
    ("roads.csv: 'toll' is not used, though it looks as if it matters. To use it, say cost='toll'.",)
    >>> folder.cleanup()
    """

    _files: tuple[str, ...]
    _tables: tuple[Table, ...] = ()
    _notes: tuple[Note, ...] = ()
    # A graph need not balance yet, and one measure may be alone.
    _content: Graph | npz.Document | Measures | None = None
    _fault: InputError | None = None

    @cached_property
    def problem(self) -> Any:
        if self._fault:
            raise shortest([self._fault], self._tables)[0]
        content, names = self._content, " with ".join(self._files)
        if isinstance(content, Measures):
            return content.problem()
        try:
            if isinstance(content, Graph):
                return FlowProblem(**vars(content))
            with blamed(names, "saved"):
                assert content is not None
                return problem_in(content)
        except InputError as error:
            note = note_of(error)
            raise Unclear(f"{names}: {note.text.removeprefix(f'{names}: ')}", note.remedy) from None

    @property
    def roles(self) -> pd.DataFrame:
        rows = [(table.key, *each) for table in self._tables for each in roles_in(table)]
        return pd.DataFrame(rows, columns=["file", "column", "role", "reason"])

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(note.worded() for note in self._said())

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(note.worded() for note in self._said() if note.serious)

    def __repr__(self) -> str:
        return "\n".join([f"Reading({', '.join(self._files)})", *self._brief("python")])

    def _said(self) -> list[Note]:
        return shortest(self._in_order(), self._tables)

    def _in_order(self) -> list[Note]:
        fault = [note_of(self._fault)] if self._fault else []
        settled = {note.remedy for note in fault if note.remedy}
        rest = (note for note in dict.fromkeys(self._notes) if note.remedy not in settled)
        return [*fault, *sorted(rest, key=lambda note: not note.serious)]

    def _brief(self, place: str) -> Iterator[str]:
        """A line for each table, and one for each note."""
        for table in filter(is_shown, self._tables):
            used = [f"{role} = {name}" for name, role, _ in roles_in(table) if role != "unused"]
            used = used if len(used) < 12 else [*used[:8], f"{len(used) - 8:,} more"]
            yield f"read: {table.key}: {summary(table)}{'; ' * bool(used)}{', '.join(used)}"
        for note in self._said()[bool(self._fault) and place != "python" :]:
            yield note.line(place)

    def _totals(self) -> str:
        content = self._content
        if isinstance(content, Measures):
            return "; ".join(f"{m.name} has a mass of {m.mass.sum():,.6g}" for m in content.each)
        if not isinstance(content, Graph):
            return ""
        gives, takes = (np.maximum(sign * content.supply, 0) for sign in (1, -1))
        arcs = counted(len(content.tails), "arc" if content.directed else "two-way edge")
        if not (gives.any() or takes.any()):
            return f"{counted(len(gives), 'node')} and {arcs}, with no supplies"
        ends = (
            f"{counted(int(own.astype(bool).sum()), name)} with {own.sum():,.8g}"
            for name, own in (("source", gives), ("sink", takes))
        )
        unequal = ", which differ" * totals_differ(gives.sum(), takes.sum())
        return f"{counted(len(gives), 'node')} and {arcs}; {' and '.join(ends)} in all{unequal}"


def read(*paths: PathLike, **options: Any) -> Reading:
    """Read one or more files, and say how they were understood. docs/files.md lists the formats.

    Parameters
    ----------
    *paths : str or os.PathLike
        For a graph, its edges and any files about its nodes, in any order. Two images, histograms or
        clouds make a coupling from the first to the second, and more images a barycenter.
    **options
        They overrule the reading. A role names its column, as in `cost="minutes"`, and `cost=""` leaves it
        empty. `directed=False` makes edges two-way, and `partial=True` lets the totals differ. Images take
        `mass="dark"` and `resolution`. `per_file={"shops.csv": {"node": "Site"}}` gives options to one
        file, or to one sheet as "book.xlsx/Shops". docs/files.md lists them all.

    Returns
    -------
    Reading
        With the `problem`, each column's `roles`, and `notes` on what was guessed or left out.

    Raises
    ------
    InputError
        If an option is unknown, or a file holds no tables at all. If its tables make no problem, there is
        still a reading to look at, and its `problem` raises the error.

    See Also
    --------
    load : Only the problem.

    Examples
    --------
    >>> import explorer as ex
    >>> import pathlib
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> roads = pathlib.Path(folder.name, "roads.csv")
    >>> _ = roads.write_text("from,to,minutes\\nHome,Shop,4\\n")
    >>> ex.read(roads, cost="minutes").roles
            file   column  role                     reason
    0  roads.csv     from  tail  the names of the two ends
    1  roads.csv       to  head  the names of the two ends
    2  roads.csv  minutes  cost                     chosen
    >>> folder.cleanup()
    """
    sources = opened(paths)
    if isinstance(own := options.get("per_file"), Mapping):  # It may name a file by its path.
        names = {Path(path): source.name for path, source in zip(paths, sources, strict=True)}
        options["per_file"] = {names.get(Path(str(key)), key): each for key, each in own.items()}
    reading = reading_of(sources, options)
    if reading._fault and any(table.kind == "unreadable" for table in reading._tables):
        raise shortest([reading._fault], reading._tables)[0]
    return reading


def load(*paths: PathLike, **options: Any) -> Any:
    """Read a problem from one or more files. It is the `problem` of `read`, with a warning of each doubt.

    Parameters
    ----------
    *paths : str or os.PathLike
        As for `read`.
    **options
        As for `read`.

    Returns
    -------
    FlowProblem, CouplingProblem or BarycenterProblem

    Raises
    ------
    InputError
        If a file is unclear. The message has its name and the cause.

    Warns
    -----
    InputWarning
        If something that looks as if it matters went unused, or had to be guessed.

    See Also
    --------
    read : How the files were understood.
    save : Write a problem.

    Examples
    --------
    >>> import explorer as ex
    >>> import pathlib
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> roads = pathlib.Path(folder.name, "roads.csv")
    >>> _ = roads.write_text("from,to,minutes\\nHome,Shop,4\\n")
    >>> ex.load(roads, cost="minutes", directed=False)
    FlowProblem(2 nodes, 2 arcs)
    >>> folder.cleanup()
    """
    reading = read(*paths, **options)
    for doubt in () if reading._fault else reading.doubts:
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return reading.problem


def opened(paths: Sequence[PathLike]) -> list[Source]:
    """Each goes by its name, with as many of its folders as tell it from another of that name."""
    sources, files = list(map(Source.open, paths)), [Path(path).absolute() for path in paths]
    for k, file in enumerate(files):
        others = {other for other in files if other != file}
        depth = next(n for n in count(1) if all(o.parts[-n:] != file.parts[-n:] for o in others))
        sources[k] = replace(sources[k], name="/".join(file.parts[-depth:]))
    return sources


def reading_of(
    sources: Sequence[Source], given: Mapping[str, Any], of_measures: bool | None = None
) -> Reading:
    """Only options raise an error. `of_measures` says what the files are meant for, if that is known."""
    if not sources:
        raise InputError("No file was given.")
    options, names = Options.of(given), tuple(source.name for source in sources)
    tables, faults = list[Table](), list[InputError]()
    for source in sources:
        try:
            found = content_of(source, options)
            if isinstance(found, list):
                tables += found
            elif len(sources) > 1:
                raise source.error("it holds a whole problem, so give it alone")
            else:
                return Reading(names, _content=_with_switches(found, options.of_file(source.name)))
        except InputError as error:
            unreadable = Table({}, source.name, str, source.name, kind="unreadable")
            tables.append(replace(unreadable, settings=dict.fromkeys(_OF_TEXT, "")))
            faults.append(error)
    content: Graph | Measures | None
    content, notes = None, list[Note]()
    try:
        if not faults:
            if of_measures is None:
                of_measures = measures.are_measures(list(map(options.applied, tables)))
            _refuse_options(options, "graphs" if of_measures else "images and points")
            tables, fault = (_as_measures if of_measures else _as_graph)(tables, options)
            faults += filter(None, [fault])
        if not faults:
            used = [table for table in tables if table.kind != "skipped"]
            content, notes = measures_of(used, options.shared) if of_measures else graph_of(used)
    except InputError as error:
        faults.append(error)
    tables.sort(key=lambda own: [is_within(own.file, name) for name in names].index(True))
    notes = [*(note for table in tables for note in table.notes), *notes]
    return Reading(names, tuple(tables), tuple(notes), content, next(iter(faults), None))


def _refuse_options(options: Options, only_for: str) -> None:
    for said in (options.shared, *options.per_file.values()):
        if names := [name for name in _ONLY_FOR[only_for] if name in said]:
            raise InputError(
                f"There is no option {names[0]!r} for these files. It is for {only_for}."
            )


def _as_measures(tables: list[Table], options: Options) -> tuple[list[Table], InputError | None]:
    """Between measures, `cost` names no column, and nor does a `mass` that is light or dark."""

    def kept(said: Mapping[str, Any]) -> dict[str, Any]:
        shaded = said.get("mass") in ("light", "dark")
        return {k: v for k, v in said.items() if k != "cost" and not (k == "mass" and shaded)}

    options = Options(kept(options.shared), {k: kept(own) for k, own in options.per_file.items()})
    options.check(tables)
    tables = measures.understood(list(map(options.applied, tables)))
    return tables, next((t.fault for t in tables if t.fault and t.kind != "skipped"), None)


def _as_graph(tables: list[Table], options: Options) -> tuple[list[Table], InputError | None]:
    """A picture in a folder is skipped."""
    for table in (table for table in tables if table.array is not None and not table.optional):
        text = (
            f"{table.origin} is an image or an array, not a graph. Open it on the Couplings page."
        )
        return tables, InputError(text)
    own = [t if t.array is None else t.skipped("it is no part of a graph") for t in tables]
    return kinds.understood(own, options)


def _with_switches(whole: Graph | npz.Document, said: Mapping[str, Any]) -> Graph | npz.Document:
    partial = {"partial": said["partial"]} if "partial" in said else {}
    if isinstance(whole, Graph):
        return replace(whole, directed=said.get("directed", whole.directed), **partial)
    parts = whole.parts.items()
    return npz.Document({k: v | partial if k in ("flow", "coupling") else v for k, v in parts})

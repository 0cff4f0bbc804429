"""The one reading layer, behind `load`, the command line and the upload box."""

import io
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from explorer.errors import InputError
from explorer.io import (
    delimited,
    dimacs,
    geojson,
    images,
    matrix_market,
    measures,
    npz,
    pajek,
    tntp,
    xlsx,
)
from explorer.io import text as texts
from explorer.io.problems import problem_in
from explorer.io.source import PathLike, Source, blamed
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph
from explorer.problems.tabular.names import ROLES
from explorer.problems.tabular.notes import Note, warn_of
from explorer.problems.tabular.sorting import Columns, graph_of
from explorer.problems.tabular.table import Table

_BY_START = {
    "TNTP": r"(~.*\s*)*<(NUMBER OF|TOTAL OD|FIRST THRU)",
    "XML": r"<",
    "JSON": r"\{",
    "Matrix Market": r"%%MatrixMarket",
    "Pajek": r"(%.*\n\s*)*\*(network|vertices)\b",
    "GML": r"(?s).{0,500}?(?<!\S)graph\s*\[",
    "DIMACS": r"(c.*\n\s*)*p\s+[a-z]+\s+\d+\s+\d+",
}
_BY_SUFFIX = {
    ".tntp": "TNTP",
    ".min": "DIMACS",
    ".dimacs": "DIMACS",
    ".gml": "GML",
    ".mtx": "Matrix Market",
}
_SWITCHES = ("directed", "capacities", "through_zones", "partial")


@dataclass(frozen=True)
class Options:
    """`columns` names the column for a role. The two TNTP switches are described at `load`."""

    directed: bool | None = None
    capacities: bool | None = None
    through_zones: bool = False
    partial: bool | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        switches = {k: v for k, v in given.items() if k in _SWITCHES}
        columns = {k: v or "" for k, v in given.items() if k not in switches}
        for name, value in switches.items():
            if value not in (True, False, None):
                raise InputError(f"{name} is {value!r}: it must be True or False.")
        for role, name in columns.items():
            if role not in ROLES:
                offer = ", ".join((*_SWITCHES, "encoding", *ROLES))
                raise InputError(f"There is no option {role!r}. Options for graphs: {offer}.")
            if not isinstance(name, str):
                raise InputError(f"{role} is {name!r}: it must be the name of a column.")
        return cls(**switches, columns=columns)


@dataclass(frozen=True)
class Reading:
    """What some files held: a graph that need not balance yet, or one of our own documents."""

    content: Graph | npz.Document | CouplingProblem | BarycenterProblem
    columns: Columns = field(default_factory=Columns)
    notes: Sequence[Note] = ()


def load(*paths: PathLike, **options: Any) -> Any:
    """Read a problem from one or more files. docs/files.md lists the formats.

    Parameters
    ----------
    *paths : str or os.PathLike
        For a graph, its edges and any files about its nodes, in any order. Two images or clouds make a
        coupling from the first to the second, and more images a barycenter.
    **options
        For a graph, `directed=False` makes edges two-way, and a role names its column, as in
        `cost="minutes"`. For TNTP, `capacities=True` applies the capacities and `through_zones=True` opens
        the zones. Images and clouds take `mass="dark"`, `resolution`, `kind`, `cost`, `unbalanced` and
        `weights`. Both take `partial=True`, for totals that differ, and an `encoding` such as "cp1250".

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
    sources = [Source.open(path) for path in paths]
    reading = read(sources, options)
    warn_of(reading.notes)
    return problem_from(sources, reading)


def problem_from(sources: Sequence[Source], reading: Reading) -> Any:
    names = " with ".join(source.name for source in sources)
    with blamed(names, "saved"):
        try:
            return problem_of(reading.content)
        except InputError as error:
            raise InputError(f"{names}: {error}") from None


def problem_of(content: Any) -> Any:
    if isinstance(content, Graph):
        return FlowProblem(**vars(content))
    return problem_in(content) if isinstance(content, npz.Document) else content


def read(sources: Sequence[Source], given: Mapping[str, Any]) -> Reading:
    if not sources:
        raise InputError("No file was given.")
    given = dict(given)
    if (encoding := given.pop("encoding", None)) is not None:
        sources = [replace(source, code_page=texts.checked(encoding)) for source in sources]
    sources = [source.unpacked() for source in sources]
    if "kind" in given or _are_measures(sources):
        chosen = measures.Options.of(given)
        found = [measure for source in sources for measure in measures.read(source, chosen)]
        notes = list(dict.fromkeys(note for measure in found for note in measure.notes))
        reading = Reading(measures.problem_between(found, chosen), notes=notes)
    else:
        reading = _of_graph(sources, Options.of(given))
    return replace(reading, notes=[*(note for s in sources for note in s.notes()), *reading.notes])


def _of_graph(sources: Sequence[Source], options: Options) -> Reading:
    tables, partial = list[Table](), False
    for source in sources:
        kind = _kind(source)
        with blamed(source.name, kind):
            found, says_partial = _read_one(source, kind, options)
        if not isinstance(found, list):
            if len(sources) > 1:
                raise source.error("it holds a whole problem, so give it alone")
            return Reading(_with_switches(found, options))
        tables, partial = tables + found, partial or says_partial
    made = graph_of(tables, options.columns, options.directed)
    graph = replace(made.graph, partial=partial if options.partial is None else options.partial)
    return Reading(graph, made.columns, made.notes)


def _with_switches(whole: Graph | npz.Document, options: Options) -> Graph | npz.Document:
    partial = {} if options.partial is None else {"partial": options.partial}
    if isinstance(whole, Graph):
        directed = whole.directed if options.directed is None else options.directed
        return replace(whole, directed=directed, partial=partial.get("partial", whole.partial))
    parts = whole.parts.items()
    return npz.Document({k: v | partial if k in ("flow", "coupling") else v for k, v in parts})


def _are_measures(sources: Sequence[Source]) -> bool:
    """Images and arrays are. So are tables, if their first lines show only points or only matrices."""
    if any(source.data.startswith((*images.SIGNATURES, measures.NPY)) for source in sources):
        return True
    if any(_kind(source) != "table" for source in sources):
        return False
    try:
        tops = [
            delimited.read(
                Source(s.name, s.text[: s.text.find("\n", 5000) + 1 or None].encode()), {}
            )
            for s in sources
        ]
    except InputError:
        return False
    clouds = (source for source, top in zip(sources, tops, strict=True) if measures.is_cloud(top))
    if any(len(delimited.tables(source, {})) > 1 for source in clouds):
        return False  # It is a matrix, with nodes named x and y.
    if len(tops) == 1:
        return measures.is_cloud(tops[0]) and not tops[0].has("node")
    return all(measures.is_cloud(top) or measures.is_matrix(top) for top in tops)


def _kind(source: Source) -> str:
    if source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "xlsx" if b"xl/workbook" in source.data else "NPZ"
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("old Excel files cannot be read. Save it as xlsx or CSV")
    start = source.text[:20_000].lstrip()
    found = (kind for kind, pattern in _BY_START.items() if re.match(pattern, start, re.IGNORECASE))
    return next(found, _BY_SUFFIX.get(source.suffix, "table"))


def _read_one(
    source: Source, kind: str, options: Options
) -> tuple[list[Table] | Graph | npz.Document, bool]:
    """What a file holds, and whether it says that its problem is partial."""
    columns, given = options.columns, kind
    match kind:
        case "table":
            return delimited.tables(source, columns), False
        case "xlsx":
            return xlsx.read(source, columns, of_graph=True), False
        case "TNTP":
            return tntp.read(source, columns, options.capacities, options.through_zones), False
        case "DIMACS":
            return dimacs.read(source, columns), False
        case "Pajek":
            return pajek.read(source, columns), False
        case "Matrix Market":
            return matrix_market.read(source, columns), False
        case "NPZ":
            found = npz.unpack(source)
            if isinstance(found, npz.Document):
                return found, False
            return _of_arrays(source, found, options), False
        case "JSON":
            given = data = json.loads(source.text)
            if data.get("type") in ("FeatureCollection", "Feature"):
                return geojson.read(source, data, columns), False
    from explorer.io import networkx_formats  # networkx is slow to import.

    return networkx_formats.read(source, given, columns)


def _of_arrays(source: Source, arrays: dict[str, Any], options: Options) -> list[Table] | Graph:
    """Somebody else's NPZ: a SciPy sparse matrix, or the arguments of a `FlowProblem`."""
    if {"format", "shape", "data"} <= arrays.keys():
        rows, width = map(int, arrays["shape"])
        if source.within_limit(rows, "nodes") != width:
            raise source.error(f"a graph needs a square matrix, not {rows}×{width}")
        matrix = sparse.load_npz(io.BytesIO(source.data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix_market.tables_of(source.name, matrix.tocoo(), options.columns)
    known = Graph.__dataclass_fields__.keys()
    if not {"tails", "heads", "cost"} <= arrays.keys() <= known:
        raise source.error(
            f"expected arrays among {', '.join(known)}, but found {', '.join(arrays) or 'none'}"
        )
    source.within_limit(arrays["tails"].size, "arcs")
    count = source.within_limit(int(max(arrays["tails"].max(), arrays["heads"].max())) + 1, "nodes")
    try:
        arrays.setdefault("supply", np.zeros(count))
        arrays["partial"] = bool(options.partial or arrays.get("partial", False))
        return FlowProblem(**arrays)._graph()
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None

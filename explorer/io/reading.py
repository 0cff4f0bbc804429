"""The one reading layer, behind `load`, the command line and the upload box."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from explorer.errors import InputError
from explorer.io import delimited, dimacs, images, matrix_market, measures, npz, tntp, xlsx
from explorer.io.graphs import Columns, graph_of
from explorer.io.problems import problem_in
from explorer.io.source import PathLike, Source, blamed
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph
from explorer.problems.tables import EDGE_ROLES, NODE_ROLES, Table

_BY_START = {
    "TNTP": r"(~.*\s*)*<(NUMBER OF|TOTAL OD|FIRST THRU)",
    "XML": r"<",
    "JSON": r"\{",
    "Matrix Market": r"%%MatrixMarket",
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


@dataclass(frozen=True)
class Options:
    """`columns` names the column for a role. The two TNTP switches are described at `load`."""

    directed: bool | None = None
    capacities: bool = False
    through_zones: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        switches = {
            k: v for k, v in given.items() if k in ("directed", "capacities", "through_zones")
        }
        columns = {k: v or "" for k, v in given.items() if k not in switches}
        for name, value in switches.items():
            if value not in (True, False, None):
                raise InputError(f"{name} is {value!r}: it must be True or False.")
        for role, name in columns.items():
            if role not in EDGE_ROLES + NODE_ROLES:
                offer = ", ".join(
                    ("directed", "capacities", "through_zones", *EDGE_ROLES, *NODE_ROLES)
                )
                raise InputError(f"There is no option {role!r}. Options for graphs: {offer}.")
            if not isinstance(name, str):
                raise InputError(f"{role} is {name!r}: it must be the name of a column.")
        return cls(**switches, columns=columns)


@dataclass(frozen=True)
class Reading:
    """What some files held: a graph that need not balance yet, or one of our own documents."""

    content: Graph | npz.Document | CouplingProblem | BarycenterProblem
    columns: Columns = field(default_factory=Columns)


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
        `weights`.

    Returns
    -------
    FlowProblem, CouplingProblem or BarycenterProblem

    Raises
    ------
    InputError
        If a file is unclear. The message has its name and the cause.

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
    content = read(sources, options).content
    with blamed(" with ".join(source.name for source in sources), "saved"):
        try:
            return problem_of(content)
        except InputError as error:
            raise InputError(f"{' with '.join(s.name for s in sources)}: {error}") from None


def problem_of(content: Any) -> Any:
    if isinstance(content, Graph):
        return FlowProblem(**vars(content))
    return problem_in(content) if isinstance(content, npz.Document) else content


def read(sources: Sequence[Source], given: Mapping[str, Any]) -> Reading:
    if not sources:
        raise InputError("No file was given.")
    sources = [source.unpacked() for source in sources]
    if "kind" in given or _are_measures(sources):
        chosen = measures.Options.of(given)
        found_measures = [
            measure for source in sources for measure in measures.read(source, chosen)
        ]
        return Reading(measures.problem_between(found_measures, chosen))
    options, tables, directed = Options.of(given), [], True
    for source in sources:
        kind = _kind(source)
        with blamed(source.name, kind):
            found, one_way = _read_one(source, kind, options)
        if not isinstance(found, list):
            if len(sources) > 1:
                raise source.error("it holds a whole problem, so give it alone")
            if isinstance(found, Graph) and options.directed is not None:
                found = replace(found, directed=options.directed)
            return Reading(found)
        tables += found
        directed &= one_way
    return Reading(*graph_of(tables, directed if options.directed is None else options.directed))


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
    """What a file holds, and whether its edges are one-way."""
    columns = options.columns
    match kind:
        case "table":
            return [delimited.read(source, columns)], True
        case "xlsx":
            return xlsx.read(source, columns), True
        case "TNTP":
            return tntp.read(source, columns, options.capacities, options.through_zones), True
        case "DIMACS":
            return dimacs.read(source, columns), True
        case "Matrix Market":
            return matrix_market.read(source, columns)
        case "NPZ":
            found = npz.unpack(source)
            return found if isinstance(found, npz.Document) else _of_arrays(
                source, found, columns
            ), True
    from explorer.io import networkx_formats  # networkx is slow to import.

    return networkx_formats.read(source, kind, columns)


def _of_arrays(
    source: Source, arrays: dict[str, Any], columns: Mapping[str, str]
) -> list[Table] | Graph:
    """Somebody else's NPZ: a SciPy sparse matrix, or the arguments of a `FlowProblem`."""
    if {"format", "shape", "data"} <= arrays.keys():
        rows, width = map(int, arrays["shape"])
        if source.within_limit(rows, "nodes") != width:
            raise source.error(f"a graph needs a square matrix, not {rows}×{width}")
        matrix = sparse.load_npz(io.BytesIO(source.data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix_market.tables_of(source.name, matrix.tocoo(), columns)
    known = Graph.__dataclass_fields__.keys()
    if not {"tails", "heads", "cost"} <= arrays.keys() <= known:
        raise source.error(
            f"expected arrays among {', '.join(known)}, but found {', '.join(arrays) or 'none'}"
        )
    source.within_limit(arrays["tails"].size, "arcs")
    count = source.within_limit(int(max(arrays["tails"].max(), arrays["heads"].max())) + 1, "nodes")
    try:
        arrays.setdefault("supply", np.zeros(count))
        return FlowProblem(**arrays)._graph()
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None

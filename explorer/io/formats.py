"""Which format a file is in, by its content; and the tables that it holds."""

import io
import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from explorer.errors import InputError
from explorer.io import (
    delimited,
    dimacs,
    geojson,
    images,
    lemon,
    linear_program,
    matrix_market,
    npz,
    pajek,
    tntp,
    xlsx,
)
from explorer.io.source import Source, blamed, checked_encoding
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph
from explorer.problems.reading.arrays import of_array
from explorer.problems.reading.options import Options
from explorer.problems.tabular.table import Table

_BY_BYTES = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "GIF": rb"GIF8[79]a",
    "WebP": rb"RIFF....WEBP",
    "BMP": rb"BM....\0\0\0\0",
    "PPM": rb"P[1-6]\r?\n(#.*\n)*\d+\s+\d+\s|P[56] \d+ \d+ (255|65535)\s",
    "NPY": rb"\x93NUMPY",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}
_BY_START = {
    "TNTP": r"(~.*\s*)*<(NUMBER OF|TOTAL OD|FIRST THRU)",
    "XML": r"<",
    "JSON": r"(/[/*].*\n\s*)*(\{|\[\s*[{\[])",
    "Matrix Market": r"%%MatrixMarket",
    "Pajek": r"(%.*\n\s*)*\*(network|vertices)\b",
    "LGF": r"(#.*\n\s*)*@(nodes|red_nodes|arcs|edges|attributes)\b",
    "LP": r"(\\.*\n\s*)*(minimi[sz]e|maximi[sz]e|min|max)\s(?s:.*)\n\s*(subject to|such that|st|s\.t\.)\s",
    "MPS": r"(\*.*\n\s*)*(NAME\b.*\n\s*)?(OBJSENSE\s+\w+\s+)?ROWS\s*\n",
    "GML": r"(?s).{0,500}?(?<!\S)graph\s*\[",
    "DIMACS": r"(c.*\n\s*)*p\s+[a-z]+\s+\d+\s+\d+",
}
_BY_SUFFIX = {
    ".tntp": "TNTP",
    ".min": "DIMACS",
    ".dimacs": "DIMACS",
    ".asn": "DIMACS",
    ".gml": "GML",
}
_BY_SUFFIX |= {".mtx": "Matrix Market", ".lgf": "LGF", ".lp": "LP", ".mps": "MPS"}
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19]")
# Text that charset_normalizer finds more chaotic than this is probably in another code page.
_ODD = 0.1
_PROSE = re.compile(r"(?i)/(read_?me|licen[cs]e)[^/]*$|\.(md|rst|html?|py|r|ipynb)$")
_SAVE_AS = {"image": "PNG or TIFF", "application/vnd": "xlsx or CSV"}


def format_of(source: Source) -> str:
    """Of a file that is unpacked. One that cannot be read is refused by name."""
    for kind, pattern in _BY_BYTES.items():
        if re.match(pattern, source.data, re.DOTALL if kind != "PPM" else 0):
            return kind if kind != "zip" else _zipped(source)
    wide = source.encoding.lower().replace("-", "_").startswith(("utf_16", "utf_32"))
    start = source.data[:20_000].decode(source.encoding, errors="replace").lstrip("\ufeff \t\r\n")
    # Any bytes make some UTF-16, but a file of ours has lines or separators.
    if (
        _CONTROL.search(start)
        or start.startswith("%PDF")
        or (wide and not re.search(r"\w[\n\r\t ,;<]|[<{]", start, re.ASCII))
    ):
        raise _foreign(source)
    start = re.sub(r"\A```\w*\s*", "", start.replace("\r\n", "\n").replace("\r", "\n"))
    found = (kind for kind, pattern in _BY_START.items() if re.match(pattern, start, re.IGNORECASE))
    return next(found, _BY_SUFFIX.get(source.suffix, "table"))


def _zipped(source: Source) -> str:
    with (
        blamed(source.name, "NPZ" if source.suffix == ".npz" else "zip"),
        source.archive() as archive,
    ):
        names = archive.namelist()
    if any(name.startswith("xl/workbook") for name in names):
        return "xlsx"
    if {"mimetype", "[Content_Types].xml"} & set(names):
        raise _foreign(source)
    return (
        "NPZ"
        if all(name.endswith(".npy") and "/" not in name for name in names)
        and source.suffix != ".zip"
        else "zip"
    )


def _foreign(source: Source) -> InputError:
    import filetype

    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        return source.error(
            "old Excel files, and workbooks with a password, cannot be read. Save it as xlsx or CSV"
        )
    found = filetype.guess(source.data)
    name = (found.extension if found else source.suffix[1:]).upper()
    odd = list(re.finditer(_CONTROL.pattern.encode(), top := source.data[:20_000]))
    if not found and 0 < len(odd) < len(top) / 20:
        cause = f"it has the control character {odd[0][0][0]:#04x}, which is no part of text"
        return source.error(cause, top.count(b"\n", 0, odd[0].start()) + 1)
    if not name or (not found and name in ("CSV", "TXT", "TSV")):
        return source.error("this is neither text nor a format that can be read")
    if name in map(str.upper, (*images.FORMATS, "JPG", "TIF", "XLSX", "NPY", "NPZ")):
        return source.error(f"it does not start as a {name} file does, so it is damaged")
    advice = [
        f". Save it as {how}"
        for start, how in _SAVE_AS.items()
        if found and found.mime.startswith(start)
    ]
    return source.error(f"{name} files cannot be read{''.join(advice)}")


def prepared(source: Source, options: Options) -> Source:
    """Unpacked, and in its encoding. One that is named for all the files spares those in Unicode."""
    source = source.unpacked()
    if (named := options.of_file(source.name).get("encoding")) is None:
        return source
    named, own = checked_encoding(named), Options({}, options.per_file).of_file(source.name)
    is_unicode = source.data[:2] in (b"\xff\xfe", b"\xfe\xff") or (
        source.encoding == "utf_8" and source.detected and not source.data.isascii()
    )
    return source if is_unicode and "encoding" not in own else replace(source, code_page=named)


def content_of(source: Source, options: Options) -> list[Table] | Graph | npz.Document:
    """A file's tables, which know their file and how its bytes were read; or else a whole problem."""
    source = prepared(source, options)
    kind = format_of(source)
    with blamed(source.name, "image" if kind in images.FORMATS else kind):
        if kind == "zip":
            return _of_folder(source, options)
        found = _content(source, kind, options)
    if not isinstance(found, list):
        return found
    found = [replace(table, file=source.name) for table in found]
    if "text" in vars(source):
        name = {"cp1252": "Windows-1252"}.get(
            source.encoding, source.encoding.upper().replace("_", "-")
        )
        found = [replace(table, settings={**table.settings, "encoding": name}) for table in found]
        if source.encoding == "cp1252" and not source.code_page:
            text, aim = (
                "it is not UTF-8, and was read as Windows-1252",
                "read it as Central European",
            )
            found[0] = found[0].noting(text, aim, source.detected.chaos > _ODD, encoding="cp1250")
    return found


def _of_folder(source: Source, options: Options) -> list[Table] | Graph | npz.Document:
    """A file that is no table, such as a README, may be skipped. A damaged one of ours may not."""
    members, tables = source.members(), []
    if any(member.suffix == ".shp" for member in members):
        raise source.error("shapefiles cannot be read. Save the layer as GeoJSON")
    for member in members:
        try:
            if _PROSE.search(member.name) and len(members) > 1:
                raise member.error("it is a description or a program")
            if format_of(member) == "zip":
                raise member.error("an archive within an archive is not opened")
            found = content_of(member, options)
        except InputError as error:
            if len(members) == 1 or member.suffix in (
                ".csv",
                ".tsv",
                ".xlsx",
                ".graphml",
                ".geojson",
                *_BY_SUFFIX,
            ):
                raise
            why = str(error).partition(": ")[2].rstrip(".")
            found = [Table({}, member.name, str, member.name).skipped(why)]
        if not isinstance(found, list):
            if len(members) == 1:
                return found
            raise member.error("it holds a whole problem, so give it alone")
        tables += [replace(table, optional=table.optional or len(members) > 1) for table in found]
    return tables


def _content(source: Source, kind: str, options: Options) -> list[Table] | Graph | npz.Document:
    said, given = options.of_file(source.name), kind
    if kind in images.FORMATS:
        shade = said["mass"] if said.get("mass") in ("light", "dark") else "light"
        mass, doubts = images.read(source, kind, shade == "dark")
        table = Table({}, source.name, str, kind="images", settings={"mass": shade}, array=mass)
        for doubt in dict.fromkeys(doubts):
            table = table.doubting(doubt)
        return [table]
    match kind:
        case "table":
            return [delimited.read(source, said)]
        case "xlsx":
            return xlsx.read(source, lambda sheet: options.of_file(source.name, sheet))
        case "TNTP":
            return tntp.read(source, said)
        case "DIMACS":
            return dimacs.read(source)
        case "Pajek":
            return pajek.read(source)
        case "LGF":
            return lemon.read(source)
        case "LP" | "MPS":
            return linear_program.read(source, kind)
        case "Matrix Market":
            return matrix_market.read(source)
        case "NPY":
            return [
                of_array(source.name, npz.array(source, io.BytesIO(source.data), len(source.data)))
            ]
        case "NPZ":
            found = npz.unpack(source)
            return found if isinstance(found, npz.Document) else _of_arrays(source, found, said)
        case "JSON":
            given = data = json.loads(source.text)
            if not isinstance(data, dict):
                raise source.error(
                    "it is a bare list. JSON must be GeoJSON, or have nodes and links"
                )
            if data.get("type") in ("FeatureCollection", "Feature"):
                return geojson.read(source, data)
    from explorer.io import networkx_formats  # networkx is slow to import.

    return networkx_formats.read(source, given, options.of_file(source.name, "edges"))


def _of_arrays(
    source: Source, arrays: dict[str, Any], said: Mapping[str, Any]
) -> list[Table] | Graph:
    """Somebody else's NPZ: a SciPy sparse matrix, or the arguments of a `FlowProblem`."""
    if {"format", "shape", "data"} <= arrays.keys():
        rows, width = map(int, arrays["shape"])
        if source.within_limit(rows, "nodes") != width:
            raise source.error(f"a graph needs a square matrix, not {rows}×{width}")
        matrix = sparse.load_npz(io.BytesIO(source.data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        source.within_limit(matrix.nnz, "arcs")
        return matrix_market.tables_of(source.name, matrix.tocoo())
    known = Graph.__dataclass_fields__.keys()
    if not {"tails", "heads", "cost"} <= arrays.keys() <= known:
        raise source.error(
            f"expected arrays among {', '.join(known)}, but found {', '.join(arrays) or 'none'}"
        )
    source.within_limit(arrays["tails"].size * (1 if arrays.get("directed", True) else 2), "arcs")
    count = source.within_limit(int(max(arrays["tails"].max(), arrays["heads"].max())) + 1, "nodes")
    try:
        arrays.setdefault("supply", np.zeros(count))
        arrays["partial"] = bool(said.get("partial") or arrays.get("partial", False))
        return FlowProblem(**arrays)._graph()
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def colours_of(source: Source, side: int) -> np.ndarray:
    """A picture for colour transfer, at most `side` pixels each way."""
    if (kind := format_of(source := source.unpacked())) not in images.FORMATS:
        raise source.error(
            f"it is not a picture. Colour transfer takes {', '.join(images.FORMATS)}"
        )
    return images.read_colours(source, kind, side)

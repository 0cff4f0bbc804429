"""The project's own files: NumPy arrays in a zip archive, described by a JSON manifest.

docs/files.md gives the format. Nothing is pickled.
"""

import io
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from explorer.errors import InputError
from explorer.io.source import Source

VERSION = 3
# The parts and fields that each version added. A document says the oldest that it fits, for older readers.
_SINCE = {
    2: {"settings", "pictures", "partial", "aliases", "bends"},
    3: {
        *("as_given", "lower_back", "files", "refused", "pin", "check", "playback", "lesson"),
        *("moved", "prices", "q", "gamma"),
        *("longitudes", "crs", "lonlat", "clouds", "columns", "axes"),
    },
}
_NOT_OF_ARCS = ("positions", "bends", "longitudes", "indptr", "coords")
_FORMAT, _MANIFEST = "transport-explorer", "manifest"


@dataclass(frozen=True)
class Document:
    """Named parts, each a mapping of fields: arrays, or values that JSON can hold."""

    parts: dict[str, dict[str, Any]]


def pack(parts: Mapping[str, Mapping[str, Any]]) -> bytes:
    arrays: dict[str, Any] = {}
    values: dict[str, dict[str, Any]] = {}
    for part, given in parts.items():
        fields = {
            k: np.frombuffer(v, np.uint8) if isinstance(v, bytes) else v for k, v in given.items()
        }
        values[part] = {k: v for k, v in fields.items() if not isinstance(v, np.ndarray)}
        arrays |= {f"{part}.{k}": v for k, v in fields.items() if isinstance(v, np.ndarray)}
    names = set(parts).union(*parts.values())
    version = max((version for version, added in _SINCE.items() if added & names), default=1)
    manifest = json.dumps({"format": _FORMAT, "version": version, "parts": values}, default=plain)
    stream = io.BytesIO()
    arrays[_MANIFEST] = np.frombuffer(manifest.encode(), np.uint8)
    np.savez_compressed(stream, **arrays)
    return stream.getvalue()


def plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise InputError(
        f"{value!r} cannot be saved: a label must be text, a number or a tuple of those."
    )


def unpack(source: Source) -> Document | dict[str, np.ndarray]:
    """One of our documents, or the bare arrays of somebody else's NPZ."""

    def limit(name: str) -> str | None:
        """Whatever we saved must open again."""
        if f"{_MANIFEST}.npy" in archive.namelist():
            return None
        return {"supply": "nodes"}.get(name, "pixels" if name in _NOT_OF_ARCS else "arcs")

    with source.archive() as archive:
        arrays = {
            member.filename.removesuffix(".npy"): array(
                source,
                archive.open(member),
                member.file_size,
                limit(member.filename.removesuffix(".npy")),
            )
            for member in archive.infolist()
        }
    if _MANIFEST not in arrays:
        return arrays
    manifest = json.loads(arrays.pop(_MANIFEST).tobytes())
    if manifest.get("format") != _FORMAT:
        raise source.error("its manifest is not one of Transport Explorer's")
    if manifest["version"] > VERSION:
        raise source.error(
            f"it was saved in format {manifest['version']} by a newer Transport Explorer, and "
            f"this one reads up to format {VERSION}. Upgrade to open it"
        )
    parts = {
        part: {k: tuples(v) for k, v in fields.items()}
        for part, fields in manifest["parts"].items()
    }
    for name, values in arrays.items():
        part, _, key = name.partition(".")
        parts[part][key] = values
    return Document(parts)


def tuples(value: Any) -> Any:
    """JSON has only lists, but a label must be hashable."""
    return tuple(map(tuples, value)) if isinstance(value, list) else value


def array(source: Source, stream: IO[bytes], size: int, items: str | None = "pixels") -> np.ndarray:
    """One NPY array, whose header is believed only if `size` bytes can hold what it claims."""
    formats = np.lib.format
    first = formats.read_magic(stream)[0] == 1
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        raise source.error("it holds pickled Python objects, which are never loaded")
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise source.error(f"it claims an array of shape {shape}, but holds only {size:,} bytes")
    if items:
        source.within_limit(math.prod(shape), items)
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False)

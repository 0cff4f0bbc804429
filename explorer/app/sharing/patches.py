"""Parts as a short text for a link: only how they differ from those of a preset."""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np

from explorer.app.sharing.drafts import Parts, is_equal
from explorer.app.sharing.parts import inflated
from explorer.io import npz

# Arrays of more entries than this in all are not tried, and a text may unpack to no more bytes.
_MOST_ENTRIES, _MOST_BYTES = 400_000, 400_000
# No link holds an array of more runs than this.
_MOST_RUNS = 5000
_TYPES = {"f": np.float64, "i": np.int64, "b": np.bool_, "u": np.uint8}


def patch(parts: Parts, base: Parts) -> str | None:
    """None if they are far too large."""
    sizes = (
        np.size(v) if isinstance(v, np.ndarray) else 0
        for own in parts.values()
        for v in own.values()
    )
    if sum(sizes) > _MOST_ENTRIES:
        return None
    changes = {
        part: {
            name: _runs(value, old.get(name)) if isinstance(value, np.ndarray) else [value]
            for name, value in own.items()
            if name not in old or not is_equal(value, old[name])
        }
        for part, own in parts.items()
        for old in [_counterpart(base, part)]
    }
    if any(given is None for own in changes.values() for given in own.values()):
        return None
    same = {
        part: [name for name in own if name not in changes[part]] for part, own in parts.items()
    }
    text = json.dumps([changes, same], default=npz.plain, separators=(",", ":")).encode()
    if len(text) > _MOST_BYTES:
        return None
    return base64.urlsafe_b64encode(zlib.compress(text, 9)).decode().rstrip("=")


def patched(text: str, base: Parts) -> Parts:
    """A damaged text raises whatever it comes to."""
    changes, same = json.loads(inflated(base64.urlsafe_b64decode(f"{text}=="), _MOST_BYTES + 1))
    runs = [given for own in changes.values() for given in own.values() if isinstance(given, dict)]
    if (
        sum(abs(math.prod(each["shape"])) + sum(map(abs, each["counts"])) for each in runs)
        > 2 * _MOST_ENTRIES
    ):
        raise ValueError("it is too large")
    return {
        part: {name: old[name] for name in same[part]}
        | {
            name: _array(given, old.get(name)) if isinstance(given, dict) else npz.tuples(given[0])
            for name, given in own.items()
        }
        for part, own in changes.items()
        for old in [_counterpart(base, part)]
    }


def _counterpart(base: Parts, part: str) -> dict[str, Any]:
    return base.get(part.removeprefix("pin_"), {})


def _runs(array: np.ndarray, base: Any) -> dict[str, Any] | None:
    """Each run is copied from the base, at some `shift`; or else it is one of the `values`, repeated."""
    flat = array.ravel()
    places = np.arange(len(flat))
    source = np.full(len(flat), -1)
    if isinstance(base, np.ndarray) and base.shape == array.shape:
        source = np.where(flat == base.ravel(), places, -1)
    elif isinstance(base, np.ndarray) and base.size and array.dtype.kind == "f":
        values, first, counts = np.unique(base, return_index=True, return_counts=True)
        found = np.searchsorted(values, flat).clip(max=len(values) - 1)
        source = np.where((values[found] == flat) & (counts[found] == 1), first[found], -1)
    copied, shift = source >= 0, source - places
    goes_on = (copied[1:] == copied[:-1]) & np.where(
        copied[1:], shift[1:] == shift[:-1], flat[1:] == flat[:-1]
    )
    starts = np.flatnonzero(np.r_[True, ~goes_on][: len(flat)])
    if len(starts) > _MOST_RUNS:
        return None
    return {
        "shape": array.shape,
        "type": array.dtype.kind,
        "counts": np.diff(np.r_[starts, len(flat)]).tolist(),
        "shifts": [int(shift[k]) if copied[k] else None for k in starts],
        "values": flat[starts[~copied[starts]]].tolist(),
    }


def _array(runs: dict[str, Any], base: Any) -> np.ndarray:
    shifts = np.array(runs["shifts"], float)
    counts, own = np.array(runs["counts"], np.int64), np.isnan(shifts)
    flat, copied = np.zeros(counts.sum(), _TYPES[runs["type"]]), np.repeat(~own, counts)
    flat[~copied] = np.repeat(runs["values"], counts[own])
    if copied.any():
        source = np.flatnonzero(copied) + np.repeat(shifts[~own], counts[~own]).astype(np.int64)
        flat[copied] = base.ravel()[source]
    return flat.reshape(runs["shape"])

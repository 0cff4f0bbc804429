"""A picture in other colours, or with larger marks."""

from dataclasses import replace
from typing import Any

import numpy as np

from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.picture import Columns, Picture, shades_as_curves

# The layers in which views show values by colour.
_COLOURED = ("images", "areas", "under", "shades", "lines", "arrows", "nodes", "marks")


def recoloured(picture: Picture, stops: tuple[str, ...]) -> Picture:
    """With these stops on its first colour bar, and on all that has that bar's colours."""
    if not picture.bars:
        return picture
    old, new = picture.bars[0], replace(picture.bars[0], stops=stops)
    result = replace(picture, layers={}, bars=[new, *picture.bars[1:]])
    for name, columns in picture.layers.items():
        if name == "shades" and len(columns["colour"]):
            # Their order is that of their own colours, so it is settled first.
            curves = result.layers.pop("curves", None)
            result.add("curves", _swapped(shades_as_curves(columns), old, new))
            if curves:
                result.add("curves", curves)
        else:
            result.add(name, _swapped(columns, old, new) if name in _COLOURED else columns)
    result.key = [
        replace(key, colour=f"#{_swap(np.array(packed(key.colour)), old, new):08x}")
        if key.shape in ("line", "thin")
        else key
        for key in picture.key
    ]
    return result


def _swapped(columns: Columns, old: Scale, new: Scale) -> Columns:
    changes: dict[str, Any] = {
        name: _swap(columns[name], old, new) for name in ("colour", "fill") if name in columns
    }
    if "image" in columns:
        changes["image"] = [
            _swap(pixels.byteswap(), old, new).byteswap() for pixels in columns["image"]
        ]
    return columns | changes


def _swap(tints: np.ndarray, old: Scale, new: Scale) -> np.ndarray:
    """Each keeps its opacity."""
    known, first = np.unique(old.table >> 8, return_index=True)
    place = np.searchsorted(known, tints >> 8).clip(max=len(known) - 1)
    swapped = (new.table[first[place]] >> 8 << 8) | (tints & 255)
    return np.where((known[place] == tints >> 8) & (tints & 255 > 0), swapped, tints)


def enlarged(picture: Picture, factor: float) -> Picture:
    """Its widths and sizes, to go with text that is so many times as large."""
    layers = {
        name: {k: factor * v if k in ("width", "size", "lift") else v for k, v in columns.items()}
        for name, columns in picture.layers.items()
    }
    return replace(picture, layers=layers)

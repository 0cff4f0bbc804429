"""The options of `plot` and `export`, checked."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np

from explorer.errors import InputError
from explorer.problems import checks
from explorer.views.flows.view import LAYERS

# In inches and in points: a poster's.
_LARGEST, _LARGEST_FONT = 50, 100
# A colour map is sampled at so many places.
_STOPS = 52
# What Matplotlib and the app call some of them.
_OTHER_NAMES = {"figsize": "size", "fontsize": "font_size", "t": "time", "palette": "cmap"}


@dataclass(frozen=True)
class Options:
    """None is an option that was not given. `cmap` has a colour scale's stops."""

    view: str | None = None
    size: tuple[float, float | None] | None = None
    font_size: float | None = None
    cmap: tuple[str, ...] | None = None
    title: str | list[str] | None = None
    layers: Collection[str] | None = None
    layout: str | None = None
    axes: Any = None
    time: float | None = None
    source: int | None = None
    flow: Any = None
    plan: Any = None
    reg: float | None = None
    reg_type: Any = None


def checked(given: Mapping[str, Any]) -> Options:
    names = [each.name for each in fields(Options)]
    for name in given.keys() - names:
        near = [_OTHER_NAMES[name]] if name in _OTHER_NAMES else get_close_matches(name, names, 1)
        hint = f" Did you mean {near[0]}?" if near and name != "ax" else ""
        raise InputError(f"There is no option {name!r}.{hint} The options: {', '.join(names)}.")
    return Options(
        **{
            name: _CHECKS[name](value) if name in _CHECKS else value
            for name, value in given.items()
            if value is not None
        }
    )


def _view(view: Any) -> str:
    if not isinstance(view, str):
        raise InputError(f"view must be a name, not {type(view).__name__}. Axes go in as ax=.")
    return view


def _size(size: Any) -> tuple[float, float | None]:
    sides = [size] if isinstance(size, Real) else list(size) if isinstance(size, Iterable) else []
    if len(sides) != (1 if isinstance(size, Real) else 2):
        raise InputError(
            f"size is {size!r}: it must be a width, or a width and a height, in inches."
        )
    width, *height = (checks.positive("size", side) for side in sides)
    if max([width, *height]) > _LARGEST:
        raise InputError(f"size is {size!r}: it is in inches, and must be at most {_LARGEST}.")
    return width, height[0] if height else None


def _font_size(size: Any) -> float:
    if not 1 <= checks.positive("font_size", size) <= _LARGEST_FONT:
        raise InputError(f"font_size is {size:g}: it must be from 1 to {_LARGEST_FONT} points.")
    return float(size)


def _cmap(cmap: Any) -> tuple[str, ...]:
    from matplotlib import colormaps, colors

    if isinstance(cmap, str):
        if cmap not in colormaps:
            near = get_close_matches(cmap, list(colormaps), 1) or ["viridis"]
            raise InputError(
                f"cmap is {cmap!r}: it must be one of Matplotlib's, such as {near[0]!r}."
            )
        cmap = colormaps[cmap]
    if isinstance(cmap, colors.Colormap):
        cmap = list(cmap(np.linspace(0, 1, _STOPS)))
    if not (
        isinstance(cmap, (list, tuple)) and len(cmap) > 1 and all(map(colors.is_color_like, cmap))
    ):
        raise InputError("cmap must be a Matplotlib colour map, its name, or two or more colours.")
    return tuple(map(colors.to_hex, cmap))


def _title(title: Any) -> str | list[str]:
    if isinstance(title, str):
        return title
    each = list(title) if isinstance(title, Iterable) else [title]
    if not all(isinstance(one, str) for one in each):
        raise InputError(
            f"title is {title!r}: it must be text, or a list with one for each picture."
        )
    return each


def _layers(layers: Any) -> list[str]:
    names = (
        [layers] if isinstance(layers, str) or not isinstance(layers, Iterable) else list(layers)
    )
    for name in names:
        if not isinstance(name, str) or name not in LAYERS:
            raise InputError(f"There is no layer {name!r}. The layers: {', '.join(LAYERS)}.")
    return names


def _time(time: Any) -> float:
    if checks.positive("time", time, or_zero=True) > 1:
        raise InputError(f"time is {time:g}: it must be from 0 to 1.")
    return float(time)


_CHECKS: dict[str, Any] = {
    "view": _view,
    "size": _size,
    "font_size": _font_size,
    "cmap": _cmap,
    "title": _title,
    "layers": _layers,
    "time": _time,
}

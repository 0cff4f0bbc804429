"""What the charts share."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Chart, number

_MOST_TICKS = 6


def log10(values: ArrayLike, least: float = 1e-16) -> Any:
    return np.log10(np.clip(values, least, 1e300))


def ticks(chart: Chart, side: str) -> list[tuple[float, str]]:
    """Round places along an axis, with their labels."""
    (low, high), log = chart.bounds[side == "y" :: 2], chart.log_y if side == "y" else chart.log_x
    if log and high - low < 2:
        shown = np.outer(10.0 ** np.arange(np.floor(low), high + 1), [1, 2, 5]).ravel()
        if len(found := [(x, tick_label(10**x)) for x in np.log10(shown) if low <= x <= high]) > 1:
            return found
    least = max((high - low) / _MOST_TICKS, chart.tick_spacing(side))
    spacing = next(
        s for s in 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10]) if s >= least
    )
    places = spacing * np.arange(np.ceil(low / spacing), np.floor(high / spacing) + 1)
    return [(x, tick_label(10**x if log else x)) for x in places]


def tick_label(value: float) -> str:
    return (
        number(value, 6 if abs(value) < 1000 else 3)
        if abs(value) < 1e6
        else f"{value:.3g}".replace("+0", "").replace("+", "")
    )


def with_cursor(chart: Chart, x: float) -> Chart:
    marked = replace(chart, layers=dict(chart.layers))
    marked.add(
        "cursor", draw.segments([x, chart.bounds[1]], [x, chart.bounds[3]], colours.ALARM, 1.5)
    )
    return marked

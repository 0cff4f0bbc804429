"""Any curves on a pair of axes."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Chart, Key
from explorer.views.charts.axes import with_cursor

# A curve of so few points was measured at them, and shows them.
_MOST_DOTS = 24
_MARGIN = 0.04


def lines(
    curves: Mapping[str, Any], labels: tuple[str, str], log: str, title: str, at: float | None
) -> Chart:
    """Each curve is a pair of x and y. A name that starts with "--" is of a dashed one."""
    chart = Chart((0, 0, 1, 1), title=title, log_x="x" in log, log_y="y" in log)
    chart.x_label, chart.y_label = labels
    # The objectives have the colours that they have in the app.
    solid = cycle(colours.of_runs([name.title() for name in curves]))
    dashed, seen = cycle((colours.INK, colours.ALARM, colours.SOURCE)), [np.zeros((0, 2))]
    for name, pair in curves.items():
        points = _points(name, pair, log)
        seen.append(points[np.isfinite(points).all(axis=1)])
        if name.startswith("--"):
            chart.add("dashed", draw.curve(points, colour := next(dashed), 1.3))
            chart.key.append(Key("dashed", colour, name[2:].strip()))
            continue
        chart.add("curves", draw.curve(points, colour := next(solid)))
        chart.key += [Key("thin", colour, name)] * (len(curves) > 1)
        if len(points) <= _MOST_DOTS:
            chart.add("dots", draw.points(seen[-1], 6, colour))
    if len(every := np.concatenate(seen)):
        low, high = every.min(axis=0), every.max(axis=0)
        pad = np.where(high > low, _MARGIN * (high - low), 0.5)
        (left, bottom), (right, top) = (low - pad).tolist(), (high + pad).tolist()
        chart.bounds = left, bottom, right, top
    return chart if at is None else with_cursor(chart, np.log10(at) if chart.log_x else at)


def _points(name: str, pair: Any, log: str) -> Floats:
    try:
        x, y = (np.asarray(each, float) for each in pair)
        points = np.c_[x, np.broadcast_to(y, len(x))]
    except (TypeError, ValueError):
        raise InputError(f"The curve {name!r} needs a number for each x.") from None
    for k in [k for k, side in enumerate("xy") if side in log]:
        points[:, k] = np.log10(np.where(points[:, k] > 0, points[:, k], np.nan))
    return np.where(np.isfinite(points), points, np.nan)

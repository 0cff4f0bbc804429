"""What the charts share."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Chart


def log10(values: ArrayLike, least: float = 1e-16) -> Any:
    return np.log10(np.clip(values, least, 1e300))


def with_cursor(chart: Chart, x: float) -> Chart:
    marked = replace(chart, layers=dict(chart.layers))
    marked.add(
        "cursor", draw.segments([x, chart.bounds[1]], [x, chart.bounds[3]], colours.ALARM, 1.5)
    )
    return marked

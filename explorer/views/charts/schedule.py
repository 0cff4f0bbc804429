"""The stages of a schedule."""

from collections.abc import Sequence

import numpy as np

from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Chart
from explorer.views.charts.axes import log10


def schedule(stages: Sequence[float], stage: int | None, symbol: str) -> Chart:
    """The stages as a staircase, coloured up to the one that the run is in."""
    heights = log10(np.array(stages), 1e-300)
    x, y = np.repeat(np.arange(len(stages) + 1) + 0.5, 2)[1:-1], np.repeat(heights, 2)
    margin = max(1 - np.ptp(heights) / 2, 0.2)  # Room for two whole powers of ten to be marked.
    bounds = (0.4, heights.min() - margin, max(len(stages), 2) + 0.6, heights.max() + margin)
    chart = Chart(bounds, title="Schedule", x_label="stage", y_label=symbol, log_y=True)
    chart.add("curves", draw.curves([x], [y], colours.GROUND))
    if stage is not None:
        chart.add("curves", draw.curves([x[: 2 * stage + 2]], [y[: 2 * stage + 2]], colours.FLOW))
        chart.add("dots", draw.points([stage + 1, heights[stage]], 8, colours.FLOW, colours.PAPER))
    return chart

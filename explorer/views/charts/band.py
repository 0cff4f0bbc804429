"""The bounds on the optimum, as a band that closes."""

from collections.abc import Mapping

import numpy as np

from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Chart, Key


def band(brackets: Mapping[int, tuple[float, float]], optimum: float | None) -> Chart:
    """The best bounds so far, by step."""
    if not brackets:
        return Chart((0, 0, 10, 1), x_label="step")
    steps = sorted(brackets)
    lower, upper = np.array([brackets[step] for step in steps]).T
    lower, upper = np.maximum.accumulate(lower), np.minimum.accumulate(upper)
    middle = optimum if optimum is not None else lower[-1]
    reach = max(0.6 * abs(middle), 1.3 * min(upper[-1] - lower[-1], 1e30)) or 1.0
    lower, upper = (
        np.clip(bound, middle - 2 * reach, middle + 2 * reach) for bound in (lower, upper)
    )
    chart = Chart(
        (0, middle - reach, max(steps[-1], 10), middle + reach), x_label="step", y_label="cost"
    )
    chart.key.append(Key("thin", colours.FLOW, "certain bounds"))
    chart.add(
        "areas",
        draw.area(
            np.r_[steps, steps[::-1]], np.r_[lower, upper[::-1]], colours.packed(colours.FLOW, 0.2)
        ),
    )
    chart.add("curves", draw.curves([steps] * 2, [lower, upper], colours.FLOW, 1.5))
    if optimum is not None:
        chart.add("dashed", draw.curves([[0, chart.bounds[2]]], [[optimum] * 2], colours.INK, 1))
        chart.key.append(Key("dashed", colours.INK, "the optimum"))
    return chart

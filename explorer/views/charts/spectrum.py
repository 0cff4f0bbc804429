"""Several answers' amounts, sorted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from explorer.problems.flow import FlowProblem
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Chart, Key
from explorer.views.charts.axes import log10
from explorer.views.words import noun


def spectrum(states: Sequence[Any], names: Sequence[str]) -> Chart:
    """Each state's amounts from the largest down. A sparse solution falls off a cliff."""
    chart, top, count = Chart((0, 0, 1, 1), log_y=True), -300.0, 2
    for state, name, colour in zip(states, names, colours.RUNS, strict=False):
        chart.key.append(Key("thin", colour, name))
        if state is None:
            continue
        matrix = (
            state.flow
            if isinstance(state.problem, FlowProblem)
            else state._answer._plans[0].matrix()
        )
        amounts = matrix.data if sparse.issparse(matrix) else matrix.ravel()
        amounts = np.r_[-np.sort(-amounts[amounts > 0]), 0]
        ranks = np.unique(
            np.r_[
                np.geomspace(1, len(amounts), 200).astype(int), len(amounts) - 1, len(amounts)
            ].clip(1)
        )
        chart.add(
            "curves", draw.curves([np.log10(ranks)], [log10(amounts[ranks - 1], 1e-40)], colour)
        )
        top, count = max(top, min(float(log10(amounts[0], 1e-40)), 9)), max(count, len(amounts))
        chart.x_label, chart.y_label = f"{noun(state)}, from the fullest down", "amount carried"
    chart.bounds, chart.log_x = (0, np.ceil(top) - 7, np.log10(count) + 0.1, np.ceil(top) + 1), True
    return chart

"""Several answers' amounts, sorted."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from scipy import sparse

from explorer.analysis.support import carriers, has_no_zeros, support, visible_flow
from explorer.problems.flow import FlowProblem
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Chart, Key
from explorer.views.charts.axes import log10
from explorer.views.words import noun

# The powers of ten that are shown. An entropic plan of up to this many pairs is worked out in full.
_DECADES, _MOST_DENSE = 10, 10**6
# So few can be counted off on a linear axis.
_MOST_COUNTED = 100


def _amounts(state: Any) -> np.ndarray:
    if isinstance(state.problem, FlowProblem):
        return visible_flow(state)
    plan = state._answer._plans[0]
    if has_no_zeros(state) and np.prod(plan.ground.shape) <= _MOST_DENSE:
        return np.exp(np.minimum(plan.log_rows(slice(None)), 300)).ravel()
    matrix = plan.matrix()
    return matrix.data if sparse.issparse(matrix) else matrix.ravel()


def spectrum(states: Sequence[Any], names: Sequence[str]) -> Chart:
    """Each state's amounts from the largest down. A sparse solution falls off a cliff."""
    chart, top, count = Chart((0, 0, 1, 1), title="Amounts, sorted", log_y=True), -300.0, 2
    chart.log_x = any(state and carriers(state.problem) > _MOST_COUNTED for state in states)
    for state, name, colour in zip(states, names, cycle(colours.of_runs(names)), strict=False):
        chart.key.append(Key("thin", colour, name))
        if state is None:
            continue
        amounts = _amounts(state)
        amounts = -np.sort(-amounts[amounts > 0])
        if not len(amounts):
            continue
        ranks = np.unique(np.geomspace(1, len(amounts), 200).round().astype(int))
        # Each is a step of a staircase. Only true zeros make a cliff: what a solver has left out does not.
        x, y = np.c_[ranks, ranks + 1].ravel(), np.repeat(amounts[ranks - 1], 2)
        if support(state) < carriers(state.problem):
            x, y = np.r_[x, x[-1]], np.r_[y, 0]
        chart.add(
            "curves",
            draw.curves([np.log10(x) if chart.log_x else x - 1], [log10(y, 1e-40)], colour),
        )
        whole = carriers(state.problem) // len(getattr(state.problem, "weights", [1]))
        top, count = max(top, min(float(log10(amounts[0], 1e-40)), 9)), max(count, whole + 1)
        chart.x_label, chart.y_label = f"{noun(state)}, from the fullest down", "amount carried"
    left, right = (0, np.log10(count) + 0.1) if chart.log_x else (0, count)
    chart.bounds = left, np.ceil(top) - _DECADES, right, np.ceil(top) + 0.3
    return chart

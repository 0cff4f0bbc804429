"""What each arc or pair carries, along the regularisation path or along a run."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.support import TINY, carriers, support, visible_flow
from explorer.problems.flow import FlowProblem
from explorer.solvers.state import State
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Chart, Key, number
from explorer.views.charts.axes import log10
from explorer.views.words import noun

_MOST_CURVES, _MOST_BARS, _MOST_COLUMNS = 120, 160, 80


class Axis(NamedTuple):
    """What a path runs along: the logarithm of the strength, or else q."""

    low: float
    high: float
    of_q: bool

    @classmethod
    def over(cls, values: Floats, of_q: bool = False) -> "Axis":
        places = values if of_q else log10(values, 1e-300)
        return cls(float(places.min()), float(places.max()), of_q)

    def places(self, states: Sequence[Any]) -> Floats:
        if self.of_q:
            return np.array([state.regulariser.q for state in states])
        return log10([state.reg for state in states], 1e-300)

    def chart(self, states: Sequence[State], title: str) -> tuple[Chart, Floats]:
        label = "q" if self.of_q else states[0].regulariser._symbol
        bounds = self.low, 0, self.high + 1e-9, 1
        return Chart(bounds, title=title, x_label=label, log_x=not self.of_q), self.places(states)


def _followed(state: Any) -> Floats:
    """The amounts that charts follow: every arc's, or the pairs from a few evenly spaced sources."""
    if isinstance(state.problem, FlowProblem):
        return visible_flow(state)[:: len(state.flow) // 20_000 + 1]
    plan = state._answer._plans[0]
    logs = plan.log_rows(slice(len(plan.f) // 20, None, max(len(plan.f) // 10, 1))).ravel()
    return np.where(logs > -np.inf, np.exp(np.clip(logs, np.log(TINY), 300)), 0.0)


def path_charts(
    states: Sequence[State],
    axis: Axis,
    optimum: float | None,
    exact_below: float | None,
) -> list[Chart]:
    return [
        _flows_along(states, axis),
        _support_along(states, axis, optimum, exact_below),
        barcode(states, axis),
    ]


def _flows_along(states: Sequence[State], axis: Axis) -> Chart:
    chart, x = axis.chart(
        states, f"The mass on {'each arc' if noun(states[0]) == 'arcs' else 'some pairs'}"
    )
    # A solve that was stopped on a coarse level has other pairs than the rest.
    fine = [k for k, state in enumerate(states) if not getattr(state, "level", 0)]
    if not fine:
        return chart
    x, table = x[fine], np.array([_followed(states[k]) for k in fine])
    # A large ε sends flow round every cycle, which would dwarf the rest.
    top = 1.3 * table[-1 if axis.of_q else np.argmin(x)].max() or 1.0
    order = np.argsort(-np.minimum(table, top).sum(axis=0))
    shown = order[: max(np.count_nonzero(table.max(axis=0) > 0.01 * top), 1)]
    shown = shown[:: len(shown) // _MOST_CURVES + 1]
    opacity = float(np.clip(4 / len(shown) ** 0.5, 0.3, 1))
    chart.add(
        "curves",
        draw.curves(
            [x] * len(shown), list(table[:, shown].T), colours.packed(colours.FLOW, opacity), 1.3
        ),
    )
    chart.bounds = chart.bounds[0], -0.02 * top, chart.bounds[2], 1.15 * top
    return chart


def _support_along(
    states: Sequence[State],
    axis: Axis,
    optimum: float | None,
    exact_below: float | None,
) -> Chart:
    chart, x = axis.chart(states, "")
    chart.y_label = "%"
    total = carriers(states[0].problem) or 1  # Under WFR every pair can be out of reach.
    chart.add(
        "curves",
        draw.curves([x], [log10([100 * support(state) / total for state in states])], colours.FLOW),
    )
    chart.key.append(Key("thin", colours.FLOW, f"% of {noun(states[0])} in use"))
    if optimum:
        excess = [100 * (state.value_linear - optimum) / abs(optimum) for state in states]
        chart.add("curves", draw.curves([x], [log10(excess, 1e-4)], colours.CHOSEN))
        chart.key.append(Key("thin", colours.CHOSEN, "% above the optimum"))
    if exact_below and np.isfinite(exact_below):
        edge = float(log10(exact_below, 1e-300))
        chart.add(
            "areas",
            draw.area(
                [edge - 99, edge, edge, edge - 99],
                [-9, -9, 9, 9],
                colours.packed(colours.SOURCE, 0.15),
            ),
        )
        chart.key.append(Key("square", colours.SOURCE + "55", f"exact below {number(exact_below)}"))
    # Along q the excess does not vanish, and the curves span few powers of ten.
    heights = np.concatenate(chart.layers["curves"]["ys"])
    low, high = (max(np.floor(heights.min()), -2) - 0.1, 2.3) if axis.of_q else (-2.5, 3.2)
    high = max(high, float(heights.max()) + 0.1) if axis.of_q else high
    chart.bounds, chart.log_y = (chart.bounds[0], float(low), chart.bounds[2], high), True
    return chart


def barcode(states: Sequence[Any], axis: Axis | None = None) -> Chart:
    """A row for each arc, white where it carries nothing: along a path, or else over the steps."""
    states = [state for state in states if not getattr(state, "level", 0)]
    if not states:
        return Chart((0, 0, 1, 1), x_label="step")
    states = [
        states[k] for k in np.unique(np.linspace(0, len(states) - 1, _MOST_COLUMNS).astype(int))
    ]
    title = f"A row for each of the {noun(states[0])}, white where it carries nothing"
    if axis:
        chart, x = axis.chart(states, title)
    else:
        x = np.array([state.n_iters for state in states], float)
        chart = Chart((0, 0, max(x[-1], 10), 1), x_label="step", title=title)
    order = np.argsort(x)
    x, table = x[order], np.array([_followed(states[k]) for k in order])
    top = table[0 if axis and not axis.of_q else -1].max() or 1.0
    scale = colours.Scale.of_amounts("mass", top, table[table > 0].min(initial=top))
    shade = np.where(table > 0, np.maximum(scale.share(table), 0.01), 0)
    rows = np.argsort(-shade.sum(axis=0), kind="stable")[
        : max(np.count_nonzero(shade.any(axis=0)), 1)
    ]
    table = table[:, rows[:: len(rows) // _MOST_BARS + 1]]
    # States are not evenly spaced, so each column of the image takes the nearest one.
    nearest = np.rint(np.interp(np.linspace(x[0], x[-1], 240), x, np.arange(len(x)))).astype(int)
    cells = np.where(table > 0, scale(table), colours.packed(colours.PAPER))[nearest].T
    chart.bars.append(scale)
    chart.add("images", draw.image(cells[::-1], (x[0], 0, max(x[-1], x[0] + 1e-9), len(rows))))
    chart.bounds = chart.bounds[0], 0, chart.bounds[2], len(rows) * (1.12 if axis else 1)
    return chart

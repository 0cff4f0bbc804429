"""The error over the course of a run."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from explorer.solvers.state import Result, State
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Chart, Key
from explorer.views.charts.axes import log10

_MOST_POINTS, _MOST_EVENTS = 300, 60
_EVENTS = {"stage": "new stage", "level": "finer level", "absorption": "absorption"}
EVENTS = {"stage": colours.GROUND, "level": colours.SOURCE, "absorption": colours.CHOSEN}


def convergence(
    states: Sequence[State | None],
    seconds: bool = False,
    names: Sequence[str] = (),
    final: bool = False,
) -> Chart:
    """Each run's error so far, with a dot at the state given and a rule at each event.

    Several runs go by their `names`, or else by their methods. The axes of a `final` chart leave no
    room for more steps, and reach down to the last error.
    """
    chart = Chart(
        (0, -9, 10, 1), x_label="seconds" if seconds else "step", y_label="error", log_y=True
    )
    right, low, high = 1e-3 if seconds else 2.0 if final else 10.0, -3.0, 0.0
    labels = names or [state.method if state else "" for state in states]
    runs = [
        run for run in zip(states, cycle(colours.of_runs(labels)), labels, strict=False) if run[0]
    ]
    for state, colour, label in runs:
        assert state is not None
        steps, times, residual, gap = state._history._table()[:4]
        # Step 0 is set-up, and the first time may include compiling.
        x = times - times[0] if seconds else steps
        shown = np.unique(np.linspace(0, len(x) - 1, _MOST_POINTS).astype(int))
        error = np.maximum(residual, gap)
        if len(states) == 1 and gap.any():
            chart.add("dashed", draw.curves([x[shown]], [log10(residual[shown])], colours.MUTED, 1))
            chart.key += [
                Key("thin", colour, "from optimal"),
                Key("dashed", colours.MUTED, "out of balance"),
            ]
        else:
            chart.key.append(Key("thin", colour, label if len(states) > 1 else "out of balance"))
        chart.add("curves", draw.curves([x[shown]], [log10(error[shown])], colour))
        low, high = min(low, log10(state._tol)), max(high, min(log10(error.max()), 6))
        low = min(low, log10(state._error) + 0.5) if final else low
        now = np.interp(state.n_iters, steps, x), max(log10(state._error), low - 1)
        chart.add("dots", draw.points(now, 8, colour, colours.PAPER))
        right = max(right, x[-1])
    if len(states) == 1 and (state := states[0]):
        if isinstance(state, Result) and state.converged and not state.n_iters:
            chart.title = "Solved at once, with no steps to show"
        for name, colour in EVENTS.items():
            at = np.array([step for step, event in state._history.events if event == name], float)
            at = np.interp(at[:: len(at) // _MOST_EVENTS + 1], steps, x)
            top = low if name == "absorption" else high + 1
            if len(at):
                chart.add(
                    "rules",
                    draw.segments(np.c_[at, 0 * at + low - 2], np.c_[at, 0 * at + top], colour, 1),
                )
                chart.key.append(Key("rule", colour, _EVENTS[name]))
    # The axis grows by leaps, so that it does not tremble at every step.
    right = 1.03 * right if final else 1.25 ** np.ceil(np.log(right * 1.02) / np.log(1.25))
    chart.bounds = (0.0, low - 1.4, right, np.ceil(high) + 0.4)
    return chart

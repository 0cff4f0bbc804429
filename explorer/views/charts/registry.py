"""The charts that `plot` and `export` draw, by name."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.analysis.bracket import bracket
from explorer.analysis.response import responses
from explorer.analysis.support import carriers
from explorer.analysis.sweep import Sweep
from explorer.errors import InputError, UnsupportedError
from explorer.solvers.given import is_given
from explorer.solvers.state import State
from explorer.views import words
from explorer.views.canvas.picture import Chart
from explorer.views.charts.band import band
from explorer.views.charts.convergence import convergence
from explorer.views.charts.path import Axis, barcode, path_charts
from explorer.views.charts.response import response
from explorer.views.charts.schedule import schedule
from explorer.views.charts.spectrum import spectrum

# A bracket can cost many steps, so only this many of a run's states get one.
_MOST_BRACKETS = 40
# The charts of a sweep, in the order of `path_charts`.
OF_SWEEP = "Path", "Support", "Barcode"


def is_one_run(subjects: Sequence[Any]) -> bool:
    """Whether they are states of the same run."""
    return all(isinstance(s, State) and s._history is subjects[0]._history for s in subjects)


def _ends(states: Sequence[State]) -> list[State]:
    """The last of each run."""
    return list({id(state._history): state for state in states}.values())


def _names(states: Sequence[State]) -> list[str]:
    """By what tells them apart."""
    methods = [state.method for state in states]
    strengths = [words.strength(state) if state.reg else "exact" for state in states]
    both = [f"{method}, {strength}" for method, strength in zip(methods, strengths, strict=True)]
    numbered = [f"{k}: {name}" for k, name in enumerate(both, 1)]
    tried = *([methods] if len(set(strengths)) == 1 else [strengths, both]), numbered
    return next(names for names in tried if len(set(names)) == len(names))


def _error(states: Sequence[State], seconds: bool = False) -> Chart:
    return convergence(_ends(states), seconds, _names(_ends(states)), final=True)


def _amounts(states: Sequence[State]) -> Chart:
    return spectrum(_ends(states), _names(_ends(states)))


def _bracket(states: Sequence[State]) -> Chart:
    if len(states) < 2 or not is_one_run(states):
        raise InputError("Bracket follows one run. Give its states, as in list(iterate(...)).")
    chosen = np.unique(np.linspace(0, len(states) - 1, _MOST_BRACKETS).astype(int))
    found = {states[k].n_iters: bracket(states[k]) for k in chosen}
    chart = band({step: (each.lower, each.upper) for step, each in found.items()}, None)
    return _up_to(states[-1], chart)


def _barcode(states: Sequence[State]) -> Chart:
    if len({carriers(state.problem) for state in states}) > 1:
        raise InputError(
            "Barcode follows the arcs or pairs of one problem, and these are of several."
        )
    if is_one_run(states):
        return _up_to(states[-1], barcode(states))
    return barcode(states)


def _response(state: State, titled: bool) -> Chart:
    chart = response(responses(state))
    return replace(chart, title=words.regularisation(state)) if titled else chart


def _up_to(state: State, chart: Chart) -> Chart:
    """The app's charts leave room for the steps to come."""
    left, bottom, _, top = chart.bounds
    return replace(chart, bounds=(left, bottom, max(state.n_iters, 1), top))


def _schedule(states: Sequence[State]) -> Chart:
    if not (state := states[-1]).reg:
        raise InputError("Schedule needs a reg above 0.")
    return schedule(state.stages, state.stage, state.regulariser._symbol)


_OF_STATES: dict[str, Callable[[Sequence[State]], Chart]] = {
    "Error": _error,
    "Error by time": lambda states: _error(states, seconds=True),
    "Barcode": _barcode,
    "Bracket": _bracket,
    "Schedule": _schedule,
    "Amounts": _amounts,
}
NAMES = tuple(dict.fromkeys([*_OF_STATES, "Response", *OF_SWEEP]))


def charts_of(subjects: Sequence[Any], view: str | None) -> list[Chart]:
    """None are for a view that is a picture."""
    if isinstance(subjects, Sweep) and view in (None, *OF_SWEEP):
        found = _path(subjects)
        return found if view is None else [found[OF_SWEEP.index(view)]]
    if view not in NAMES:
        return []
    if view not in (*_OF_STATES, "Response"):
        raise InputError(f"{view} is a chart of what `sweep` returns.")
    if not all(isinstance(each, State) for each in subjects):
        raise InputError(f"{view} is a chart of states. Solve the problem first.")
    if view == "Response":
        return [_response(state, len(_ends(subjects)) > 1) for state in _ends(subjects)]
    if view != "Amounts" and any(map(is_given, subjects)):
        raise InputError(f"{view} is a chart of a run, and a flow or plan from elsewhere has none.")
    return [_OF_STATES[view](subjects)]


def _path(sweep: Sweep) -> list[Chart]:
    states = sorted((result for result in sweep if result.reg), key=lambda result: -result.reg)
    if not states:
        raise InputError("A path needs a reg above 0.")
    axis, optimum, threshold = Axis.over(sweep.regs[sweep.regs > 0]), None, None
    try:
        optimum = sweep.optimum
        threshold = sweep.exact_below if states[0].regulariser._kernels == "L2" else None
    except UnsupportedError:
        pass  # With soft marginals there is no linear program to compare with.
    return path_charts(states, axis, optimum, threshold)

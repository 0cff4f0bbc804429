"""The regularisation path, played as one run whose steps are its points."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from explorer.analysis.sweep import along_q, bisect_exact_below, warm_started
from explorer.app.playback.worker import Job
from explorer.app.workspace.modes.mode import MATCHING, Mode, Progress, Run, Selection
from explorer.errors import InputError
from explorer.solvers.history import History
from explorer.solvers.state import Result, State
from explorer.views import words
from explorer.views.canvas.picture import Chart
from explorer.views.charts.axes import with_cursor
from explorer.views.charts.path import Axis, path_charts

ORDERS = np.linspace(1, 2, 41).round(3)


def _runs(selection: Selection) -> dict[str, Run]:
    if selection.run.regulariser == "exact":
        raise InputError("The path follows a regulariser's strength. Choose Entropic or Quadratic.")
    return {"": Run(selection.run.regulariser)}


def _as_one_run(results: Iterator[Result], count: int) -> Iterator[State]:
    history = History()
    for k, result in enumerate(results):
        yield result._renumbered(k, history, ends=k + 1 == count)


def _rest(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name not in ("reg", "reg_type")}


def _sweep(selection: Selection, arguments: dict[str, Any]) -> Iterator[State]:
    regs = selection.path()
    results = warm_started(selection.problem, regs, arguments["reg_type"], _rest(arguments))
    return _as_one_run(results, len(regs))


def _sweep_q(selection: Selection, arguments: dict[str, Any]) -> Iterator[State]:
    """Each end has solvers of its own, so the method is left to `auto`."""
    rest, excess = (
        {name: arguments[name] for name in ("backend", "tol", "max_iter")},
        selection.excess,
    )
    if excess:
        results = along_q(selection.problem, ORDERS, selection.suited, rest | MATCHING, excess)
    else:
        results = along_q(selection.problem, ORDERS, lambda _: arguments["reg"], rest)
    return _as_one_run(results, len(ORDERS))


def _sentence(states: Sequence[State], optimum: float | None) -> str:
    return f"{words.sentence(states[0], optimum).removesuffix(' Converged.')} Drag along a chart."


def _exact_below(selection: Selection) -> Job | None:
    if selection.run.regulariser != "L2" or selection.heavy:
        return None
    return Job(partial(bisect_exact_below, selection.problem))


def _charts(progress: Progress, of_q: bool = False) -> list[Chart]:
    states, shown = progress.player.tapes[0].states[:], progress.player.shown[0]
    if shown is None:
        return [Chart((0, 0, 1, 1))] * 3
    axis = Axis.over(progress.selection.path(), of_q)
    key = len(states), progress.optimum, progress.found
    if key not in progress.cache:
        progress.cache = {key: path_charts(states, axis, progress.optimum, progress.found)}
    return [with_cursor(chart, axis.places([shown])[0]) for chart in progress.cache[key]]


PATH = Mode(
    name="path",
    label="Regularisation path",
    controls=("regulariser",),
    runs=_runs,
    sentence=_sentence,
    charts=_charts,
    background=_exact_below,
    sweep=_sweep,
)
ALONG_Q = replace(
    PATH,
    label="Regularisation path along q",
    controls=("strength", "match"),
    runs=lambda _: {"": Run("Tsallis")},
    charts=partial(_charts, of_q=True),
    background=lambda _: None,
    sweep=_sweep_q,
)

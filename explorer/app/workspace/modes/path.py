"""The regularisation path, played as one run whose steps are its points."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.sweep import bisect_exact_below, warm_started
from explorer.app.playback.worker import Job
from explorer.app.workspace.modes.mode import Mode, Progress, Run, Selection
from explorer.errors import InputError
from explorer.solvers.history import History
from explorer.solvers.state import State
from explorer.views import words
from explorer.views.canvas.picture import Chart
from explorer.views.charts.axes import with_cursor
from explorer.views.charts.path import path_charts


def _runs(selection: Selection) -> dict[str, Run]:
    if selection.run.regulariser == "exact":
        raise InputError("The path follows a regulariser's strength. Choose Entropic or Quadratic.")
    return {"": Run(selection.run.regulariser)}


def _sweep(problem: Any, regs: Floats, arguments: dict[str, Any]) -> Iterator[State]:
    history = History()
    rest = {name: value for name, value in arguments.items() if name not in ("reg", "reg_type")}
    for k, result in enumerate(warm_started(problem, regs, arguments["reg_type"], rest)):
        yield result._renumbered(k, history, ends=k + 1 == len(regs))


def _sentence(states: Sequence[State], optimum: float | None) -> str:
    return f"{words.sentence(states[0], optimum).removesuffix(' Converged.')} Drag along a chart."


def _exact_below(selection: Selection) -> Job | None:
    if selection.run.regulariser != "L2" or selection.heavy:
        return None
    return Job(partial(bisect_exact_below, selection.problem))


def _charts(progress: Progress) -> list[Chart]:
    states, shown = progress.player.tapes[0].states[:], progress.player.shown[0]
    if shown is None:
        return [Chart((0, 0, 1, 1))] * 3
    key = len(states), progress.optimum, progress.found
    if key not in progress.cache:
        regs = progress.selection.path()
        charts = path_charts(states, (regs[-1], regs[0]), progress.optimum, progress.found)
        progress.cache = {key: charts}
    return [with_cursor(chart, np.log10(shown.reg)) for chart in progress.cache[key]]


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

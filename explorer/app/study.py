"""The charts beside a session's pictures, and the background work that they need."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from explorer.analysis.bracket import bracket
from explorer.analysis.sweep import bisect_exact_below, warm_started
from explorer.app.worker import Job
from explorer.errors import InputError
from explorer.solvers.history import History
from explorer.solvers.state import State
from explorer.views import charts, paths, words
from explorer.views.picture import Chart

if TYPE_CHECKING:
    from explorer.app.session import Session

PATH_POINTS = 41
_BRACKETS_AT_ONCE = 12


def path_states(problem: Any, regs: np.ndarray, arguments: dict[str, Any]) -> Iterator[State]:
    """The regularisation path as one run, whose steps are its points."""
    history, rest = History(), {k: v for k, v in arguments.items() if k not in ("reg", "reg_type")}
    for k, result in enumerate(warm_started(problem, regs, arguments["reg_type"], rest)):
        yield result._renumbered(k, history, ends=k + 1 == len(regs))


class Study:
    """It lasts for one set of runs."""

    def __init__(self, session: "Session") -> None:
        self._session = session
        self._brackets: dict[int, tuple[float, float]] = {}
        self._bracketing = False
        self._exact_below: float | None = None
        self._path: tuple[Any, list[Chart]] = None, []
        session.later("bracket", None)
        session.later("threshold", None)
        settings = session.settings
        if (
            session.mode == "path"
            and settings.regulariser == "L2"
            and session.problem
            and not session.heavy
        ):
            session.later(
                "threshold",
                Job(partial(bisect_exact_below, session.problem)),
                self._take_threshold,
                delay=0.3,
            )

    def _take_threshold(self, job: Job) -> None:
        self._exact_below = None if job.error else job.value

    def beside(self) -> dict[str, Chart]:
        """For the column of facts."""
        session, settings = self._session, self._session.settings
        found = {"convergence": self._chosen()}
        if session.problem and session.staged:
            state = next(
                (
                    s
                    for s in session.player.shown
                    if s and s.reg and s.reg_type == settings.regulariser
                ),
                None,
            )
            try:
                plan = settings.arguments(settings.regulariser, True)
                stages = plan["schedule"].stages(
                    plan["reg"], session.reg_scale(settings.regulariser)
                )
            except InputError:
                return found
            # A run that follows an edit goes straight to the last stage.
            stage = None if state is None else max(state.stage + len(stages) - len(state.stages), 0)
            found["schedule"] = charts.schedule(stages, stage, words.SYMBOLS[settings.regulariser])
        return found

    def _chosen(self) -> Chart:
        session, player = self._session, self._session.player
        if session.chart not in session.chart_names()[1:] or not player.tapes:
            return charts.convergence(player.shown)
        states = player.tapes[-1].states[:]
        if session.chart == "Bracket":
            self._extend_brackets(states)
            chart = paths.band(self._brackets, session.optimum)
        else:
            chart = paths.barcode(states)
        return paths.with_cursor(chart, player.step)

    def _extend_brackets(self, states: list[State]) -> None:
        done = max(self._brackets, default=-1)
        new = [state for state in states if state.n_iters > done]
        if self._bracketing or not new:
            return
        chosen = [
            new[k] for k in np.unique(np.linspace(len(new) - 1, 0, _BRACKETS_AT_ONCE).astype(int))
        ]

        def work() -> Iterator[dict[int, tuple[float, float]]]:
            found = {}
            for state in chosen:
                bounds = bracket(state)
                found[state.n_iters] = bounds.lower, bounds.upper
                yield found

        def take(job: Job) -> None:
            self._brackets |= job.value or {}
            self._bracketing = job.error is not None

        self._bracketing = True
        self._session.later("bracket", Job(work, self._session.heavy), take)

    def among_panes(self) -> list[Chart]:
        """For the cells of the grid that the pictures leave."""
        session, player = self._session, self._session.player
        if not player.tapes or session.mode == "one":
            return []
        if session.mode == "race":
            return [charts.convergence(player.shown, seconds) for seconds in (False, True)]
        if session.mode == "compare":
            return [paths.spectrum(player.shown, [tape.title for tape in player.tapes])]
        states, state = player.tapes[0].states[:], player.shown[0]
        if state is None:
            return [Chart((0, 0, 1, 1))] * 3
        if self._path[0] != (key := (len(states), session.optimum, self._exact_below)):
            regs = session.path()
            self._path = key, paths.path_charts(states, (regs[-1], regs[0]), *key[1:])
        return [paths.with_cursor(chart, np.log10(state.reg)) for chart in self._path[1]]

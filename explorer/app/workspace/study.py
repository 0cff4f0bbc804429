"""The charts beside a session's pictures, and the background work that they need."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from explorer.analysis.bracket import bracket
from explorer.analysis.response import Responses, responses
from explorer.app.playback.jobs import Jobs
from explorer.app.playback.player import Player
from explorer.app.playback.worker import Job
from explorer.app.workspace.modes.mode import Progress
from explorer.app.workspace.solver_menu import SolverMenu
from explorer.errors import InputError
from explorer.solvers.given import is_given
from explorer.solvers.state import State
from explorer.views.canvas.picture import Chart
from explorer.views.charts.axes import with_cursor
from explorer.views.charts.band import band
from explorer.views.charts.convergence import convergence
from explorer.views.charts.path import barcode
from explorer.views.charts.response import dots, response
from explorer.views.charts.schedule import schedule

# A bracket can cost many steps, so only this many of the new states get one.
_BRACKETS_AT_ONCE = 12
# A mode's background job waits this many seconds, in case a drag is still going on.
_DELAY = 0.3


class Study:
    """It lasts for one set of runs. `chart` names the chosen chart, and `optimum` gives it once known.

    `marked` gives the arc or pair that is chosen, and its name.
    """

    def __init__(
        self,
        solvers: SolverMenu,
        player: Player,
        jobs: Jobs,
        chart: Callable[[], str],
        optimum: Callable[[], float | None],
        marked: Callable[[], tuple[tuple[int, ...], str] | None],
    ) -> None:
        self._solvers, self._player, self._jobs = solvers, player, jobs
        self._chart, self._optimum, self._marked = chart, optimum, marked
        self._progress = Progress(solvers.selection(), player)
        # Each by the number of its run.
        self._brackets: defaultdict[int, dict[int, tuple[float, float]]] = defaultdict(dict)
        self._responses: dict[int, tuple[Responses, Any, Chart]] = {}
        self._failed = False
        jobs.cancel("chart", "mode")
        if solvers.instance.problem and (job := solvers.mode.background(self._progress.selection)):
            jobs.start("mode", job, self._take_found, _DELAY)

    def beside(self) -> dict[str, Chart]:
        """For the column of facts."""
        found = {} if self._solvers.mode.charts else {"convergence": self._chosen()}
        if self._solvers.instance.problem and self._solvers.staged and (stairs := self._schedule()):
            found["schedule"] = stairs
        return found

    def among_panes(self) -> list[Chart]:
        """For the cells of the grid that the pictures leave."""
        mode, self._progress.optimum = self._solvers.mode, self._optimum()
        if not (mode.charts and self._player.tapes):
            return []
        if self._chart() in mode.under_each:
            return [self._chosen(k) for k in range(len(self._player.tapes))]
        own = mode.charts(self._progress)
        return [*own, self._chosen()] if len(own) == 1 else own

    def item_at(self, chart: str, x: float, y: float) -> tuple[int, ...] | None:
        """The arc or pair whose dot is nearest, in the chart of this name: "chart 2" is the third run's."""
        number = str(chart).removeprefix("chart ")
        drawn = self._responses.get(
            int(number) if len(self._responses) > 1 and number.isdecimal() else 0
        )
        if self._chart() != "Response" or not drawn or not len(shown := dots(*drawn[::2])):
            return None
        found, (left, bottom, right, top) = drawn[0], drawn[2].bounds
        far = np.hypot(
            (found.s[shown] - x) / (right - left), (found.amounts[shown] - y) / (top - bottom)
        )
        return tuple(found.items[shown[far.argmin()]].tolist())

    def _take_found(self, job: Job) -> None:
        self._progress.found = None if job.error else job.value

    def _schedule(self) -> Chart | None:
        solvers, kind = self._solvers, self._solvers.settings.regulariser
        phi, reg = solvers.regulariser(kind), solvers.strength(kind)
        try:
            plan = solvers.settings.arguments(reg, scheduled=True)["schedule"]
            stages = plan.stages(reg, solvers.instance.reg_scale(phi))
        except InputError:
            return None
        state = next((s for s in self._player.shown if s and s.reg and s.regulariser == phi), None)
        # A run that follows an edit goes straight to the last stage.
        stage = None if state is None else max(state.stage + len(stages) - len(state.stages), 0)
        return schedule(stages, stage, phi._symbol)

    def _chosen(self, run: int | None = None) -> Chart:
        """Of this run, or else of the last."""
        name, player = self._chart(), self._player
        if name == "Error" or name not in self._solvers.instance.charts or not player.tapes:
            return convergence(player.shown, names=[tape.title for tape in player.tapes])
        run = len(player.tapes) - 1 if run is None else run
        if name == "Response":
            return self._response(run)
        states = player.tapes[run].states[:]
        if name == "Barcode":
            return with_cursor(barcode(states), player.step)
        self._extend_brackets(states, self._brackets[run])
        return with_cursor(band(self._brackets[run], self._optimum()), player.step)

    def _response(self, run: int) -> Chart:
        """A plan from elsewhere needs a solve, which is done in the background."""
        state, marked = self._player.shown[run], self._marked()

        def keep(found: Responses | None) -> None:
            if found:
                self._responses[run] = found, marked, response(found, marked)

        found, was_marked, _ = self._responses.get(run, (None, None, None))
        if found and found.state is state:
            keep(found if marked != was_marked else None)
        elif state and is_given(state):
            self._start(Job.call(lambda: responses(state), self._solvers.heavy), keep)
        elif state:
            keep(responses(state))
        return self._responses[run][2] if run in self._responses else Chart((0, 0, 1, 1))

    def _start(self, job: Job, take: Callable[[Any], None]) -> None:
        """One at a time, and no more once one has failed."""

        def finish(job: Job) -> None:
            self._failed = job.error is not None
            take(job.value)

        if not self._failed and "chart" not in self._jobs:
            self._jobs.start("chart", job, finish)

    def _extend_brackets(self, states: list[State], known: dict[int, tuple[float, float]]) -> None:
        done = max(known, default=-1)
        if not (new := [state for state in states if state.n_iters > done]):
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

        self._start(Job(work, self._solvers.heavy), lambda found: known.update(found or {}))

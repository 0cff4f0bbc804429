"""The charts beside a session's pictures, and the background work that they need."""

from collections.abc import Callable, Iterator

import numpy as np

from explorer.analysis.bracket import bracket
from explorer.app.playback.jobs import Jobs
from explorer.app.playback.player import Player
from explorer.app.playback.worker import Job
from explorer.app.workspace.modes.mode import Progress
from explorer.app.workspace.solver_menu import SolverMenu
from explorer.errors import InputError
from explorer.solvers.state import State
from explorer.views.canvas.picture import Chart
from explorer.views.charts.axes import with_cursor
from explorer.views.charts.band import band
from explorer.views.charts.convergence import convergence
from explorer.views.charts.path import barcode
from explorer.views.charts.schedule import schedule

# A bracket can cost many steps, so only this many of the new states get one.
_BRACKETS_AT_ONCE = 12
# A mode's background job waits this many seconds, in case a drag is still going on.
_DELAY = 0.3


class Study:
    """It lasts for one set of runs. `chart` names the chosen chart, and `optimum` gives it once known."""

    def __init__(
        self,
        solvers: SolverMenu,
        player: Player,
        jobs: Jobs,
        chart: Callable[[], str],
        optimum: Callable[[], float | None],
    ) -> None:
        self._solvers, self._player, self._jobs = solvers, player, jobs
        self._chart, self._optimum = chart, optimum
        self._progress = Progress(solvers.selection(), player)
        self._brackets: dict[int, tuple[float, float]] = {}
        self._bracketing = False
        jobs.cancel("bracket", "mode")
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
        return mode.charts(self._progress) + ([self._chosen()] if "chart" in mode.controls else [])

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

    def _chosen(self) -> Chart:
        name, player = self._chart(), self._player
        if name == "Error" or name not in self._solvers.instance.charts or not player.tapes:
            return convergence(player.shown, names=[tape.title for tape in player.tapes])
        states = player.tapes[-1].states[:]
        if name == "Barcode":
            return with_cursor(barcode(states), player.step)
        self._extend_brackets(states)
        return with_cursor(band(self._brackets, self._optimum()), player.step)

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
        self._jobs.start("bracket", Job(work, self._solvers.heavy), take)

"""Two solvers on one objective, step for step."""

import numpy as np

from explorer.app.workspace.modes.mode import Mode, Progress, Run, Selection
from explorer.errors import InputError
from explorer.solvers.state import Result, State
from explorer.views.canvas.picture import Chart, number
from explorer.views.charts.convergence import convergence


def _runs(selection: Selection) -> dict[str, Run]:
    if selection.solver is None:
        return {"": selection.run}  # Asking for it says why no solver fits.
    if selection.rival is None:
        raise InputError(
            f"Only {selection.solver} takes this problem, so there is no race. Choose another "
            "regulariser."
        )
    rival = Run(selection.run.regulariser, selection.rival)
    return {selection.solver: selection.run, selection.rival: rival}


def _standing(state: State) -> str:
    if not isinstance(state, Result):
        return f"{state.method} is at error {number(state._error, 2)}"
    outcome = (
        "converged" if state.converged else f"ended in {state.status}".replace("in out", "out")
    )
    seconds = number(np.ptp(state.history.seconds), 2)
    return f"{state.method} {outcome} after {state.n_iters:,} steps and {seconds} s"


def _charts(progress: Progress) -> list[Chart]:
    return [convergence(progress.player.shown, seconds) for seconds in (False, True)]


RACE = Mode(
    name="race",
    label="Race two solvers",
    controls=("regulariser", "strength", "solver", "rival", "chart"),
    runs=_runs,
    sentence=lambda states, _: f"{'; '.join(map(_standing, states))}.",
    title=lambda state: f", step {state.n_iters:,}",
    charts=_charts,
    under_each=("Bracket", "Barcode", "Response"),
)

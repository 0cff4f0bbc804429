"""One problem under each objective."""

from collections.abc import Sequence

from explorer.app.workspace.modes.mode import Mode, Progress, Run, Selection
from explorer.solvers.state import Result, State
from explorer.views import words
from explorer.views.canvas.picture import Chart
from explorer.views.charts.spectrum import spectrum


def _runs(selection: Selection) -> dict[str, Run]:
    return {title: Run(regulariser) for title, regulariser in selection.solvable.items()}


def _sentence(states: Sequence[State], optimum: float | None) -> str:
    results = [state for state in states if isinstance(state, Result)]
    failures = "".join(words.ending(result) for result in results if not result.converged)
    ending = failures or " Converged." * (len(results) == len(states))
    return f"One problem under {len(states)} objectives, on shared scales.{ending}"


def _charts(progress: Progress) -> list[Chart]:
    return [spectrum(progress.player.shown, [tape.title for tape in progress.player.tapes])]


COMPARE = Mode(
    name="compare",
    label="Compare regularisers",
    controls=("strength", "match", "chart"),
    runs=_runs,
    sentence=_sentence,
    charts=_charts,
    warm_starts=True,
)

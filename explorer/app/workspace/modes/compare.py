"""One problem under each objective."""

from collections.abc import Sequence

from explorer.app.workspace.modes.mode import Mode, Progress, Run, Selection
from explorer.solvers.state import Result, State
from explorer.views import words
from explorer.views.canvas.picture import Chart
from explorer.views.charts.spectrum import spectrum

# Excess costs within this share of each other are called the same.
_SAME = 0.04


def _runs(selection: Selection) -> dict[str, Run]:
    return {title: Run(regulariser) for title, regulariser in selection.solvable.items()}


def _sentence(states: Sequence[State], optimum: float | None) -> str:
    results = [state for state in states if isinstance(state, Result)]
    if failures := "".join(words.ending(result) for result in results if not result.converged):
        return failures.strip()
    if len(results) < len(states):
        return f"One problem under {len(states)} objectives, on shared scales."
    uses = [f"{s.regulariser._adjective if s.reg else 'exact'} {words.in_use(s)}" for s in states]
    text = f"{words.noun(states[0]).capitalize()} in use: {', '.join(uses)}."
    excess = [(s.value_linear - optimum) / abs(optimum) for s in states if s.reg] if optimum else []
    if len(excess) > 1 and max(excess) - min(excess) <= _SAME * max(excess):
        last, share = "three" if len(excess) > 2 else "two", sum(excess) / len(excess)
        text += f" The last {last} cost the same, {words.percent(share)} above the optimum."
    return f"{text}{words.unmoved(states[0])} Converged."


def _charts(progress: Progress) -> list[Chart]:
    return [spectrum(progress.player.shown, [tape.title for tape in progress.player.tapes])]


COMPARE = Mode(
    name="compare",
    label="Compare regularisers",
    controls=("strength", "match", "chart"),
    runs=_runs,
    sentence=_sentence,
    charts=_charts,
    under_each=("Response",),
    warm_starts=True,
)

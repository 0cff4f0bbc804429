"""What is said of the runs: the sentence under the picture, and the title of each pane."""

from collections.abc import Callable
from functools import partial
from typing import Any

from explorer.analysis.diagnosis import diagnose
from explorer.app.playback.player import Player
from explorer.app.workspace.modes.mode import Mode
from explorer.app.workspace.notice import Notice
from explorer.solvers.state import Result, State
from explorer.views import words


def sentence(
    player: Player,
    mode: Mode,
    optimum: float | None,
    remedy: Callable[[dict[str, Any]], None],
    backend: str,
) -> Notice:
    """`remedy` carries out the changes of arguments that a diagnosis asks for.

    `backend` is the one that was chosen.
    """
    if player.error:
        return Notice(str(player.error), "alarm")
    states = list(filter(None, player.shown))
    if not states or len(states) < len(player.shown):
        return Notice("Solving…", "hint")
    failed = any(isinstance(state, Result) and not state.converged for state in states)
    # Only a lone run is diagnosed: in a race the slow one's slowness is the point, and along a path
    # the steps are not a solver's.
    if not mode.charts and not player.hurried and (found := diagnose(states[0])):
        tone = "alarm" if failed else "hint"
        return Notice(found.cause, tone, found.remedy, partial(remedy, found.changes))
    text = mode.sentence(states, optimum)
    if backend == "cupy" and (stayed := [s.method for s in states if s.backend != backend]):
        text += f" On the CPU, having no GPU version: {', '.join(stayed)}."
    return Notice(text, "alarm" if failed else "plain")


def title(name: str, state: State | None, mode: Mode, optimum: float | None) -> str:
    return f"{name}{mode.title(state)}\n{words.brief(state, optimum)}" if state else name

"""What the app would show at each place of a slider. A session is driven as a browser would drive it."""

import time
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import numpy as np

from explorer.app.couplings.painter import CouplingPainter
from explorer.app.lessons.setups import changed
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import STRENGTH
from explorer.course.site.figures import NARROW, Figures, slider
from explorer.views.canvas.picture import number

_NAMES = {
    "epsilon": "ε",
    "alpha": "α",
    "gamma": "γ",
    "excess": "% above the optimum",
    "time": "time t",
}
# A strength's slider has these multiples of the scene's own, as far as the app's slider goes.
_MULTIPLES = (0.125, 0.25, 0.5, 1, 2, 4, 8)
# The zeros of the dial appear soon after q = 1.
_ORDERS = (1.0, 1.05, 1.1, 1.15, 1.25, 1.4, 1.6, 1.8, 2.0)
_MOST_STEPS, _TIMES = 21, 11
_WIDTH, _ALONE = 960, (760, 470)


def scene(
    session: Session,
    figures: Figures,
    controls: Sequence[str],
    asked: tuple[str, tuple[Any, ...]] | None = None,
) -> str:
    """Unless a slider is `asked` for, it is the one that the `controls` and the scene suggest."""
    actions.display(session, animated=False)
    count = max(len(session.player.tapes), 1)
    session.screen.pane_size = _ALONE if count == 1 else (_WIDTH / count, 400)
    name, values = asked or (_suggested(session, controls), ())
    try:
        frames, first = _frames(session, figures, name, values)
    finally:
        session.close()
    if name == "step" and session.mode.sweep:
        name = "q" if session.solvers.along_q else STRENGTH[session.settings.regulariser]
    return slider(_NAMES.get(name, name.removeprefix("option.")), frames, first)


def _suggested(session: Session, controls: Sequence[str]) -> str:
    settings, solvers = session.settings, session.solvers
    if session.mode.sweep or session.instance.in_time:
        return "step"
    if "dial" in controls and solvers.dialled:
        return "q"
    if solvers.matching:
        return "excess" if "strength" in controls else "none"
    if settings.regulariser == "exact" and "regulariser" in session.mode.controls:
        return "none"
    if "strength" in controls:
        return STRENGTH.get(settings.regulariser, "epsilon")
    return "step" if settings.method != "auto" or solvers.staged else "none"


def _frames(
    session: Session, figures: Figures, name: str, values: Sequence[Any]
) -> tuple[list[tuple[str, str]], int]:
    if name == "step":
        return _steps(session, figures)
    if name == "time" and isinstance(session.painter, CouplingPainter) and session.painter.timed:
        _finish(session)
        frames = []
        for moment in np.linspace(0, 1, _TIMES).tolist():
            actions.display(session, time=moment)
            frames.append((number(moment), _shown(session, figures)))
        return frames, _TIMES // 2
    if name in ("none", "time"):
        _finish(session)
        return [("", _shown(session, figures))], 0
    settings = session.settings.values()
    own = settings.get(name, settings["options"].get(name.removeprefix("option.")))
    own = own or session.solvers.strength(settings["regulariser"]) if name == "gamma" else own
    values, frames = values or _around(session, name, own), []
    for value in values:
        matched = settings["matched"] and name not in STRENGTH.values()
        session.act(
            session.scene.setting(**(changed(settings, name, value) | {"matched": matched}))
        )
        session.restart()
        _finish(session)
        label = str(value) if isinstance(value, (str, bool)) else number(value)
        frames.append((label, _shown(session, figures)))
    return frames, list(values).index(own) if own in values else 0


def _around(session: Session, name: str, own: float) -> list[float]:
    if name == "q":
        return sorted({*_ORDERS, own or _ORDERS[0]})
    kind = next((kind for kind, each in STRENGTH.items() if each == name), None)
    low, high = 10 ** session.solvers.powers(kind) if kind else (0.1, 32)
    return [own * k for k in _MULTIPLES if k == 1 or low <= own * k <= high]


def _steps(session: Session, figures: Figures) -> tuple[list[tuple[str, str]], int]:
    """A path and a flow in time are sampled evenly, and a solver's run most closely at its start."""
    _finish(session)
    last, evenly = session.player.step, session.mode.sweep or session.instance.in_time
    wanted = np.linspace(0, last, _MOST_STEPS)
    if not evenly and last >= _MOST_STEPS:
        wanted = np.arange(_MOST_STEPS) + np.geomspace(1, last - _MOST_STEPS + 2, _MOST_STEPS) - 1
    command(session, "reset")
    frames = []
    for step in np.unique(wanted.round()):
        command(session, "seek", step)
        _settle(session)
        label = f"{session.player.step:,}"
        if session.mode.sweep:
            label = number(session.solvers.path()[session.player.step])
        frames.append((label, _shown(session, figures)))
    if session.mode.sweep:
        return frames if session.solvers.along_q else frames[::-1], len(frames) // 2
    return frames, 0 if evenly else len(frames) // 2


def _finish(session: Session) -> None:
    command(session, "speed", "max")
    _settle(session)


def _settle(session: Session) -> None:
    while session.poll() is not None:
        time.sleep(0.001)


def _charts(session: Session) -> Iterator[Any]:
    yield from session.study.among_panes()
    watched = session.settings.method != "auto" or session.solvers.staged
    if session.chart != "Error" or (watched and session.player.step):
        yield from session.study.beside().values()


def _shown(session: Session, figures: Figures) -> str:
    list(_charts(session))  # Asking for a chart may start the work that it needs.
    _settle(session)
    said, pictures = showing.sentence(session), showing.pictures(session)
    words = said.text.removesuffix(" Drag along a chart.")
    size, narrow = session.screen.pane_size, []
    if size[0] > NARROW[0]:
        session.screen.pane_size = NARROW
        narrow, session.screen.pane_size = showing.pictures(session), size
    return (
        figures.row(pictures, size, narrow)
        + f'<p class="sentence {said.tone}">{escape(words)}</p>'
        + figures.row([] if session.instance.in_time else list(_charts(session)), size)
    )

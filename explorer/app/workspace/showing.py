"""What a session has on show: its pictures, the sentence under them, the tip, and the tool's hint."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from explorer.analysis.diagnosis import diagnose
from explorer.app.workspace import actions
from explorer.app.workspace.commons import shared_pictures
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.solvers.state import Result, State
from explorer.views import words
from explorer.views.canvas.picture import Bounds, Picture

_NO_START = "In one run, entropic or quadratic, a click starts the solver from those potentials."


def pictures(session: Session, window: Bounds | None = None) -> list[Picture]:
    """One for each run, with its title."""
    shown, instance = session.player.shown, session.instance
    if all(shown):
        session.runs.note_seen()
    paint, looks = session.painter.snapshot(window), session.painter.looks
    if not instance.shared or window or looks is None or not all(shown or [None]):
        found = paint(shown or [None])
    else:
        found = shared_pictures(paint, shown, (session.view, looks), instance.state_bytes)
    for picture, tape, state in zip(found, session.player.tapes, shown, strict=False):
        picture.title = tape.title or picture.title
        if tape.title and state:
            picture.title += f"{session.mode.title(state)}\n{words.brief(state, session.optimum)}"
    return found


def pane(session: Session) -> int:
    """The run that the table and the exports have: the last, unless the visitor has chosen another."""
    titles, title = [tape.title for tape in session.player.tapes], session.scene.display.pane
    return titles.index(title) if title in titles else len(titles) - 1


def tip(session: Session) -> str:
    """What is under the pointer, in every pane."""
    if (pointer := session.screen.pointer) is None:
        return ""
    player = session.player
    titles = [tape.title for tape in player.tapes] or [""]
    texts = [session.painter.about(state, *pointer[:2]) for state in player.shown or [None]]
    return "\n\n".join(
        f"{name}\n{text}".strip() for name, text in zip(titles, texts, strict=True) if text
    )


def hint(session: Session) -> str:
    """What the pointer does, with this tool in this view."""
    exact = session.settings.regulariser == "exact" and "regulariser" in session.mode.controls
    if session.instance.views.view(session.view).start_at and (exact or session.mode.sweep):
        return _NO_START
    return session.editor.hint()


def sentence(session: Session) -> Notice:
    if notice := session.screen.notice:
        return notice
    said = session.editor.advise(session.instance.fault or _of_runs(session, session.player.shown))
    searching = "match" in session.jobs and session.solvers.heavy
    unmatched = "Matching the costs…" if searching else session.matching.fault
    return (
        replace(said, text=f"{said.text} {unmatched}")
        if unmatched and said.tone == "plain"
        else said
    )


def _of_runs(session: Session, shown: Sequence[State | None]) -> Notice:
    player, mode, backend = session.player, session.mode, session.settings.backend
    if error := session.runs.refusal or player.error:
        return Notice(str(error), "alarm")
    states = list(filter(None, shown))
    if not states or len(states) < len(shown):
        return Notice("Solving…", "hint")
    failed = any(isinstance(state, Result) and not state.converged for state in states)
    # Only a lone run is diagnosed: in a race the slow one's slowness is the point, and along a path
    # the steps are not a solver's.
    if not mode.charts and not player.hurried and (found := diagnose(states[0])):
        cause, remedy = words.typeset(found.cause), words.typeset(found.remedy)
        action = partial(actions.remedy, session, found.changes)
        return Notice(cause, "alarm" if failed else "hint", remedy, action)
    text = mode.sentence(states, session.optimum)
    if backend == "cupy" and (stayed := [s.method for s in states if s.backend != backend]):
        text += f" On the CPU, having no GPU version: {', '.join(stayed)}."
    return Notice(text, "alarm" if failed else "plain")

"""A page's present state, as the text of a lesson's step."""

from typing import Any

from explorer.app.sharing import links
from explorer.app.sharing.drafts import kind_of
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import STRENGTH


def as_step(session: Session, file: str) -> str:
    """An edited problem has no name, and its step refers to `file`, which holds the whole scene."""
    session.solvers.runs()  # It says why, if these settings make no run.
    lines = _lines(session) if session.preset else {"file": file}
    has = {"dial": session.solvers.dialled}
    has["strength"] = "strength" in session.mode.controls and bool(_strengths(session))
    if any(has.values()):
        lines["controls"] = ", ".join(name for name in has if has[name])
    scene = "".join(f"{name}: {value}\n" for name, value in lines.items())
    return f"## The step's title\n{scene}\nSay here what to look at.\n"


def _strengths(session: Session) -> set[str]:
    """The settings of those that are in play."""
    return {STRENGTH[kind] for kind in session.solvers.in_play if kind in STRENGTH}


def _lines(session: Session) -> dict[str, Any]:
    """Without what has no effect on this scene. A step could not name a solver that does not fit it."""
    solvers, page = session.solvers, kind_of(session.scene.draft)
    settings, controls = session.settings, solvers.mode.controls
    words: dict[str, Any] = {"preset": session.preset, "regulariser": settings.regulariser}
    words |= links.described(session.scene) | {"view": session.view}
    offered = [method.name for method in solvers.offered(settings.regulariser)]
    options = {
        option.name: solvers.option(option)
        for method in solvers.instance.methods
        for option in method.options
    }
    idle = {"page", "time", "pane", "at", "from", *STRENGTH.values()} - _strengths(session)
    if "method" in words and settings.method not in offered:
        words["method"] = solvers.selection().solver
    idle |= set() if settings.rival in offered else {"rival"}
    idle |= {f"option.{k}" for k, v in settings.options.items() if v is None or options.get(k) != v}
    for names, apply in (
        (("schedule", "factor", "start", "stage_tol", "stages"), solvers.staged),
        (("matched", "excess"), solvers.matching),
        (("regulariser",), "regulariser" in controls or solvers.dialled),
        (("q",), solvers.dialled),
        (("along",), solvers.along_q),
        (("method",), "solver" in controls),
        (("layers",), page == "Graphs"),
        (("chart",), session.scene.display.chart in solvers.instance.charts),
    ):
        idle |= set() if apply else set(names)
    return {name: value for name, value in words.items() if name not in idle}

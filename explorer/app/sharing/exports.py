"""What the Export menu makes of a session. The slow part of each is left to the worker."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from explorer.app.couplings.session import CouplingSession
from explorer.app.graphs.session import GraphSession
from explorer.app.sharing.saving import saved
from explorer.app.workspace import showing
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.io import results
from explorer.io.script import script
from explorer.solvers.state import State, Status
from explorer.views import stills, words
from explorer.views.couplings.palettes import recoloured_png
from explorer.views.render.files import STILLS, encoded
from explorer.views.render.sheet import Sheet

MENU = {
    "link": "Copy link",
    "python": "Copy as Python",
    "step": "Copy as lesson step",
    ".csv": "Result as CSV",
    ".xlsx": "Result as Excel workbook",
    ".geojson": "Result as GeoJSON",
    ".graphml": "Result as GraphML",
    ".npz": "Result as NPZ",
    "recoloured.png": "Recoloured picture, full size",
    ".pdf": "Picture as PDF",
    ".png": "Picture as PNG",
    ".svg": "Picture as SVG",
    ".gif": "Run as GIF",
    ".html": "Run as HTML replay",
    "interpolation.gif": "Interpolation as GIF",
    "interpolation.html": "Interpolation as HTML replay",
}
_VIEWS_NEEDED = {"recoloured": "Colours", "interpolation": "Interpolation"}


class Export(NamedTuple):
    """A file's name, a function that gives its bytes, and what the visitor should know of it."""

    name: str
    data: Callable[[], bytes]
    remark: str = ""


def offered(session: Session) -> list[tuple[str, str]]:
    views = session.instance.views.names
    suited = results.suffixes_for(session.problem) if session.problem else (".csv", ".xlsx", ".npz")

    def suits(kind: str) -> bool:
        needed = _VIEWS_NEEDED.get(kind.partition(".")[0])
        return kind in suited if kind in results.SUFFIXES else not needed or needed in views

    return [(kind, label) for kind, label in MENU.items() if suits(kind)]


def export(session: Session, kind: str) -> Export:
    """Each holds what is on screen."""
    problem, player = session.problem, session.player
    if kind == "scene":
        return Export("scene.npz", partial(saved, session.scene, problem))
    if kind in STILLS:
        said = showing.sentence(session).text
        sheet = Sheet(showing.pictures(session), said, session.screen.pane_size)
        return Export(f"picture{kind}", lambda: encoded([sheet], kind))
    state = player.shown[showing.pane(session)] if player.shown else None
    if kind == "python" and problem and (state or not session.mode.sweep):
        return _script(session, state)
    if state is None:
        raise InputError("There is no result to export yet.")
    name, suffix = kind.split(".")
    if name and _VIEWS_NEEDED[name] not in session.instance.views.names:
        raise InputError(f"This problem has no {_VIEWS_NEEDED[name]} view to export.")
    if name == "recoloured":
        return Export(kind, partial(recoloured_png, state))
    if name == "interpolation":
        return _interpolation(session, f".{suffix}")
    return _numbers(session, state, kind) if kind in results.SUFFIXES else _run(session, kind)


def _script(session: Session, state: State | None) -> Export:
    problem, check, runs = (
        session.problem,
        session.scene.check,
        list(session.solvers.runs().values()),
    )
    if state and session.solvers.along_q:
        runs = [{"reg": state.reg, "reg_type": state.reg_type, "tol": state._tol}]
    elif state and session.mode.sweep:
        runs = [run | {"reg": state.reg} for run in runs]
    if not check:
        return Export("", lambda: script(problem, runs).encode())
    objective = None
    if isinstance(session, CouplingSession):
        reg, phi = session.editor.plan_check.objective()
        objective = {"reg": reg, "reg_type": phi._reg_type} if reg else None
    return Export("", lambda: script(problem, [], check.flow, objective).encode())


def _numbers(session: Session, state: State, kind: str) -> Export:
    """Only an answer is called a result."""
    pane, flow, remark = showing.pane(session), None, ""
    if isinstance(session, GraphSession):
        difference = session.editor.what_if.comparer()(pane, state)
        flow = difference.flow if difference else None
    if session.scene.check:
        noun = "flow" if isinstance(session, GraphSession) else "plan"
        name = f"checked-{noun}"
        remark = f"That file has the {noun} that you checked, not the solver's."
    elif session.instance.in_time:
        name = f"density-step-{state.n_iters}"
    elif getattr(state, "status", None) is Status.CONVERGED:
        name = "result"
    else:
        name = f"step-{state.n_iters}"
        remark = (
            f"That file has step {state.n_iters:,}, as on screen. It is not a converged answer."
        )
    title = session.player.tapes[pane].title.lower()
    data = partial(results.encoded, state, kind, flow)
    return Export(f"{name}{f'-{title}' * bool(title)}{kind}", data, remark)


def _run(session: Session, kind: str) -> Export:
    player = session.player
    tapes, draw, optimum = player.tapes, session.painter.snapshot(), session.optimum
    size = session.screen.pane_size
    steps = stills.spaced(sorted({s.n_iters for tape in tapes for s in tape.states}))

    def sheet_at(step: int) -> Sheet:
        shown = [tape.at(step) for tape in tapes]
        pictures = draw(shown)
        for picture, tape in zip(pictures, tapes, strict=True):
            picture.title = tape.title
        return Sheet(
            pictures,
            f"Step {step:,}"
            + (f": {words.sentence(shown[0], optimum)}" if len(shown) == 1 and shown[0] else ""),
            size,
        )

    return Export(f"run{kind}", lambda: encoded(map(sheet_at, steps), kind))


def _interpolation(session: Session, suffix: str) -> Export:
    """Of the states on screen, from t = 0 to 1."""
    assert isinstance(session, CouplingSession)
    views, alone, size = session.editor.views, session.in_grid, session.screen.pane_size
    shown, titles = session.player.shown[:], [tape.title for tape in session.player.tapes]
    said = showing.sentence(session).text

    def sheet_at(time: float) -> Sheet:
        pictures = [views.picture("Interpolation", s, alone, time=time, size=size) for s in shown]
        for picture, title in zip(pictures, titles, strict=True):
            picture.title = title
        return Sheet(pictures, said, size)

    return Export(f"interpolation{suffix}", lambda: encoded(map(sheet_at, stills.TIMES), suffix))

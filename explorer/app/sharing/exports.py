"""What the Export menu makes of a session. The slow part of each is left to the worker."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from explorer.app.graphs.session import GraphSession
from explorer.app.sharing.saving import saved
from explorer.app.workspace import showing
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.io import results
from explorer.io.script import script
from explorer.solvers.state import State, Status
from explorer.views import stills, words
from explorer.views.render.files import encoded
from explorer.views.render.sheet import Sheet

MENU = {
    "link": "Copy link",
    "python": "Copy as Python",
    "step": "Copy as lesson step",
    ".csv": "Result as CSV",
    ".graphml": "Result as GraphML",
    ".npz": "Result as NPZ",
    ".png": "Picture as PNG",
    ".svg": "Picture as SVG",
    ".gif": "Run as GIF",
    ".html": "Run as HTML replay",
}


class Export(NamedTuple):
    """A file's name, a function that gives its bytes, and what the visitor should know of it."""

    name: str
    data: Callable[[], bytes]
    remark: str = ""


def offered(session: Session) -> list[tuple[str, str]]:
    graphs = isinstance(session, GraphSession)
    return [(kind, label) for kind, label in MENU.items() if graphs or kind != ".graphml"]


def export(session: Session, kind: str) -> Export:
    """Each holds what is on screen."""
    problem, player = session.problem, session.player
    if kind == "scene":
        return Export("scene.npz", partial(saved, session.scene, problem))
    if kind in (".png", ".svg"):
        sheet = Sheet(showing.pictures(session), showing.sentence(session).text)
        return Export(f"picture{kind}", lambda: encoded([sheet], kind))
    state = player.shown[showing.pane(session)] if player.shown else None
    if kind == "python" and problem and (state or not session.mode.sweep):
        return _script(session, state)
    if state is None:
        raise InputError("There is no result to export yet.")
    return _numbers(session, state, kind) if kind in results.SUFFIXES else _run(session, kind)


def _script(session: Session, state: State | None) -> Export:
    problem, check, runs = (
        session.problem,
        session.scene.check,
        list(session.solvers.runs().values()),
    )
    runs = [run | {"reg": state.reg} for run in runs] if state and session.mode.sweep else runs
    return Export(
        "", lambda: script(problem, [] if check else runs, check.flow if check else None).encode()
    )


def _numbers(session: Session, state: State, kind: str) -> Export:
    """Only an answer is called a result."""
    pane, flow, remark = showing.pane(session), None, ""
    if isinstance(session, GraphSession):
        difference = session.editor.what_if.comparer()(pane, state)
        flow = difference.flow if difference else None
    if session.scene.check:
        name, remark = "checked-flow", "That file has the flow that you checked, not the solver's."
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
        )

    return Export(f"run{kind}", lambda: encoded(map(sheet_at, steps), kind))

"""What the Export menu makes of a session. The slow part of each is left to the worker."""

from collections.abc import Callable

from explorer.app.sharing import scene
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.io import npz, results
from explorer.io.script import script
from explorer.views import stills, words
from explorer.views.render.files import encoded
from explorer.views.render.sheet import Sheet

MENU = {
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


def export(session: Session, kind: str) -> tuple[str, Callable[[], bytes]]:
    """A file's name, and a function that gives its bytes."""
    if kind == "scene":
        parts = scene.parts(session)
        return "scene.npz", lambda: npz.pack(parts)
    if kind in (".png", ".svg"):
        sheet = Sheet(session.titled(session.player.shown), session.sentence().text)
        return f"picture{kind}", lambda: encoded([sheet], kind)
    problem, player = session.problem, session.player
    state = player.shown[-1] if player.shown else None
    if state is None:
        raise InputError("There is no result to export yet.")
    if kind == "python":
        runs = list(session.solvers.runs().values())
        runs = [run | {"reg": state.reg} for run in runs] if session.mode.sweep else runs
        return "", lambda: script(problem, runs).encode()  # type: ignore[arg-type]
    if kind in results.SUFFIXES:
        return f"result{kind}", lambda: results.encoded(state, kind)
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

    return f"run{kind}", lambda: encoded(map(sheet_at, steps), kind)

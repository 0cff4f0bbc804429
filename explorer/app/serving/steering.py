"""The arguments of `solve`, read from a session and given to one."""

import copy
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.app.playback.tape import Recording, Tape
from explorer.app.ui.internals import ONE_AT_A_TIME
from explorer.app.workspace.modes.mode import Run
from explorer.app.workspace.scene import Scene
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import STRENGTH, requirement
from explorer.app.workspace.solver_menu import SolverMenu
from explorer.errors import InputError, UnsupportedError
from explorer.problems import checks
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import Tsallis, is_ours, regulariser_of
from explorer.solvers.custom import name_of
from explorer.solvers.state import State


def point_along_q(session: Session) -> State | None:
    """There the strength and the regulariser are those of the state on show."""
    return state_of(session) if session.solvers.along_q else None


def reg_of(session: Session) -> float:
    if state := point_along_q(session):
        return state.reg
    if session.mode.sweep and session.player.tapes and not session.solvers.along_q:
        path, step = session.solvers.path(), session.scene.step
        return float(path[min(session.player.step if step is None else step, len(path) - 1)])
    return session.solvers.strength(session.settings.regulariser)


def method_of(session: Session) -> Any:
    """The solver's name, or else the user's own function."""
    solvers, settings = session.solvers, session.settings
    named = settings.method if "solver" in session.mode.controls else "auto"
    method = solvers.method(settings.regulariser, named)
    return method and (method.run if method.run is session.custom_solver else method.name)


def state_of(session: Session) -> State | None:
    """Among several panes, that of the chosen regulariser and method."""
    shown = session.player.shown
    if len(shown) < 2:
        return shown[0] if shown else None
    runs, own = session.mode.runs(session.solvers.selection()), Run(session.settings.regulariser)
    return shown[next((k for k, run in enumerate(runs.values()) if run == own), 0)]


def at_rest(session: Session) -> bool:
    return session.player.wait is None and not session.busy


def finish(session: Session, patient: Callable[[float], bool] = lambda _: True) -> None:
    """Go to the end of the runs, unless they are paused. `patient` is given the seconds so far."""
    start = time.monotonic()
    while patient(time.monotonic() - start):
        with ONE_AT_A_TIME:
            session.player.hurried = session.player.playing
            session.poll()
            if at_rest(session):
                return
        time.sleep(0.002)


def of_problem(state: State, problem: Any) -> State:
    """A graph on screen is solved as a copy of the user's problem, with places for its nodes."""
    if state.problem is not problem:
        state = copy.copy(state)
        state.problem = problem
    return state


def hold(session: Session, state: State) -> State:
    """Show this state of the session's problem in place of its run. Returns what is on show."""
    shown = of_problem(state, session.problem)
    recording = Recording(lambda: iter([shown]), session.solvers.state_bytes)
    session.player.load([Tape("", recording)], play=True, hurried=True)
    return shown


def checked_regulariser(reg_type: Any) -> Regulariser:
    phi = regulariser_of(reg_type)
    phi._check(1.0)
    return phi


def configured(
    scene: Scene, menu: SolverMenu, reg: Any, phi: Regulariser, method: Any, asked: set[str]
) -> Scene:
    """If a mode has no place for something that is `asked` for, it gives way to one run."""
    scene = scene.setting(**_of_regulariser(reg, phi))
    kind, controls = scene.settings.regulariser, menu.mode.controls
    menu = replace(menu, settings=scene.settings)
    if method is not None:
        scene = scene.setting(method=_name(method, menu))
    if not asked:
        return scene
    if (
        ("method" in asked and method != "auto" and "solver" not in controls)
        or (menu.along_q and asked != {"problem"})
        or (kind == "exact" and menu.mode.sweep)
        or ("rival" in controls and len(menu.offered(kind)) < 2)
    ):
        scene = scene.setting(mode="one")
    if "reg" in asked:
        scene = scene.setting(matched=False)
    menu = replace(menu, settings=scene.settings)
    if menu.instance.problem and asked != {"problem"}:
        menu.runs()  # It raises if they make no run.
    if not menu.mode.sweep or menu.along_q:
        return replace(scene, step=None)
    return replace(scene, step=int(np.abs(np.log(menu.path() / menu.strength(kind))).argmin()))


def _of_regulariser(reg: Any, phi: Regulariser) -> dict[str, Any]:
    kind = phi._reg_type if is_ours(phi) else "own"
    chosen: dict[str, Any] = {"regulariser": kind}
    if isinstance(kind, Tsallis):
        chosen = {"regulariser": "Tsallis", "q": kind.q}
    if reg is None:
        return chosen
    if not (reg := checks.positive("reg", reg, or_zero=True)):
        return {"regulariser": "exact"}
    if requirement(name := STRENGTH[chosen["regulariser"]], reg):
        raise InputError(f"reg is {reg:g}: it must be 0, or from 1e-300 to 1e300.")
    return chosen | {name: reg}


def _name(method: Any, menu: SolverMenu) -> str:
    if callable(method):
        return name_of(method)
    if not isinstance(method, str):
        raise InputError(f"method is {method!r}: it must be a solver's name, or a function.")
    offered = [each.name for each in menu.offered(menu.settings.regulariser)]
    if method not in ("auto", *offered):
        raise UnsupportedError(
            f"{method} does not take this problem. These do: {', '.join(offered)}.", offered
        )
    return method

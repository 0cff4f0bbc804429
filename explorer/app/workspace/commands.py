"""What the player's buttons, the pointer and the keyboard ask of a session."""

from dataclasses import replace
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.app.playback.player import SPEEDS
from explorer.app.workspace import actions
from explorer.app.workspace.session import Session
from explorer.app.workspace.showing import sentence


def command(session: Session, name: str, value: Any = None) -> None:
    player, screen = session.player, session.screen
    match name:
        case "leave":
            return hover(session, pointer=None)
        case "play" | "reset" | "step" | "seek" if session.scene.check:
            session.act(replace(session.scene, check=None, step=None if name == "play" else 0))
        case "play" if not player.finished:
            _move(session, step=None)
            player.play()
        case "play" | "reset":
            _move(session, None if name == "play" else 0)
            session.restart()
        case "pause" if player.playing:
            player.pause()
            _move(session, player.step)
        case "step" if not player.finished:
            player.advance()
            _move(session, player.sought)
        case "seek":
            _move(session, max(int(value), 0))
        case "slide" if session.mode.sweep and player.tapes:
            path = session.solvers.path()
            places = path if session.solvers.along_q else np.log10(path)
            _move(session, int(np.abs(places - float(value)).argmin()))
        case "dot" if (item := session.study.item_at(*value)) is not None:
            session.editor.choose(item)
        case "speed" if value in SPEEDS:
            actions.use(session, speed=value)
        case "undo" | "redo" | "delete":
            session.editor.command(name)
        case "present":
            screen.presenting = bool(value)
            session.notify()
        case "fit":
            screen.framing += 1
        case "remedy" if action := sentence(session).action:
            action()
    if name in ("play", "step", "seek") and player.tapes:
        screen.notice = None
    screen.touch()


def _move(session: Session, step: int | None) -> None:
    """A place on the path is a choice of strength, and can be undone. A solver's step is only watched."""
    scene = replace(session.scene, step=step)
    session.act(scene, gesture="path") if session.mode.sweep else session.amend(scene)


def hover(session: Session, pointer: tuple[Floats, float, int] | None) -> None:
    screen = session.screen
    screen.revision += session.painter.follows_pointer and bool(pointer or screen.pointer)
    screen.pointer, screen.last_point = pointer, pointer[0] if pointer else screen.last_point

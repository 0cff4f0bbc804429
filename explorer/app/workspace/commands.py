"""What the player's buttons and the keyboard ask of a session."""

from typing import Any

import numpy as np

from explorer.app.playback.player import SPEEDS
from explorer.app.workspace.session import Session


def command(session: Session, name: str, value: Any = None) -> None:
    player = session.player
    match name:
        case "leave":
            return session.hover(pointer=None)
        case "play" if player.finished:
            session.restart()
        case "play":
            player.play()
        case "pause":
            player.pause()
        case "step":
            player.advance()
        case "reset":
            session.restart(play=False)
        case "seek":
            player.seek(float(value))
        case "slide" if session.mode.sweep and player.tapes:
            player.seek(int(np.abs(np.log10(session.solvers.path()) - float(value)).argmin()))
        case "speed" if value in SPEEDS:
            player.speed, player.hurried = value, False
        case "undo" | "redo" | "delete":
            session.editor.command(name)
        case "present":
            session.presenting = bool(value)
        case "fit":
            session.framing += 1
        case "remedy" if action := session.sentence().action:
            action()
    if name in ("play", "step", "seek") and player.tapes:
        session.notice = None
    session.touch()

"""Stands in for the browser, which polls a session for as long as something is coming."""

import time

import numpy as np

from explorer.app.couplings.presets import PRESETS
from explorer.app.couplings.session import CouplingSession
from explorer.app.graphs.session import GraphSession
from explorer.app.workspace.commands import command


def opened(preset, **settings):
    session = CouplingSession() if preset in PRESETS else GraphSession()
    if preset in PRESETS:
        session.painter.animated = False
    session.open_preset(preset, **settings)
    return session


def settle(session, until=None):
    deadline = time.monotonic() + 120
    while (session.poll() is not None) if until is None else (session.poll(), not until())[1]:
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return session.player.shown[0] if session.player.shown else None


def finish(session):
    command(session, "speed", "max")
    return settle(session)


def gesture(session, tool, *points, pixel=0.01):
    session.tool = tool
    kinds = ["click"] if len(points) == 1 else ["grab", *["drag"] * (len(points) - 2), "drop"]
    for kind, point in zip(kinds, points, strict=True):
        session.editor.gesture(kind, np.array(point, float), pixel)

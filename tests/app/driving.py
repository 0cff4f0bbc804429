"""Stands in for the browser, which polls a session for as long as something is coming."""

import time

import numpy as np

from explorer.app.couplings.presets import PRESETS
from explorer.app.couplings.session import CouplingSession
from explorer.app.graphs.session import GraphSession
from explorer.app.sharing import exports
from explorer.app.sharing.saving import scene_in
from explorer.app.workspace import actions
from explorer.app.workspace.commands import command
from explorer.io.source import Source


def new_session(couplings):
    session = CouplingSession() if couplings else GraphSession()
    actions.display(session, animated=False)
    return session


def open_preset(session, name, **settings):
    """As a link does: without the settings that the preset would bring."""
    draft = session.presets[name].untouched
    session.act(actions.with_draft(session, draft, name, **settings), afresh=True)
    return session


def opened(preset, **settings):
    return open_preset(new_session(preset in PRESETS), preset, **settings)


def saved(session):
    """Its scene, by way of a file."""
    return scene_in(Source("scene.npz", exports.export(session, "scene").data()))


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
    actions.use(session, tool=tool)
    kinds = ["click"] if len(points) == 1 else ["grab", *["drag"] * (len(points) - 2), "drop"]
    for kind, point in zip(kinds, points, strict=True):
        session.editor.gesture(kind, np.array(point, float), pixel)

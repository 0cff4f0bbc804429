"""Stands in for the browser, which polls a session for as long as something is coming."""

import time

import numpy as np


def settle(session, until=None):
    deadline = time.monotonic() + 120
    while (session.poll() is not None) if until is None else (session.poll(), not until())[1]:
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return session.player.shown[0] if session.player.shown else None


def finish(session):
    session.command("speed", "max")
    return settle(session)


def gesture(session, tool, *points, pixel=0.01):
    session.tool = tool
    kinds = ["click"] if len(points) == 1 else ["grab", *["drag"] * (len(points) - 2), "drop"]
    for kind, point in zip(kinds, points, strict=True):
        session.gesture(kind, np.array(point, float), pixel)

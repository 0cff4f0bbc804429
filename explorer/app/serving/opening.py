"""The scene that a page opens on when no link names another: the three objectives at matched cost."""

from typing import Any

from explorer.app.ui.page import Page
from explorer.app.workspace.excess import remember, search

_PRESETS = {"Graphs": "mesh", "Couplings": "discs"}
_LAYERS = {"Graphs": ("flow", "saturated", "dots"), "Couplings": ()}
# The strengths are the same for every visitor, so they are found once.
_strengths: dict[str, dict[str, Any]] = {}


def open_on_the_lesson(name: str, page: Page) -> None:
    session, preset = page.session, _PRESETS[name]
    page.picker.preset(preset, **_strengths.get(name, {}))
    session.display(layers=_LAYERS[name])
    if name == "Graphs" and name not in _strengths:  # The very first frame should be matched.
        start = session.instance.strengths(session.instance)
        *_, found = search(session.problem, session.settings.excess, start)
        _strengths[name] = found[0]
        remember(session.problem, session.settings.excess, found)
        session.settings.param.update(_strengths[name])

"""The scene that a page opens on: a link's, the server's own files, or else the three objectives at
matched cost."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from explorer.app.sharing import links
from explorer.app.sharing.drafts import PRESETS, kind_of
from explorer.app.workspace import actions
from explorer.app.workspace.excess import goals_of, remember, search
from explorer.app.workspace.file_set import Opened
from explorer.app.workspace.scene import Scene
from explorer.app.workspace.session import Session

# What the server was started on.
Opening = Scene | Opened | None

# For a link that has settings but names no problem.
_PLAIN = {"Graphs": "obstacles", "Couplings": "shapes"}
_PRESETS = {"Graphs": "mesh", "Couplings": "discs"}
_LAYERS = {"Graphs": ("flow", "saturated", "dots"), "Couplings": ()}
# The strengths are the same for every visitor, so they are found once.
_strengths: dict[str, dict[str, Any]] = {}


def first_page(opening: Opening, words: Mapping[str, str], has_lessons: bool) -> str:
    """For a link that names none."""
    if words.get("preset") in PRESETS:
        return kind_of(PRESETS[words["preset"]].untouched)
    if opening:
        return kind_of(opening.draft)
    return "Lessons" if has_lessons and not links.names_a_scene(words) else "Graphs"


def open_first_scene(session: Session, words: Mapping[str, str], opening: Opening) -> list[str]:
    """Returns the words of the link that make no sense."""
    page, odd = kind_of(session.scene.draft), list[str]()
    session.history.scene = session.scene.setting(schedule="geometric", matched=True)
    if opening and kind_of(opening.draft) == page and not {"preset", "scene"} & words.keys():
        open_served(session, opening)
        fallback = session.scene if links.changes_a_scene(words) else None
    elif links.names_a_scene(words):
        fallback = Scene(PRESETS[_PLAIN[page]].untouched, _PLAIN[page])
    else:
        fallback = None
        _open_on_the_lesson(page, session)
    if fallback:
        scene, odd = links.follow(session, words, fallback)
        session.act(scene)
    session.forget()
    return odd


def open_served(session: Session, opening: Scene | Opened) -> None:
    session.act(_of_files(session, opening) if isinstance(opening, Opened) else opening)


def _of_files(session: Session, opened: Opened) -> Scene:
    scene = replace(actions.with_draft(session, opened.draft), files=opened.files)
    dots = ("dots",) * (kind_of(opened.draft) == "Graphs")
    return scene.showing(layers=(*scene.display.layers, *dots))


def _open_on_the_lesson(name: str, session: Session) -> None:
    actions.pick_preset(session, _PRESETS[name], **_strengths.get(name, {}))
    actions.display(session, layers=_LAYERS[name])
    if name == "Graphs" and name not in _strengths:  # The very first frame should be matched.
        start, goals = session.instance.strengths(session.instance), goals_of(session.solvers)
        *_, found = search(session.problem, goals, start)
        _strengths[name] = found[0]
        remember(session.problem, goals, found)
        actions.configure(session, **_strengths[name])

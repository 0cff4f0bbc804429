"""The actions that both pages have. Each makes a new scene, and gives it to the session."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from explorer._arrays import Floats
from explorer.app.workspace.opening import in_suited_view, opened, picked
from explorer.app.workspace.scene import Scene
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import requirement
from explorer.errors import InputError

STILL_EDITING = (
    "The last edit is still being applied, so this one was not. Make it again in a moment."
)


def with_draft(session: Session, draft: Any, preset: str = "", **settings: Any) -> Scene:
    instance = session.instance_of(draft, preset)
    scene = opened(session.scene, instance, preset, **settings).showing(axes=None)
    if preset and (view := session.presets[preset].view):
        return scene.showing(view=view)
    return scene


def suited(session: Session, scene: Scene) -> Scene:
    return in_suited_view(scene, session.instance_of(scene.draft, scene.preset))


def open_draft(session: Session, draft: Any, **settings: Any) -> None:
    session.act(suited(session, with_draft(session, draft, **settings)))


def pick_preset(session: Session, name: str, **settings: Any) -> None:
    preset = session.presets[name]
    scene = picked(
        session.scene, session.instance_of(preset.untouched, name), name, preset, **settings
    )
    session.act(suited(session, scene.showing(axes=None)), afresh=True)


def open_scene(session: Session, scene: Scene) -> None:
    """One from a file. It raises `InputError` if it is another page's, or the server has no room."""
    if type(scene.draft) is not type(session.scene.draft):
        raise InputError("That scene belongs to the other page. Use “Open scene”.")
    session.claim(scene.draft)
    tools = with_draft(session, scene.draft, scene.preset).tools
    session.act(replace(scene, tools=tools, progress=None), afresh=True)


def edit(session: Session, draft: Any, gesture: Hashable = None, **tools: Any) -> None:
    if "edit" in session.jobs:  # This one was made of a draft that is about to be replaced.
        return session.screen.mention(STILL_EDITING)
    session.act(session.scene.edited(draft).using(**tools), gesture)


def configure(session: Session, gesture: Hashable = None, **settings: Any) -> None:
    if session.settings.changed(**settings) == session.settings:
        return
    scene = replace(session.scene, settings=session.settings).setting(**settings)
    session.act(suited(session, scene) if "mode" in settings else scene, gesture)


def set_q(session: Session, q: float, gesture: Hashable = None) -> None:
    """From Entropic or Quadratic, it starts with their strength, or with their cost if that is held."""
    start: dict[str, Any] = {}
    if session.settings.regulariser != "Tsallis":
        start, (state, *_) = {"gamma": None}, session.player.shown or [None]
        if session.settings.matched and session.optimum and getattr(state, "converged", False):
            percent = 100 * (state.value_linear - session.optimum) / abs(session.optimum)  # type: ignore[union-attr]
            if not requirement("excess", percent):
                start["excess"] = float(f"{percent:.2g}")
    configure(session, gesture, regulariser="Tsallis", q=q, **start)


def display(session: Session, gesture: Hashable = None, **values: Any) -> None:
    session.act(session.scene.showing(**values), gesture)


def use(session: Session, **tools: Any) -> None:
    session.act(session.scene.using(**tools))


def with_tool(session: Session, scene: Scene, tool: str) -> Scene:
    """If it does nothing in the present view, the view changes to one where it works."""
    views = session.instance.views_for(tool)
    scene = scene.using(tool=tool)
    return scene if session.view in views or not views else scene.showing(view=views[0])


def take_tool(session: Session, tool: str, **tools: Any) -> None:
    session.act(with_tool(session, session.scene.using(**tools), tool))


def start_from(session: Session, potentials: Floats) -> None:
    """Until the problem changes."""
    start = tuple(float(f"{value:.4g}") for value in potentials)
    session.act(replace(session.scene, start=start, step=None, check=None))


def remedy(session: Session, changes: dict[str, Any]) -> None:
    """Carry out the changes of arguments that a diagnosis asks for."""
    own = {name: value for name, value in changes.items() if name in session.settings.values()}
    configure(session, **(own or {"options": {**session.settings.options, **changes}}))

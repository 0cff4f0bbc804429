"""The scene that opening another problem makes of the present one."""

import secrets
from dataclasses import replace
from typing import Any

from explorer.app.workspace.instance import Instance
from explorer.app.workspace.parts import Preset
from explorer.app.workspace.scene import Scene
from explorer.app.workspace.solver_menu import SolverMenu


def opened(scene: Scene, instance: Instance, preset: str = "", **settings: Any) -> Scene:
    """The settings stay, but for strengths that suit the problem, unless `settings` has others."""
    offered = SolverMenu(scene.settings, instance).offered(scene.settings.regulariser)
    fallback: dict[str, Any] = {"gamma": None} | ({} if offered else {"regulariser": "KL"})
    fresh = Scene(
        instance.draft,
        preset,
        preset or secrets.token_hex(4),
        settings=scene.settings.changed(**(instance.strengths(instance) | fallback | settings)),
        lent=scene.lent,
        pin=scene.pin if scene.pin and scene.pin.suits(instance.problem) else None,
        display=scene.display,
        tools=scene.tools,
        progress=scene.progress,
    )
    fresh = fresh.using(tool=instance.opening_tool or scene.tools.tool, chosen=None, side=0)
    return fresh.showing(view=instance.opening_view or instance.views.names[0])


def picked(scene: Scene, instance: Instance, name: str, preset: Preset, **settings: Any) -> Scene:
    """A preset may bring settings that show it best. They do not outstay it, but for the mode: who has
    compared on one preset will want to on the next."""
    own = {
        key: before
        for key, (before, given) in scene.lent.items()
        if key != "mode" and getattr(scene.settings, key) == given
    }
    lent = {
        key: (own.get(key, getattr(scene.settings, key)), value)
        for key, value in preset.settings.items()
    }
    fresh = opened(scene, instance, name, **(own | dict(preset.settings) | settings))
    return replace(fresh, lent=lent).showing(view=preset.view or fresh.display.view)


def in_suited_view(scene: Scene, instance: Instance) -> Scene:
    """Out of the default view into one that tells several runs apart, if it does not."""
    several = scene.settings.mode != "one" and not instance.in_time
    if several and instance.compared_view and scene.display.view == instance.views.names[0]:
        return scene.showing(view=instance.compared_view)
    return scene

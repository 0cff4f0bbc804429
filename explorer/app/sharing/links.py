"""A scene as the query of a URL: its settings in words, and whatever is not a preset's as a patch."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from explorer.app.sharing import patches
from explorer.app.sharing.drafts import PRESETS, Parts, kind_of, parts_of_draft
from explorer.app.sharing.parts import Reader, is_untouched, parts_of_work
from explorer.app.workspace import actions
from explorer.app.workspace.scene import Display, Scene
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import BOUNDS, Settings, requirement
from explorer.app.workspace.solver_menu import fits
from explorer.errors import InputError
from explorer.solvers.couplings import methods as coupling_methods
from explorer.solvers.flows import methods as flow_methods
from explorer.views.couplings import registry as coupling_views
from explorer.views.couplings.projection import PRINCIPAL
from explorer.views.flows import registry as flow_views
from explorer.views.flows.view import LAYERS

# In place of a scene that does not fit. The sender can read it too, in the address bar.
TOO_LARGE = "too-large-for-a-link"
# Of a patch, in characters. The query is repeated in a header, and proxies take about 8,000 in each.
_LONGEST = 4000
_SETTINGS = {name for name in Settings().values() if name != "options"}
_OF_SCENE = {
    *("preset", "scene", "view", "layers", "axes", "chart", "time", "pane", "at", "from"),
    *_SETTINGS,
}
_OF_APP = ("page", "present", "lesson", "step", "tab")
# A name that is ours but does not suit the problem is no mistake: a scene keeps it through edits.
_METHODS = (*flow_methods.METHODS, *coupling_methods.METHODS)
_SOLVERS = {"auto", *(method.name for method in _METHODS)}
_OPTIONS = {option for method in _METHODS for option in method.options}
_NAMES = {
    "view": {view.name for view in (*flow_views.VIEWS, *coupling_views.VIEWS)},
    "chart": {"Error", "Response", "Bracket", "Barcode"},
    "method": _SOLVERS,
    "rival": _SOLVERS,
}
# What mail, social sites and Bokeh add to a link.
_OF_OTHERS = ("utm_", "fbclid", "gclid", "mc_", "bokeh-", "theme")


class Linker:
    """Gives a page's query. A patch is made again only when the work has changed."""

    def __init__(self) -> None:
        self._work: tuple[Any, ...] = ()
        self._patch = ""

    def query(self, scene: Scene) -> str:
        if (work := (scene.draft, scene.pin, scene.check)) != self._work:
            self._work, self._patch = work, _patch(scene)
        return urlencode(
            described(scene) | ({"scene": self._patch} if self._patch else {}), safe=","
        )


def _base(preset: str) -> Parts:
    return parts_of_draft(PRESETS[preset].untouched) if preset else {}


def _patch(scene: Scene) -> str:
    """The files are left out: an address ends up in logs, and they may hold more than the problem."""
    if is_untouched(scene) and not (scene.pin or scene.check):
        return ""
    with suppress(InputError):  # A label that cannot be written.
        text = patches.patch(parts_of_work(scene), _base(scene.preset))
        if text and len(text) <= _LONGEST:
            return f"{scene.preset}.{text}"
    return TOO_LARGE


def described(scene: Scene) -> dict[str, Any]:
    """Only what differs from the defaults. An edited problem has no name."""
    defaults, display, page = Settings().values(), scene.display, kind_of(scene.draft)
    words: dict[str, Any] = {
        "page": page.lower(),
        "preset": scene.preset if is_untouched(scene) else None,
    }
    for name, value in scene.settings.values().items():
        if name == "options":
            words |= {f"option.{key}": each for key, each in value.items()}
        elif value != defaults[name] or name in (
            "epsilon",
            "alpha",
            "schedule",
            "factor",
            "matched",
        ):
            words[name] = value
    words |= {
        "view": display.view,
        "layers": ",".join(display.layers) or ("none" if page == "Graphs" else None),
        "axes": "{},{}".format(*display.axes) if isinstance(display.axes, tuple) else display.axes,
        "chart": display.chart if display.chart != Display.chart else None,
        "time": None if display.animated else display.time,
        "pane": display.pane or None,
        "at": scene.step,
        "from": scene.start and ",".join(map(str, scene.start)),
    }
    return {name: value for name, value in words.items() if value is not None}


def names_a_scene(words: Mapping[str, str]) -> bool:
    """Whether a query says anything of what a page should show."""
    return any(name in {"page", *_OF_SCENE} or name.startswith("option.") for name in words)


def changes_a_scene(words: Mapping[str, str]) -> bool:
    return names_a_scene({name: text for name, text in words.items() if name != "page"})


def unknown(words: Mapping[str, str]) -> list[str]:
    known = {*_OF_SCENE, *_OF_APP}
    return [
        f"{name}={text}"
        for name, text in words.items()
        if name not in known and not name.startswith(("option.", *_OF_OTHERS))
    ]


def follow(session: Session, words: Mapping[str, str], fallback: Scene) -> tuple[Scene, list[str]]:
    """The scene that a query names, and the words that make no sense in it, which are left out.

    If it names no problem, that is the `fallback`'s.
    """
    chosen, odd = _settings(words)
    work = fallback
    if words.get("preset") in session.presets:
        work = Scene(session.presets[words["preset"]].untouched, words["preset"])
    elif "preset" in words:
        odd.append(f"preset={words['preset']}")
    if words.get("scene", TOO_LARGE) != TOO_LARGE:
        if carried := _carried(session, words["scene"]):
            work = carried
        else:
            odd.append("its scene, which is damaged or cut short")
    scene = actions.with_draft(session, work.draft, work.preset, **chosen)
    scene = replace(scene, files=work.files, pin=work.pin, check=work.check)
    for name, text in words.items():
        try:
            scene = _with_word(scene, name, text)
        except ValueError:
            odd.append(f"{name}={text}")
    return scene, odd


def _carried(session: Session, text: str) -> Scene | None:
    preset, _, patch = text.partition(".")
    try:
        scene = Reader().work(patches.patched(patch, _base(preset)), preset)
        session.claim(scene.draft)
    except Exception:  # The decoders fail in many ways, and all mean the same.
        return None
    return scene if type(scene.draft) is type(session.scene.draft) else None


def _settings(words: Mapping[str, str]) -> tuple[dict[str, Any], list[str]]:
    chosen: dict[str, Any] = {}
    odd = []
    for name, text in words.items():
        if name.startswith("option."):
            own, value = name.removeprefix("option."), _value(text)
            if any(option.name == own and fits(option, value) for option in _OPTIONS):
                chosen["options"] = chosen.get("options", {}) | {own: value}
            else:
                odd.append(f"{name}={text}")
        elif name in _SETTINGS:
            value = _value(text) if name in (*BOUNDS, "matched") else text
            if requirement(name, value) or text not in _NAMES.get(name, [text]):
                odd.append(f"{name}={text}")
            else:
                chosen[name] = value
    # A link that compares at strengths of its own is not matched, unless it says so.
    if chosen.get("mode") == "compare":
        chosen.setdefault("matched", False)
    return chosen, odd


def _with_word(scene: Scene, name: str, text: str) -> Scene:
    """It raises `ValueError` for a value that this name cannot have."""
    match name:
        case "pane":
            return scene.showing(pane=text)
        case "view" | "chart" if text in _NAMES[name]:
            return scene.showing(**{name: text})
        case "layers" if {*text.split(",")} <= {*LAYERS, "none", ""}:
            return scene.showing(layers=tuple(n for n in text.split(",") if n in LAYERS))
        case "axes" if text == PRINCIPAL:
            return scene.showing(axes=text)
        case "axes" if re.fullmatch(r"[0-9]{1,9},[0-9]{1,9}", text):
            return scene.showing(axes=tuple(map(int, text.split(","))))
        case "time" if 0 <= float(text) <= 1:
            return scene.showing(time=float(text), animated=False)
        case "at" if 0 <= int(text) < 10**9:
            return replace(scene, step=int(text))
        case "from" if all(map(math.isfinite, start := tuple(map(float, text.split(","))))):
            return replace(scene, start=start)
        case "view" | "chart" | "layers" | "axes" | "time" | "at" | "from":
            raise ValueError(text)
    return scene


def _value(text: str) -> Any:
    try:
        number = float(text)
    except ValueError:
        return {"True": True, "False": False}.get(text, text)
    if not math.isfinite(number):
        return text
    return int(number) if text.isdecimal() and len(text) < 16 else number

"""A preset and its settings, as the query of a URL."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

import param

from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import Settings


def query(page: str, session: Session) -> str:
    return urlencode(described(page, session), safe=",")


def described(page: str, session: Session) -> dict[str, Any]:
    """Only what differs from the defaults. An edited problem has no name, and needs a scene file."""
    defaults = Settings().values()
    words: dict[str, Any] = {"page": page.lower(), "preset": session.preset or None}
    for name, value in session.settings.values().items():
        if name == "options":
            words |= {f"option.{key}": each for key, each in value.items()}
        elif value != defaults[name] or name in ("epsilon", "alpha", "schedule", "factor"):
            words[name] = value
    words |= {
        "present": 1 if session.presenting else None,
        "view": session.view,
        "layers": ",".join(session.layers) or ("none" if page == "Graphs" else None),
        "chart": session.chart if session.chart != "Error" else None,
    }
    return {name: value for name, value in words.items() if value is not None}


def names_a_scene(words: Mapping[str, str]) -> bool:
    """Whether a query says anything of what a page should show."""
    known = {"page", "preset", "view", "layers", "chart", *Settings().values()}
    return any(name in known or name.startswith("option.") for name in words)


def follow(session: Session, words: Mapping[str, str], fallback: str) -> None:
    """Open what a query names. What makes no sense in it is left out, and the visitor is told."""
    trial, odd = Settings(), []
    chosen: dict[str, Any] = {}
    for name, text in words.items():
        try:
            if name.startswith("option."):
                chosen["options"] = chosen.get("options", {}) | {
                    name.removeprefix("option."): _value(text)
                }
            elif name in trial.values() and name != "options":
                is_text = isinstance(trial.param[name], (param.String, param.Selector))
                if not is_text and text.lower() == "nan":
                    raise ValueError
                setattr(trial, name, text if is_text else _value(text))
                chosen[name] = getattr(trial, name)
        except ValueError:
            odd.append(f"{name}={text}")
    # A link that compares at strengths of its own is not matched, unless it says so.
    if chosen.get("mode") == "compare":
        chosen.setdefault("matched", False)
    preset = words.get("preset", fallback)
    if preset not in session.presets:
        odd.append(f"preset={preset}")
    session.open_preset(preset if preset in session.presets else fallback, **chosen)
    session.display(
        words.get("view"),
        [name for name in words["layers"].split(",") if name != "none"]
        if "layers" in words
        else None,
        words.get("chart"),
    )
    if odd:
        session.tell(
            Notice(
                f"Part of the link was not understood: {', '.join(odd)[:200]}.",
                "hint",
                "Dismiss",
                session.dismiss,
            )
        )


def _value(text: str) -> Any:
    try:
        number = float(text)
    except ValueError:
        return {"True": True, "False": False}.get(text, text)
    return int(number) if text.isdecimal() and len(text) < 16 else number

"""Reading options as they are typed on the command line and in lessons."""

from collections.abc import Container, Iterable
from typing import Any

from explorer.problems.numerals import finite
from explorer.problems.reading.options import ROLES, SWITCHES

YES_OR_NO = {"yes": True, "true": True, "on": True, "no": False, "false": False, "off": False}


def options_from(
    pairs: Iterable[tuple[str, str]], nothing: Container[str] = ("false",)
) -> dict[str, Any]:
    """A name such as shops.csv.node is an option for one file. The words for `nothing` leave a role empty."""
    options: dict[str, Any] = {}
    for name, text in pairs:
        file, _, option = name.rpartition(".")
        own = options.setdefault("per_file", {}).setdefault(file, {}) if file else options
        own[option := option.replace("-", "_")] = _value(option, text, nothing)
    return options


def _value(option: str, text: str, nothing: Container[str]) -> Any:
    if option in SWITCHES:
        return (YES_OR_NO | {"1": True, "0": False}).get(text.lower(), text)
    if option == "weights":
        return [finite(word) for word in text.split(",")]
    if option in ("resolution", "unbalanced", "header"):
        return finite(text)
    if option in ROLES and text.lower() in nothing:
        return ""
    return (
        {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text) if option == "separator" else text
    )

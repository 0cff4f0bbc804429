"""When two names of a node look the same."""

import re
from typing import Any

import numpy as np

# Characters of no width: the soft hyphen, marks of direction, and spaces and joiners that take no room.
_UNSEEN = re.compile("[\u00ad\u061c\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]")
# These are unseen too, but inside a word they shape its letters.
_JOINERS = "\u200c\u200d"


def tidy(name: Any) -> Any:
    """Text with ordinary spaces, and nothing unseen."""
    if not isinstance(name, str) or name.isalnum():
        return name
    return " ".join(_UNSEEN.sub("", name).split()).strip(_JOINERS + " ")


def look(name: Any) -> str:
    """Equal for names that look the same, such as 7, 7.0, "7" and "7.0"."""
    if type(name) is str and name.isalnum():
        return name
    if isinstance(name, (float, np.floating)) and float(name).is_integer():
        name = int(name)
    text = str(tidy(name))
    if (
        text.endswith(".0") and text[:-2].isdecimal()
    ):  # As pandas writes whole numbers beside a gap.
        return text[:-2]
    return text if text.isascii() else " ".join(re.sub(f"[{_JOINERS}]", "", text).split())

"""Finds a scene line that is mistyped, and would pass for prose with the lines under it.

Prose may look much like one: "Note: see below", "Review: potentials", or a formula by itself. So a line
counts only if it would be sound once mended, or if it has taken a sound line with it.
"""

import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from itertools import takewhile

from explorer.app.lessons.setups import NAMES, Line, Mistake

_PAIR = re.compile(r"\s*(?:[-*] )?(\w[\w.-]*(?: \w+)?)\s*(:?=|:)\s*(.*?)\s*")
_BARE = re.compile(r"\s*([a-z][\w.-]*)(\s)\s*(.*?)\s*")
_LEAST_LIKENESS = 0.75


def name_of(word: str) -> str:
    return re.sub("[- ]", "_", word.lower()).replace("regularizer", "regulariser")


def _meant(word: str) -> list[str]:
    """The names that it is, or misspells, or is short for. Many words are a letter from a short name."""
    if (name := name_of(word)) in NAMES:
        return [name]
    long = [each for each in NAMES if len(each) > 3]
    shortened = [each for each in long if len(name) > 2 and each.startswith(name)]
    return get_close_matches(name, long, cutoff=_LEAST_LIKENESS) + shortened


def slip_in(
    rows: Sequence[str], number: int, leads: bool, takes: Callable[[Line], bool]
) -> Mistake | None:
    """`rows` are a paragraph from line `number` on. It `leads` if it stands where a scene is expected."""
    if not (first := _PAIR.fullmatch(rows[0]) or _BARE.fullmatch(rows[0])):
        return None
    word, mark, value = first.groups()
    is_sentence = value.endswith((".", "?", "!", ":", ",")) or len(value.split()) > 3
    under = list(takewhile(bool, map(_PAIR.fullmatch, rows[1:])))
    runs_on = not under and len(rows) > 1 and rows[1].lstrip()[0].islower()
    swallows = any(
        pair and pair[2] == ":" and pair[1] in NAMES and takes(Line(number, pair[1], pair[3]))
        for pair in under
    )
    # Further down, `alpha = 3` by itself is a formula.
    if runs_on or not (swallows or mark == ":" or leads):
        return None
    names = [name for name in _meant(word) if value and takes(Line(number, name, value))]
    exact = name_of(word) in NAMES or name_of(word).startswith(("option.", "read."))
    if not names and exact and "=" in mark and len(value.split()) == 1 and not is_sentence:
        names = [name_of(word)]
    if names:
        advice = f"Write `{names[0]}: {value[:60]}` if it sets the scene"
    elif swallows and mark.strip() and not is_sentence:
        advice = "Write it as `name: value` with a known name if it sets the scene"
    else:
        return None
    other = "put a blank line after it" if swallows else "make a sentence of it"
    return Mistake(f"{first[0].strip()[:60]!r} is read as text. {advice}, or else {other}", number)

"""What a reader has to say of input that it could use."""

import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

from explorer.errors import InputWarning


@dataclass(frozen=True)
class Note:
    """A `serious` one may mean that the problem is not what was meant. `advice` names an option."""

    text: str
    serious: bool = False
    advice: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()


def warn_of(notes: Iterable[Note]) -> None:
    """Of the serious ones, from the caller of the function that calls this."""
    for note in notes:
        if note.serious:
            warnings.warn(str(note), InputWarning, stacklevel=3)


def report(notes: Iterable[Note]) -> None:
    """All of them, for the command line."""
    for note in notes:
        print(f"{'warning' if note.serious else 'note'}: {note}", file=sys.stderr)


def listed(names: Iterable[object], most: int = 12) -> str:
    names = list(names)
    return ", ".join(
        [*map(repr, names[:most]), *[f"{len(names) - most:,} more"] * (len(names) > most)]
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

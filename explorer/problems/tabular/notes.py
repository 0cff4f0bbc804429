"""What a reading has to say, and how to overrule it, in the words of each place that shows it."""

import shlex
from collections.abc import Iterable
from typing import Any, NamedTuple

from explorer.errors import InputError


class Remedy(NamedTuple):
    """An option that would achieve `aim`. Without a `table` it is for all the files."""

    aim: str
    option: str
    value: Any
    table: str = ""

    def worded(self, place: str) -> str:
        """For "python", the "command" line or a "lesson"."""
        aim, option, value, table = self
        if place == "python":
            said = f"per_file={ {table: {option: value}} }" if table else f"{option}={value!r}"
            return f"To {aim}, say {said}."
        name = f"{table}.{option}" if table else option
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if place == "lesson":
            return f"To {aim}, add the line `{f'read.{name}: {text}'.strip()}`."
        return f"To {aim}, add --read {shlex.quote(f'{name}={text}')}."


class Note(NamedTuple):
    """A `serious` one may mean that the problem is not what was meant."""

    text: str
    serious: bool = False
    remedy: Remedy | None = None

    def worded(self, place: str = "python") -> str:
        return f"{self.text} {self.remedy.worded(place)}" if self.remedy else self.text

    def line(self, place: str) -> str:
        """As it is printed."""
        return f"{'warning' if self.serious else 'note'}: {self.worded(place)}"


class Unclear(InputError):
    """Input that cannot be used as it was read. If it is `incomplete`, another file is needed."""

    def __init__(self, text: str, remedy: Remedy | None = None, incomplete: bool = False) -> None:
        self.note, self.incomplete = Note(text, True, remedy), incomplete
        super().__init__(self.note.worded())


def note_of(error: Exception) -> Note:
    return error.note if isinstance(error, Unclear) else Note(str(error), serious=True)


def listed(names: Iterable[object], most: int = 12) -> str:
    names = list(names)
    rest = [f"{len(names) - most:,} more"] * (len(names) > most)
    return ", ".join([*map(repr, names[:most]), *rest])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

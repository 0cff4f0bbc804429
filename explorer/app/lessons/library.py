"""The lessons on offer: a lecturer's folder first, and then ours."""

import re
import warnings
import zlib
from functools import cache, lru_cache
from pathlib import Path

from explorer.app.lessons.lesson import Lesson
from explorer.app.lessons.reading import outline, read_lesson
from explorer.errors import InputError, InputWarning

_SUFFIXES = (".md", ".txt")


def lessons_in(folder: Path) -> dict[str, Lesson]:
    """By the names in their links. The error lists the first mistake of every file that has one."""
    found: dict[str, Lesson] = {}
    files: dict[str, str] = {}
    mistakes = []
    for path in _files(folder):
        name = re.sub(r"^\d+[-_. ]+(?=.)", "", path.stem)
        try:
            if name in files:
                raise InputError(f"{path.name} and {files[name]} would have one link. Rename one.")
            files[name], found[name] = path.name, read_lesson(path)
        except InputError as error:
            mistakes.append(str(error))
    if mistakes:
        raise InputError("\n".join(mistakes))
    if not found:
        raise InputError(f"{folder} has no lessons: they are files that end in .md or .txt.")
    return found


def _files(folder: Path) -> list[Path]:
    """In order, with 2 before 10. A `.txt` may also be data."""
    try:
        paths = [
            path
            for path in folder.iterdir()
            if path.suffix.lower() in _SUFFIXES
            and not path.name.lower().startswith((".", "~", "readme."))
            and not path.is_dir()
        ]
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from None
    data = _data_of(paths)
    paths = [p for p in paths if p.suffix.lower() == ".md" or (_outline(p)[0] and p not in data)]
    return sorted(paths, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), p.name.lower()))


def _stamp(path: Path) -> tuple[int, int]:
    try:
        found = path.stat()
    except (OSError, ValueError):
        return 0, 0
    return found.st_mtime_ns, found.st_size


@lru_cache(maxsize=1024)
def _outline_at(path: Path, stamp: tuple[int, int]) -> tuple[bool, list[Path]]:
    return outline(path)


def _outline(path: Path) -> tuple[bool, list[Path]]:
    return _outline_at(path, _stamp(path))


def _data_of(lessons: list[Path]) -> set[Path]:
    return {each for path in lessons for each in _outline(path)[1]}


@cache
def ours() -> dict[str, Lesson]:
    return lessons_in(Path(__file__).with_name("ours"))


class Library:
    """A folder is read again once it has changed, so its author need only reload the page.

    If it then has a mistake, the lessons stay as they were and `mistake` says what it is.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.folder, self.mistake = folder and folder.expanduser(), ""
        self._stamp = self._now()
        self._own = lessons_in(self.folder) if self.folder else {}
        for step in (step for lesson in self._own.values() for step in lesson.steps):
            for slip in step.slips:
                warnings.warn(slip, InputWarning, stacklevel=2)

    @property
    def edition(self) -> int:
        """It changes whenever a lesson or its data does."""
        return zlib.crc32(repr(sorted((self._stamp or {}).items())).encode())

    def _now(self) -> dict[str, tuple[int, int]] | None:
        try:
            paths = _files(self.folder) if self.folder else []
        except InputError:
            return None
        return {str(path): _stamp(path) for path in (*paths, *_data_of(paths))}

    def lessons(self) -> dict[str, Lesson]:
        """One of theirs replaces ours of the same name."""
        if self.folder and (stamp := self._now()) != self._stamp:
            self._stamp = stamp
            try:
                self._own, self.mistake = lessons_in(self.folder), ""
            except InputError as error:
                self.mistake = str(error)
        return self._own | {name: each for name, each in ours().items() if name not in self._own}


@cache
def library(folder: Path | None = None) -> Library:
    """One for all the visitors of a process."""
    return Library(folder)

"""The files that the server was started on, as they are saved again."""

import hashlib
import secrets
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from explorer.app.sharing.saving import opening
from explorer.app.workspace.file_set import Opened
from explorer.app.workspace.scene import Scene
from explorer.errors import InfeasibleError, InputError, UnsupportedError
from explorer.io.reading import opened
from explorer.io.source import Source


class Served:
    """`opening` is of the last version that could be read, and `fault` says why a later one could not.

    The files are found by their paths each time, since many editors save by renaming a new file.
    """

    def __init__(self, paths: Sequence[str], options: Mapping[str, Any]) -> None:
        self._paths, self._options = paths, options
        self._versions: set[tuple[str, bytes] | str] = set()
        self._seen = self._read = self._stamps()
        self.fault = ""
        self._open(opened(paths))

    def look(self) -> bool:
        """Whether there is news. Files are read once they have held still from one look to the next."""
        before, self._seen = self._seen, self._stamps()
        if self._seen != before or self._seen == self._read:
            return False
        self._read, fault = self._seen, self.fault
        try:
            sources = opened(self._paths)
            if self._stamps() != self._read:  # They are being written again.
                return False
            self.fault = ""
            if sources == self.sources:
                return bool(fault)
            self._open(sources)
        except (InputError, InfeasibleError, UnsupportedError) as error:
            self.fault = f"{error} The last version that could be read stays in use."
            print(f"explorer: {self.fault}", file=sys.stderr, flush=True)
        return True

    def outdated(self, scene: Scene) -> list[str]:
        """The files that it has an earlier version of. A visitor's own may have the same name."""
        if scene.origin in self._versions:
            return (
                []
                if scene.origin == getattr(self.opening, "origin", "")
                else [self.sources[0].name]
            )
        own = scene.files.sources if scene.files else ()
        return [s.name for s in own if s not in self.sources and _version(s) in self._versions]

    def is_in(self, scene: Scene) -> bool:
        own = scene.files.sources if scene.files else ()
        return any(each in self._versions for each in (scene.origin, *map(_version, own)))

    def _open(self, sources: list[Source]) -> None:
        self.opening: Scene | Opened = opening(sources, self._options, "command")
        self.sources = sources
        if isinstance(self.opening, Scene):
            self.opening = replace(self.opening, origin=secrets.token_hex(4))
            self._versions.add(self.opening.origin)
        else:
            self._versions |= set(map(_version, sources))

    def _stamps(self) -> list[tuple[int, ...] | None]:
        return [_stamp(Path(path).expanduser()) for path in self._paths]


def _stamp(file: Path) -> tuple[int, ...] | None:
    try:
        found = file.stat()
    except OSError:
        return None
    return found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino


def _version(source: Source) -> tuple[str, bytes]:
    return source.name, hashlib.sha256(source.data).digest()

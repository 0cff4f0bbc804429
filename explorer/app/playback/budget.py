"""The memory of all visitors together. It is reckoned from the sizes of what they hold, not measured."""

import math
import os
import threading
from argparse import ArgumentTypeError
from contextlib import suppress
from pathlib import Path
from weakref import WeakKeyDictionary

import psutil

from explorer.errors import InputError

# By default visitors may have this share of the machine's memory.
_SHARE = 0.75
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _machine() -> float:
    found = [psutil.virtual_memory().total]
    for file in map(Path, _CONTAINER_LIMITS):
        if os.access(file, os.R_OK) and (text := file.read_text().strip()).isdecimal():
            found.append(int(text))
    return _SHARE * min(found)


class Budget:
    """What an owner holds is forgotten with the owner. Nothing is ever taken from one."""

    def __init__(self) -> None:
        self.limit = _machine()
        self._held: WeakKeyDictionary[object, float] = WeakKeyDictionary()
        self._lock = threading.Lock()

    @property
    def free(self) -> float:
        with self._lock:
            return max(self.limit - sum(self._held.values()), 0)

    def note(self, owner: object, size: float) -> None:
        """That it now holds this much, whether or not there is room."""
        with self._lock:
            self._held[owner] = size

    def claim(self, owner: object, size: float) -> None:
        """As `note`, but more than there is room for is refused."""
        if (needed := size - self._held.get(owner, 0)) > (free := self.free):
            raise InputError(
                f"The server has no room for that now: it would take about {_amount(needed)} of memory, "
                f"and {_amount(free)} of {_amount(self.limit)} is free. Your scene is as it was. Try a "
                "smaller problem, or again once others have left."
            )
        self.note(owner, size)


def gigabytes(text: str) -> float:
    """A limit from the command line, in bytes."""
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text) * 1e9
    raise ArgumentTypeError(f"{text!r} is not a number of gigabytes above 0")


def _amount(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:,.{int(size < 1e7)}f} MB"


BUDGET = Budget()

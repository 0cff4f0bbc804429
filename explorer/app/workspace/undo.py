"""Undo and redo over values that never change."""

from collections import deque
from typing import Generic, TypeVar

import numpy as np

# A tuple of arrays has no more than this many. A longer one is of labels.
_LAYERS = 3
_Value = TypeVar("_Value")
# The oldest steps are forgotten past this many, or this many bytes. The last one is always kept.
_DEPTH, _MOST_BYTES = 100, 200 * 10**6


class Undo(Generic[_Value]):
    def __init__(self, value: _Value) -> None:
        self.value = value
        self.past: deque[_Value] = deque(maxlen=_DEPTH)
        self.future: list[_Value] = []

    def push(self, value: _Value, continued: bool = False) -> None:
        """A `continued` change, such as the rest of a drag, is undone together with the one before."""
        if not continued:
            self.past.append(self.value)
        self.value, self.future = value, []
        while len(self.past) > 1 and not continued and self.size > _MOST_BYTES:
            self.past.popleft()

    @property
    def size(self) -> int:
        """The bytes of the arrays that are kept for undoing. Neighbouring values share most of theirs."""
        arrays = {
            id(array): array.nbytes
            for value in (*self.past, *self.future)
            for part in getattr(value, "__dict__", {}).values()
            for array in (part[:_LAYERS] if isinstance(part, tuple) else (part,))
            if isinstance(array, np.ndarray)
        }
        return sum(arrays.values())

    def undo(self) -> None:
        if self.past:
            self.future.append(self.value)
            self.value = self.past.pop()

    def redo(self) -> None:
        if self.future:
            self.past.append(self.value)
            self.value = self.future.pop()

"""Undo and redo over values that never change."""

from collections import deque
from typing import Generic, TypeVar

_Value = TypeVar("_Value")
_DEPTH = 100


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

    def undo(self) -> None:
        if self.past:
            self.future.append(self.value)
            self.value = self.past.pop()

    def redo(self) -> None:
        if self.future:
            self.past.append(self.value)
            self.value = self.future.pop()

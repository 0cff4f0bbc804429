"""A page's scene, with those before it and those that were undone."""

from collections import deque
from collections.abc import Hashable, Iterable

from explorer.app.workspace.scene import Scene

# The oldest steps are forgotten past this many, or this many bytes. The last one is always kept.
_DEPTH, _MOST_BYTES = 100, 200 * 10**6


class History:
    def __init__(
        self, scene: Scene, past: Iterable[Scene] = (), future: Iterable[Scene] = ()
    ) -> None:
        self.scene, self.past, self.future = scene, deque(past, _DEPTH), list(future)
        self._gesture: Hashable = None

    def push(self, scene: Scene, gesture: Hashable = None) -> None:
        """The changes of one `gesture`, such as a drag, are undone together."""
        continued = gesture is not None and gesture == self._gesture
        if not continued:
            self.past.append(self.scene)
        self.scene, self.future, self._gesture = scene, [], gesture
        while len(self.past) > 1 and not continued and self.size > _MOST_BYTES:
            self.past.popleft()

    @property
    def size(self) -> int:
        """The bytes that are kept for undoing."""
        distinct = {
            tuple(map(id, (s.draft, s.files, s.refused, s.pin, s.check))): s
            for s in (*self.past, *self.future)
        }
        return sum({key: n for s in distinct.values() for key, n in s.sizes().items()}.values())

    def undo(self, redo: bool = False) -> None:
        source, other = (self.future, self.past) if redo else (self.past, self.future)
        if source:
            other.append(self.scene)
            self.scene, self._gesture = source.pop().returned_to(self.scene), None

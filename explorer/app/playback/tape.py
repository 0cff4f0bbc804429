"""The states of a run that can be scrubbed back to, in bounded memory."""

import threading
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter

from explorer.app.playback.budget import BUDGET
from explorer.app.playback.worker import Job
from explorer.solvers.state import Result, State

_BYTES, _MOST, _FEWEST = 120 * 10**6, 400, 4
# A run takes no more than one part in this many of the memory that is free when it starts.
_PARTS_OF_FREE = 20
_WHILE_TAKEN = 0.02
HEAVY_BYTES = 10**6
_STEP = attrgetter("n_iters")


class Recording(Job):
    """A run and its states: the latest, and older ones evenly. Several visitors' tapes may play one."""

    def __init__(self, start: Callable[[], Iterator[State]], state_bytes: int) -> None:
        super().__init__(start)
        self.state_bytes, self.stride = state_bytes, 1
        room = min(_BYTES, BUDGET.free / _PARTS_OF_FREE) // max(state_bytes, 1)
        self._room = int(min(max(room, _FEWEST), _MOST))
        self._turn = threading.Lock()
        self._wanted: Callable[[], bool] = bool
        # Replaced or appended to, never edited, so that another thread may read it.
        self.states: list[State] = []

    def size(self) -> int:
        return len(self.states) * self.state_bytes

    def advance(self, wanted: Callable[[], bool]) -> None:
        """A slice of work for one tape. If another's worker is at it, wait a little for that instead."""
        if not self._turn.acquire(blocking=False):
            return time.sleep(_WHILE_TAKEN)
        try:
            self._wanted = wanted
            if wanted():
                self.work()
        finally:
            self._wanted = bool
            self._turn.release()
        BUDGET.note(self, self.size())

    def wanted(self) -> bool:
        return self._wanted()

    def take(self, value: State) -> None:
        if len(self.states) >= self._room:
            split = -(self._room // 4)
            old, recent = self.states[:split], self.states[split:]
            while len(old := [s for s in old if s.n_iters % self.stride == 0]) > self._room // 2:
                self.stride *= 2
            self.states = old + recent
        self.states.append(value)
        self.done = isinstance(value, Result)


class Tape:
    """One visitor's hold on a run. It is worked out as far as step `target`, or if `eager` to its end."""

    def __init__(self, title: str, recording: Recording, eager: bool = False) -> None:
        self.title, self.recording, self.eager, self.urgent = title, recording, eager, False
        self.target, self.heavy = 0.0, recording.state_bytes > HEAVY_BYTES

    @property
    def states(self) -> list[State]:
        return self.recording.states

    @property
    def done(self) -> bool:
        return self.recording.done

    @property
    def error(self) -> Exception | None:
        return self.recording.error

    @property
    def head(self) -> int:
        """The last step computed."""
        return states[-1].n_iters if (states := self.states) else -1

    def wanted(self) -> bool:
        return not self.done and (self.eager or self.head < self.target)

    def work(self) -> None:
        self.recording.advance(self.wanted)

    def at(self, step: float) -> State | None:
        """The latest state kept that is no later than `step`."""
        states = self.states
        return states[max(bisect_right(states, step, key=_STEP) - 1, 0)] if states else None

    def after(self, step: int) -> int:
        """The next step that can be shown."""
        states = self.states
        place = bisect_right(states, step, key=_STEP)
        return states[place].n_iters if place < len(states) else step + 1


def trail(tapes: Sequence[Tape], run: int, state: State | None) -> list[State]:
    """The states kept of one run's solver, up to this one. A path has none: its points are results."""
    if state is None or run >= len(tapes) or tapes[run].eager:
        return []
    states = tapes[run].states
    return states[: bisect_right(states, state.n_iters, key=_STEP)]

"""The states of a run that can be scrubbed back to, in bounded memory."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter

from explorer.app.playback.worker import Job
from explorer.solvers.state import Result, State

_BYTES, _MOST, _FEWEST = 120 * 10**6, 400, 4
HEAVY_BYTES = 10**6
_STEP = attrgetter("n_iters")


class Tape(Job):
    """A run that goes as far as step `target`, or if `eager` to its end.

    It keeps its latest states, and older ones evenly.
    """

    def __init__(
        self,
        title: str,
        start: Callable[[], Iterator[State]],
        state_bytes: int,
        eager: bool = False,
    ) -> None:
        super().__init__(start, heavy=state_bytes > HEAVY_BYTES)
        self.title, self.eager = title, eager
        self.target = 0.0
        self._room = min(max(_BYTES // max(state_bytes, 1), _FEWEST), _MOST)
        self._stride = 1
        # Replaced or appended to, never edited, so that another thread may read it.
        self.states: list[State] = []

    @property
    def head(self) -> int:
        """The last step computed."""
        return self.states[-1].n_iters if self.states else -1

    def wanted(self) -> bool:
        return not self.done and (self.eager or self.head < self.target)

    def take(self, value: State) -> None:
        if len(self.states) >= self._room:
            split = -(self._room // 4)
            old, recent = self.states[:split], self.states[split:]
            while len(old := [s for s in old if s.n_iters % self._stride == 0]) > self._room // 2:
                self._stride *= 2
            self.states = old + recent
        self.states.append(value)
        self.done = isinstance(value, Result)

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

"""Time as a control: a playhead over one run, or over several in step."""

import math
import time
from collections.abc import Sequence
from typing import Any

from explorer.app.playback.tape import Tape
from explorer.app.playback.worker import Worker
from explorer.solvers.state import State

# At speed 1 a run starts at this many steps a second. It quickens in proportion to the steps
# taken, so that the eye can follow the start and a run of 100,000 steps still ends.
_FIRST_RATE, _QUICKENING = 7.0, 0.45
_PLACES = {"scipy": "SciPy", "cupy": "CuPy (GPU)"}
SPEEDS = {"slow": 0.25, "normal": 1.0, "fast": 4.0, "max": math.inf}


class Player:
    """The runs are computed only as far as the playhead, which moves only while frames are asked for."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self.tapes: Sequence[Tape] = ()
        self.shown: list[State | None] = []
        self.playing, self.speed = True, "normal"
        self.hurried, self.pace = False, 1.0
        self._playhead, self._seeking, self._clock = 0.0, False, time.monotonic()

    def load(self, tapes: Sequence[Tape], *, play: bool, hurried: bool = False) -> None:
        """A `hurried` run is not paced: it is the answer following an edit."""
        for k in range(max(len(tapes), len(self.tapes))):
            self._worker.put(f"run {k}", tapes[k] if k < len(tapes) else None)
        self.tapes, self.shown = tapes, [None] * len(tapes)
        self.playing, self.hurried = play and bool(tapes), hurried and play
        self._playhead, self._seeking, self._clock = 0.0, True, time.monotonic()

    @property
    def step(self) -> int:
        return max((state.n_iters for state in self.shown if state), default=0)

    @property
    def sought(self) -> int:
        """The step that a paused player shows, or is on its way to."""
        return int(self._playhead)

    @property
    def head(self) -> int:
        return max((tape.head for tape in self.tapes), default=0)

    @property
    def error(self) -> Exception | None:
        return next((tape.error for tape in self.tapes if tape.error), None)

    @property
    def finished(self) -> bool:
        """Whether every run has ended, and its last state is the one shown."""
        return all(
            tape.done and state is tape.at(math.inf)
            for tape, state in zip(self.tapes, self.shown, strict=True)
        )

    def play(self) -> None:
        self.playing, self._clock = bool(self.tapes), time.monotonic()

    def pause(self) -> None:
        self.playing = self.hurried = False
        self._playhead, self._seeking = self.step, None in self.shown and not self.finished

    def seek(self, step: float) -> None:
        self.pause()
        self._playhead, self._seeking = max(step, 0), True

    def advance(self) -> None:
        """One step on. Clicks that come faster than the steps are all counted."""
        start = int(self._playhead) if self._seeking and not self.playing else self.step
        if not self.finished:
            self.seek(
                min(
                    (
                        tape.after(start)
                        for tape in self.tapes
                        if not tape.done or tape.head > start
                    ),
                    default=start,
                )
            )

    def tick(self) -> None:
        """Move the playhead for the time that has passed, and find the states to show."""
        now = time.monotonic()
        elapsed, self._clock = min(now - self._clock, 0.5), now
        unpaced = self.playing and (self.hurried or self.speed == "max")
        running = [tape.head for tape in self.tapes if not tape.done]
        reached = min(running, default=self.head)
        if unpaced:
            self._playhead = math.inf if self.hurried else max(reached, 0)
        elif self.playing:
            self._playhead = min(self._playhead, reached + 1) + elapsed * self._rate
        if self.playing or self._seeking:
            self.shown = [tape.at(self._playhead) for tape in self.tapes]
            self._seeking = not self.playing and bool(running) and reached < self._playhead
        for tape in self.tapes:
            tape.target = (
                math.inf if unpaced else self._playhead + self.playing * (1 + self._rate / 10)
            )
        if self.finished:
            self.pause()

    @property
    def _rate(self) -> float:
        return self.pace * min(SPEEDS[self.speed], 1e3) * max(_FIRST_RATE, _QUICKENING * self.step)

    @property
    def wait(self) -> float | None:
        """Seconds until there may be something new to show. None if nothing is coming."""
        if self._seeking or (self.playing and (self.hurried or self.speed == "max")):
            return 0.01
        if not self.playing:
            return None
        return min(max((self.step + 1 - self._playhead) / self._rate, 0.01), 0.25)

    def status(self) -> dict[str, Any]:
        return {
            "playing": self.playing,
            "step": self.step,
            "head": max(self.head, 0),
            "speed": self.speed,
            "backend": " and ".join(
                sorted({_PLACES[state.backend] for state in self.shown if state})
            ),
            "idle": not self.tapes,
        }

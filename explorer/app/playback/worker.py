"""Each visitor's one thread, which exists only while there is work and somebody to see it."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, Protocol

from explorer.backends.flows.simplex import still_wanted
from explorer.backends.interrupts import Abandoned
from explorer.errors import InfeasibleError, InputError, UnsupportedError

# Work stops this many seconds after the browser last asked for a frame.
LEASE = 3.0
# Large problems take turns, so that a core is always left for everybody's small ones.
_HEAVY = threading.Semaphore(max((os.cpu_count() or 2) - 1, 1))
_SLICE = 0.01

_log = logging.getLogger("explorer")

_clear = threading.Event()
_clear.set()
_last_light_work = 0.0


def idle_for() -> float:
    """The seconds since any visitor's worker last had light work, which somebody is waiting to see."""
    return time.monotonic() - _last_light_work


@contextmanager
def right_of_way() -> Iterator[None]:
    """Hold the workers between steps.

    NumPy lets go of the interpreter at most calls, and a busy worker then keeps it for 5 ms. That
    would make a frame of a hundred small calls take many times as long.
    """
    _clear.clear()
    try:
        yield
    finally:
        _clear.set()


class Job:
    """A generator, advanced a slice at a time. `value` is the last thing that it yielded."""

    def __init__(self, start: Callable[[], Iterator[Any]], heavy: bool = False) -> None:
        self._start, self.heavy = start, heavy
        self._steps: Iterator[Any] | None = None
        self.value: Any = None
        self.error: Exception | None = None
        self.done, self.not_before = False, 0.0
        # An `urgent` job goes before the others. One may also wait until it is `due`.
        self.urgent = False
        self.due: Callable[[], bool] = lambda: True

    @classmethod
    def call(cls, function: Callable[[], Any], heavy: bool = False) -> "Job":
        return cls(lambda: iter([function()]), heavy)

    def wanted(self) -> bool:
        return not self.done and time.monotonic() >= self.not_before and self.due()

    def take(self, value: Any) -> None:
        self.value = value

    def work(self) -> None:
        deadline = time.monotonic() + _SLICE
        try:
            self._steps = self._steps or self._start()
            for value in self._steps:
                self.take(value)
                if not (self.wanted() and _clear.is_set()) or time.monotonic() > deadline:
                    return
        except (InputError, InfeasibleError, UnsupportedError) as error:
            self.error = error.with_traceback(None)
        except Abandoned:
            pass
        except MemoryError:
            self.error = InputError("There is not enough memory for a problem of this size.")
        except Exception as error:
            _log.exception("A job failed")
            self.error = InputError(f"That failed unexpectedly, with {error!r}.")
        self._steps, self.done = None, True


class Work(Protocol):
    heavy: bool
    urgent: bool

    def wanted(self) -> bool: ...
    def work(self) -> None: ...


class Worker:
    """Runs named jobs in turn. A new job replaces the one of its name, which then runs no further."""

    def __init__(self) -> None:
        self._jobs: dict[str, Work] = {}
        self._lock = threading.Lock()
        self._running = False
        self._until = 0.0

    def put(self, name: str, job: Work | None) -> None:
        with self._lock:
            self._jobs.pop(name, None)
            if job is not None:
                self._jobs[name] = job

    def close(self) -> None:
        with self._lock:
            self._jobs.clear()

    @property
    def busy(self) -> bool:
        return self._running

    def wake(self) -> None:
        with self._lock:
            self._until = time.monotonic() + LEASE
            if not self._running and any(job.wanted() for job in self._jobs.values()):
                self._running = True
                threading.Thread(target=self._run, name="explorer-worker", daemon=True).start()

    def _holds(self, job: Work) -> bool:
        with self._lock:
            return job in self._jobs.values()

    def _run(self) -> None:
        global _last_light_work
        while job := self._next():
            with _HEAVY if job.heavy else nullcontext():
                still_wanted.set(partial(self._holds, job))
                if self._holds(job):  # It may have been replaced during the wait.
                    job.work()
            _last_light_work = _last_light_work if job.heavy else time.monotonic()
            time.sleep(0.0002)  # Hands the interpreter to the server's own thread.
            _clear.wait(0.1)

    def _next(self) -> Work | None:
        with self._lock:
            wanted = [name for name, job in self._jobs.items() if job.wanted()]
            name = max(wanted, key=lambda name: self._jobs[name].urgent, default=None)
            if name is None or time.monotonic() > self._until:
                self._running = False
                return None
            self._jobs[name] = job = self._jobs.pop(name)  # To the back of the queue.
            return job

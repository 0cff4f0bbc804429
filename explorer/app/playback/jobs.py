"""A visitor's background work besides the runs, such as reading a file or finding the optimum."""

import time
from collections.abc import Callable

from explorer.app.playback.worker import Job, Worker


class Jobs:
    """Each has a name, and replaces any other of that name. `on_start` is called for each new one."""

    def __init__(self, worker: Worker, on_start: Callable[[], None]) -> None:
        self._worker, self._on_start = worker, on_start
        self._awaited: dict[str, tuple[Job, Callable[[Job], None]]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._awaited

    @property
    def pending(self) -> bool:
        return bool(self._awaited)

    def start(self, name: str, job: Job, then: Callable[[Job], None], delay: float = 0.0) -> None:
        """`collect` calls `then` once the job is done.

        A `delay` spares the work of jobs that the next edit would replace at once.
        """
        job.not_before = time.monotonic() + delay
        self._awaited.pop(name, None)
        self._awaited[name] = job, then
        self._on_start()
        self._worker.put(name, job)

    def cancel(self, *names: str) -> None:
        for name in names:
            self._awaited.pop(name, None)
            self._worker.put(name, job=None)

    def collect(self) -> bool:
        """Hand over the finished jobs, on the caller's thread. Says whether there were any."""
        found = False
        for name, (job, then) in list(self._awaited.items()):
            # Handing over one job may have cancelled or replaced another.
            if job.done and name in self and self._awaited[name][0] is job:
                self.cancel(name)
                then(job)
                found = True
        return found

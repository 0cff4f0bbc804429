"""Keeps ε and α at the strengths whose answers are equally far above the optimum."""

from collections.abc import Callable, Iterator
from typing import Any

from explorer.analysis.sweep import search_excess
from explorer.app.playback.jobs import Jobs
from explorer.app.playback.worker import Job
from explorer.app.workspace.commons import COMMONS
from explorer.app.workspace.settings import MATCHED
from explorer.app.workspace.solver_menu import SolverMenu
from explorer.errors import UnsupportedError
from explorer.solvers.loop import solve_quietly

# The excess is a small difference of costs, so these solves are tighter than a live run's.
_TOL = 1e-6
# The bytes that a pair of strengths is counted as.
_SMALL = 10**4


def search(
    problem: Any, percent: float, start: dict[str, float], optimum: float | None = None
) -> Iterator[tuple[dict[str, float], float]]:
    """After each solve, the strengths so far by the names of their settings, and the optimum."""
    optimum = solve_quietly(problem, 0.0).value_linear if optimum is None else optimum
    found = dict(start)
    for kind, name in MATCHED.items():
        steps = search_excess(
            problem, percent / 100, kind, {"tol": _TOL}, optimum=optimum, start=start[name]
        )
        for result in steps:
            found[name] = float(f"{result.reg:.4g}")
            yield found, optimum


def remember(problem: Any, percent: float, found: tuple[dict[str, float], float]) -> None:
    """For all visitors of a shared problem."""
    COMMONS.put((problem, "excess", percent), found, lambda _: _SMALL)


class Matching:
    """`take` is given the strengths and the optimum. If there are none, `fault` says why, and
    `fail` is called."""

    def __init__(
        self,
        jobs: Jobs,
        solvers: Callable[[], SolverMenu],
        take: Callable[[dict[str, float], float], None],
        fail: Callable[[], None],
        playing: Callable[[], bool],
    ) -> None:
        self._jobs, self._solvers, self._take, self._fail = jobs, solvers, take, fail
        self._playing = playing
        self._problem, self._percent, self.fault = None, 0.0, ""
        self._found: tuple[dict[str, float], float] | None = None

    def follow(self, optimum: float | None) -> None:
        """Start a search, unless the strengths are those found for this problem and this excess."""
        solvers = self._solvers()
        settings, problem = solvers.settings, solvers.instance.problem if solvers.matching else None
        start, percent = (
            {name: getattr(settings, name) for name in MATCHED.values()},
            settings.excess,
        )
        if problem is not self._problem:
            self._jobs.cancel("match")
        elif "match" in self._jobs:
            return  # A search is left to finish, or a long drag would show nothing until its end.
        if problem is not self._problem or percent != self._percent:
            self._problem, self._percent, self._found, self.fault = problem, percent, None, ""
        elif self._found is None or self._found[0] == start:
            return
        if problem is None:
            return
        key = problem, "excess", percent

        def finish(job: Job) -> None:
            if job.error is None:
                # Those who searched at once take the first one's strengths, and so share its runs.
                self._found = found = COMMONS.get(key) or job.value
                if solvers.instance.shared and not COMMONS.get(key):
                    remember(problem, percent, found)
                return self._take(*found)
            if isinstance(job.error, UnsupportedError):  # The runs report any other fault.
                self.fault = f"The costs are not matched. {job.error}"
            self.follow(optimum)
            self._fail()

        job = Job(lambda: search(problem, percent, start, optimum), solvers.heavy)
        # Each of its steps is a whole solve, which would hold up a large problem's first answer.
        job.due = lambda: not (solvers.heavy and self._playing())
        job.value = self._found or COMMONS.get(key)
        job.done = job.value is not None
        self._jobs.start("match", job, finish)

"""Keeps the strengths at those whose answers are equally far above the optimum."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from explorer.analysis.sweep import search_excess
from explorer.app.playback.jobs import Jobs
from explorer.app.playback.worker import Job
from explorer.app.workspace.commons import COMMONS
from explorer.app.workspace.modes.mode import MATCHING
from explorer.app.workspace.solver_menu import SolverMenu
from explorer.errors import UnsupportedError
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import Tsallis, is_ours
from explorer.solvers.loop import solve_quietly

# The bytes that a strength is counted as.
_SMALL = 10**4


class Goal(NamedTuple):
    regulariser: Regulariser
    percent: float


# Strengths by the names of their settings, and the optimum.
Found = tuple[dict[str, float], float]


def goals_of(solvers: SolverMenu) -> dict[str, Goal]:
    """By the names of the settings that hold their strengths."""
    percent = solvers.settings.excess
    return {name: Goal(phi, percent) for name, phi in solvers.matched.items()}


def search(
    problem: Any, goals: Mapping[str, Goal], start: dict[str, float], optimum: float | None = None
) -> Iterator[Found]:
    """After each solve, what has been found so far."""
    optimum = solve_quietly(problem, 0.0).value_linear if optimum is None else optimum
    found = {name: start[name] for name in goals}
    for name, (phi, percent) in goals.items():
        for result in search_excess(
            problem, percent / 100, phi, MATCHING, optimum=optimum, start=start[name]
        ):
            found[name] = float(f"{result.reg:.4g}")
            yield found, optimum


def remember(problem: Any, goals: Mapping[str, Goal], found: Found) -> None:
    """For all visitors of a shared problem."""
    if _key(problem, goals):
        COMMONS.put(_key(problem, goals), found, lambda _: _SMALL)


def _key(problem: Any, goals: Mapping[str, Goal]) -> tuple[Any, ...]:
    ours = all(is_ours(goal.regulariser) for goal in goals.values())
    return (problem, "excess", *goals.items()) if ours else ()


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
        self._problem, self._optimum = None, 0.0
        # For each setting, the last goal that was searched for, and its strength or why it has none.
        self._found: dict[str, tuple[Goal, float | str]] = {}

    @property
    def fault(self) -> str:
        known = self._known(goals_of(self._solvers())).values()
        return next((each for each in known if isinstance(each, str)), "")

    def held(self, solvers: SolverMenu) -> dict[str, Any]:
        """The last q whose strength was found, and that. The runs wait there, and so keep their cost."""
        if "gamma" in solvers.matched and solvers.instance.problem is self._problem:
            (phi, _), gamma = self._found.get("gamma", ((None, 0), ""))
            if isinstance(phi, Tsallis) and is_ours(phi) and not isinstance(gamma, str):
                return {"q": phi.q, "gamma": gamma} if solvers.dialled else {}
        return {}

    def _known(self, goals: Mapping[str, Goal]) -> dict[str, float | str]:
        return {name: found for name, (own, found) in self._found.items() if goals.get(name) == own}

    def follow(self, optimum: float | None) -> None:
        """Start a search, unless the strengths are those found for this problem and this excess."""
        solvers = self._solvers()
        goals = goals_of(solvers)
        problem = solvers.instance.problem if goals else None
        if problem is not self._problem:
            self._jobs.cancel("match")
            self._problem, self._found = problem, {}
        # A search is left to finish, or a long drag would show nothing until its end.
        if problem is None or "match" in self._jobs:
            return
        known = self._known(goals)
        if missing := {name: goal for name, goal in goals.items() if name not in known}:
            return self._search(solvers, missing, optimum)
        strengths = {name: each for name, each in known.items() if not isinstance(each, str)}
        if solvers.settings.changed(**strengths) != solvers.settings:
            job = Job.call(lambda: None)
            job.done = True
            self._jobs.start("match", job, lambda _: self._take(strengths, self._optimum))

    def _search(self, solvers: SolverMenu, goals: dict[str, Goal], optimum: float | None) -> None:
        problem, key = self._problem, _key(self._problem, goals)
        start = {name: self._guess(solvers, name, goal) for name, goal in goals.items()}

        def finish(job: Job) -> None:
            if job.error is None:
                # Those who searched at once take the first one's strengths, and so share its runs.
                strengths, self._optimum = found = COMMONS.get(key) or job.value
                self._found |= {name: (goals[name], each) for name, each in strengths.items()}
                if solvers.instance.shared and not COMMONS.get(key):
                    remember(problem, goals, found)
                return self._take(*found)
            unreachable = isinstance(
                job.error, UnsupportedError
            )  # The runs report any other fault.
            fault = f"The costs are not matched. {job.error}" * unreachable
            self._found |= {name: (goal, fault) for name, goal in goals.items()}
            self._fail()

        job = Job(lambda: search(problem, goals, start, optimum), solvers.heavy)
        # Each of its steps is a whole solve, which would hold up a large problem's first answer.
        job.due = lambda: not (solvers.heavy and self._playing())
        job.value = COMMONS.get(key)
        job.done = job.value is not None
        self._jobs.start("match", job, finish)

    def _guess(self, solvers: SolverMenu, name: str, goal: Goal) -> float:
        if name != "gamma":
            return float(getattr(solvers.settings, name))
        if held := self.held(solvers):
            ratio = solvers.suited(goal.regulariser) / solvers.suited(Tsallis(held["q"]))
            return float(held["gamma"] * ratio)
        return solvers.strength(solvers.settings.regulariser)

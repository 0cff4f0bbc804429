"""What passes between a solver and the loop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from explorer.problems.regulariser import Regulariser


class Breakdown(Exception):
    """A solver cannot go on. The message says why, and what to try."""


class Exhausted(Exception):
    """A user's solver has no more steps."""


class Answer(Protocol):
    """The arrays of one step in the problem's own terms, worked out when asked for."""

    def violation(self, tol: float) -> float:
        """How far these very arrays are from the optimality conditions."""


@dataclass(slots=True)
class Step:
    """Where a solver is after a step. `gap` is whatever keeps it from optimality besides `residual`."""

    residual: float
    read: Callable[[], Answer]
    reg: float
    stage: int = 0
    final: bool = True
    gap: float = 0.0
    events: tuple[str, ...] = ()


@dataclass(frozen=True)
class Run:
    """A checked request, ready for the loop. `is_default` says that `auto` would do just the same."""

    problem: Any
    method: str
    regulariser: Regulariser
    stages: tuple[float, ...]
    tol: float
    max_iter: int
    steps: Iterator[Step]
    backend: str = "scipy"
    is_default: bool = False

"""What the judges of the exercises share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.backends.flows.arcs import Arcs
from explorer.problems.flow import FlowProblem

# A number worked out by hand may be given to three digits.
_BY_HAND = 5e-3
_SAME = 1e-6


class NotYet(Exception):
    """What is wrong with an answer. `hint` is for this very mistake, if it is a known one."""

    def __init__(self, cause: str, hint: str = "") -> None:
        super().__init__(cause)
        self.hint = hint


@dataclass(frozen=True)
class Judge:
    """`test` raises `NotYet`, or returns what to say of a right answer."""

    test: Callable[[Any], str]
    hint: str


def judge(hint: str) -> Callable[[Callable[[Any], str]], Judge]:
    return lambda test: Judge(test, hint)


def numbers(answer: Any, shape: tuple[int, ...], what: str = "The answer") -> Floats:
    wanted = f"an array of shape {shape}" if shape else "one number"
    try:
        values = np.array(answer, float)
    except (TypeError, ValueError):
        raise NotYet(f"{what} should be {wanted}, but is a {type(answer).__name__}.") from None
    if values.shape != shape:
        raise NotYet(f"{what} should be {wanted}, but has shape {values.shape}.")
    if not np.isfinite(values).all():
        raise NotYet(f"{what} has a value that is not finite.")
    return values


def near(answer: Any, right: float, slips: Mapping[float, str] | None = None) -> None:
    """`slips` has a hint for each wrong value that is easily come by."""
    value = float(numbers(answer, ()))
    if not np.isclose(value, right, rtol=_BY_HAND, atol=1e-9):
        hints = (h for slip, h in (slips or {}).items() if np.isclose(value, slip, rtol=_BY_HAND))
        raise NotYet(
            f"{value:.4g} is too {'large' if value > right else 'small'}.", next(hints, "")
        )


def same(answer: Any, right: Any, what: str) -> None:
    right = np.asarray(right, float)
    off = np.abs(numbers(answer, right.shape, what) - right).max()
    if off > _SAME * max(np.abs(right).max(), 1e-3):
        raise NotYet(f"{what} is off by {'up to ' * bool(right.ndim)}{off:.2g}.")


def step_for_step(
    steps: Any, ours: Iterable[Any], what: str, read: Callable[[Any], Any] = lambda step: step
) -> str:
    """`read` makes one of the student's steps comparable with ours."""
    if not isinstance(steps, Iterable):
        raise NotYet("The function should yield once a step.")
    wanted, count = list(ours), 0
    for count, (step, right) in enumerate(zip(islice(steps, len(wanted)), wanted, strict=False), 1):
        same(read(step), right, f"At step {count}, {what}")
    if count < len(wanted):
        raise NotYet(f"It stopped after {count} steps, where ex.iterate goes on.")
    return f"All {count} steps agree with ex.iterate."


def centred(potentials: Any) -> Floats:
    """A constant added to all potentials changes nothing."""
    values = np.array(potentials, float)
    return values - values.mean()


def as_matrix(problem: FlowProblem, values: Floats, absent: float = 0.0) -> Floats:
    matrix = np.full((problem.n_nodes,) * 2, absent)
    matrix[problem.tails, problem.heads] = values
    return matrix


def incidence(problem: FlowProblem) -> Floats:
    """The notebooks' D, with a row for each arc."""
    return Arcs(problem.n_nodes, problem.tails, problem.heads).incidence.T.toarray()

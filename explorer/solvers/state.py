"""What a caller sees of a run."""

import math
from enum import StrEnum
from functools import cached_property
from typing import Any, Generic, TypeVar

from explorer._arrays import Floats, Ints, Mask
from explorer.solvers.history import History
from explorer.solvers.step import Run, Step

_Value = TypeVar("_Value")


class Status(StrEnum):
    """How a run ended."""

    CONVERGED = "converged"
    OUT_OF_ITERATIONS = "out of iterations"
    BREAKDOWN = "numerical breakdown"
    CANCELLED = "cancelled"


class _Read(Generic[_Value]):
    """An attribute that comes from the state's answer, if that kind of problem has it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, state: Any, owner: type) -> _Value:
        if state is None:
            return self  # type: ignore[return-value]
        if not hasattr(type(state._answer), self._name) and self._name not in vars(state._answer):
            kind = type(state.problem).__name__
            raise AttributeError(f"A state of a {kind} has no {self._name}.")
        return getattr(state._answer, self._name)


class State:
    """A solver's position after `n_iters` steps, in stage `stage` (from 0) of `stages`.

    Arrays are worked out when first read, and later steps never change them.
    docs/python.md describes each attribute.
    """

    potentials = _Read[Any]()
    active = _Read[Any]()
    value = _Read[float]()
    value_linear = _Read[float]()
    value_dual = _Read[float]()
    residual = _Read[float]()

    flow = _Read[Floats]()
    net_flow = _Read[Floats]()
    slack = _Read[Floats]()
    imbalance = _Read[Floats]()
    tolls = _Read[Floats]()
    saturated = _Read[Mask]()
    saturated_nodes = _Read[Mask]()
    entered = _Read[Ints]()
    left = _Read[Ints]()

    plan = _Read[Any]()
    marginals = _Read[tuple[Floats, Floats]]()
    displacement = _Read[Floats]()
    level = _Read[int]()
    kernel_size = _Read[int]()
    truncation_bound = _Read[float]()
    barycenter = _Read[Floats]()
    plans = _Read[list[Any]]()

    def __init__(self, run: Run, step: Step, n_iters: int, history: History) -> None:
        self.problem = run.problem
        self.method, self.backend, self.reg_type = run.method, run.backend, run.reg_type
        self.stages, self.stage, self.reg = run.stages, step.stage, step.reg
        self.n_iters, self.events = n_iters, step.events
        self._read, self._history = step.read, history
        self._is_default = run.is_default
        self._error, self._tol = max(step.residual, step.gap), run.tol

    @property
    def _done(self) -> float:
        """A rough share of the run that is over: stages passed, then digits gained."""
        digits = math.log(max(self._error, 1e-300)) / math.log(min(self._tol, 0.1))
        return (self.stage + min(max(digits, 0), 1)) / len(self.stages)

    @cached_property
    def _answer(self) -> Any:
        answer = self._read()
        self._read = lambda: answer  # Lets go of the solver's working arrays.
        return answer

    def __getstate__(self) -> dict[str, Any]:
        fields = {**vars(self), "_answer": self._answer}
        fields.pop("_read", None)
        return fields

    def __repr__(self) -> str:
        return f"State(step {self.n_iters}, reg={self.reg:g}, residual={self.residual:.2g})"


class Result(State):
    """The last state of a run, with its `status` and a `message` that explains it."""

    def __init__(self, last: State, status: Status, message: str) -> None:
        vars(self).update(last.__getstate__())
        self.status, self.message = status, message

    def _renumbered(self, n_iters: int, history: History, ends: bool) -> State:
        """This result as step `n_iters` of a longer course, such as a gradient flow or a sweep."""
        history._add(
            (
                n_iters,
                self._history.seconds[-1] + history.seconds[-1:].sum(),
                self.residual,
                0.0,
                self.reg,
                0,
            ),
            (),
        )
        state = object.__new__(Result if ends else State)
        vars(state).update(
            vars(self), n_iters=n_iters, _history=history, stage=0, stages=(self.reg,)
        )
        return state

    @property
    def converged(self) -> bool:
        """Whether the returned arrays meet the optimality conditions to `tol`."""
        return self.status is Status.CONVERGED

    @property
    def history(self) -> History:
        return self._history

    def __repr__(self) -> str:
        return (
            f"Result({self.status}, method={self.method!r}, n_iters={self.n_iters}, "
            f"value_linear={self.value_linear:.6g}, residual={self.residual:.2g})"
        )

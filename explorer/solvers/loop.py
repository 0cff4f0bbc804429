"""The one loop. It owns the budget, the endings and the final check of the answer."""

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from threading import Event
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from explorer.errors import ConvergenceWarning, InputError
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.porous import PorousStep
from explorer.solvers import custom
from explorer.solvers.arguments import Arguments
from explorer.solvers.couplings import prepare as couplings
from explorer.solvers.endings import Ending, failure_message, success_message
from explorer.solvers.flows import prepare as flows
from explorer.solvers.history import History
from explorer.solvers.progress import with_progress
from explorer.solvers.schedule import Schedule
from explorer.solvers.state import Result, State, Status
from explorer.solvers.step import Breakdown, Exhausted, Run

Problem = FlowProblem | CouplingProblem | BarycenterProblem | PorousStep
# A check can cost a hundred steps. So after its k-th failure the next one waits for enough gain, or
# for k times this many steps.
_CHECK_BACKOFF = 4


def solve(
    problem: Problem,
    reg: float = 0.0,
    reg_type: str = "KL",
    *,
    method: str | Callable[..., Iterable[Any]] = "auto",
    schedule: Schedule | Iterable[float] | str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    init: Any = None,
    backend: str = "auto",
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Run `iterate`, with the same arguments, to its end. Warns unless the run converges.

    A solve that lasts over a second shows a progress bar in a terminal or a notebook;
    `progress` forces it on or off.

    >>> two_routes = FlowProblem([0, 0], [1, 1], cost=[1, 2], supply=[3, -3])
    >>> solve(two_routes, reg=1.0, reg_type="L2").flow.round(6)
    array([2., 1.])
    """
    options |= {"schedule": schedule, "tol": tol, "max_iter": max_iter, "init": init}
    states = iterate(problem, reg, reg_type, method=method, backend=backend, **options)
    return warned(cast(Result, deque(with_progress(states, progress), maxlen=1)[0]))


def solve_quietly(problem: Problem, reg: float, reg_type: str = "KL", **arguments: Any) -> Result:
    """`solve`, without its progress bar or its warning."""
    arguments.pop("progress", None)
    return cast(Result, deque(iterate(problem, reg, reg_type, **arguments), maxlen=1)[0])


def reg_scale(problem: Problem, reg_type: str) -> float:
    """A `reg` at which the penalty rivals the cost."""
    return (
        flows.reg_scale(problem, reg_type)
        if isinstance(problem, FlowProblem)
        else couplings.reg_scale(problem, reg_type)
    )


def warned(result: Result) -> Result:
    if not result.converged:
        warnings.warn(f"{result.status}: {result.message}", ConvergenceWarning, stacklevel=3)
    return result


def iterate(
    problem: Problem,
    reg: float = 0.0,
    reg_type: str = "KL",
    *,
    method: str | Callable[..., Iterable[Any]] = "auto",
    schedule: Schedule | Iterable[float] | str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    init: Any = None,
    backend: str = "auto",
    reference: ArrayLike | None = None,
    cancel: Event | None = None,
    precision: str = "float64",
    **options: Any,
) -> Iterator[State]:
    """Yield the starting state and the state after each step. The last one is a `Result`.

    `reg=0` is the linear program; otherwise `reg_type` is "KL" or "L2". `init` is an earlier
    state, or potentials, to start from. `reference` is the measure that KL is taken against.
    Setting the event `cancel` ends the run at its next step. `options` belong to the method,
    which may also be a generator function of your own: see docs/python.md.
    """
    given = cast(Schedule | None, schedule)
    arguments = Arguments(
        reg, reg_type, method, given, tol, max_iter, init, backend, reference, options, precision
    )
    if callable(method) and isinstance(problem, Problem):
        return _drive(custom.prepare(problem, arguments, solve), cancel)
    if isinstance(problem, FlowProblem):
        return _drive(flows.prepare(problem, arguments), cancel)
    if isinstance(problem, Problem):
        return _drive(couplings.prepare(problem, arguments), cancel)
    raise InputError(f"Expected a problem to solve, but got {type(problem).__name__}.")


def _drive(run: Run, cancel: Event | None) -> Iterator[State]:
    """Each state is held back until the next exists: after a breakdown it becomes the result."""
    history, seconds = History(), 0.0
    state: State | None = None
    close, converged, ending = False, False, Ending.BUDGET
    failures, next_check, worth_checking = 0, 0, math.inf
    for n_iters in range(run.max_iter + 1):
        started = time.perf_counter()
        try:
            # Overflow is not an accident to warn of here: it is detected, and ends the run.
            with np.errstate(all="ignore"):
                step = next(run.steps, None)
            if step is None:
                ending = Ending.ROUNDING
                break
            if not math.isfinite(step.residual + step.gap):
                raise Breakdown("The numbers left floating-point range. Try a larger reg.")
        except Exhausted:
            ending = Ending.EXHAUSTED
            break
        except Breakdown as cause:
            assert state is not None, "every solver starts from finite arrays"
            yield Result(state, Status.BREAKDOWN, f"Step {n_iters} of {run.method} failed. {cause}")
            return
        previous, state = state, State(run, step, n_iters, history)
        close, converged = step.final and state._error <= run.tol, False
        if close and (state._error <= worth_checking or n_iters >= next_check):
            violation = state._answer.violation(run.tol)
            converged, failures = violation <= run.tol, failures + 1
            worth_checking = state._error * run.tol / max(violation, run.tol)
            next_check = n_iters + _CHECK_BACKOFF * failures
        seconds += time.perf_counter() - started
        history._add((n_iters, seconds, step.residual, step.gap, step.reg, step.stage), step.events)
        if previous is not None:
            yield previous
        if converged:
            break
        if cancel is not None and cancel.is_set():
            yield Result(state, Status.CANCELLED, f"Cancelled after {n_iters:,} steps.")
            return
    assert state is not None
    if converged or (close and state._answer.violation(run.tol) <= run.tol):
        yield Result(state, Status.CONVERGED, success_message(state))
    else:
        status = Status.BREAKDOWN if ending is Ending.ROUNDING else Status.OUT_OF_ITERATIONS
        yield Result(state, status, failure_message(state, ending))

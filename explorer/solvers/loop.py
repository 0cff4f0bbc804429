"""The one loop. It owns the budget, the endings and the final check of the answer."""

from __future__ import annotations

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from threading import Event
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from explorer.backends.interrupts import Interruptible, interruptible, plain_interrupts
from explorer.errors import ConvergenceWarning, InputError
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.porous import PorousStep
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import regulariser_of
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
# From these sizes one compiled call may take long enough to keep Ctrl-C waiting.
_LONG_ARCS, _LONG_PAIRS = 200_000, 10**6


def solve(
    problem: Problem,
    reg: float = 0.0,
    reg_type: str | Regulariser = "KL",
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
    """Solve a transport problem, exactly or with a regulariser.

    For a flow x on arcs, and for a plan P between two measures, it minimises

        reg = 0   ⟨cost, x⟩                           ⟨cost, P⟩
        "KL"      ⟨cost, x⟩ + ε Σ x (log(x / z) − 1)  ⟨cost, P⟩ + ε KL(P | ρ)
        "L2"      ⟨cost, x⟩ + α/2 Σ x²                ⟨cost, P⟩ + α/2 Σ P²
        φ         ⟨cost, x⟩ + γ Σ φ(x)                ⟨cost, P⟩ + γ Σ φ(P)

    where ε, α or γ is `reg`, and z or ρ is `reference`.

    Parameters
    ----------
    problem : FlowProblem, CouplingProblem or BarycenterProblem
        What to solve.
    reg : float, default 0
        The strength of the regulariser. 0 is the linear program.
    reg_type : {"KL", "L2"} or Regulariser, default "KL"
        Entropy, which spreads mass over every route; the quadratic penalty, which leaves exact zeros; or
        any penalty φ, such as `Tsallis(1.5)`.
    method : str or generator function, default "auto"
        "auto" is the quickest way to the answer. The others are there to be watched. For flows:
        "exact", "interior-point", "flow-sinkhorn", "oft-sinkhorn", "active-set", "gradient" and
        "preconditioned-gradient". For couplings: "exact", "auction", "sinkhorn", "stabilized",
        "sparse", "multiscale", "asymmetric", "quadratic" and "dual-newton". A generator function of
        (problem, reg) is a solver of your own: see docs/python.md.
    schedule : Schedule, sequence of float, "constant" or "geometric", optional
        Stages of `reg`, each started from the one before. By default there is one, but "auto",
        "sparse" and "multiscale" choose their own for an entropic plan.
    tol : float, optional
        How closely the answer must meet the optimality conditions. The default is 1e-8. For regularised
        plans of over 40,000 pairs it is 1e-6, and of over a million 1e-4.
    max_iter : int, optional
        The most steps, over all stages. The default depends on the method.
    init : State or array_like, optional
        An earlier state to start from, or potentials: one for each node, or the pair (f, g).
    backend : {"auto", "scipy", "cupy"}, default "auto"
        The CPU or the GPU. "auto" takes a GPU for a large problem, if there is one.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after a second, in a terminal or a
        notebook.
    **options
        Those below, and the method's own, which docs/methods.md lists.

    Other Parameters
    ----------------
    reference : float or array_like, optional
        The measure that KL is taken against: one number, or one for each arc or pair. The default is 1
        for a flow, and a⊗b for a coupling.
    cancel : threading.Event, optional
        Setting it ends the run at its next step.
    precision : {"float64", "float32"}, default "float64"
        Of the exponentials and stored kernels on a GPU.

    Returns
    -------
    Result
        The flow or plan, its potentials, and how the run ended.

    Raises
    ------
    InputError
        If an argument cannot be used.
    InfeasibleError
        If no flow or plan meets the constraints.
    UnsupportedError
        If this method or back end cannot take this problem.

    Warns
    -----
    ConvergenceWarning
        If the run ends without converging. The result's `message` says why.

    See Also
    --------
    iterate : The same run, a step at a time.
    sweep : Many strengths, with warm starts.

    References
    ----------
    .. [1] G. Peyré, Flow–Sinkhorn for Graph Wasserstein–1.
    .. [2] L. Shi et al., Optimal Flow Transport and its Entropic Regularization.
    .. [3] M. Essid and J. Solomon, Quadratically Regularized Optimal Transport on Graphs.
    .. [4] B. Schmitzer, Stabilized Sparse Scaling Algorithms for Entropy Regularized Transport Problems.

    Examples
    --------
    >>> import explorer as ex
    >>> routes = ex.FlowProblem([0, 0], [1, 1], cost=[1, 2], supply=[3, -3])
    >>> ex.solve(routes).flow
    array([3., 0.])
    >>> ex.solve(routes, reg=1.0, reg_type="L2").flow.round(6)
    array([2., 1.])
    """
    options |= {"schedule": schedule, "tol": tol, "max_iter": max_iter, "init": init}
    states = iterate(problem, reg, reg_type, method=method, backend=backend, **options)
    return warned(_result(states, progress))


def solve_quietly(
    problem: Problem, reg: float, reg_type: str | Regulariser = "KL", **arguments: Any
) -> Result:
    """`solve`, without its progress bar or its warning."""
    arguments.pop("progress", None)
    return _result(iterate(problem, reg, reg_type, **arguments), False)


def _result(states: Iterator[State], progress: bool | None) -> Result:
    def last() -> Result:
        return cast(Result, deque(with_progress(states, progress), maxlen=1)[0])

    # One thread for the whole run costs less than one for each step.
    return interruptible(last) if isinstance(states, Interruptible) else last()


def reg_scale(problem: Problem, reg_type: str | Regulariser) -> float:
    """A `reg` at which the penalty rivals the cost."""
    regulariser = regulariser_of(reg_type)
    return (
        flows.reg_scale(problem, regulariser)
        if isinstance(problem, FlowProblem)
        else couplings.reg_scale(problem, regulariser)
    )


def warned(result: Result) -> Result:
    if not result.converged:
        warnings.warn(f"{result.status}: {result.message}", ConvergenceWarning, stacklevel=3)
    return result


def iterate(
    problem: Problem,
    reg: float = 0.0,
    reg_type: str | Regulariser = "KL",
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
    """Run a solver a step at a time. Watching changes none of its steps.

    Parameters
    ----------
    problem, reg, reg_type, method, schedule, tol, max_iter, init, backend
        As for `solve`. They are checked at once, before the first step is asked for.
    reference, cancel, precision, **options
        As for `solve`.

    Yields
    ------
    State
        The starting state, and then the state after each step. The last one is a `Result`. Unlike `solve`,
        this gives no warning if that has not converged.

    See Also
    --------
    solve : The same run, to its end.

    Examples
    --------
    >>> import explorer as ex
    >>> states = list(ex.iterate(ex.presets.two_routes(), 0.5, method="flow-sinkhorn"))
    >>> states[0].n_iters, states[0].residual > 0.1
    (0, True)
    >>> states[-1].converged
    True
    """
    given = cast(Schedule | None, schedule)
    arguments = Arguments(
        reg, reg_type, method, given, tol, max_iter, init, backend, reference, options, precision
    )
    if callable(method) and isinstance(problem, Problem):
        run, is_long = custom.prepare(problem, arguments, solve), False
    elif isinstance(problem, FlowProblem):
        run, is_long = flows.prepare(problem, arguments), problem.n_arcs >= _LONG_ARCS
    elif isinstance(problem, Problem):
        run, is_long = couplings.prepare(problem, arguments), problem._ground.pairs >= _LONG_PAIRS
    else:
        raise InputError(f"Expected a problem to solve, but got {type(problem).__name__}.")
    states = _states(run, cancel)
    # CuPy's choice of device and stream belongs to the caller's thread.
    return Interruptible(states) if is_long and run.backend == "scipy" else states


def _states(run: Run, cancel: Event | None) -> Generator[State, None, None]:
    with plain_interrupts():
        yield from _drive(run, cancel)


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

"""Why a run has stalled or broken, and what to change."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.problems.flow import FlowProblem
from explorer.solvers.state import Result, State, Status

# A run is called stalled once it has taken _EVIDENCE steps, _IN_STAGE of them in this stage, and at the
# rate of the later half of those it needs _HALVES times as many again.
_EVIDENCE, _IN_STAGE, _HALVES = 500, 100, 100
# An error below this is near what rounding allows.
_ROUNDING = 1e-11
# With more than this share of the mass out of balance, the potentials are still far from the answer.
_FAR = 0.05
# No tolerance looser than this is proposed.
_LOOSEST = 0.1
_SINKHORNS = (
    "flow-sinkhorn",
    "oft-sinkhorn",
    "sinkhorn",
    "stabilized",
    "sparse",
    "multiscale",
    "asymmetric",
)


@dataclass(frozen=True)
class Diagnosis:
    """What holds a run up, from `diagnose`.

    Attributes
    ----------
    cause, remedy : str
        What is wrong, and what to do.
    changes : dict
        The arguments of `solve` that carry out the remedy.
    """

    cause: str
    remedy: str
    changes: dict[str, Any]


def diagnose(state: State) -> Diagnosis | None:
    """Say why a run has stalled or broken down, and what to change.

    Parameters
    ----------
    state : State
        A result, or a state of a run that is still going.

    Returns
    -------
    Diagnosis or None
        The `cause`, a `remedy`, and the `changes` of arguments that carry it out. None if the run has
        converged or is making good progress, or if no change is known to help.

    Examples
    --------
    >>> import explorer as ex
    >>> *_, last = ex.iterate(ex.presets.two_routes(), 0.001, method="flow-sinkhorn", form="scaling")
    >>> ex.diagnose(last).changes
    {'form': 'log'}
    """
    status = state.status if isinstance(state, Result) else None
    if status in (Status.CONVERGED, Status.CANCELLED):
        return None
    steps, _, residual, gap, _, stage = state._history._table()
    errors = np.maximum(residual, gap)[(stage == state.stage) & (steps <= state.n_iters)]
    least = float(errors.min(initial=state._error))
    if isinstance(state, Result) and status is Status.BREAKDOWN and "overflowed" in state.message:
        cause = (
            f"At epsilon = {state.reg:.3g}, exp(potential / epsilon) passed e^709, the limit of "
            "floating point, and overflowed."
        )
        if isinstance(state.problem, FlowProblem):
            return Diagnosis(cause, "Use the log form", {"form": "log"})
        return Diagnosis(cause, "Use stabilized", {"method": "stabilized"})
    if isinstance(state, Result) and "truncation=" in state.message:
        cause = "The truncated kernel leaves out more mass than the tolerance allows."
        return Diagnosis(cause, "Use the default truncation", {"truncation": None})
    if least < _ROUNDING and (status or state.n_iters >= _EVIDENCE) and state._tol < _ROUNDING:
        return Diagnosis(
            f"A tolerance of {state._tol:g} is below what rounding allows.",
            "Use the default tolerance",
            {"tol": None},
        )
    if status is None and not _stalled(errors, state):
        return None
    if status is Status.OUT_OF_ITERATIONS and state.n_iters < _EVIDENCE:
        return Diagnosis(
            f"It was stopped after {state.n_iters:,} steps, with the error at {state._error:.1e}.",
            "Allow more steps",
            {"max_iter": None},
        )
    if status is Status.BREAKDOWN and state._is_default:
        off = max(state._answer.violation(state._tol), state._error)
        if not 0 < off < _LOOSEST:
            return None  # No change of the solver's arguments is known to help.
        looser = 10.0 ** np.ceil(np.log10(off))
        cause = f"Rounding allows no further progress, with the error at {off:.1e}."
        return Diagnosis(cause, f"Accept {looser:g}", {"tol": float(looser)})
    slow = f"After {state.n_iters:,} steps the error is still {state._error:.1e}"
    if state.method in _SINKHORNS and len(state.stages) == 1 and least > _FAR:
        return Diagnosis(
            f"{slow}: a step moves a potential by only about epsilon, and they have far to go.",
            "Lower epsilon in stages",
            {"schedule": "geometric"},
        )
    if not state._is_default:
        return Diagnosis(
            f"{slow}: {state.method} gains too little at each.",
            "Use the default solver",
            {"method": "auto"},
        )
    looser = 10.0 ** np.ceil(np.log10(min(max(3 * least, 10 * state._tol), _LOOSEST)))
    return Diagnosis(
        f"{slow}: at this strength, further digits come very slowly.",
        f"Accept {looser:g}",
        {"tol": float(looser)},
    )


def _stalled(errors: np.ndarray, state: State) -> bool:
    if (
        state.n_iters < _EVIDENCE
        or len(errors) < _IN_STAGE
        or state.method in ("active-set", "auction")
    ):
        return False  # These two make no steady progress, and yet they end.
    half = len(errors) // 2
    earlier, now = errors[:half].min(), max(errors[half:].min(), 1e-300)
    return bool(np.log(now / state._tol) > _HALVES * np.log(earlier / now))

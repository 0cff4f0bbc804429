"""What a result says of how its run ended, and what to do about it."""

import math
from enum import Enum, auto

from explorer.solvers.state import State

# Too few steps to tell a stall by.
_EVIDENCE = 200
# A run is still gaining if the later half of its stage cut the error to this share.
_GAIN = 0.99
# An answer that is off by less than this may be worth accepting.
_NEARLY = 0.01
# No method reaches a tolerance below this.
_ROUNDING = 1e-14


class Ending(Enum):
    """Why a run stopped short."""

    BUDGET = auto()
    ROUNDING = auto()
    EXHAUSTED = auto()


def success_message(state: State) -> str:
    steps = state.n_iters
    return f"Converged in {steps:,} step{'s' * (steps > 1)}." if steps else "Converged at once."


def failure_message(state: State, ending: Ending) -> str:
    """Only remedies that can help are named."""
    last_stage = state.stage + 1 == len(state.stages)
    off = max(state._answer.violation(state._tol), state._error if last_stage else 0.0)
    text = (
        f"After {state.n_iters:,} steps of {state.method} the optimality conditions are off by "
        f"{off:.2g}, and tol is {state._tol:g}{'' if last_stage else ', with stages still to go'}."
    )
    if ending is Ending.EXHAUSTED:
        return f"{text} It yielded no more steps."
    remedies = []
    if ending is Ending.ROUNDING:
        text += " Rounding allows no further progress."
    elif _gaining(state):
        remedies.append("raise max_iter")
    if not state._is_default and state._tol > _ROUNDING:
        remedies.append("try method='auto'")
    if last_stage and 0 < off < _NEARLY:
        remedies.append(f"give tol={10.0 ** math.ceil(math.log10(off)):g} to accept this answer")
    elif state.reg and not remedies:
        remedies.append("try a larger reg")
    advice = ", or ".join(remedies)
    return f"{text} {advice[:1].upper()}{advice[1:]}." if advice else text


def _gaining(state: State) -> bool:
    """Whether the later half of this stage did better than the earlier."""
    _, _, residual, gap, _, stage = state._history._table()
    errors = (residual + gap)[stage == state.stage]
    half = len(errors) // 2
    return len(errors) < _EVIDENCE or bool(errors[half:].min() < _GAIN * errors[:half].min())

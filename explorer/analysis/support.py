"""Which arcs or pairs carry mass, in the mathematical answer.

Under the entropy, or any regulariser whose slope at 0 is infinite, it is positive wherever it may be. A
solver leaves out entries, and floating point rounds others to zero, but neither makes them zero.
"""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from explorer._arrays import Floats, Mask
from explorer.problems.flow import FlowProblem
from explorer.problems.ground import Ground
from explorer.solvers.given import is_given
from explorer.solvers.state import State

# Stands for an amount that is positive, but too small to have been stored.
TINY = 1e-300

_counts: WeakKeyDictionary[Any, int] = WeakKeyDictionary()


def has_no_zeros(state: State) -> bool:
    """An answer from elsewhere is taken as it stands."""
    return state.reg > 0 and not state.regulariser.exact_zeros and not is_given(state)


def support(state: State) -> int:
    """How many arcs or pairs carry mass."""
    if isinstance(state.problem, FlowProblem):
        return int(np.count_nonzero(visible_flow(state)))
    if has_no_zeros(state):
        return carriers(state.problem)
    return sum(plan.summary.entries for plan in state._answer._plans)


def carriers(problem: Any) -> int:
    """How many could: all arcs, or the pairs of finite cost between bins that have mass."""
    if isinstance(problem, FlowProblem):
        return problem.n_arcs
    if problem not in _counts:
        columns = np.flatnonzero(problem._target)
        grounds = (problem._ground.between(np.flatnonzero(a), columns) for a in problem._sources)
        _counts[problem] = sum(map(_finite, grounds))
    return _counts[problem]


def allowed(problem: Any) -> Mask:
    """Those pairs of a coupling, as a dense matrix."""
    return np.outer(problem.a > 0, problem.b > 0) & np.isfinite(problem.cost)


def visible_flow(state: State) -> Floats:
    """The flow, with `TINY` wherever it has underflowed."""
    return np.maximum(state.flow, TINY * state.active) if has_no_zeros(state) else state.flow


def log10_flow(state: State, arc: int) -> float:
    """Of one arc's flow, even if that is below the least float. It is −∞ for an exact zero."""
    if state.flow[arc] > TINY:
        return float(np.log10(state.flow[arc]))
    if not visible_flow(state)[arc]:
        return -np.inf
    s = state.slack / state.reg + state._answer._penalty.tilt
    return state.regulariser._log_response(s[arc]) / np.log(10)


def _finite(ground: Ground) -> int:
    if ground.matrix is not None:
        return int(np.isfinite(ground.matrix).sum())
    if ground.metric != "wfr":
        return len(ground.x) * len(ground.y)
    reach = np.nextafter(np.pi / 2 * ground.softness**0.5, 0)
    return int(KDTree(ground.x).count_neighbors(KDTree(ground.y), reach))

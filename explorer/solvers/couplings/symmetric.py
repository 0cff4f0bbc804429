"""The entropic transport of a measure to itself, whose two potentials are equal (Feydy et al., 2019).

Sinkhorn's steps are slow here, since the plan is nearly diagonal and little mass links its bins. Setting

    u ← √(u · a / (K u))

instead about halves the error at each step, whatever ε is. So it needs no stages.
"""

import numpy as np

from explorer._arrays import Floats
from explorer.problems.coupling import CouplingProblem
from explorer.solvers.arguments import Arguments
from explorer.solvers.couplings.kernels import Variant
from explorer.solvers.couplings.prepare import prepare
from explorer.solvers.couplings.stage import Stage
from explorer.solvers.couplings.task import Task

# So many halvings leave only rounding.
_MOST_STEPS = 50


def symmetric_potential(problem: CouplingProblem, reg: float, tol: float | None) -> Floats:
    """A start for `solve` that it need only check. The problem's two sides must be the same."""
    arguments = Arguments(reg, "KL", tol=tol, backend="scipy")
    usual = prepare(problem, arguments)  # It chooses the kernel and the default tolerance.
    task = Task(problem, arguments.regulariser, (reg,), usual.tol, usual.tol)
    stage = Stage(task, Variant(name=usual.method, bands=True), 0, task.finest)
    log_u = stage.scaling_from([])
    for _ in range(_MOST_STEPS):
        step = stage.source.proxdiv(stage.K(log_u)) - log_u
        log_u = log_u + step / 2
        if np.abs(step).max() <= usual.tol / 2:
            break
        stage.K.absorb_if_far(log_u)
    return task.finest.target.spread(stage.target.potentials(log_u)[0])

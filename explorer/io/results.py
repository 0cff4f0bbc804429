"""An answer, for other programs."""

from typing import Any

import numpy as np
from scipy import sparse

from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.flow import FlowProblem
from explorer.solvers.state import Result

_SUMMARY = (
    "status converged message method backend reg reg_type n_iters value value_linear residual"
)


def as_json(result: Result) -> dict[str, Any]:
    summary = {name: getattr(result, name) for name in _SUMMARY.split()}
    return summary | {name: values.tolist() for name, values in arrays_of(result).items()}


def arrays_of(state: Any) -> dict[str, np.ndarray]:
    """A plan is given by its entries that are not zero."""
    problem = state.problem
    if isinstance(problem, FlowProblem):
        labels = np.array([str(label) for label in problem.labels or range(problem.n_nodes)])
        return {
            "labels": labels,
            "tails": problem.tails,
            "heads": problem.heads,
            "flow": state.flow,
            "potentials": state.potentials,
        }
    potentials = dict(
        zip(("source_potentials", "target_potentials"), state.potentials, strict=True)
    )
    if isinstance(problem, BarycenterProblem):
        return {"barycenter": state.barycenter} | potentials
    plan = sparse.coo_array(state.plan)
    return {"rows": plan.row, "columns": plan.col, "mass": plan.data} | potentials

"""An answer, for other programs."""

from typing import Any

from explorer.solvers.state import Result

_SUMMARY = (
    "status converged message method backend reg reg_type n_iters value value_linear residual"
)


def as_json(result: Result) -> dict[str, Any]:
    summary = {name: getattr(result, name) for name in _SUMMARY.split()}
    problem = result.problem
    arrays = {
        "tails": problem.tails,
        "heads": problem.heads,
        "flow": result.flow,
        "potentials": result.potentials,
    }
    labels = [str(label) for label in problem.labels or range(problem.n_nodes)]
    return summary | {"labels": labels} | {name: values.tolist() for name, values in arrays.items()}

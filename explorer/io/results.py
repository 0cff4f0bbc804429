"""An answer, for other programs."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.io import npz
from explorer.io.delimited import defused
from explorer.io.problems import parts_of
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.porous import PorousStep
from explorer.solvers.state import Result, State

SUFFIXES = (".csv", ".graphml", ".npz")
_SUMMARY = (
    "status converged message method backend reg reg_type n_iters value value_linear residual"
)


def as_json(result: Result) -> dict[str, Any]:
    return _summary(result) | {name: values.tolist() for name, values in arrays_of(result).items()}


def _summary(state: State) -> dict[str, Any]:
    summary = {name: getattr(state, name) for name in _SUMMARY.split() if hasattr(state, name)}
    return summary | {"reg_type": state.regulariser._name}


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
    if isinstance(problem, PorousStep):  # As it is drawn: the mass that this time step starts from.
        mass = problem.mass.reshape(problem.shape or -1)
        return {"mass": mass, "density": mass * max(mass.shape) ** mass.ndim}
    potentials = dict(
        zip(("source_potentials", "target_potentials"), state.potentials, strict=True)
    )
    if isinstance(problem, BarycenterProblem):
        return {"barycenter": state.barycenter} | potentials
    plan = sparse.coo_array(state.plan)
    return {"rows": plan.row, "columns": plan.col, "mass": plan.data} | potentials


def encoded(state: State, suffix: str, flow: Floats | None = None) -> bytes:
    """`flow` takes the place of the state's own: another optimum that ties with it."""
    problem, arrays = state.problem, arrays_of(state) | ({} if flow is None else {"flow": flow})
    if suffix == ".npz":
        asked = {} if isinstance(problem, PorousStep) else parts_of(problem)
        return npz.pack(asked | {"result": _summary(state) | arrays})
    if suffix == ".csv":
        return _table(problem, arrays).to_csv(index=False, lineterminator="\n").encode("utf-8-sig")
    if not isinstance(problem, FlowProblem):
        raise InputError("GraphML is for flows on graphs. Export a coupling as CSV or NPZ.")
    from explorer.io import graphml

    return graphml.encoded(problem, {"flow": arrays["flow"]}, {"potential": state.potentials})


def _table(problem: Any, arrays: dict[str, np.ndarray]) -> pd.DataFrame:
    if isinstance(problem, FlowProblem):
        names = np.array(list(map(defused, arrays["labels"].tolist())), object)
        columns = {
            "source": names[problem.tails],
            "target": names[problem.heads],
            "cost": problem.cost,
        }
        limits = {
            k: np.where(np.isinf(v), np.nan, v)
            for k in ("capacity", "lower")
            if (v := getattr(problem, k)) is not None
        }
        return pd.DataFrame(columns | limits | {"flow": arrays["flow"]})
    if "barycenter" in arrays:
        mass = arrays["barycenter"].ravel()
        return pd.DataFrame({"bin": range(len(mass)), "mass": mass})
    if "density" in arrays:
        cells = dict(zip(("row", "column"), np.indices(arrays["mass"].shape), strict=True))
        return pd.DataFrame({name: own.ravel() for name, own in (cells | arrays).items()})
    return pd.DataFrame(
        {"source": arrays["rows"], "target": arrays["columns"], "mass": arrays["mass"]}
    )

"""A flow or a plan from another solver, in whatever form that gives it."""

import io
import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from explorer._arrays import Floats
from explorer.errors import InputError, UnsupportedError
from explorer.io import delimited, npz, xlsx
from explorer.io.flows import flow_for
from explorer.io.formats import format_of
from explorer.io.source import Source, blamed
from explorer.problems import checks
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import regulariser_of
from explorer.solvers.given import given_state
from explorer.solvers.state import State

# The columns of a plan's `to_pandas`, and of its exports.
_PAIRS = "source", "target", "mass"
# A solver that stood a large cost in for a forbidden one may leave this share of the mass there.
_ROUNDING = 1e-15


def state_of(
    problem: FlowProblem | CouplingProblem,
    answer: Any,
    reg: float = 0.0,
    reg_type: str | Regulariser = "KL",
) -> State:
    """A state for the views to draw. One of this very problem is returned as it is."""
    reg, regulariser = checks.positive("reg", reg, or_zero=True), regulariser_of(reg_type)
    if isinstance(answer, State) and answer.problem is problem:
        return answer
    return given_state(problem, amounts_of(problem, answer), reg, regulariser)


def amounts_of(problem: FlowProblem | CouplingProblem, answer: Any) -> Any:
    """A flow over the arcs, or a plan as an array or a CSR array. They are copies, in float64."""
    if not isinstance(problem, (FlowProblem, CouplingProblem)):
        raise UnsupportedError(
            f"A flow or a plan belongs to a FlowProblem or a CouplingProblem, not to a "
            f"{type(problem).__name__}."
        )
    if isinstance(answer, State):
        if not isinstance(answer.problem, type(problem)):
            kinds = (type(each).__name__ for each in (answer.problem, problem))
            raise InputError("That is a state of a {}, not of a {}.".format(*kinds))
        answer = answer.flow if isinstance(problem, FlowProblem) else answer.plan
    # What `ot.solve` returns has a plan, and what OTT's solvers return has a matrix.
    for name in () if isinstance(answer, (pd.DataFrame, pd.Series)) else ("plan", "matrix"):
        answer = getattr(answer, name, answer)
    if isinstance(problem, FlowProblem):
        return flow_for(problem, answer)
    return _plan_for(problem, answer)


def _plan_for(problem: CouplingProblem, given: Any) -> Any:
    plan, ground = _matrix(given, problem._ground.shape), problem._ground
    if plan.shape != ground.shape:
        hint = " It has a row for each target: give its transpose." * (
            plan.shape[::-1] == ground.shape
        )
        raise InputError(f"plan has shape {plan.shape}, but the problem is {ground.shape}.{hint}")
    if ground.matrix is None and ground.metric != "wfr":
        return plan
    pairs = sparse.coo_array(plan)
    forbidden = np.flatnonzero(np.isinf(ground.at(pairs.row, pairs.col)))
    rows, columns, mass = pairs.row[forbidden], pairs.col[forbidden], pairs.data[forbidden]
    if np.abs(mass).sum() > _ROUNDING * problem._moved:
        k = np.abs(mass).argmax()
        raise InputError(f"plan[{rows[k]}, {columns[k]}] is {mass[k]:g}: that pair is forbidden.")
    return plan - sparse.csr_array((mass, (rows, columns)), plan.shape)


def _matrix(given: Any, shape: tuple[int, int]) -> Any:
    if isinstance(given, (str, os.PathLike)):
        given = Source.open(given)
    if isinstance(given, Source):
        with blamed(given.name, "plan"):
            return _from_file(given.unpacked(), shape)
    if isinstance(given, pd.DataFrame):
        names = _pair_columns(given)
        return _listed(given[names], shape) if names else checks.numbers("plan", given)
    if not sparse.issparse(given):
        return checks.numbers("plan", given, masked=0.0)
    pairs = sparse.coo_array(given)
    return sparse.csr_array((checks.numbers("plan.data", pairs.data), pairs.coords), pairs.shape)


def _pair_columns(names: Iterable[Any]) -> list[Any]:
    """Those that hold the source, the target and the mass, in any case. None, unless all are there."""
    own = {str(name).strip().casefold(): name for name in names}
    return [own[name] for name in _PAIRS] if {*_PAIRS} <= own.keys() else []


def _listed(pairs: Any, shape: tuple[int, int]) -> sparse.csr_array:
    """From a row for each pair, which has its bins by number."""
    *ends, mass = (checks.vector(str(name), pairs[name]) for name in pairs)
    for name, bins, count in zip(_PAIRS, ends, shape, strict=False):
        wrong = (bins < 0) | (bins >= count) | (bins % 1 != 0)
        checks.refuse(name, bins, wrong, f"the {name}'s bins are numbered from 0 to {count - 1}")
    return sparse.csr_array((mass, np.array(ends, np.int64)), shape)


def _from_file(source: Source, shape: tuple[int, int]) -> Floats | sparse.csr_array:
    kind = format_of(source)
    if kind == "NPY":
        return _matrix(npz.array(source, io.BytesIO(source.data), len(source.data)), shape)
    if kind not in ("table", "xlsx"):
        raise source.error(f"a plan cannot be read from {kind}. Give a table or an NPY array")
    tables = xlsx.read(source, lambda _: {}) if kind == "xlsx" else [delimited.read(source, {})]
    table = next((each for each in tables if _pair_columns(each.free)), tables[0])
    names = _pair_columns(table.free) or table.free
    return _matrix(pd.DataFrame({name: table.read(name, 0.0) for name in names}), shape)

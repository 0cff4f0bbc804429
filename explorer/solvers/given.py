"""A flow or a plan that was found elsewhere, as a state. It has no potentials: they are all NaN."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import kl_div

from explorer._arrays import Floats
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.regulariser import Regulariser
from explorer.solvers.couplings.answer import CouplingAnswer
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.plans import Given
from explorer.solvers.couplings.task import Task
from explorer.solvers.flows.answer import FlowAnswer
from explorer.solvers.flows.penalty import Penalty
from explorer.solvers.history import History
from explorer.solvers.state import State
from explorer.solvers.step import Run, Step

# Stands for the mass of a bin that has none, but that the plan uses all the same.
_LEAST = 1e-300
_METHOD, _TOL = "from elsewhere", 1e-8


def is_given(state: State) -> bool:
    """Whether its answer came from elsewhere, and so without potentials or a run."""
    return state.method == _METHOD


def given_state(
    problem: FlowProblem | CouplingProblem, amounts: Any, reg: float, regulariser: Regulariser
) -> State:
    """`amounts` is a checked flow, or a checked plan: an array or a CSR array."""
    answer = (
        _GivenFlow(problem, Penalty(regulariser, reg), amounts)
        if isinstance(problem, FlowProblem)
        else _GivenPlan(Task(problem, regulariser, (reg,), _TOL, _TOL), amounts)
    )
    run, history = Run(problem, _METHOD, regulariser, (reg,), _TOL, 0, iter(())), History()
    history._add((0, 0.0, answer.residual, 0.0, reg, 0), ())
    return State(run, Step(answer.residual, lambda: answer, reg), 0, history)


def plan_penalty(
    problem: CouplingProblem, regulariser: Regulariser, rows: Any, columns: Any, mass: Floats
) -> float:
    """Σ φ(P) over all pairs, or KL(P | a⊗b), for the plan with these entries."""
    mass, a, b = np.maximum(mass, 0), problem.a, problem.b
    empty = regulariser._value(np.zeros(1))[0] * (problem._ground.pairs - len(mass))
    total = regulariser._value(mass).sum() + empty
    if regulariser._has_reference:
        log_a, log_b = (np.log(np.maximum(each, _LEAST)) for each in (a, b))
        total += a.sum() * b.sum() - mass @ (log_a[rows] + log_b[columns])
    return float(total)


def soft_penalty(problem: CouplingProblem, marginals: Any) -> float:
    """λ KL(sums | mass), over the sides that are soft."""
    sides = zip(problem._softness, marginals, (problem.a, problem.b), strict=True)
    return sum(
        price * float(kl_div(np.maximum(sums, 0), np.maximum(mass, _LEAST)).sum())
        for price, sums, mass in sides
        if price < np.inf
    )


class _GivenFlow(FlowAnswer):
    value_dual = np.nan

    def __init__(self, problem: FlowProblem, penalty: Penalty, flow: Floats) -> None:
        nothing = np.zeros(0, np.int64)
        super().__init__(problem, penalty, flow, np.full(problem.n_nodes, np.nan), (nothing,) * 2)

    def _join(self, potentials: Floats) -> tuple[Floats, Floats]:
        self._dearer = np.zeros(len(self._surplus.nodes) if self._surplus else 0)
        return potentials, potentials


class _GivenPlan(CouplingAnswer):
    value_dual = np.nan

    def __init__(self, task: Task, plan: Any) -> None:
        problem: Any = task.problem
        ground, self.plan = problem._ground, plan
        sides = (ground.x, problem.a, 1), (ground.y, problem.b, 0)
        source, target = (
            task.lattice.space(points, np.maximum(mass, _LEAST * (abs(plan).sum(axis) > 0)), mass)
            for points, mass, axis in sides
        )
        level = vars(task)["finest"] = Level((source,), target, ground)
        own = sparse.csr_array(plan[source.bins][:, target.bins]).sorted_indices()
        super().__init__(
            task, [_Signed(level, 0, 0 * source.mass, 0 * target.mass, 0, own)], own.nnz
        )

    @cached_property
    def potentials(self) -> tuple[Floats, Floats]:
        n, m = self.plan.shape
        return np.full(n, np.nan), np.full(m, np.nan)

    @cached_property
    def residual(self) -> float:
        """A soft side may have any sums."""
        errors = (np.abs(each.error).sum() for each in self._balances if each.softness == np.inf)
        return float(sum(errors)) / self._task.mass

    @cached_property
    def value(self) -> float:
        problem: Any = self._task.problem
        pairs, (reg,) = sparse.coo_array(self.plan), self._task.stages
        penalty = plan_penalty(problem, self._task.regulariser, pairs.row, pairs.col, pairs.data)
        return self.value_linear + reg * penalty + soft_penalty(problem, self.marginals)


class _Signed(Given):
    """Another solver may leave entries a little below 0."""

    def log_rows(self, rows: slice) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(self.given[rows].toarray(), 0))

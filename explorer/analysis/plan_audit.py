"""A plan is audited as a flow from its rows to its columns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import kl_div

from explorer._arrays import Floats, Ints
from explorer.analysis.audit import SECOND_ORDER, TOL, Audit, Optimum, audit_flow
from explorer.errors import InfeasibleError
from explorer.problems import checks
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.limits import MOST_PAIRS
from explorer.problems.regulariser import Regulariser
from explorer.solvers.couplings.prepare import _TOLERANCES
from explorer.solvers.given import plan_penalty, soft_penalty
from explorer.solvers.loop import solve
from explorer.solvers.state import Result

# The optimum's dual value is off by about the square of its residual. So it is solved to this share of
# the root of the tolerance, within these bounds.
_CLOSER, _CLOSEST, _LOOSEST = 3e-3, 1e-10, 1e-6
# OTT's Sinkhorn and POT's L-BFGS stop with up to about the first share of the mass out of balance, whatever
# the size. That passes only if it is spread out, with no more than the second share at any bin.
_REGULARISED, _EACH_BIN = 8e-4, 0.01
# Free sums may be this many times further from their optimum than the residual says.
_SENSITIVE = 3
# Up to this many pairs the graph has them all, and can be drawn. Past that it has those in use.
_FEW_PAIRS = 200_000


def audit_plan(
    problem: CouplingProblem,
    plan: Any,
    tol: float | None,
    reg: float,
    regulariser: Regulariser,
    residual: float = 0.0,
) -> Audit:
    """`plan` is a checked array or CSR array. Without a `tol`, it may have a solver's usual residual."""
    ground = problem._ground
    if tol is None:
        usual = next(usual for most, usual in _TOLERANCES if ground.pairs <= most)
        others = _REGULARISED if reg and _nearly_fits(problem, plan) else 0.0
        tol, residual = TOL, max(residual, usual, others)
    closeness = float(np.clip(_CLOSER * checks.positive("tol", tol) ** 0.5, _CLOSEST, _LOOSEST))
    try:
        best: Any = solve(problem, reg, regulariser, tol=closeness if reg else None, progress=False)
    except InfeasibleError as error:
        best = error
    used: Any = abs(plan) + abs(best.plan) if isinstance(best, Result) else plan
    used = np.isfinite(problem.cost) if ground.pairs <= _FEW_PAIRS else used
    pairs = _Pairs(problem, *used.nonzero())

    def find() -> Optimum:
        if isinstance(best, InfeasibleError):
            raise best
        return pairs.optimum(best)._replace(excused=_excused(problem, plan, best, residual))

    found = audit_flow(pairs.graph(), pairs.flow(plan), tol, find, residual)
    found = replace(found, message=found.message + _advice(problem, plan, regulariser, reg, found))
    return found if ground.pairs <= _FEW_PAIRS else pairs.among_all(found)


def _nearly_fits(problem: CouplingProblem, plan: Any) -> bool:
    """Whether no bin's error is more than a small share of its own mass and the mean bin's."""
    for side, mass in enumerate((problem.a, problem.b)):
        error = (plan.sum(axis=1 - side) - mass) * (problem._softness[side] == np.inf)
        error = error if problem._limited[side] else np.abs(error)
        if (error > _EACH_BIN * (mass + problem._moved / np.count_nonzero(mass))).any():
            return False
    return True


def _excused(problem: CouplingProblem, plan: Any, best: Result, residual: float) -> float:
    """A solver's residual also counts how far a soft or limited side's sums are from their optimum.

    If they are within it, this is what that adds to the objective.
    """
    off = excess = 0.0
    for side, (wanted, prices) in enumerate(zip(best.marginals, best.potentials, strict=True)):
        sums, softness = np.maximum(plan.sum(axis=1 - side), 0), problem._softness[side]
        if softness < np.inf:
            excess += softness * kl_div(sums, np.maximum(wanted, 1e-300)).sum()
        elif problem._limited[side]:
            excess += (prices.max() - prices) @ np.maximum(wanted - sums, 0)
        else:
            continue
        off += np.abs(sums - wanted).sum() / (2 * problem._moved)
    excess += SECOND_ORDER * off * abs(best.value)
    return float(excess) if best.reg and off <= _SENSITIVE * residual else 0.0


def _advice(
    problem: CouplingProblem, plan: Any, regulariser: Regulariser, reg: float, found: Audit
) -> str:
    """The usual reasons for which another solver's plan fails."""
    if found.feasible:
        differs = reg and regulariser._has_reference and not problem._fixed and not found.optimal
        return (
            ' "KL" is relative to the product of the masses; the plain entropy is Tsallis(1).'
            * bool(differs)
        )
    if not problem._fixed or not len(found.unbalanced_nodes):
        return ""
    if _nearly_fits(problem, plan):
        return " Every bin is nearly right, as if its solver had stopped early: see tol."
    is_square = plan.shape == plan.T.shape
    return " Its transpose would fit the marginals." * (is_square and _nearly_fits(problem, plan.T))


@dataclass(frozen=True)
class _Pairs:
    """The pairs that are arcs. After them come the arcs of the `free` sides.

    Those are the soft ones, or both if both are limited. Each has one more node, which hands out or takes
    back what is moved.
    """

    problem: CouplingProblem
    rows: Ints
    columns: Ints

    @property
    def free(self) -> list[int]:
        limited = all(self.problem._limited)
        return [side for side in (0, 1) if limited or self.problem._softness[side] < np.inf]

    def graph(self) -> FlowProblem:
        problem, (n, m) = self.problem, self.problem._ground.shape
        labels = [f"a{k}" for k in range(n)] + [f"b{k}" for k in range(m)]
        arcs = self.rows, n + self.columns, problem._ground.at(self.rows, self.columns)
        supply = np.r_[problem.a, -problem.b]
        if not self.free:
            return FlowProblem(*arcs, supply, labels=labels, partial=problem.partial)
        bins = np.concatenate([(np.arange(n), n + np.arange(m))[side] for side in self.free])
        limits, supply[bins] = np.abs(supply[bins]), 0
        if problem.unbalanced:  # The amount is not given, so the two nodes are one.
            last, ends, limits = n + m, {"elsewhere": -supply.sum()}, limits + np.inf
        else:
            last, ends = n + m + 1, {"all sources": problem._moved, "all targets": -problem._moved}
        return FlowProblem(
            np.r_[arcs[0], np.where(bins < n, n + m, bins)],
            np.r_[arcs[1], np.where(bins < n, bins, last)],
            np.pad(arcs[2], (0, len(bins))),
            np.r_[supply, list(ends.values())],
            capacity=np.r_[np.full(len(self.rows), np.inf), limits],
            labels=[*labels, *ends],
        )

    def flow(self, plan: Any) -> Floats:
        sums = (plan.sum(axis=1 - side) for side in self.free)
        if sparse.issparse(plan) and plan.nnz > np.prod(plan.shape) / 8:
            plan = plan.toarray()  # It is quicker to look up.
        return np.concatenate([plan[self.rows, self.columns], *sums])

    def optimum(self, best: Result) -> Optimum:
        problem, (f, g) = self.problem, best.potentials
        ends = [0.0] if problem.unbalanced else [f.max(), -g.max()] if self.free else []
        potentials = np.r_[f, -g, ends]

        def penalty(flow: Floats) -> float:
            entries, (n, m) = (self.rows, self.columns, flow[: len(self.rows)]), (len(f), len(g))
            sums = np.bincount(self.rows, entries[2], n), np.bincount(self.columns, entries[2], m)
            own = plan_penalty(problem, best.regulariser, *entries)
            return best.reg * own + soft_penalty(problem, sums)

        value, added = (best.value_dual, penalty) if best.reg else (best.value, None)
        return Optimum(self.flow(best.plan), potentials, 0 * potentials, value, added)

    def among_all(self, found: Audit) -> Audit:
        """With the arcs numbered among all pairs of finite cost, unless those are too many to list."""
        ground = self.problem._ground
        if ground.pairs > MOST_PAIRS:
            return replace(found, _problem=None)
        arcs, count = self.rows.astype(np.int64) * ground.shape[1] + self.columns, ground.pairs
        if ground.matrix is not None or ground.metric == "wfr":
            finite = np.flatnonzero(np.isfinite(self.problem.cost))
            arcs, count = np.searchsorted(finite, arcs), len(finite)
        more = len(found.flow) - len(arcs)
        arcs, flow = np.r_[arcs, count : count + more], np.zeros(count + more)
        flow[arcs] = found.flow
        cycle = found.cycle and replace(found.cycle, arcs=arcs[found.cycle.arcs])
        violated = np.sort(arcs[found.violated_arcs])
        return replace(found, flow=flow, violated_arcs=violated, cycle=cycle, _problem=None)

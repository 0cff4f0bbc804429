"""Plans in the problem's own terms, and the check of their optimality."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Mask
from explorer.backends.couplings.candidates import least_reduced
from explorer.backends.couplings.pairs import c_transform
from explorer.backends.couplings.tree import Tree
from explorer.backends.precise import Precise, reduced_pairs
from explorer.errors import UnsupportedError
from explorer.problems.coupling import CouplingProblem
from explorer.problems.ground import Ground
from explorer.problems.limits import MOST_PAIRS
from explorer.problems.porous import PorousStep
from explorer.solvers.certificate import Balance, weighed_error
from explorer.solvers.couplings.levels import Space
from explorer.solvers.couplings.marginals import Marginal
from explorer.solvers.couplings.plans import Entropic, Plan
from explorer.solvers.couplings.scale import scale_of
from explorer.solvers.couplings.task import LEAST_GOAL, Task

# The costs themselves are known to no better than this share.
_LAST_DIGIT = 1e-15
# Potentials that agree to this share differ only by rounding.
_SAME = 1e-12


class _Answer:
    """At a coarse level, each cell's mass is shared among its bins in proportion to their own."""

    def __init__(self, task: Task, plans: list[Plan], entries: int) -> None:
        self._task, self._plans, self._plan, self._level = task, plans, plans[0], plans[0].level
        self._sourced = [(plan, task.marginal_of_rows([plan.source])) for plan in plans]
        self._target = task.marginal_of_columns(self._level.target)
        self.level, self.kernel_size = self._level.number, entries

    def _sharing(self, space: Space, fine: Space) -> sparse.csr_array:
        """From cells to the problem's bins."""
        cell = space.cell_of_bin
        return sparse.csr_array(
            (fine.mass / space.mass[cell], (space.bins, cell)), (space.size, len(space.mass))
        )

    @cached_property
    def _to_targets(self) -> sparse.csr_array:
        return self._sharing(self._level.target, self._task.finest.target)

    def _to_sources(self, plan: Plan) -> sparse.csr_array:
        return self._sharing(plan.source, self._task.finest.sources[plan.number])

    def _whole(self, plan: Plan) -> Any:
        matrix, ground = plan.matrix(), self._level.whole
        if not sparse.issparse(matrix):
            if ground.matrix is not None and matrix.shape == ground.shape:
                return matrix
            whole = np.zeros(ground.shape)
            whole[np.ix_(plan.source.bins, self._level.target.bins)] = matrix
            return whole
        if self.level and matrix.nnz * np.prod(np.divide(ground.shape, matrix.shape)) > MOST_PAIRS:
            raise UnsupportedError(
                "This state is of a coarse level, and its full plan is too large to build."
            )
        whole = (self._to_sources(plan) @ matrix @ self._to_targets.T).tocsr()
        whole.sort_indices()
        return whole

    @cached_property
    def _columns(self) -> Floats:
        return np.array([plan.summary.columns for plan in self._plans])

    @cached_property
    def _balances(self) -> list[Balance]:
        """Each plan's rows, and then each plan's columns."""
        plans, reg = self._plans, self._plans[0].reg
        entropy = reg * isinstance(plans[0], Entropic)

        def balances(side: Marginal, sums: Floats, each: list[Precise]) -> list[Balance]:
            potentials = np.array(list(map(side.relative, each)))
            # An exact plan has a check of its own for whether the right bins fall short.
            due = side.due(sums, potentials * bool(reg), entropy)
            return [Balance(sums[k], due[k], u, side.softness) for k, u in enumerate(potentials)]

        rows = [balances(s, p.summary.rows[None], [p.precise[0]])[0] for p, s in self._sourced]
        return rows + balances(self._target, self._columns, [p.precise[1] for p in plans])

    def _potentials(self, plan: Plan) -> tuple[Floats, Floats]:
        """A bin without mass gets the highest potential that draws none to it or from it."""
        ground, target, task = self._level.whole, self._level.target, self._task
        f, g = plan.source.spread(plan.f, np.nan), target.spread(plan.g, np.nan)
        threshold = 0.0 if task.regulariser._has_reference else plan.reg * task.threshold
        sides = (f, g, ground, self._sourced[0][1]), (g, f, ground.transposed, self._target)
        for own, other, towards, side in sides:
            if len(empty := np.flatnonzero(np.isnan(own))):
                known, top = task.lattice.space(towards.y, ~np.isnan(other), other), np.nanmax(own)
                costs = towards.between(empty, known.bins)
                least = c_transform(costs, known.tree, other[known.bins]) + threshold
                own[empty] = np.where(least < (top if side.is_limit else np.inf), least, top)
        return f, g

    @cached_property
    def value_linear(self) -> float:
        return float(self._task.problem._weights @ [plan.summary.cost for plan in self._plans])

    @cached_property
    def value(self) -> float:
        terms = [
            plan.penalty() + source.primal(plan.summary.rows) for plan, source in self._sourced
        ]
        return self.value_linear + self._total(terms, self._target.primal(self._columns))

    @cached_property
    def value_dual(self) -> float:
        terms = [source.dual(plan.f) - plan.conjugate() for plan, source in self._sourced]
        return self._total(terms, self._target.dual(np.array([plan.g for plan in self._plans])))

    def _total(self, *terms: Any) -> float:
        """With the regulariser's term for an empty plan. For KL(P | ρ) that is the total of ρ."""
        task, problem, pairs = self._task, self._task.problem, self._level.whole.pairs
        if not task.regulariser._has_reference:
            whole = pairs * task.regulariser._value(np.zeros(1))[0]
        elif not isinstance(problem, CouplingProblem):
            whole = 0.0
        else:
            given = task.reference
            whole = problem.a.sum() * problem.b.sum() if given is None else np.mean(given) * pairs
        return float(problem._weights @ np.add(*terms) + self._plans[0].reg * whole)

    @cached_property
    def truncation_bound(self) -> float:
        return sum(plan.truncation_bound for plan in self._plans)

    @cached_property
    def residual(self) -> float:
        errors = sum(np.abs(balance.error).sum() for balance in self._balances)
        return float(errors) / len(self._plans) / self._task.mass

    def violation(self, tol: float) -> float:
        """A regularised plan is built from its potentials, so only its marginals can be wrong."""
        if isinstance(self._task.problem, PorousStep):
            return self.residual
        size = sum(plan.summary.paid + plan.conjugate() for plan in self._plans)
        size += sum(source.primal(plan.summary.rows) for plan, source in self._sourced)
        weighed = weighed_error(self._balances, size)
        # Until the residual is below the mass that has far to go, none of that need have paid its way.
        far_mass = max(scale_of(self._task.problem).far_mass or np.inf, LEAST_GOAL)
        left_out = sum(p.truncation_bound for p in self._plans if getattr(p, "summed_whole", False))
        residual = self.residual + 2 * left_out / len(self._plans) / self._task.mass
        return max(residual, weighed, tol * self.residual / far_mass)


class CouplingAnswer(_Answer):
    @cached_property
    def plan(self) -> Any:
        return self._whole(self._plan)

    @cached_property
    def active(self) -> Any:
        return self.plan > 0

    @cached_property
    def potentials(self) -> tuple[Floats, Floats]:
        """In a partial problem, the first side that is limited has its cap at 0."""
        both = list(self._potentials(self._plan))
        for k in np.flatnonzero(self._task.problem._limited)[:1]:
            cap = both[k][self.unmoved[k].argmax() if self.unmoved[k].any() else both[k].argmax()]
            both[k], both[1 - k] = np.minimum(both[k] - cap, 0), both[1 - k] + cap
            rounding = _SAME * np.abs(np.r_[cap, both[1 - k]]).max()
            both[k][(self.unmoved[k] > 0) & (both[k] > -rounding)] = 0
        return both[0], both[1]

    @cached_property
    def marginals(self) -> tuple[Floats, Floats]:
        summary = self._plan.summary
        return self._to_sources(self._plan) @ summary.rows, self._to_targets @ summary.columns

    @cached_property
    def unmoved(self) -> tuple[Floats, Floats]:
        problem: Any = self._task.problem
        rest = [np.zeros(size) for size in problem._ground.shape]
        for side in np.flatnonzero(problem._limited):
            spare = (problem.a, problem.b)[side] - self.marginals[side]
            # What is no more than the marginals' error is not left over.
            error = np.abs(self._balances[side].error).max() + _LAST_DIGIT * self._task.mass
            rest[side] = np.where(spare > 2 * error, spare, 0.0)
        return rest[0], rest[1]

    @cached_property
    def displacement(self) -> Floats:
        """For each source point, the way to the mean of where its mass goes. Zero if it sends none."""
        summary, source = self._plan.summary, self._plan.source
        if source.points is None:
            raise UnsupportedError(
                "A displacement needs points, but this problem has only a cost matrix."
            )
        mass = summary.rows[:, None]
        return source.spread((summary.arrivals - mass * source.points) / np.maximum(mass, 1e-300))

    def violation(self, tol: float) -> float:
        """An exact plan must match its potentials' bound, beside what it pays above the least that
        any plan could. Neither a cost that it avoids, nor a constant, adds to that."""
        plan = self._plan
        if plan.reg:
            return super().violation(tol)
        pairs, ground, (f, g) = sparse.coo_array(plan.matrix()), plan.ground, plan.precise
        distinct, tree, kept = _without_repeats(ground, self._level.target, g.high, g.low)
        least = least_reduced(distinct, tree, f, g[kept])
        costs, (source, target) = (
            ground.at(pairs.row, pairs.col),
            (self._sourced[0][1], self._target),
        )
        rest = reduced_pairs(costs, f[pairs.row], g[pairs.col])
        gap = float(pairs.data @ (rest - _alike(source, least)[pairs.row]))
        for side, balance in zip((source, target), self._balances, strict=True):
            if side.is_limit:  # The bins that fall short must be the dearest.
                gap += balance.due @ balance.potentials - side.dual(balance.potentials)
        if gap <= _LAST_DIGIT * plan.summary.paid:
            return self.residual
        rows = _alike(source, c_transform(distinct, tree, 0 * plan.g[kept]))
        distinct, tree, kept = _without_repeats(ground.transposed, plan.source, rows)
        columns = _alike(target, c_transform(distinct, tree, rows[kept]))
        excess = float(pairs.data @ np.maximum(costs - rows[pairs.row] - columns[pairs.col], 0))
        return max(self.residual, gap / min(excess, plan.summary.paid or excess) if excess else 0.0)


def _without_repeats(
    ground: Ground, space: Space, *potentials: Floats
) -> tuple[Ground, Tree | None, Any]:
    """Columns in one place with one potential all tie in a search. Gives the first of each, with a tree."""
    if ground.matrix is not None:
        return ground, None, slice(None)
    kept = np.r_[True, np.diff(np.c_[(space.points, *potentials)], axis=0).any(axis=1)]
    if not kept.all():
        space = replace(space, points=space.points[kept], codes=space.codes[kept])
    return ground.between(slice(None), np.flatnonzero(kept)), space.useful_tree, kept


def _alike(side: Marginal, least: Floats) -> Floats:
    """What every plan pays at each bin, at the least. A limited side may choose its cheapest bins."""
    return np.full_like(least, least.min()) if side.is_limit else least


class BarycenterAnswer(_Answer):
    @cached_property
    def barycenter(self) -> Floats:
        mean = self._task.problem._weights @ self._columns
        return (self._to_targets @ mean).reshape(self._task.problem.shape or -1)

    @cached_property
    def active(self) -> Mask:
        return self.barycenter > 0

    @cached_property
    def plans(self) -> list[Any]:
        return list(map(self._whole, self._plans))

    @cached_property
    def potentials(self) -> tuple[Floats, Floats]:
        """Over the measures' bins and over the barycenter's, with one row for each measure."""
        fs, gs = zip(*map(self._potentials, self._plans), strict=True)
        return np.array(fs), np.array(gs)

"""Plans in the problem's own terms, and the check of their optimality."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import kl_div

from explorer._arrays import Floats, Mask
from explorer.backends.couplings.candidates import Candidates
from explorer.backends.couplings.pairs import near_best
from explorer.backends.precise import reduced_costs, reduced_pairs
from explorer.errors import UnsupportedError
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.limits import MOST_PAIRS
from explorer.problems.porous import PorousStep
from explorer.solvers.certificate import Balance, weighed_error
from explorer.solvers.couplings import priced
from explorer.solvers.couplings.levels import Space
from explorer.solvers.couplings.newton.marginals import Barycentric
from explorer.solvers.couplings.partial import due_at_most
from explorer.solvers.couplings.plans import Entropic, Plan
from explorer.solvers.couplings.proximal import exp
from explorer.solvers.couplings.scale import reduced, scale_of
from explorer.solvers.couplings.task import LEAST_GOAL, Task

# The costs themselves are known to no better than this share.
_LAST_DIGIT = 1e-15


class _Answer:
    """At a coarse level, each cell's mass is shared among its bins in proportion to their own."""

    def __init__(self, task: Task, plans: list[Plan], entries: int) -> None:
        self._task, self._plans, self._level = task, plans, plans[0].level
        self._softness = getattr(task.problem, "unbalanced", None)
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

    def _due(self, mass: Floats, potential: Floats) -> Floats:
        """What a marginal must be: its measure, or if that is soft, what the potential makes of it."""
        return mass * exp(-potential / self._softness) if self._softness else mass

    def _column_due(self, plan: Plan) -> Floats:
        raise NotImplementedError

    @cached_property
    def _balances(self) -> list[Balance]:
        """Each plan's rows, and its columns."""
        balances = [
            balance
            for plan in self._plans
            for balance in (
                Balance(plan.summary.rows, self._due(plan.source.mass, plan.f), plan.f),
                Balance(plan.summary.columns, self._column_due(plan), plan.g),
            )
        ]
        if (side := self._task.limited) is not None:
            own = balances[side]
            due = due_at_most(self._plans[0], own.has, own.due, own.potentials)
            balances[side] = replace(own, due=due)
        return balances

    def _earned(self, mass: Floats, potential: Floats) -> float:
        """A marginal's term of the dual."""
        if not self._softness:
            return float(mass @ potential)
        return -self._softness * float(
            mass @ np.expm1(np.minimum(-potential / self._softness, 300))
        )

    def _divergence(self, marginal: Floats, mass: Floats) -> float:
        return (
            self._softness * float(kl_div(marginal, np.maximum(mass, 1e-300)).sum())
            if self._softness
            else 0.0
        )

    def _potentials(self, plan: Plan) -> tuple[Floats, Floats]:
        """A bin without mass gets the highest potential that draws none to it or from it."""
        ground, target = self._level.whole, self._level.target
        f, g = plan.source.spread(plan.f, np.nan), target.spread(plan.g, np.nan)
        for own, other, towards in ((f, g, ground), (g, f, ground.transposed)):
            if len(empty := np.flatnonzero(np.isnan(own))):
                known = self._task.lattice.space(towards.y, ~np.isnan(other), other)
                least = near_best(
                    towards.between(empty, known.bins), known.tree, other[known.bins], 0
                ).least
                own[empty] = np.where(np.isfinite(least), least, np.nanmax(own))
        return f, g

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
        size += sum(self._divergence(plan.summary.rows, plan.source.mass) for plan in self._plans)
        weighed = weighed_error(self._balances, size, self._softness)
        # Until the residual is below the stranded mass, none of that need have paid its way.
        stranded = max(scale_of(self._task.problem).stranded or np.inf, LEAST_GOAL)
        left_out = sum(p.truncation_bound for p in self._plans if getattr(p, "summed_whole", False))
        residual = self.residual + 2 * left_out / len(self._plans) / self._task.mass
        return max(residual, weighed, tol * self.residual / stranded)


class CouplingAnswer(_Answer):
    def __init__(self, task: Task, plans: list[Plan], entries: int) -> None:
        super().__init__(task, plans, entries)
        self._plan = plans[0]

    @cached_property
    def plan(self) -> Any:
        return self._whole(self._plan)

    @cached_property
    def active(self) -> Any:
        return self.plan > 0

    @cached_property
    def potentials(self) -> tuple[Floats, Floats]:
        return self._potentials(self._plan)

    @cached_property
    def marginals(self) -> tuple[Floats, Floats]:
        summary = self._plan.summary
        return self._to_sources(self._plan) @ summary.rows, self._to_targets @ summary.columns

    @cached_property
    def unmoved(self) -> tuple[Floats, Floats]:
        problem, side = self._task.problem, self._task.limited
        rest = [np.zeros(size) for size in problem._ground.shape]
        if side is not None and isinstance(problem, CouplingProblem):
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

    @cached_property
    def value_linear(self) -> float:
        return self._plan.summary.cost

    @cached_property
    def value(self) -> float:
        plan, summary, task = self._plan, self._plan.summary, self._task
        value = summary.cost + plan.penalty() + self._reference_term
        if isinstance(task.problem, PorousStep):
            density = summary.columns / self._level.target.mass + self._level.target.potential
            value += 2 * task.problem.tau * float(summary.columns @ density)
        return (
            value
            + self._divergence(summary.rows, plan.source.mass)
            + self._divergence(summary.columns, plan.level.target.mass)
        )

    @property
    def _reference_term(self) -> float:
        """KL(P | ρ) has the total of ρ in it."""
        problem, given = self._task.problem, self._task.reference
        if not (isinstance(self._plan, Entropic) and isinstance(problem, CouplingProblem)):
            return 0.0
        a, b = problem.a, problem.b
        whole = a.sum() * b.sum() if given is None else np.mean(given) * len(a) * len(b)
        return self._plan.reg * float(whole)

    @cached_property
    def value_dual(self) -> float:
        plan, target, problem = self._plan, self._level.target, self._task.problem
        if (side := self._task.limited) is not None and (own := (plan.f, plan.g)[side]).max() > 0:
            plan = replace(plan, low=None, **{"fg"[side]: np.minimum(own, 0)})  # type: ignore[arg-type]
        if isinstance(problem, PorousStep):
            fall = np.maximum(-plan.g / (2 * problem.tau) - target.potential, 0)
            columns = -problem.tau / 2 * float(target.mass @ fall**2)
        else:
            columns = self._earned(target.mass, plan.g)
        rows = self._earned(plan.source.mass, plan.f)
        return rows + columns - plan.conjugate() + self._reference_term

    def _column_due(self, plan: Plan) -> Floats:
        target, problem = self._level.target, self._task.problem
        if not isinstance(problem, PorousStep):
            return self._due(target.mass, plan.g)
        # Where the density is next to nothing, it is the potential that follows from the mass.
        columns = plan.summary.columns
        wanted = -2 * problem.tau * (2 * columns / target.mass + target.potential)
        stiffness = plan.reg + 4 * problem.tau * columns / target.mass
        return columns * exp((wanted - plan.g) / stiffness)

    def violation(self, tol: float) -> float:
        """An exact plan must match its potentials' bound, beside what it pays above the least that
        any plan could. Neither a cost that it avoids, nor a constant, adds to that."""
        plan = self._plan
        if plan.reg:
            return super().violation(tol)
        pairs, ground = sparse.coo_array(plan.matrix()), plan.ground
        (f, g), level = plan.precise, self._level
        if searched := priced.suits(self._task):
            # The costs are worked out again, so that both sides of the gap round them alike.
            near = sparse.coo_array(Candidates(ground, level.target.useful_tree, f, g).reduced())
            own = reduced_pairs(ground.at(near.row, near.col), f[near.row], g[near.col])
            least = np.minimum.reduceat(own, np.flatnonzero(np.diff(near.row, prepend=-1)))
            costs = ground.at(pairs.row, pairs.col)
        else:
            least = reduced_costs(cost := ground.dense(), f, g).min(axis=1)
            costs = cost[pairs.row, pairs.col]
        rest = reduced_pairs(costs, f[pairs.row], g[pairs.col])
        gap = float(pairs.data @ (rest - least[pairs.row]))
        if self._task.limited is not None:  # A limit's potential cannot rise to meet its row.
            gap = float(pairs.data @ rest - min(least.min(), 0) * self._task.mass)
        if gap <= _LAST_DIGIT * plan.summary.paid:
            return self.residual
        if searched:
            rows = near_best(ground, level.target.useful_tree, 0 * plan.g, 0).least
            columns = near_best(ground.transposed, plan.source.useful_tree, rows, 0).least
        else:
            _, rows, columns = reduced(cost)
        excess = float(pairs.data @ np.maximum(costs - rows[pairs.row] - columns[pairs.col], 0))
        return max(self.residual, gap / min(excess, plan.summary.paid or excess) if excess else 0.0)


class BarycenterAnswer(_Answer):
    def __init__(self, task: Task, plans: list[Plan], entries: int) -> None:
        super().__init__(task, plans, entries)
        assert isinstance(task.problem, BarycenterProblem)
        self._weights, self._shape = task.problem.weights, task.problem.shape or -1

    @cached_property
    def _mean(self) -> Floats:
        return self._weights @ [plan.summary.columns for plan in self._plans]

    @cached_property
    def barycenter(self) -> Floats:
        return (self._to_targets @ self._mean).reshape(self._shape)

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

    @cached_property
    def value_linear(self) -> float:
        return float(self._weights @ [plan.summary.cost for plan in self._plans])

    @cached_property
    def value(self) -> float:
        terms = [
            plan.penalty()
            + self._divergence(plan.summary.rows, plan.source.mass)
            + self._divergence(plan.summary.columns, self._mean)
            for plan in self._plans
        ]
        return self.value_linear + float(self._weights @ terms)

    @cached_property
    def value_dual(self) -> float:
        """The columns' potentials add nothing once they are tied, as all are but a given start."""
        gs = np.array([plan.g for plan in self._plans])
        tied = Barycentric(np.maximum(self._weights, 1e-300), self._softness).allowed(0 * gs, gs)
        plans = self._plans
        if np.abs(tied - gs).max() > 1e-12 * np.abs(gs).max():
            plans = [replace(p, g=g, low=None) for p, g in zip(plans, tied, strict=True)]
        terms = [self._earned(plan.source.mass, plan.f) - plan.conjugate() for plan in plans]
        return float(self._weights @ terms)

    def _column_due(self, plan: Plan) -> Floats:
        return self._due(self._mean, plan.g)

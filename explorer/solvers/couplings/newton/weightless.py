"""A measure of weight 0 does not affect a barycenter, and has no term in its dual. So the barycenter of
the others is found first, and each such measure is then coupled to it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.couplings.marginals import Fixed, Marginal, Shared, Soft
from explorer.solvers.couplings.newton.ascent import Dual
from explorer.solvers.couplings.plans import Plan
from explorer.solvers.couplings.task import ROUNDING, Iterate

# A plan of less weight than this has no part in the dual that could be told from rounding.
_WEIGHTLESS = 1e-10
# If the answer fails its check, all parts are solved again to a goal this many times lower.
_TIGHTER = 10
# A cell that the barycenter leaves empty is given this share of the fullest, to have a logarithm.
_EMPTY = 1e-30

Solve = Callable[[Dual, Floats, float], Iterator[Iterate]]


def weightless_last(solve: Solve, dual: Dual, g: Floats, goal: float) -> Iterator[Iterate]:
    """The steps of `solve(dual, g, goal)`, which needs every plan to have some weight."""
    weights, softness = dual.weights, dual.target.softness
    if weights.min() >= _WEIGHTLESS:
        yield from solve(dual, g, goal)
        return
    heavy, start = np.flatnonzero(weights >= _WEIGHTLESS).tolist(), dual.start(g)
    plans, residuals = dual.plans(start.f, start.g)(), np.ones(len(weights))

    def part(numbers: list[int], target: Marginal, shares: Floats) -> Iterator[Iterate]:
        own = Dual(dual.task, dual.level, dual.transform, (numbers, target, shares))
        for at in solve(own, np.array([plans[k].g for k in numbers]), goal):
            residuals[numbers] = at.residual
            yield replace(at, residual=residuals.max(), plans=partial(_with, plans[:], at))
            if max(at.residual, at.gap) <= goal:
                break
        plans[:] = _with(plans, at)

    while goal > ROUNDING:
        residuals[:] = 1.0
        yield from part(heavy, Shared(weights[heavy], softness), weights[heavy])
        mass = weights[heavy] @ [plans[k].summary.columns for k in heavy]
        mass = np.maximum(mass, _EMPTY * mass.max() + 1e-300)
        for k in np.flatnonzero(weights < _WEIGHTLESS).tolist():
            target = Fixed(mass) if softness == np.inf else Soft(mass, softness)
            yield from part([k], target, np.ones(1))
        goal /= _TIGHTER


def _with(plans: list[Plan], at: Iterate) -> list[Plan]:
    found = {plan.number: plan for plan in at.plans()}
    return [found.get(plan.number, plan) for plan in plans]

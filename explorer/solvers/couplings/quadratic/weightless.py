"""A measure of weight 0 does not affect a barycenter, and has no term in its dual. So the barycenter of
the others is found first, and each such measure is then coupled to it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.solvers.couplings.answer import BarycenterAnswer, CouplingAnswer
from explorer.solvers.couplings.newton.ascent import WEIGHTLESS
from explorer.solvers.couplings.plans import Given, Plan
from explorer.solvers.couplings.task import Iterate, Task

# The parts' errors add up, so each is solved to one part in this many of the tolerance.
_PARTS = 4


def weightless_last(task: Task, solver: Callable[[Task], Iterator[Iterate]]) -> Iterator[Iterate]:
    problem, level, reg = task.problem, task.finest, task.stages[-1]
    assert isinstance(problem, BarycenterProblem)
    ground, softness, target = problem._ground, problem.unbalanced, level.target
    heavy = np.flatnonzero(problem.weights >= WEIGHTLESS).tolist()
    plans: list[Plan] = []
    for k, source in enumerate(level.sources):
        nothing = sparse.csr_array(level.grounds[k].shape)
        plans.append(Given(level, k, 0 * source.mass, 0 * target.mass, reg, nothing))

    def with_heavy(others: list[Plan], at: Iterate) -> list[Plan]:
        found = dict(zip(heavy, at.plans(), strict=True))
        return [replace(found.get(k, own), level=level, number=k) for k, own in enumerate(others)]

    def with_light(others: list[Plan], k: int, inner: Task, at: Iterate) -> list[Plan]:
        answer, rows = CouplingAnswer(inner, at.plans(), at.entries), level.sources[k].bins
        (f, g), matrix = answer.potentials, answer.plan[rows][:, target.bins]
        return [
            *others[:k],
            Given(level, k, f[rows], g[target.bins], reg, matrix),
            *others[k + 1 :],
        ]

    others = BarycenterProblem(
        problem.measures[heavy], ground, problem.weights[heavy], unbalanced=softness
    )
    warm = None if task.warm is None else task.warm[heavy]
    inner = replace(task, problem=others, warm=warm, tol=task.tol / _PARTS)
    for at in _to_the_end(inner, solver):
        yield replace(at, plans=partial(with_heavy, plans, at), gap=1.0)
    plans, stage = with_heavy(plans, at), at.stage
    barycenter = BarycenterAnswer(inner, at.plans(), at.entries).barycenter.ravel()
    for k in np.flatnonzero(problem.weights < WEIGHTLESS).tolist():
        mass = barycenter * (1 if softness else problem.measures[k].sum() / barycenter.sum())
        coupling = CouplingProblem(problem.measures[k], mass, ground, unbalanced=softness)
        inner = replace(inner, problem=coupling, stages=(reg,), warm=None)
        for at in _to_the_end(inner, solver):
            yield replace(at, plans=partial(with_light, plans, k, inner, at), stage=stage, gap=1.0)
        plans = with_light(plans, k, inner, at)
    yield Iterate(BarycenterAnswer(task, plans, at.entries).residual, plans.copy, stage)


def _to_the_end(task: Task, solver: Callable[[Task], Iterator[Iterate]]) -> Iterator[Iterate]:
    kind = CouplingAnswer if isinstance(task.problem, CouplingProblem) else BarycenterAnswer
    for at in solver(task):
        yield at
        if at.stage + 1 == len(task.stages) and max(at.residual, at.gap) <= task.tol:
            if kind(task, at.plans(), at.entries).violation(task.tol) <= task.tol:
                return

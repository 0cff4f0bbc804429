"""Where the cost is a distance, mass that both sides have in one place may as well stay there.

By the triangle inequality, no plan gains by moving it. So only the difference of the measures is
transported, and one 1-Lipschitz function u gives both potentials: f = u and g = −u.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from explorer.backends.couplings.pairs import c_transform
from explorer.problems.coupling import CouplingProblem
from explorer.solvers.couplings.plans import Given, Plan
from explorer.solvers.couplings.task import Iterate, Task


def has_common_mass(task: Task) -> bool:
    """And some that is not."""
    problem, ground = task.problem, task.problem._ground
    if not isinstance(problem, CouplingProblem) or ground.matrix is not None or task.spare_bins:
        return False
    if ground.metric != "euclidean" or not np.array_equal(ground.x, ground.y):
        return False
    excess = problem.a - problem.b
    return bool(np.minimum(problem.a, problem.b).any() and excess.min() < 0 < excess.max())


def without_common_mass(
    task: Task, solve: Callable[[Task], Iterator[Iterate]]
) -> Iterator[Iterate]:
    problem, ground = task.problem, task.problem._ground
    assert isinstance(problem, CouplingProblem)
    a, b = np.maximum(problem.a - problem.b, 0), np.maximum(problem.b - problem.a, 0)
    rest = CouplingProblem.from_points(
        ground.x, ground.y, a, b * (a.sum() / b.sum()), cost="euclidean"
    )
    for at in solve(replace(task, problem=rest)):
        yield replace(at, plans=partial(_whole, task, at))


def _whole(task: Task, at: Iterate) -> list[Plan]:
    (part,), level, ground = at.plans(), task.finest, task.problem._ground
    sources, targets, moves = part.source, part.level.target, sparse.coo_array(part.matrix())
    common = np.minimum(task.problem._sources[0], task.problem._target)
    ends = sources.bins[moves.row], targets.bins[moves.col]
    plan = sparse.csr_array((moves.data, ends), ground.shape) + sparse.diags_array(common)
    u = c_transform(ground.between(slice(None), targets.bins), targets.useful_tree, part.g)
    rows, columns = level.sources[0].bins, level.target.bins
    return [Given(level, 0, u[rows], -u[columns], 0.0, plan.tocsr()[rows][:, columns])]

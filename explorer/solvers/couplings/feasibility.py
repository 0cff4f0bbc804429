"""Forbidden pairs can leave no plan. The cut that shows so numbers the sources first, then the targets."""

import numpy as np

from explorer._arrays import Mask
from explorer.errors import InfeasibleError
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.solvers.couplings.task import Task
from explorer.solvers.flows import feasibility
from explorer.solvers.flows.network import network_of


def refuse_infeasible(task: Task) -> None:
    problem, cost = task.problem, task.problem._ground.matrix
    if not isinstance(problem, CouplingProblem) or cost is None or cost.max() < np.inf:
        return
    level, n = task.finest, len(problem.a)
    sides, spares = task.marginals(level), task.spare_bins
    bins = level.sources[0].bins, n + level.target.bins
    if not problem.unbalanced:
        (a, b), (rows, columns) = (
            spares.masses,
            np.nonzero(spares.cost(level.grounds[0].dense()) < np.inf),
        )
        graph = FlowProblem(rows, len(a) + columns, 0.0, np.r_[a, -b])
        try:
            feasibility.forced_flows(network_of(graph))
        except feasibility.Blocked as blocked:
            inside = np.zeros(sum(cost.shape), bool)
            for own, found in zip(bins, np.split(blocked.inside, [len(a)]), strict=True):
                inside[own] = found[: len(own)]
            raise _explained(problem, graph, inside) from None
    # However light it is, a fixed bin needs a partner that has some mass.
    allowed = np.isfinite(level.grounds[0].dense())
    for k, (name, mass) in enumerate((("source", problem.a), ("target", problem.b))):
        for node in bins[k][~allowed.any(axis=1 - k)][: int(sides[k].is_fixed)]:
            amount = mass[node - k * n]
            raise InfeasibleError(
                f"Infeasible: {name} bin {node - k * n} has mass {amount:g}, but all of its pairs are "
                "forbidden.",
                np.flatnonzero((np.arange(sum(cost.shape)) == node) != k),
                amount,
            )


def _explained(problem: CouplingProblem, graph: FlowProblem, inside: Mask) -> InfeasibleError:
    (a, b), (sources, targets) = (problem.a, problem.b), np.split(inside, [len(problem.a)])
    if all(problem._limited):
        required, available = problem._moved, a[~sources].sum() + b[targets].sum()
        cause = "be moved, but the pairs that are allowed can carry"
    elif problem._limited[0]:
        required, available = b[~targets].sum(), a[~sources].sum()
        named = graph._names(np.flatnonzero(~targets & (b > 0)))
        cause = f"reach target bins {named}, but the sources that may serve them have"
    else:
        required, available = a[sources].sum(), b[targets].sum()
        named = graph._names(np.flatnonzero(sources))
        cause = f"leave source bins {named}, but the targets that they may reach take"
    message = f"Infeasible: {required:g} must {cause} only {available:g}."
    return InfeasibleError(message, np.flatnonzero(inside), required, available)

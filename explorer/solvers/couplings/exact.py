"""The linear program, by POT's network simplex, refined until no digit that matters is in doubt.

One solve holds about 13 digits of its largest cost. So each round solves for the reduced costs
cost − f − g of the round before, with those too dear to be used cut down to a ceiling.
Points on a line need only be sorted, and many points in few dimensions go to `priced.py`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.couplings.line import is_line, north_west
from explorer.backends.precise import Precise, reduced_costs
from explorer.problems.coupling import CouplingProblem
from explorer.solvers.couplings import metric, priced, repeats
from explorer.solvers.couplings.plans import Given
from explorer.solvers.couplings.scale import largest, reduced, scale_of
from explorer.solvers.couplings.task import Iterate, Task

# The first ceiling, as a multiple of the costs that must be paid, and its rise if it proves too low.
_HEADROOM, _RISE = 100.0, 1000.0
# An answer is refined until it is this much better than the tolerance asks, which costs one round at most.
_EXACTNESS = 100.0
# Each round gains at least eight digits, and the potentials hold 32.
_ROUNDS = 4


def exact(task: Task) -> Iterator[Iterate]:
    if is_line(task.finest.grounds[0]) and not task.spare_bins:
        yield _on_line(task)
        return
    if task.finest.grounds[0].pairs >= priced.FEWEST_PAIRS and (places := repeats.places_of(task)):
        yield from repeats.merged(task, places, exact)
        return
    if priced.suits(task) and metric.has_common_mass(task):
        # More is asked only if so little moves that the rounding of the distances hides its cost.
        yield from metric.without_common_mass(task, exact)
    if priced.suits(task):
        yield from priced.by_pricing(task, exact)
        return
    yield from _with_spare_bins(task) if task.spare_bins else _on_matrix(task)


def _on_line(task: Task) -> Iterate:
    level = task.finest
    a, b = level.sources[0].mass, level.target.mass
    b = b * (a.sum() / b.sum())
    rows, columns, mass, f, g = north_west(level.grounds[0], a, b)
    real = priced.above_rounding(*(each / task.mass for each in (mass, a[rows], b[columns])))
    plan = sparse.csr_array((mass[real], (rows[real], columns[real])), (len(a), len(b)))
    # The first points may be far out in a tail. Most potentials then keep more digits from the middle's.
    middle = f.high[np.searchsorted(np.cumsum(a), a.sum() / 2)]
    f, g = f + -middle, g + middle
    residual = np.abs(plan.sum(axis=1) - a).sum() + np.abs(plan.sum(axis=0) - b).sum()
    plans = [Given(level, 0, f.high, g.high, 0.0, plan, low=(f.low, g.low))]
    return Iterate(float(residual) / task.mass, plans.copy, entries=plan.nnz)  # type: ignore[arg-type]


def _with_spare_bins(task: Task) -> Iterator[Iterate]:
    level, spares = task.finest, task.spare_bins
    (n, m), (a, b) = spares.shape, spares.masses
    whole = CouplingProblem(a, b, spares.cost(level.grounds[0].dense()))
    for at in _on_matrix(replace(task, problem=whole)):
        found = at.plans()[0]
        (f, g), plan = found.precise, found.matrix()[:n, :m]
        given = plan if level.whole.matrix is not None else sparse.csr_array(plan)
        own = Given(level, 0, f.high[:n], g.high[:m], 0.0, given, low=(f.low[:n], g.low[:m]))
        yield replace(at, plans=[own].copy)  # type: ignore[arg-type]


def _on_matrix(task: Task) -> Iterator[Iterate]:
    level, scale = task.finest, scale_of(task.problem)
    a, b = level.sources[0].mass / task.mass, level.target.mass / task.mass
    cost, ceiling = level.grounds[0].dense(), _HEADROOM * scale.reach
    rows, columns = np.full(len(a), cost.min()), np.zeros(len(b))
    if cost.max() - cost.min() > ceiling:
        _, rows, columns = reduced(cost)
    f, g = Precise.of(rows), Precise.of(columns)
    rest = reduced_costs(cost, f, g)
    for _ in range(_ROUNDS):
        plan, u, v = _below(ceiling, rest, a, b)
        f, g = f + u, g + v
        rest = reduced_costs(cost, f, g)
        least, used = rest.min(axis=1), np.nonzero(plan)
        waste = rest[used] - least[used[0]]
        given = task.mass * (plan if level.whole.matrix is not None else sparse.csr_array(plan))
        plans = [Given(level, 0, f.high, g.high, 0.0, given, low=(f.low, g.low))]
        residual = np.abs(plan.sum(axis=1) - a).sum() + np.abs(plan.sum(axis=0) - b).sum()
        gap = _EXACTNESS * float(plan[used] @ waste) / scale.narrowest
        yield Iterate(float(residual), plans.copy, gap=gap, entries=cost.size)  # type: ignore[arg-type]
        # No cycle of exchanges can gain more than this, so no dearer pair is in any optimum.
        ceiling = 2 * sum(cost.shape) * max(np.abs(rest[used]).max(), -least.min())
        if not ceiling:
            return


def _below(ceiling: float, cost: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """A plan and its potentials, for the costs cut to a ceiling high enough that none cut is used."""
    import ot  # It is slow to import.

    while True:
        # POT's tolerances are absolute, so it is given costs from 0 to 1.
        cut, low = np.minimum(cost, ceiling), cost.min()
        span = cut.max() - low or 1.0
        cut -= low
        cut /= span
        plan, log = ot.emd(a, b, cut, numItermax=2**31 - 1, log=True)
        rows, columns = np.nonzero(plan)
        mass, paid = plan[rows, columns], cost[rows, columns]
        real = priced.above_rounding(mass, a[rows], b[columns])
        cut_used = ((paid > ceiling) & real).any()
        if not cut_used or ceiling > sum(cost.shape) * (largest(cost) - low):
            plan[rows, columns] = np.where(real & (paid < np.inf), mass, 0)
            return plan, span * log["u"] + low, span * log["v"]
        ceiling *= _RISE

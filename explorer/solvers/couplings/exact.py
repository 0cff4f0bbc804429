"""The linear program, by POT's network simplex."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.problems.ground import ordinary
from explorer.solvers.couplings.plans import Given
from explorer.solvers.couplings.task import Position, Task


def finite_costs(cost: Floats) -> Floats:
    """Costs that only forbid a pair would take all the digits. A dearer price than any detour will do."""
    usual = ordinary(cost)
    return (
        np.minimum(cost, usual.max() + (np.ptp(usual) or 1.0) * sum(cost.shape))
        if usual.size < cost.size
        else cost
    )


def exact(task: Task) -> Iterator[Position]:
    import ot  # It is slow to import.

    level = task.finest
    a, b, cost = (
        level.sources[0].mass / task.mass,
        level.target.mass / task.mass,
        level.grounds[0].dense(),
    )
    capped = finite_costs(cost)
    # If a huge cost must be paid after all, the loop finds the first answer wanting.
    for tried in (capped, np.minimum(cost, 1e3 * cost[np.isfinite(cost)].max()))[
        : 1 + (capped is not cost)
    ]:
        # POT's tolerances are absolute, so it is given costs from 0 to 1.
        low, span = tried.min(), np.ptp(tried) or 1.0
        plan, log = ot.emd(a, b, (tried - low) / span, numItermax=2**31 - 1, log=True)
        given = task.mass * (plan if level.whole.matrix is not None else sparse.csr_array(plan))
        plans = [Given(level, 0, span * log["u"] + low, span * log["v"], 0.0, given)]
        residual = np.abs(plan.sum(axis=1) - a).sum() + np.abs(plan.sum(axis=0) - b).sum()
        yield Position(float(residual), plans.copy, entries=cost.size)  # type: ignore[arg-type]

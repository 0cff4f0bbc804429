"""Essid and Solomon's Algorithm 1: gradient and pseudo-Newton directions in turn."""

from collections.abc import Iterator

from explorer._arrays import Floats, Mask
from explorer.backends.laplacian.updated_factor import UpdatedFactor
from explorer.solvers.flows.dual_ascent import ascend
from explorer.solvers.flows.network import Iterate, Task


def active_set(task: Task) -> Iterator[Iterate]:
    """The Newton step acts within each active component; the gradient step moves them apart."""
    factor = UpdatedFactor(task.network.arcs)

    def pseudo_newton(gradient: Floats, active: Mask) -> Floats:
        factor.follow(active)
        return factor.solve(gradient)

    return ascend(task, pseudo_newton)

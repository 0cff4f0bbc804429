"""Newton's method on the potentials: exact zeros at the end, and a fast warm start."""

from collections.abc import Iterator

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.flows.network import Iterate, Task
from explorer.solvers.flows.penalties import Entropy

# An arc through a node has no penalty. A spring this much weaker than any arc's holds it instead.
_SPRING = 1e5


def newton(task: Task, potentials: Floats, anchor: Floats, error: float) -> Iterator[Iterate]:
    """Each step replaces every arc's response by a line, and solves for balance.

    The line touches the response at `anchor`, a flow that need not match the potentials yet. So
    after a change of `reg` the first step follows the tangent of the regularisation path. Idle
    arcs keep a conductance in proportion to the `error`, which damps the nodes that only they reach.
    """
    network, penalty = task.network, task.penalty
    arcs, lower, upper = network.arcs, network.lower, network.upper
    own, through = slice(network.n_penalised), slice(network.n_penalised, None)
    entropic = isinstance(penalty, Entropy)
    # Slacks are updated, not recomputed: at a tiny reg, rounding in the potentials would show.
    slack = task.slack(potentials)
    while True:
        error = min(error, 1e-3)
        least = max(1e-4 * error, 1e-14) * network.scale / len(arcs) if entropic else 0.0
        touch = np.maximum(anchor[own], least)
        weights, force = np.empty_like(slack), slack.copy()
        weights[own] = 1 / penalty.curvature(touch)
        weights[through] = spring = _SPRING * weights[own].max()
        force[own] -= penalty.slope(touch)
        held = ((anchor <= lower) & (force <= 0)) | ((anchor >= upper) & (force >= 0))
        faint = (anchor <= least) & (force <= 0)
        aim = np.where(held | faint, anchor, anchor + weights * force)
        weights[through] = np.where(held[through], spring / _SPRING, spring)
        if entropic:
            held[own] &= ~faint[own]
        weights *= np.where(held, max(1e-3 * error, 1e-12), 1.0)
        network.laplacian.factor(weights)
        accuracy = 0.1 * network.scale * max(task.tol, 1e-3 * error)
        move = network.laplacian.solve(network.supply - arcs.divergence(aim), accuracy)
        change = arcs.drop(move)
        potentials, slack = potentials + move, slack + change
        flow = np.concatenate(
            [penalty.response(slack[own]), anchor[through] + spring * slack[through]]
        )
        flow = np.clip(flow, lower, upper)
        residual = network.residual_of(flow)
        gap = 100 * network.residual(flow[through] - anchor[through]) / _SPRING
        yield Iterate(residual, flow, potentials, gap)
        error = residual
        if entropic:
            # exp overshoots on the way up, so a rising flow follows the line instead.
            line = np.maximum(aim + weights * change, np.maximum(anchor, least))
            anchor = np.minimum(flow, line)
            anchor[through] = flow[through]
        else:
            anchor = flow

"""Newton's method on the potentials: exact zeros at the end, and a fast warm start.

The dual's gradient is the imbalance, and its Hessian is the graph's Laplacian with the weight
1 / curvature on each arc that is between its bounds. Under L2 that is Essid and Solomon's Proposition 3.
"""

from collections.abc import Iterator

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.flows.network import Iterate, Task

# An arc through a node has no penalty. A proximal term this much weaker than any arc's holds it instead.
_PROXIMAL = 1e5
# Its flow is right once it has stopped moving, so this many times its move counts as the gap.
_MOVE_WEIGHT = 100
# The damping is in proportion to the error, up to this error.
_LARGEST_ERROR = 1e-3
# An arc at a bound keeps this share of its weight for each unit of error, and never less than this.
_HELD, _LEAST_HELD = 1e-3, 1e-12
# Likewise the entropy, whose curvature is infinite at 0, is linearised at no less than this share of
# the mean flow.
_FAINT, _LEAST_FAINT = 1e-4, 1e-14
# A linear solve leaves this share of the tolerance, or of the error that the step should reach.
_ACCURACY, _EXPECTED_GAIN = 0.1, 1e-3


def newton(task: Task, potentials: Floats, anchor: Floats, error: float) -> Iterator[Iterate]:
    """Each step replaces every arc's response by a line, and solves for balance.

    The line touches the response at `anchor`, a flow that need not match the potentials yet. So
    after a change of `reg` the first step follows the tangent of the regularisation path. Idle
    arcs keep a conductance in proportion to the `error`, which damps the nodes that only they reach.
    """
    network, penalty = task.network, task.penalty
    arcs, lower, upper = network.arcs, network.lower, network.upper
    own, through = slice(network.n_penalised), slice(network.n_penalised, None)
    steep = penalty.steep
    # Slacks are updated, not recomputed: at a tiny reg, rounding in the potentials would show.
    slack = task.slack(potentials)
    while True:
        error = min(error, _LARGEST_ERROR)
        least = max(_FAINT * error, _LEAST_FAINT) * network.scale / len(arcs) if steep else 0.0
        tangent_at = np.maximum(anchor[own], least)
        weights, force = np.empty_like(slack), slack.copy()
        weights[own] = 1 / penalty.curvature(tangent_at)
        weights[through] = through_weight = _PROXIMAL * weights[own].max()
        force[own] -= penalty.slope(tangent_at)
        held = ((anchor <= lower) & (force <= 0)) | ((anchor >= upper) & (force >= 0))
        faint = (anchor <= least) & (force <= 0)
        aim = np.where(held | faint, anchor, anchor + weights * force)
        weights[through] = np.where(held[through], through_weight / _PROXIMAL, through_weight)
        if steep:
            held[own] &= ~faint[own]
        weights *= np.where(held, max(_HELD * error, _LEAST_HELD), 1.0)
        network.laplacian.factor(weights)
        accuracy = _ACCURACY * network.scale * max(min(task.tol, error), _EXPECTED_GAIN * error)
        move = network.laplacian.solve(network.supply - arcs.divergence(aim), accuracy)
        change = arcs.drop(move)
        potentials, slack = potentials + move, slack + change
        flow = np.concatenate(
            [penalty.response(slack[own]), anchor[through] + through_weight * slack[through]]
        )
        flow = np.clip(flow, lower, upper)
        residual = network.residual_of(flow)
        gap = _MOVE_WEIGHT * network.residual(flow[through] - anchor[through]) / _PROXIMAL
        yield Iterate(residual, flow, potentials, gap)
        error = residual
        if steep:
            # exp overshoots on the way up, so a rising flow follows the line instead.
            line = np.maximum(aim + weights * change, np.maximum(anchor, least))
            anchor = np.minimum(flow, line)
            anchor[through] = flow[through]
        else:
            anchor = flow

"""Newton's method on the potentials: exact zeros at the end, and a fast warm start."""

from collections.abc import Iterator

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.flows.network import Iterate, Task
from explorer.solvers.flows.penalties import Entropy

P = dict(damp=1e-2, lo=1e-12, grow=1.0, shrink=0.02)

def newton(task: Task, potentials: Floats, flow: Floats | None) -> Iterator[Iterate]:
    """Each step replaces every arc's response by a line, and solves for balance.

    The line touches the response at `anchor`, a flow that need not match the potentials yet. The
    first anchor is the flow given, so after a change of `reg` the first step follows the tangent
    of the regularisation path.
    """
    network, penalty = task.network, task.penalty
    arcs, lower, upper = network.arcs, network.lower, network.upper
    own, through = slice(network.n_penalised), slice(network.n_penalised, None)
    entropic = isinstance(penalty, Entropy)
    # Slacks are updated, not recomputed: at a tiny reg, rounding in the potentials would show.
    slack = task.slack(potentials)
    anchor = np.zeros(len(arcs)) if flow is None else flow.copy()
    if flow is None:
        anchor[own] = np.minimum(penalty.response(slack[own]), network.scale)
    anchor = np.clip(anchor, lower, upper)
    residual = 1e-3
    while True:
        least = 1e-14 * network.scale / len(arcs) if entropic else 0.0
        anchor[own] = np.maximum(anchor[own], least)
        weights, force = np.empty(len(arcs)), slack.copy()
        weights[own] = 1 / penalty.curvature(anchor[own])
        # An arc through a node has no penalty. It is held to its anchor by a very weak spring.
        weights[through] = spring = 1e5 * weights[own].max()
        force[own] -= penalty.slope(anchor[own])
        held = ((anchor <= lower) & (force <= 0)) | ((anchor >= upper) & (force >= 0))
        aim = np.where(held, anchor, anchor + weights * force)
        weights[through] = np.where(held[through], spring * 1e-5, spring)
        weights[held] *= np.clip(P['damp'] * residual, P['lo'], 1e-2)
        network.laplacian.factor(weights)
        move = network.laplacian.solve(network.supply - arcs.divergence(aim), 0.01 * task.tol * network.scale)
        change = arcs.drop(move)
        potentials, slack = potentials + move, slack + change
        flow = np.concatenate([penalty.response(slack[own]), anchor[through] + spring * slack[through]])
        flow = np.clip(flow, lower, upper)
        residual = network.residual(arcs.divergence(flow) - network.supply)
        gap = network.residual(flow[through] - anchor[through]) * 1e-3
        yield Iterate(residual, flow, potentials, gap)
        if entropic:
            linear = aim + weights * change
            # exp overshoots on the way up, and creeps on the way down. The line does neither.
            new = np.where(linear > anchor, np.minimum(linear, flow), np.minimum(flow, np.maximum(linear, P['shrink'] * anchor)))
            anchor = np.clip(np.where(held, np.minimum(flow, 2*anchor), new), lower, upper)
            anchor[through] = flow[through]
        else:
            anchor = flow.copy()

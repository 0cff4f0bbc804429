"""The default for regularised flows: an interior point, finished by Newton steps."""

from collections.abc import Generator, Iterator

import numpy as np

from explorer.solvers.flows.barrier import Barrier
from explorer.solvers.flows.network import Iterate, Task
from explorer.solvers.flows.newton import newton

H=[1e-4]
def interior_point(task: Task) -> Iterator[Iterate]:
    if task.potentials is not None:
        for k, at in enumerate(newton(task, task.potentials, task.flow)):
            if not np.isfinite(at.residual) or k > 40: break
            yield at
    handover = H[0]
    for at in Barrier(task).steps():
        error = max(at.residual, at.gap)
        at.gap = max(at.gap, 2*task.tol)
        yield at
        if error <= handover:
            handover = error / 100
            flow, potentials = at.arrays()
            for k, at in enumerate(newton(task, potentials, None if not len(flow) else _snap(task, flow, potentials))):
                if not np.isfinite(at.residual) or k > 6: break
                yield at

def _snap(task, flow, potentials):
    n=task.network.n_penalised; net=task.network
    out=flow.copy(); slack=task.slack(potentials)
    out[:n]=np.minimum(task.penalty.response(slack[:n]), 2*flow[:n]+ 0*net.scale)
    w=1/np.min(task.penalty.curvature(flow[:n]))
    out[n:]=flow[n:]+w*slack[n:]
    return np.clip(out,net.lower,net.upper)

"""A problem whose dual objective is a function of two potentials.

Potentials are fixed only up to a constant, so three leave two. Those are a flow's three nodes, or a
coupling's three targets. In a coupling f is the c-transform of g, which makes this the semi-dual.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.problems.coupling import CouplingProblem
from explorer.problems.surplus import Surplus
from explorer.solvers.state import State

_MOST_TERMS = 60
# No contour is drawn so far out that a flow would pass e^this.
_LARGEST_LOG = 60
# The dual is flat at a row's best potential, so these leave it right to ten digits.
_BISECTIONS = 17


@dataclass(frozen=True, eq=False)
class DualPlane:
    """A point is the potentials of the two `free` nodes or targets, less that of the `ground`."""

    problem: Any
    ground: int

    @classmethod
    def of(cls, problem: Any) -> "DualPlane | None":
        """Of a coupling, or of anything with a flow problem's arrays. None unless it has three."""
        if isinstance(problem, CouplingProblem):
            fits = len(problem.b) == 3 and problem.b.all() and len(problem.a) <= _MOST_TERMS
            return cls(problem, 2) if fits and problem._fixed else None
        fits = len(getattr(problem, "supply", ())) == 3 and 0 < len(problem.tails) <= _MOST_TERMS
        return (
            cls(problem, int(np.argmin(problem.supply)))
            if fits and problem.node_capacity is None and not Surplus.of(problem)
            else None
        )

    @cached_property
    def free(self) -> list[int]:
        return [k for k in range(3) if k != self.ground]

    def potentials(self, points: Floats) -> Floats:
        return np.insert(points, self.ground, 0.0, axis=-1)

    def point(self, state: State) -> Floats:
        own = state.potentials[1] if isinstance(self.problem, CouplingProblem) else state.potentials
        return own[self.free] - own[self.ground]

    def objective(self, points: Floats, state: State) -> Floats:
        """Under the state's regulariser. For the linear program it is −∞ where they are not feasible."""
        if isinstance(self.problem, CouplingProblem):
            return _semi_dual(self.problem, self.potentials(points), state)
        graph, p, penalty = self.problem, self.potentials(points), state._answer._penalty
        slack = p[..., graph.tails] - p[..., graph.heads] - graph.cost
        lower, upper = 0.0 if graph.lower is None else graph.lower, graph.capacity
        if not state.reg:
            best = np.where(slack > 0, np.inf if upper is None else upper, lower)
            return p @ graph.supply - (slack * best).sum(axis=-1)
        x = np.clip(np.minimum(penalty.response(slack), np.exp(_LARGEST_LOG)), lower, upper)
        return p @ graph.supply - (slack * x - penalty.value(x)).sum(axis=-1)


def _semi_dual(problem: CouplingProblem, g: Floats, state: State) -> Floats:
    a, b, reg, reference = problem.a, problem.b, state.reg, state._answer._task.reference
    rows = a > 0
    rest = problem.cost[rows] - g[..., None, :]
    if not reg:
        return g @ b + rest.min(axis=-1) @ a[rows]
    phi, constant = state.regulariser, 0.0
    if phi._has_reference:
        whole = (
            np.outer(a, b) if reference is None else np.broadcast_to(reference, problem.cost.shape)
        )
        rest, constant = rest - reg * np.log(whole[rows]), reg * whole.sum()
    # A row's largest entry has from a third to all of its mass, and that brackets its potential.
    least = rest.min(axis=-1)
    above, low, high = (rest - least[..., None]) / reg, phi.slope(a[rows] / 3), phi.slope(a[rows])
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        short = phi.response(middle[..., None] - above) @ np.ones(3) < a[rows]
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    terms = phi.conjugate(low[..., None] - above).sum(axis=(-2, -1))
    return g @ b + (least + reg * low) @ a[rows] - reg * terms + constant

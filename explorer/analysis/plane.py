"""A problem whose feasible set is a polygon, so that its whole geometry can be drawn.

Its flows, or its plans, are x = centre + basis · z for the points z of a plane. The basis is
orthonormal but for one factor, so the level sets of the quadratic penalty are circles.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from explorer._arrays import Floats
from explorer.analysis.support import allowed
from explorer.problems.coupling import CouplingProblem
from explorer.problems.regulariser import Regulariser
from explorer.problems.surplus import Surplus
from explorer.solvers.state import State

_MOST_VARIABLES = 24
# Lengths below this share of the polygon are rounding.
_ROUNDING = 1e-9
# A search tries this many points across an interval, and keeps a quarter of it. So many rounds leave
# a twentieth of a pixel.
_POINTS, _ROUNDS = 9, 7


@dataclass(frozen=True, eq=False)
class Plane:
    """`corners` go anticlockwise round the polygon, which fits in the unit circle.

    `variables` are the numbers of the arcs, or of the pairs in the flattened matrix, that x is over.
    """

    variables: np.ndarray
    cost: Floats
    lower: Floats
    upper: Floats
    centre: Floats
    basis: Floats
    corners: Floats

    @classmethod
    def of(cls, problem: Any) -> "Plane | None":
        """Of a coupling, or of anything with a flow problem's arrays. None unless it has such a polygon."""
        system = _system(problem)
        if system is None:
            return None
        variables, cost, lower, upper, matrix, sums = system
        basis, some = null_space(matrix), np.linalg.lstsq(matrix, sums)[0]
        size = np.abs(sums).sum() + lower.sum() or 1.0
        if basis.shape[1] != 2 or np.abs(matrix @ some - sums).max() > 1e-6 * size:
            return None
        corners = _corners(basis, lower - some, upper - some, _ROUNDING * size)
        if corners is None:
            return None
        middle = corners.mean(axis=0)
        edges = np.roll(corners, -1, axis=0) - corners
        lengths = np.hypot(*edges.T)
        along = edges[np.argmax(lengths >= (1 - 1e-6) * lengths.max())]
        # The longest side lies level, at the bottom.
        turn = np.array([along, [-along[1], along[0]]]).T / np.hypot(*along)
        radius = np.hypot(*(corners - middle).T).max()
        return cls(
            variables,
            cost,
            lower,
            upper,
            some + basis @ middle,
            radius * basis @ turn,
            (corners - middle) @ turn / radius,
        )

    def amounts(self, points: Floats) -> Floats:
        return self.centre + points @ self.basis.T

    def point(self, state: State) -> Floats:
        """Where a state's flow or plan is, or if it is out of balance, the nearest that is not."""
        found = state.plan if isinstance(state.problem, CouplingProblem) else state.flow
        found = np.ravel(found.toarray() if sparse.issparse(found) else found)  # type: ignore[union-attr]
        return np.linalg.lstsq(self.basis, found[self.variables] - self.centre)[0]

    def holds(self, points: Floats) -> np.ndarray:
        amounts, slack = self.amounts(points), _ROUNDING * np.abs(self.basis).max()
        return ((amounts >= self.lower - slack) & (amounts <= self.upper + slack)).all(axis=-1)

    def objective(self, points: Floats, reg: Any, phi: Regulariser, log_reference: Any) -> Floats:
        """But for a constant. It is continued past the polygon, so that contours reach its sides."""
        x = self.amounts(points)
        return x @ self.cost + reg * (phi._value(x) - x * log_reference).sum(axis=-1)

    def path(self, regs: Floats, phi: Regulariser, log_reference: Any) -> Floats:
        """The minimiser at each strength.

        The least of a convex function along each upright line is convex across them, so two nested
        searches find it, on a side or at a corner too.
        """
        steps, each = np.linspace(0, 1, _POINTS), np.arange(len(regs))
        left, right = (
            np.full(len(regs), end) for end in (min(self.corners[:, 0]), max(self.corners[:, 0]))
        )
        for _ in range(_ROUNDS):
            x = left[:, None] + (right - left)[:, None] * steps
            low, high = self._bottom_and_top(x)
            for _ in range(_ROUNDS):
                y = low[..., None] + (high - low)[..., None] * steps
                points = np.stack(np.broadcast_arrays(x[..., None], y), axis=-1)
                values = self.objective(points, regs[:, None, None], phi, log_reference)
                low, best_y, high = _around(y, values.argmin(axis=-1))
            column = values.min(axis=-1).argmin(axis=-1)
            left, best_x, right = _around(x, column)
        return np.c_[best_x, best_y[each, column]]

    @cached_property
    def cost_scale(self) -> float:
        """The size of the part of the costs that is the same for every feasible point."""
        fixed = self.cost - self.basis @ np.linalg.lstsq(self.basis, self.cost)[0]
        return float(np.linalg.norm(fixed) or np.linalg.norm(self.cost) or 1.0)

    @property
    def descent(self) -> Floats:
        """The direction in which the cost falls fastest, in units of cost."""
        return -self.cost @ self.basis / np.linalg.norm(self.basis[:, 0])

    def costs_with(self, descent: Floats) -> Floats:
        """The nearest costs whose `descent` is this."""
        return self.cost - self.basis @ (descent - self.descent) / np.linalg.norm(self.basis[:, 0])

    def _bottom_and_top(self, x: Floats) -> tuple[Floats, Floats]:
        starts, ends = self.corners, np.roll(self.corners, -1, axis=0)
        run, rise = (ends - starts).T
        slanted = np.abs(run) > _ROUNDING
        heights = starts[:, 1] + (x[..., None] - starts[:, 0]) * rise / np.where(slanted, run, 1)
        return heights[..., slanted & (run > 0)].max(axis=-1), heights[
            ..., slanted & (run < 0)
        ].min(axis=-1)


def log_reference_of(state: State, plane: Plane) -> Any:
    """The measure that the state's entropy is taken against, over the plane's variables."""
    if not state.regulariser._has_reference:
        return 0.0
    if not isinstance(state.problem, CouplingProblem):
        return np.broadcast_to(state._answer._penalty.tilt, state.flow.shape)[plane.variables]
    given, problem = state._answer._task.reference, state.problem
    whole = (
        np.outer(problem.a, problem.b)
        if given is None
        else np.broadcast_to(given, problem.cost.shape)
    )
    return np.log(whole.ravel()[plane.variables])


def _around(grid: Floats, best: np.ndarray) -> list[Floats]:
    """The points of each row's grid before, at and after its best."""
    places = (np.clip(best + step, 0, _POINTS - 1)[..., None] for step in (-1, 0, 1))
    return [np.take_along_axis(grid, place, axis=-1)[..., 0] for place in places]


def _system(problem: Any) -> tuple[np.ndarray, ...] | None:
    """The variables, their costs and bounds, and the equations matrix · x = sums."""
    if isinstance(problem, CouplingProblem):
        n, m = problem._ground.shape
        if not problem._fixed or n * m > _MOST_VARIABLES:
            return None
        pairs = np.flatnonzero(allowed(problem))
        matrix = np.r_[np.eye(n)[:, pairs // m], np.eye(m)[:, pairs % m]]
        bounds = np.zeros(len(pairs)), np.full(len(pairs), np.inf)
        return pairs, problem.cost.ravel()[pairs], *bounds, matrix, np.r_[problem.a, problem.b]
    count, nodes = len(getattr(problem, "tails", ())), len(getattr(problem, "supply", ()))
    if (
        not 0 < count <= _MOST_VARIABLES
        or nodes > _MOST_VARIABLES
        or problem.node_capacity is not None
        or Surplus.of(problem)
    ):
        return None
    lower = np.zeros(count) if problem.lower is None else problem.lower
    upper = np.full(count, np.inf) if problem.capacity is None else problem.capacity
    matrix = np.eye(nodes)[:, problem.tails] - np.eye(nodes)[:, problem.heads]
    return np.arange(count), problem.cost, lower, upper, matrix, problem.supply


def _corners(basis: Floats, lower: Floats, upper: Floats, rounding: float) -> Floats | None:
    """Of lower ≤ basis · z ≤ upper, if that is a bounded polygon with an inside."""
    normals, limits = np.r_[-basis, basis], np.r_[-lower, upper]
    binding = np.isfinite(limits) & (np.hypot(*normals.T) > _ROUNDING)
    angles = np.sort(np.arctan2(*normals[binding].T))
    if not len(angles) or np.diff(angles, append=angles[0] + 2 * np.pi).max() > np.pi - _ROUNDING:
        return None
    found: list[Floats] = []
    for pair in map(list, combinations(np.flatnonzero(binding), 2)):
        if abs(np.linalg.det(normals[pair])) > _ROUNDING:
            corner = np.linalg.solve(normals[pair], limits[pair])
            is_new = all(np.hypot(*(corner - other)) > rounding for other in found)
            found += [corner] * bool(is_new and (normals @ corner <= limits + rounding).all())
    if len(found) < 3:
        return None
    offsets = found - np.mean(found, axis=0)
    return np.array(found)[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))]

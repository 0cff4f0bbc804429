"""The mass on its way: displacement interpolation, and the WFR geodesic."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import ndimage

from explorer._arrays import Floats
from explorer.analysis.moves import Moves, is_idle, moves_of
from explorer.backends.couplings.splat import splat
from explorer.errors import InputError, UnsupportedError
from explorer.problems import checks
from explorer.problems.coupling import CouplingProblem

# A plan with more pairs than this has those between neighbours merged.
_MOST_PAIRS = 2 * 10**6
# Coverage is evened out over about this many cells, where it is above this share of its surroundings'.
_EVEN_OVER, _INSIDE = 3.0, 0.5
# Where moves have fanned out over this many cells, the edge is so soft that evening would only roughen it.
_TOO_SOFT = 7.0
# They are blurred by this share of their width: a little more than their own spread, so that no grid shows.
_FANNED = 0.42


def interpolate(state: Any, t: float) -> Any:
    """The measure part of the way from the source to the target: displacement interpolation.

    The mass P(x, y) is put at (1 − t) x + t y. In an unbalanced problem it also grows or fades on the
    way, which under the "wfr" cost is the geodesic.

    Parameters
    ----------
    state : State
        Of a coupling made by `from_images` or `from_points`.
    t : float
        From 0, the source, to 1, the target.

    Returns
    -------
    ndarray, or tuple of two
        For images, an array of their shape. For clouds, the points and their masses.

    Examples
    --------
    >>> import explorer as ex
    >>> ends = ex.CouplingProblem.from_images([1, 0, 0, 0, 0], [0, 0, 0, 0, 1])
    >>> ex.interpolate(ex.solve(ends), 0.25).round(6)
    array([0., 1., 0., 0., 0.])
    """
    if checks.positive("t", t, or_zero=True) > 1:
        raise InputError(f"t is {t:g}: it must be from 0 to 1.")
    geodesic = Geodesic(state)
    return geodesic.at(t) if state.problem.shape is None else geodesic.image(t, state.problem.shape)


class Geodesic:
    """The moves of a state's plan, each with the mass that it starts and ends with.

    If there are more than `most`, neighbours are merged at the end that is further off in time. So all of
    the mass is there, and at t = 0 and t = 1 it is just the plan's marginals.
    """

    def __init__(self, state: Any, most: int = _MOST_PAIRS) -> None:
        problem = state.problem
        if not isinstance(problem, CouplingProblem) or problem._ground.matrix is not None:
            raise UnsupportedError(
                "Interpolation needs a coupling made by from_images or from_points, whose cost is a "
                "distance and not a matrix or a function."
            )
        self._problem, self._plan, self._most = problem, state._answer._plan, most
        self._halves: dict[int, Moves] = {}

    def at(self, t: float) -> tuple[Floats, Floats]:
        moving, still = self._moving(t), self._still(t)
        return np.r_[moving[0], still[0]], np.r_[moving[1], still[1]]

    def image(self, t: float, shape: tuple[int, ...]) -> Floats:
        """The mass in each cell of a grid, whose cells are about those of the plan.

        Moving points fall unevenly among the cells, which would draw a moiré. But each stands for some
        volume, and those volumes, shared out alike, show the same moiré where they should be smooth.
        Dividing by them removes it, and blurs neither the edge nor the picture's own detail.
        """
        (points, masses), moves, d = self._moving(t), self._moves(t), len(shape)
        first, last = moves.ends
        # Along a map that stretches evenly, a volume's side is linear in t (McCann, 1997).
        sides = (1 - t) * first.share ** (1 / d) + t * last.share ** (1 / d)
        width = min(t, 1 - t) * moves.width * max(shape)
        mass, coverage = (
            ndimage.gaussian_filter(each, _FANNED * width)
            for each in splat(points, shape, masses, sides**d)
        )
        needed = min(max(_TOO_SOFT - width, 0), 1)
        even = mass * (_evened(coverage) / np.maximum(coverage, 1e-300)) ** needed
        even *= mass.sum() / (even.sum() or 1.0)
        points, masses = self._still(t)
        return even + splat(points, shape, masses)[0]

    def _moves(self, t: float) -> Moves:
        if (half := int(t > 0.5)) not in self._halves:
            moves = moves_of(self._plan, half, self._most)
            self._halves |= dict.fromkeys([half] if moves.width else [0, 1], moves)
        return self._halves[half]

    def _moving(self, t: float) -> tuple[Floats, Floats]:
        moves, ground = self._moves(t), self._problem._ground
        first, last = moves.ends
        way = last.points - first.points
        if not self._problem.unbalanced:
            return first.points + t * way, moves.mass
        # A straight line in the cone whose radius is √mass, and whose angle is the distance.
        cost = ground.of_squares(np.square(way).sum(axis=1))
        angle = np.arccos(np.exp(-cost / (2 * ground.softness)))
        tip = (1 - t) * np.sqrt(first.mass) + t * np.sqrt(last.mass) * np.exp(1j * angle)
        share = np.divide(np.angle(tip), angle, out=np.full(len(angle), float(t)), where=angle > 0)
        return first.points + share[:, None] * way, np.abs(tip) ** 2

    def _still(self, t: float) -> tuple[Floats, Floats]:
        """A soft bin that the plan does not reach fades or grows in place. What is not moved stays."""
        source, target, summary = self._plan.source, self._plan.level.target, self._plan.summary
        if self._problem._limited[0]:
            return source.points, np.maximum(source.mass - summary.rows, 0)
        fades, grows = (
            is_idle(side, sums) & bool(self._problem.unbalanced)
            for side, sums in ((source, summary.rows), (target, summary.columns))
        )
        masses = np.r_[(1 - t) ** 2 * source.mass[fades], t**2 * target.mass[grows]]
        return np.r_[source.points[fades], target.points[grows]], masses


def _evened(coverage: Floats) -> Floats:
    """Smoothed inside the region that is covered, and at its edge only capped."""
    around = ndimage.gaussian_filter(coverage, _EVEN_OVER, mode="nearest")
    covered = coverage > _INSIDE * around
    covered &= coverage > _INSIDE**2 * np.median(coverage[covered]) if covered.any() else False
    # A small hole among the points is no edge, though a tear is.
    holes = ndimage.binary_fill_holes(covered) & ndimage.grey_closing(covered, 3)
    covered |= holes & (coverage > _INSIDE**3 * around)
    inside = ndimage.binary_erosion(covered, np.ones((3,) * coverage.ndim), border_value=1)
    weight, total = (
        ndimage.gaussian_filter(v, _EVEN_OVER) for v in (1.0 * inside, inside * coverage)
    )
    smooth = np.divide(total, weight, out=coverage.copy(), where=weight > 1e-3)
    return np.where(inside, smooth, np.minimum(coverage, smooth))

"""The mass on its way: displacement interpolation, and the WFR geodesic."""

from itertools import product
from typing import Any

import numpy as np
from scipy import ndimage, sparse

from explorer._arrays import Floats
from explorer.errors import InputError, UnsupportedError
from explorer.problems import checks
from explorer.problems.coupling import CouplingProblem

# A plan with more pairs than this is represented by a weighted sample of them.
_MOST_PAIRS = 2 * 10**6
# Coverage is evened out over about this many cells, where it is above this share of its surroundings'.
_EVEN_OVER, _INSIDE = 3.0, 0.5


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
    """The pairs of a state's plan, each with the mass that it starts and ends with."""

    def __init__(self, state: Any, most: int = _MOST_PAIRS) -> None:
        problem = state.problem
        if not isinstance(problem, CouplingProblem) or problem._ground.matrix is not None:
            raise UnsupportedError(
                "Interpolation needs a coupling made by from_images or from_points."
            )
        plan = state._answer._plan
        source, target, summary = plan.source, plan.level.target, plan.summary
        rows, columns, mass = _pairs(plan.matrix(), most)
        self.starts, self.ends = source.points[rows], target.points[columns]
        self.first = self.last = mass
        self._ground = problem._ground
        self._sent, self._received = summary.rows[rows], summary.columns[columns]
        self._moved = mass
        self._soft = problem.unbalanced is not None
        if problem._limited[0]:  # What stays behind is there throughout.
            self.starts, self.ends = (
                np.r_[self.starts, source.points],
                np.r_[self.ends, source.points],
            )
            self.first = self.last = np.r_[mass, np.maximum(source.mass - summary.rows, 0)]
        if self._soft:
            # Each bin's whole mass takes part: along the plan if it has any, and otherwise in place.
            fades, grows = (
                sums <= 1e-9 * side.mass
                for sums, side in ((summary.rows, source), (summary.columns, target))
            )
            first = mass * np.where(fades, 0, source.mass / np.maximum(summary.rows, 1e-300))[rows]
            last = (
                mass
                * np.where(grows, 0, target.mass / np.maximum(summary.columns, 1e-300))[columns]
            )
            still = np.r_[source.points[fades], target.points[grows]]
            self.starts, self.ends = np.r_[self.starts, still], np.r_[self.ends, still]
            self.first = np.r_[first, source.mass[fades], np.zeros(grows.sum())]
            self.last = np.r_[last, np.zeros(fades.sum()), target.mass[grows]]

    def at(self, t: float) -> tuple[Floats, Floats]:
        way = self.ends - self.starts
        if not self._soft:
            return self.starts + t * way, self.first
        # A straight line in the cone whose radius is √mass, and whose angle is the distance.
        square = np.square(way).sum(axis=1)
        cost = self._ground.of_squares(square)
        angle = np.arccos(np.exp(-cost / (2 * self._ground.softness)))
        tip = (1 - t) * np.sqrt(self.first) + t * np.sqrt(self.last) * np.exp(1j * angle)
        share = np.divide(np.angle(tip), angle, out=np.full(len(angle), float(t)), where=angle > 0)
        return self.starts + share[:, None] * way, np.abs(tip) ** 2

    def image(self, t: float, shape: tuple[int, ...]) -> Floats:
        """The mass in each cell of a grid, whose cells are about those of the plan.

        Moving points fall unevenly among the cells, which would draw a moiré. But each stands for some
        volume, and those volumes, shared out alike, show the same moiré where they should be smooth.
        Dividing by them removes it, and blurs neither the edge nor the picture's own detail.
        """
        (points, masses), d, moving = self.at(t), len(shape), slice(len(self._moved))
        # Along a map that stretches evenly, a volume's side is linear in t (McCann, 1997).
        sides = (1 - t) * (self._moved / np.maximum(self._sent, 1e-300)) ** (1 / d)
        sides += t * (self._moved / np.maximum(self._received, 1e-300)) ** (1 / d)
        mass, coverage = splat(points[moving], shape, masses[moving], sides**d)
        even = mass * _evened(coverage) / np.maximum(coverage, 1e-300)
        even *= mass.sum() / (even.sum() or 1.0)
        return even + splat(points[moving.stop :], shape, masses[moving.stop :])[0]


def _evened(coverage: Floats) -> Floats:
    """Smoothed inside the region that is covered, and at its edge only capped."""
    covered = coverage > _INSIDE * ndimage.gaussian_filter(coverage, _EVEN_OVER, mode="nearest")
    covered &= coverage > _INSIDE**2 * np.median(coverage[covered]) if covered.any() else False
    inside = ndimage.binary_erosion(covered, np.ones((3,) * coverage.ndim), border_value=1)
    weight, total = (
        ndimage.gaussian_filter(v, _EVEN_OVER) for v in (1.0 * inside, inside * coverage)
    )
    smooth = np.divide(total, weight, out=coverage.copy(), where=weight > 1e-3)
    return np.where(inside, smooth, np.minimum(coverage, smooth))


def _pairs(matrix: Any, most: int) -> tuple[np.ndarray, np.ndarray, Floats]:
    entries = sparse.coo_array(matrix)
    rows, columns, mass = entries.row, entries.col, entries.data
    if len(mass) <= most:
        return rows, columns, mass
    total = np.cumsum(mass)
    marks = (np.arange(most) + np.random.default_rng(0).random(most)) * (total[-1] / most)
    kept, times = np.unique(np.searchsorted(total[:-1], marks), return_counts=True)
    return rows[kept], columns[kept], times * (total[-1] / most)


def splat(points: Floats, shape: tuple[int, ...], *amounts: Floats) -> list[Floats]:
    """Share each point's amounts among the cells around it."""
    place = points * max(shape) - 0.5
    corner = np.floor(place).astype(np.int64)
    shares, images = (1 - place + corner, place - corner), np.zeros((len(amounts), np.prod(shape)))
    for offset in product((0, 1), repeat=len(shape)):
        weight = np.prod([shares[step][:, axis] for axis, step in enumerate(offset)], axis=0)
        cells = np.ravel_multi_index(tuple((corner + offset).T), shape, mode="clip")
        for image, values in zip(images, amounts, strict=True):
            image += np.bincount(cells, values * weight, len(image))
    return [image.reshape(shape) for image in images]

"""The cost between two sets: a matrix, or a function of the distance between points."""

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary, ref

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from explorer._arrays import Floats, Ints
from explorer.errors import InputError, UnsupportedError
from explorer.problems import checks
from explorer.problems.limits import MOST_PAIRS

METRICS = ("sqeuclidean", "euclidean", "wfr")


@dataclass(frozen=True, eq=False)
class Ground:
    """Either `matrix`, or the points `x` and `y`. They are the cells of `grid`, if that is set.

    `softness` is the λ of an unbalanced problem, which sets the length scale of the WFR cost.
    """

    matrix: Floats | None = None
    x: Any = None
    y: Any = None
    metric: str = "sqeuclidean"
    softness: float = 1.0
    grid: tuple[int, ...] | None = None

    @classmethod
    def of_matrix(cls, cost: ArrayLike, rows: int, columns: int | None) -> "Ground":
        matrix = checks.numbers("cost", cost, unlimited=True, masked=np.inf)
        if (
            matrix.ndim != 2
            or not matrix.size
            or matrix.shape != (rows, columns or matrix.shape[1])
        ):
            raise InputError(
                f"cost has shape {matrix.shape}, but must be ({rows}, {columns or 'any'})."
            )
        return cls(checks.frozen(matrix))

    @classmethod
    def of_points(cls, x: ArrayLike, y: ArrayLike, metric: str, unbalanced: Any) -> "Ground":
        if not isinstance(metric, str) or metric.lower() not in (*METRICS, "ghk"):
            raise InputError(f"cost is {metric!r}: it must be one of {', '.join(METRICS)}, ghk.")
        if metric.lower() in ("wfr", "ghk") and unbalanced is None:
            raise InputError(
                f"The {metric} cost belongs to unbalanced problems. Give unbalanced a price."
            )
        prices = np.unique(1.0 if unbalanced is None else unbalanced)
        if metric.lower() == "wfr" and len(prices) > 1:
            raise InputError(
                "The wfr cost has one price in its formula. Give unbalanced one price."
            )
        first, second = as_points("x", x), as_points("y", y)
        if first.shape[1] != second.shape[1]:
            raise InputError(
                f"x has {first.shape[1]} coordinates a point, but y has {second.shape[1]}."
            )
        name = metric.lower().replace("ghk", "sqeuclidean")
        return cls(
            x=first,
            y=second,
            metric=name,
            softness=float(prices[0]),
        )

    @classmethod
    def of_grid(cls, shape: tuple[int, ...], metric: str, unbalanced: Any) -> "Ground":
        if not 1 <= len(shape) <= 3:
            raise InputError(f"An image must have 1, 2 or 3 dimensions, but its shape is {shape}.")
        cells = (np.indices(shape).reshape(len(shape), -1).T + 0.5) / max(shape)
        return replace(cls.of_points(cells, cells, metric, unbalanced), grid=shape)

    @property
    def shape(self) -> tuple[int, int]:
        return (len(self.x), len(self.y)) if self.matrix is None else self.matrix.shape

    @property
    def pairs(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def transposed(self) -> "Ground":
        return replace(
            self, matrix=None if self.matrix is None else self.matrix.T, x=self.y, y=self.x
        )

    def between(self, rows: Ints | slice, columns: Ints | slice = slice(None)) -> "Ground":
        if self.matrix is None:
            return replace(self, x=self.x[rows], y=self.y[columns])
        return replace(self, matrix=self.matrix[rows][:, columns])

    def of_squares(self, squares: Any) -> Any:
        """The cost at these squared distances."""
        if self.metric != "wfr":
            return squares if self.metric == "sqeuclidean" else np.sqrt(squares)
        angle = np.sqrt(squares / self.softness)
        cost = -2 * self.softness * np.log(np.cos(np.minimum(angle, np.pi / 2)))
        return np.where(angle < np.pi / 2, cost, np.inf)

    def dense(self) -> Floats:
        if self.matrix is not None:
            return self.matrix
        n, m = self.shape
        if n * m > MOST_PAIRS:
            raise UnsupportedError(
                f"A matrix of {n:,} × {m:,} costs would take {8e-9 * n * m:.1f} GB. "
                "The multiscale method never forms it.",
                ["multiscale"],
            )
        return self.of_squares(cdist(self.x, self.y, "sqeuclidean"))

    def stored(self) -> "Ground":
        """As a matrix. It is worked out once for as long as somebody keeps it."""
        if self.matrix is not None:
            return self
        kept = _stored[self]() if self in _stored else None
        if kept is None:
            kept = Ground(checks.frozen(self.dense()))
            _stored[self] = ref(kept)
        return kept

    def at(self, rows: Ints, columns: Ints) -> Floats:
        if self.matrix is not None:
            return self.matrix[rows, columns]
        return self.of_squares(
            sum(np.square(x[rows] - y[columns]) for x, y in zip(self.x.T, self.y.T, strict=True))
        )


_stored: WeakKeyDictionary[Ground, ref[Ground]] = WeakKeyDictionary()


def as_points(name: str, given: ArrayLike) -> Floats:
    points = checks.numbers(name, given)
    if points.ndim not in (1, 2) or not points.size:
        raise InputError(f"{name} has shape {points.shape}, but must hold one point a row.")
    return checks.frozen(points.reshape(len(points), -1))

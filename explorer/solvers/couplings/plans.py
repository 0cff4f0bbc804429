"""One plan between the cells of a level, built from its potentials when it is needed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.pairs import near_best
from explorer.backends.softmin import Separable
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Level, Space


@dataclass(frozen=True)
class Summary:
    """`arrivals` is Σ_y P(x, y) · y for each x, where there are points."""

    rows: Floats
    columns: Floats
    cost: float
    arrivals: Any
    squares: float = np.nan
    entries: int = 0


@dataclass(frozen=True, eq=False)
class Plan:
    """From source `number` of the level. `alpha` and `beta` are its potentials, in cost units."""

    level: Level
    number: int
    alpha: Floats
    beta: Floats
    reg: float

    @property
    def source(self) -> Space:
        return self.level.sources[self.number]

    @property
    def ground(self) -> Ground:
        return self.level.grounds[self.number]

    def matrix(self, rows: slice = slice(None)) -> Any:
        """Dense or CSR. It is not kept, so that a long run's states stay small."""
        raise NotImplementedError

    def penalty(self) -> float:
        return self.reg / 2 * self.summary.squares

    @property
    def truncation_bound(self) -> float:
        return 0.0

    @cached_property
    def summary(self) -> Summary:
        matrix, points = self.matrix(), self.level.target.points
        if sparse.issparse(matrix):
            mass = matrix.data
            cost = self.ground.at(
                np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices
            )
        else:
            mass, cost = matrix.ravel(), self.ground.dense().ravel()
        with np.errstate(invalid="ignore"):
            total = mass @ cost
        if not np.isfinite(total):  # A forbidden pair carries nothing.
            total = mass[mass > 0] @ cost[mass > 0]
        arrivals = None if points is None else matrix @ points
        return Summary(
            matrix.sum(axis=1),
            matrix.sum(axis=0),
            float(total),
            arrivals,
            float(mass @ mass),
            int(np.count_nonzero(mass)),
        )


@dataclass(frozen=True, eq=False)
class Given(Plan):
    given: Any

    def matrix(self, rows: slice = slice(None)) -> Any:
        return self.given[rows]


@dataclass(frozen=True, eq=False)
class Quadratic(Plan):
    """max(α + β − cost, 0) / reg."""

    def matrix(self, rows: slice = slice(None)) -> Any:
        alpha = self.alpha[rows]
        pairs = near_best(
            self.ground.between(rows), self.level.target.tree, self.beta, -np.inf, alpha
        )
        matrix = pairs.matrix(np.maximum(pairs.of_rows(alpha) - pairs.values, 0) / self.reg)
        matrix.eliminate_zeros()
        return matrix


@dataclass(frozen=True, eq=False)
class Entropic(Plan):
    """ρ · exp((α + β − cost) / reg): dense, or without what is below e^−`depth` of its row's largest."""

    depth: float | None

    @property
    def _heights(self) -> tuple[Floats, Floats]:
        return (
            self.alpha / self.reg + self.source.log_reference,
            self.beta / self.reg + self.level.target.log_reference,
        )

    def matrix(self, rows: slice = slice(None)) -> Any:
        ground, (above, beside) = (
            self.level.tilted(self.number, self.reg).between(rows),
            self._heights,
        )
        if self.depth is None:
            logs = ground.dense() / -self.reg
            logs += beside
            logs += above[rows, None]
            return np.exp(np.minimum(logs, 300, out=logs), out=logs)
        tree = self.level.target.tree if ground.matrix is None else None
        pairs = near_best(ground, tree, self.reg * beside, self.reg * self.depth)
        return pairs.matrix(
            np.exp(np.minimum(pairs.of_rows(above[rows]) - pairs.values / self.reg, 300))
        )

    def penalty(self) -> float:
        """reg · Σ P (log(P / ρ) − 1), in which log(P / ρ) is (α + β − cost) / reg."""
        total = self.summary
        return float(
            self.alpha @ total.rows
            + self.beta @ total.columns
            - total.cost
            - self.reg * total.rows.sum()
        )

    @property
    def truncation_bound(self) -> float:
        """As in Proposition 11: each entry left out is below the threshold."""
        if self.depth is None:
            return 0.0
        return float(np.exp(-self.depth) * len(self.beta) * self.summary.rows.sum())

    @cached_property
    def summary(self) -> Summary:
        if self.depth is None or not self.level.is_separable(self.reg):
            return super().summary
        ground, (above, beside) = self.ground, self._heights
        to_rows = Separable(ground, self.reg)
        rows, *arrivals = (
            np.exp(np.minimum(above + to_rows(beside + np.log(y)), 300)) for y in (1, *ground.y.T)
        )
        columns = np.exp(np.minimum(beside + Separable(ground.transposed, self.reg)(above), 300))
        ends = np.stack(arrivals, axis=1)
        cost = (
            rows @ np.square(ground.x).sum(1)
            + columns @ np.square(ground.y).sum(1)
            - 2 * (ground.x * ends).sum()
        )
        return Summary(rows, columns, float(cost), ends, entries=len(rows) * len(columns))

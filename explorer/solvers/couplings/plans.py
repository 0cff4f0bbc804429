"""One plan between the cells of a level, built from its potentials when it is needed."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.couplings.bands import Banded
from explorer.backends.couplings.candidates import Candidates
from explorer.backends.couplings.pairs import near_best
from explorer.backends.couplings.softmin import Separable
from explorer.backends.precise import Precise, reduced_costs
from explorer.problems.ground import Ground
from explorer.problems.regulariser import LARGEST_LOG, Regulariser
from explorer.solvers.couplings.levels import Level, Space
from explorer.solvers.couplings.marginals import exp

# e^−this is below the least float.
_UNDERFLOW = 750.0
# An entry is slight if its slack is below this share of its row's largest, and it of its column's mass.
_SLIGHT = 1e-4
# Up to this many cells, the plan itself is quick to build.
_FEW_CELLS = 3000


@dataclass(frozen=True)
class Summary:
    """`arrivals` is Σ_y P(x, y) · y for each x, where there are points. `paid` is Σ P · |cost|."""

    rows: Floats
    columns: Floats
    cost: float
    paid: float
    arrivals: Any
    entries: int = 0
    penalty: float = 0.0
    conjugate: float = 0.0


@dataclass(frozen=True, eq=False)
class Plan:
    """From source `number` of the level. `f` and `g` are its potentials, in cost units.

    `low` is what rounding took from each, if the solver kept that.
    """

    level: Level
    number: int
    f: Floats
    g: Floats
    reg: float
    low: tuple[Floats, Floats] | None = field(default=None, kw_only=True)

    @property
    def precise(self) -> tuple[Precise, Precise]:
        low = self.low or (0 * self.f, 0 * self.g)
        return Precise(self.f, low[0]), Precise(self.g, low[1])

    @property
    def source(self) -> Space:
        return self.level.sources[self.number]

    @property
    def ground(self) -> Ground:
        return self.level.grounds[self.number]

    def matrix(self, rows: slice = slice(None)) -> Any:
        """Dense or CSR. It is not kept, so that a long run's states stay small."""
        raise NotImplementedError

    def log_rows(self, rows: slice) -> Floats:
        """The logarithms of a few whole rows. They are −∞ only where the plan is truly zero."""
        matrix = self.matrix(rows)
        with np.errstate(divide="ignore"):
            return np.log(matrix.toarray() if sparse.issparse(matrix) else matrix)

    def penalty(self) -> float:
        """The regulariser's term of the objective, less what it is for an empty plan."""
        return self.summary.penalty

    def conjugate(self) -> float:
        """The regulariser's convex conjugate at f + g − cost, which the dual objective subtracts."""
        return self.summary.conjugate

    def _terms(self, entries: Floats) -> tuple[float, float]:
        """Those two, if they are sums over the entries."""
        return 0.0, 0.0

    @property
    def truncation_bound(self) -> float:
        return 0.0

    @cached_property
    def summary(self) -> Summary:
        matrix, points = self.matrix(), self.level.target.points
        if sparse.issparse(matrix):
            rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
            mass, cost = matrix.data, self.ground.at(rows, matrix.indices)
        else:
            mass, cost = matrix.ravel(), self.ground.dense().ravel()
        with np.errstate(invalid="ignore"):
            total = mass @ cost
        if not np.isfinite(total):  # A forbidden pair carries nothing.
            mass, cost = mass[mass > 0], cost[mass > 0]
            total = mass @ cost
        arrivals = None if points is None else matrix @ points
        sums, entries = (matrix.sum(axis=1), matrix.sum(axis=0)), int(np.count_nonzero(mass))
        paid = float(total if cost.min(initial=0) == 0 else mass @ np.abs(cost))
        return Summary(*sums, float(total), paid, arrivals, entries, *self._terms(mass))


@dataclass(frozen=True, eq=False)
class Given(Plan):
    given: Any

    def matrix(self, rows: slice = slice(None)) -> Any:
        return self.given[rows]


@dataclass(frozen=True, eq=False)
class Response(Plan):
    """The regulariser's response to (f + g − cost) / reg, wherever that is above `threshold`.

    A pair that is just at the threshold at the optimum is approached from above. No entry is further from
    the optimum than the marginals' error. So one that is below `unresolved`, and slight, is set to 0.
    An interior point's plan is `given`, since it does not yet follow from its potentials.
    """

    phi: Regulariser
    threshold: float
    unresolved: float = 0.0
    given: Any = None

    def matrix(self, rows: slice = slice(None)) -> Any:
        if self.given is not None:
            return self.given[rows]
        (f, g), tree, least = self.precise, self.level.target.useful_tree, self.reg * self.threshold
        pairs = Candidates(self.ground.between(rows), tree, f[rows], g, -np.inf, floor=-least)
        matrix = pairs.slacks(g, np.zeros_like(f.high[rows]), least)
        above, matrix.data = matrix.data - least, self.phi.response(matrix.data / self.reg)
        small = matrix.data <= self.unresolved
        if small.any():
            counts = np.diff(matrix.indptr)
            largest = np.maximum.reduceat(above, matrix.indptr[:-1][counts > 0])
            small &= above <= _SLIGHT * np.repeat(largest, counts[counts > 0])
            small &= matrix.data <= _SLIGHT * self.level.target.mass[matrix.indices]
            matrix.data[small] = 0
            matrix.eliminate_zeros()
        return matrix

    def conjugate(self) -> float:
        own = self if self.given is None else replace(self, given=None)
        return own.summary.conjugate

    def _terms(self, entries: Floats) -> tuple[float, float]:
        entries = entries[entries > 0]
        slopes = self.phi.slope(entries)
        conjugate = self.reg * float(self.phi._conjugate_at(entries, slopes).sum())
        return self.reg * float(entries @ slopes) - conjugate, conjugate

    @property
    def truncation_bound(self) -> float:
        most = self.phi.response(np.array([self.threshold]))[0]
        return float(most) * len(self.f) * len(self.g)


@dataclass(frozen=True, eq=False)
class Entropic(Plan):
    """ρ · exp((f + g − cost) / reg), Schmitzer's eq. 2.11.

    Given a `depth`, which is −log θ, it leaves out the entries below θ times their row's largest.
    """

    depth: float | None = None

    @property
    def _log_scalings(self) -> tuple[Floats, Floats]:
        return (
            self.f / self.reg + self.source.log_reference,
            self.g / self.reg + self.level.target.log_reference,
        )

    def matrix(self, rows: slice = slice(None)) -> Any:
        ground = self.level.tilted(self.number, self.reg).between(rows)
        log_u, log_v = self._log_scalings
        if self.low is not None:
            return self._precisely(ground, rows)
        if self.depth is None:
            logs = ground.dense() / -self.reg
            logs += log_v
            logs += log_u[rows, None]
            return np.exp(np.minimum(logs, LARGEST_LOG, out=logs), out=logs)
        tree = self.level.target.tree if ground.matrix is None else None
        pairs = near_best(ground, tree, self.reg * log_v, self.reg * self.depth)
        return pairs.matrix(exp(pairs.of_rows(log_u[rows]) - pairs.values / self.reg))

    def log_rows(self, rows: slice) -> Floats:
        (f, g), cost = self.precise, self.level.tilted(self.number, self.reg).between(rows).dense()
        logs = self.source.log_reference[rows, None] + self.level.target.log_reference
        return logs - reduced_costs(cost, f[rows], g) / self.reg

    def _precisely(self, ground: Ground, rows: slice) -> Any:
        (f, g), target, reg = self.precise, self.level.target, self.reg
        f, width = f[rows], reg * (self.depth or _UNDERFLOW)
        bias = reg * target.log_reference
        matrix = Candidates(ground, target.tree_for(ground), f, g, width, bias=bias).reduced()
        logs = np.repeat(self.source.log_reference[rows], np.diff(matrix.indptr))
        matrix.data = exp(logs - matrix.data / reg)
        return matrix if self.depth else matrix.toarray()

    def penalty(self) -> float:
        """reg · Σ P (log(P / ρ) − 1), in which log(P / ρ) is (f + g − cost) / reg."""
        total = self.summary
        return float(
            self.f @ total.rows + self.g @ total.columns - total.cost - self.reg * total.rows.sum()
        )

    def conjugate(self) -> float:
        return self.reg * float(self.summary.rows.sum())

    @property
    def truncation_bound(self) -> float:
        """As in Proposition 11: each entry left out is below the threshold."""
        if self.depth is None:
            return 0.0
        return float(np.exp(-self.depth) * len(self.g) * self.summary.rows.sum())

    @cached_property
    def summary(self) -> Summary:
        if not self.summed_whole:
            return super().summary
        return self._wide_summary() if self.level.is_separable(self.reg) else self._banded_summary()

    @property
    def summed_whole(self) -> bool:
        """Whether the summary is taken along the axes of a grid, with what `matrix` leaves out."""
        level = self.level
        if self.depth is None or self.low:
            return False
        return level.is_separable(self.reg) or (level.cells > _FEW_CELLS and bool(level.boxes))

    def _banded_summary(self) -> Summary:
        assert self.level.boxes and self.depth
        source, target = self.level.boxes[self.number], self.level.boxes[-1]
        log_u, log_v = self._log_scalings
        sums, ways, squares = Banded(source, target, self.reg, self.depth, log_v).moves()
        back = Banded(target, source, self.reg, self.depth, log_u)
        rows, columns = exp(log_u + sums), exp(log_v + back(log_u))
        cost, ends = float(rows @ squares), rows[:, None] * (self.ground.x + ways)
        return Summary(rows, columns, cost, cost, ends, entries=len(rows) * len(columns))

    def _wide_summary(self) -> Summary:
        ground, (log_u, log_v) = self.ground, self._log_scalings
        to_rows = Separable(ground, self.reg)
        rows, *arrivals = (exp(log_u + to_rows(log_v + np.log(y))) for y in (1, *ground.y.T))
        columns = exp(log_v + Separable(ground.transposed, self.reg)(log_u))
        ends, squares = np.stack(arrivals, axis=1), np.square(np.r_[ground.x, ground.y]).sum(axis=1)
        cost = float(np.r_[rows, columns] @ squares - 2 * (ground.x * ends).sum())
        return Summary(rows, columns, cost, abs(cost), ends, entries=len(rows) * len(columns))

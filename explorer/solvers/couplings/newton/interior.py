"""Mehrotra's interior point, on the pairs near the support.

A thin support falls into many groups, and Newton's method finds the pairs that join them only a
few at a time. Here each candidate pair keeps some mass x and a price z = reg · φ′(x) + cost − f − g,
with x · z near μ times its bins' mass, so all are felt at once. Pairs join as the potentials near them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints, Mask
from explorer.backends.couplings.schur import Schur, SchurSolver
from explorer.backends.precise import reduced_pairs
from explorer.solvers.couplings.marginals import Fixed
from explorer.solvers.couplings.newton.ascent import Dual, Point
from explorer.solvers.couplings.newton.transforms import GeneralTransform
from explorer.solvers.couplings.plans import Plan
from explorer.solvers.couplings.spare_bins import SpareBins
from explorer.solvers.couplings.task import Iterate

# In units of the spacing of a row's costs: how far above its threshold its candidates go, and the first μ.
_MARGIN, _FIRST_MU = 2.0, 0.3
# The share of its lighter bin's mass that a pair may expect.
_SHARE = 0.3
# No bin counts as lighter than this share of the mean, or the lightest would cut every step short.
_LIGHTEST = 0.03
# A step goes at most this share of the way to a bound.
_TO_BOUNDARY = 0.99
# This much damping of each column stands in for the pairs that are left out.
_DAMPING = 1e-6
# A linear solve may leave this share of the error.
_ACCURACY = 0.01
# A new pair's mass is found by so many bisections of its logarithm, over this range below its row's.
_BISECTIONS, _LOG_RANGE = 11, 40.0
# The predictor only aims the corrector, so its linear solve may be this many times looser.
_PREDICTOR = 4
# A linear solve is never looser than the first share, nor tighter than the second share of the gap.
_LOOSEST, _OF_GAP = 0.1, 0.01
# Candidates are gathered anew once the potentials have used up one part in this many of their margin.
_MARGIN_PARTS = 3
# No error below this can be told from rounding.
_ROUNDING = 1e-14
# Stands in for the mass of a bin that has no pairs.
_NOTHING = 1e-200

# Rows, columns and reduced costs.
_Found = tuple[Ints, Ints, Floats]


@dataclass
class _Pairs:
    """One plan's candidates, by row and column. `reduced` is cost − f − g, and x · z aims at μ · `unit`.

    `reg` is 0 for a pair that ends at a spare bin.
    """

    rows: Ints
    columns: Ints
    reduced: Floats
    unit: Floats
    mass: Floats
    price: Floats
    reg: Floats

    def lacks(self, rows: Ints, columns: Ints) -> Mask:
        own, keys = self.rows << 32 | self.columns, rows << 32 | columns
        return own[np.searchsorted(own[:-1], keys)] != keys

    def joined(self, other: "_Pairs") -> "_Pairs":
        places = np.searchsorted(self.rows << 32 | self.columns, other.rows << 32 | other.columns)
        names = (field.name for field in fields(self))
        return _Pairs(*(np.insert(getattr(self, n), places, getattr(other, n)) for n in names))

    def matrix(self, values: Floats, shape: tuple[int, int]) -> sparse.csr_array:
        starts = np.searchsorted(self.rows, np.arange(shape[0] + 1)).astype(np.int32)
        return sparse.csr_array((values, self.columns.astype(np.int32), starts), shape)


@dataclass(frozen=True)
class _Move:
    f: list[Floats]
    g: Floats
    mass: list[Floats]
    price: list[Floats]


class _Linearised:
    """The optimality conditions about one iterate. Eliminating x, z and f leaves a system in g."""

    def __init__(self, at: "Interior") -> None:
        self._dual, self._plans, plans, phi = at.dual, at.plans, at.plans, at.transform.regulariser
        f, g, reg = at.f, at.g.high, at.transform.reg
        self.matrices = [
            p.matrix(p.mass, (len(f[k].high), g.shape[1])) for k, p in enumerate(plans)
        ]
        self._rows = [
            source.linearised(matrix.sum(axis=1) + _NOTHING, own.high)
            for source, own, matrix in zip(at.sources, f, self.matrices, strict=True)
        ]
        columns = np.array([matrix.sum(axis=0) for matrix in self.matrices]) + _NOTHING
        self._columns, self._normal = at.target.linearised(columns, g), at.target.normal(g)
        self._slopes = [1 / (p.reg * phi.curvature(p.mass) + p.price / p.mass) for p in plans]
        self._pulls = [-p.reduced - p.reg * phi.slope(p.mass) for p in plans]
        lacks = [self._columns[0], *(lack for lack, _ in self._rows)]
        self.residual = sum(float(np.abs(lack).sum()) for lack in lacks) / len(plans)
        # How much would move if the barrier were taken away.
        wanted = (np.abs(phi.response(p.reduced / -reg) - p.mass) @ (p.reg > 0) for p in plans)
        self.gap = float(sum(wanted)) / len(plans)

    def factor(self, damping: Floats, ill_conditioned: bool) -> SchurSolver:
        stiffness, self._systems = self._columns[1] + damping, []
        for k, (pairs, weight) in enumerate(zip(self._plans, self._dual.weights, strict=True)):
            links = pairs.matrix(weight * self._slopes[k], self.matrices[k].shape)
            self._systems.append(Schur(links, weight * self._rows[k][1], weight * stiffness[k]))
        backend = self._dual.task.backend
        self._solver = backend.schur_solver(self._systems, self._normal, ill_conditioned)
        return self._solver

    def move(self, pushes: Sequence[Floats], accuracy: float) -> _Move:
        """The Newton step towards x · z = push · x at every pair."""
        drifts, needs, rhs = [], [], np.empty_like(self._columns[0])
        for k, (pairs, system) in enumerate(zip(self._plans, self._systems, strict=True)):
            (n, m), weight = system.weights.shape, self._dual.weights[k]
            drifts.append(self._slopes[k] * (self._pulls[k] + pushes[k]))
            needs.append(weight * (self._rows[k][0] - np.bincount(pairs.rows, drifts[k], n)))
            rhs[k] = weight * (self._columns[0][k] - np.bincount(pairs.columns, drifts[k], m))
            rhs[k] -= system.to_columns(needs[k])
        share = accuracy * max(self.residual, _OF_GAP * self.gap) / (np.abs(rhs).sum() + _NOTHING)
        move = _Move(
            [], self._solver.solve(rhs, min(share, _LOOSEST) * self._dual.evenness), [], []
        )
        for k, (pairs, system) in enumerate(zip(self._plans, self._systems, strict=True)):
            move.f.append((needs[k] - system.weights @ move.g[k]) / system.rows)
            rise = move.f[k][pairs.rows] + move.g[k][pairs.columns]
            move.mass.append(drifts[k] + self._slopes[k] * rise)
            move.price.append(pushes[k] - pairs.price * (1 + move.mass[k] / pairs.mass))
        return move


class Interior:
    """From a `start` whose potentials are right to within about the `spacing` of a row's costs."""

    def __init__(
        self, dual: Dual, transform: GeneralTransform, start: Point, spacing: float
    ) -> None:
        self.dual, self.transform, self.sources, self.target = (
            dual,
            transform,
            dual.sources,
            dual.target,
        )
        self._margin, self._mu = _MARGIN * spacing, _FIRST_MU * spacing
        self._total = float(start.columns.sum(axis=1).mean())
        self._row_units = [np.maximum(sums, _LIGHTEST * sums.mean()) for sums in start.rows]
        self._column_units = np.maximum(start.due, _LIGHTEST * start.columns.mean())
        self.f, self.g = [f + np.full_like(f.high, -self._mu) for f in start.f], start.g
        self.plans = [self._centred(k, self._near(k, self._margin)) for k in range(len(self.f))]
        self._drift = 0.0
        if spares := SpareBins(dual.sources[0], dual.target, dual.rows[0].ground.shape):
            self._add(spares, np.r_[start.rows[0], 0], np.r_[start.columns[0], 0])

    def _add(self, spares: SpareBins, *sums: Floats) -> None:
        """Spare bins for a partial problem, whose pairs start with what the plan leaves over."""
        (n, m), (a, b), (rows, columns) = spares.shape, spares.masses, spares.pairs
        self.sources, self.target, f, g = [Fixed(a)], Fixed(b), self.f[0], self.g[0]
        f, g = (
            own.followed_by(np.full(size, -other.high.max() - self._mu))
            for own, other, size in ((f, g, len(a) - n), (g, f, len(b) - m))
        )
        self.f, self.g, to_spare = [f], g[None], columns == m
        self._column_units = np.pad(self._column_units, [(0, 0), (0, len(b) - m)])
        reduced = reduced_pairs(np.zeros(len(rows)), f[rows], g[columns])
        unit = (
            _SHARE
            * np.r_[self._row_units[0][rows[to_spare]], self._column_units[0, columns[~to_spare]]]
        )
        left = np.where(to_spare, a[rows] - sums[0][rows], b[columns] - sums[1][columns])
        mass = np.maximum(left * (reduced < self._margin), self._mu * unit / reduced)
        spare = _Pairs(rows, columns, reduced, unit, mass, self._mu * unit / mass, 0 * mass)
        self.plans = [self.plans[0].joined(spare)]

    def steps(self) -> Iterator[Iterate]:
        ill_conditioned = False
        while all(len(pairs.mass) for pairs in self.plans):
            plans, here = self.plans, _Linearised(self)
            residual, gap = here.residual / self._total, here.gap / self._total
            progress = residual + self._mu / self._margin
            if not _ROUNDING < residual + gap < np.inf:
                return
            n, m = zip(*(side.ground.shape for side in self.dual.rows), strict=True)
            f = [own[:size] for own, size in zip(self.f, n, strict=True)]
            built = partial(_given, self.dual.plans(f, self.g[:, : m[0]]), here.matrices)
            entries = sum(len(pairs.mass) for pairs in plans)
            yield Iterate(residual, built, gap=gap, entries=entries, error=progress)

            damping = _DAMPING * self._mu * self._column_units / self._margin**2
            solver = here.factor(damping, ill_conditioned)
            predictor = here.move([np.zeros_like(p.mass) for p in plans], _PREDICTOR * _ACCURACY)
            now = self._mean_product(predictor, 0, 0)
            # Mehrotra's rule: aim at μ times the cube of the share of it that the predictor leaves.
            left = self._mean_product(predictor, *self._lengths(predictor, 1.0)) / now
            parts = zip(plans, predictor.mass, predictor.price, strict=True)
            pushes = [(now * min(left, 1) ** 3 * p.unit - x * z) / p.mass for p, x, z in parts]
            self._take(here.move(pushes, _ACCURACY))
            ill_conditioned = solver.ill_conditioned

    def _lengths(self, move: _Move, share: float) -> tuple[float, float]:
        """The longest primal and dual steps, up to 1, that go this share of the way to a bound."""
        parts = list(zip(self.plans, move.mass, move.price, strict=True))
        primal = max(-(x / pairs.mass).min() for pairs, x, _ in parts)
        dual = max(-(z / pairs.price).min() for pairs, _, z in parts)
        return 1 / max(primal / share, 1.0), 1 / max(dual / share, 1.0)

    def _mean_product(self, move: _Move, primal: float, dual: float) -> float:
        parts = zip(self.plans, move.mass, move.price, strict=True)
        total = sum(((p.mass + primal * x) * (p.price + dual * z)).sum() for p, x, z in parts)
        return float(total / sum(pairs.unit.sum() for pairs in self.plans))

    def _take(self, move: _Move) -> None:
        primal, dual = self._lengths(move, _TO_BOUNDARY)
        self._drift += dual * max(f.max() + g.max() for f, g in zip(move.f, move.g, strict=True))
        stale = self._drift > self._margin / _MARGIN_PARTS
        self._mu = self._mean_product(move, primal, dual)
        g = self.target.plus(self.g, dual * move.g)
        self.g, change = g, g - self.g
        self.f = [f + dual * step for f, step in zip(self.f, move.f, strict=True)]
        for k, pairs in enumerate(self.plans):
            # Reduced costs are updated, not recomputed, so that they keep their digits.
            pairs.reduced = pairs.reduced - (
                dual * move.f[k][pairs.rows] + change[k][pairs.columns]
            )
            pairs.mass = pairs.mass + primal * move.mass[k]
            pairs.price = pairs.price + dual * move.price[k]
            if stale:
                near, self._drift = self._near(k, self._margin / 2), 0.0
                self.plans[k] = pairs.joined(self._centred(k, near, pairs))

    def _near(self, k: int, width: float) -> _Found:
        """The pairs that carry mass, and those near the least of their row or of their column."""
        rows, columns, transform = self.dual.rows[k], self.dual.columns[k], self.transform
        n, m = rows.ground.shape
        f, g, sums = self.f[k][:n], self.g[k, :m], transform.slack_sum(self._row_units[k])
        rows.gather(f, g, width, floor=-transform.least, slack_sum=sums)
        columns.gather(g, f, width / 2)
        along, back = (side.candidates.reduced().tocoo() for side in (rows, columns))
        ends = np.r_[along.row, back.col], np.r_[along.col, back.row]
        return ends[0].astype(np.int64), ends[1].astype(np.int64), np.r_[along.data, back.data]

    def _centred(self, k: int, found: _Found, besides: _Pairs | None = None) -> _Pairs:
        """These pairs, once each, on the central path."""
        rows, columns, reduced = found
        new = np.unique(rows << 32 | columns, return_index=True)[1]
        new = new[besides.lacks(rows[new], columns[new])] if besides else new
        rows, columns, reduced = rows[new], columns[new], reduced[new]
        reg = self.transform.reg
        unit = _SHARE * np.minimum(self._row_units[k][rows], self._column_units[k][columns])
        # x solves x · (reg · φ′(x) + reduced) = μ · unit, but takes no more than its row holds.
        product, mass = self._mu * unit, self._row_units[k][rows]
        for step in np.exp(-_LOG_RANGE / 2 ** np.arange(1, _BISECTIONS + 1)):
            less = mass * step
            enough = less * (reg * self.transform.regulariser.slope(less) + reduced) > product
            mass = np.where(enough, less, mass)
        return _Pairs(rows, columns, reduced, unit, mass, product / mass, np.full_like(mass, reg))


def _given(plans: Callable[[], list[Plan]], matrices: list[sparse.csr_array]) -> list[Plan]:
    return [
        replace(plan, given=matrix[: len(plan.f), : len(plan.g)])  # type: ignore[call-arg]
        for plan, matrix in zip(plans(), matrices, strict=True)
    ]

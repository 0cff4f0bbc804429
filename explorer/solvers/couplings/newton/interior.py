"""Mehrotra's interior point, on the pairs near the support.

A thin support falls into many groups, and Newton's method finds the pairs that join them only a
few at a time. Here each candidate pair keeps some mass x and a price z = reg · φ′(x) + cost − f − g,
with x · z near μ times its bins' mass, so all are felt at once. Pairs join as the potentials near them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.backends.couplings.schur import Schur
from explorer.backends.precise import Precise, reduced_pairs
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


@dataclass
class _Pairs:
    """The candidates of all plans, by row and column. Those are numbered on from plan to plan.

    `reduced` is cost − f − g, and x · z aims at μ · `unit`. `reg` is 0 if a pair ends at a spare bin.
    """

    rows: Ints
    columns: Ints
    reduced: Floats
    unit: Floats
    mass: Floats
    price: Floats
    reg: Floats

    @property
    def keys(self) -> Ints:
        return self.rows << 32 | self.columns

    def joined(self, other: "_Pairs") -> "_Pairs":
        places, others = np.searchsorted(self.keys, other.keys), vars(other)
        return _Pairs(*(np.insert(own, places, others[name]) for name, own in vars(self).items()))

    def lengths(self, mass: Floats, price: Floats, share: float) -> tuple[float, float]:
        """The longest primal and dual steps, up to 1, that go this share of the way to a bound."""
        primal, dual = -(mass / self.mass).min(), -(price / self.price).min()
        return 1 / max(primal / share, 1.0), 1 / max(dual / share, 1.0)

    def mu(self, mass: Floats | float = 0.0, price: Floats | float = 0.0) -> float:
        """After these changes."""
        return float((self.mass + mass) @ (self.price + price) / self.unit.sum())


class Interior:
    """From a `start` whose potentials are right to within about the `spacing` of a row's costs."""

    def __init__(
        self, dual: Dual, transform: GeneralTransform, start: Point, spacing: float
    ) -> None:
        self._dual, self._transform = dual, transform
        self._phi, self._reg = transform.regulariser, transform.reg
        self._source = dual.task.marginal_of_rows([side.own for side in dual.rows])
        self._target, self._ill_conditioned = dual.target, False
        self._margin, self._mu = _MARGIN * spacing, _FIRST_MU * spacing
        rows, self._total = np.concatenate(start.rows), float(start.columns.sum(axis=1).mean())
        self._row_units = np.maximum(rows, _LIGHTEST * rows.mean())
        self._column_units = np.maximum(start.due, _LIGHTEST * start.columns.mean())
        self._f, self._g = Precise.joined(start.f) + np.full_like(rows, -self._mu), start.g
        # Each plan's first row, and then the number of rows.
        self._firsts = np.cumsum([0, *map(len, start.rows)])
        self._pairs = self._near(self._margin, np.array([-1]))
        if spares := SpareBins(self._source, self._target, dual.rows[0].ground.shape):
            self._add(spares, np.r_[rows, 0], np.r_[start.columns[0], 0])

    def _add(self, spares: SpareBins, *sums: Floats) -> None:
        """Spare bins for a partial problem, whose pairs start with what the plan leaves over."""
        (n, m), (a, b), (rows, columns) = spares.shape, spares.masses, spares.pairs
        self._source, self._target, self._firsts[1] = Fixed(a), Fixed(b), len(a)
        f, g = (
            Precise.joined([own, Precise.of(np.full(size, -other.high.max() - self._mu))])
            for own, other, size in (
                (self._f, self._g, len(a) - n),
                (self._g[0], self._f, len(b) - m),
            )
        )
        self._f, self._g, of_row = f, g[None], columns == m
        self._column_units = np.pad(self._column_units, [(0, 0), (0, len(b) - m)])
        reduced = reduced_pairs(np.zeros(len(rows)), f[rows], g[columns])
        unit = (
            _SHARE * np.r_[self._row_units[rows[of_row]], self._column_units[0, columns[~of_row]]]
        )
        left = np.where(of_row, a[rows] - sums[0][rows], b[columns] - sums[1][columns])
        mass = np.maximum(left * (reduced < self._margin), self._mu * unit / reduced)
        spare = _Pairs(rows, columns, reduced, unit, mass, self._mu * unit / mass, 0 * mass)
        self._pairs = self._pairs.joined(spare)

    def steps(self) -> Iterator[Iterate]:
        drift, whole = 0.0, self._total * len(self._dual.rows)
        while len((pairs := self._pairs).mass):
            rows, columns = (sums + _NOTHING for sums in self._sums(pairs.mass))
            sides = (
                self._source.linearised(rows, self._f.high),
                self._target.linearised(columns, self._g.high),
            )
            residual = sum(float(np.abs(lack).sum()) for lack, _ in sides) / whole
            # How much would move if the barrier were taken away.
            moving = np.abs(self._phi.response(pairs.reduced / -self._reg) - pairs.mass)
            gap, progress = moving @ (pairs.reg > 0) / whole, residual + self._mu / self._margin
            if not _ROUNDING < residual + gap < np.inf:
                return
            yield Iterate(residual, self._plans(), gap=gap, entries=len(moving), error=progress)

            move, accuracy = (
                self._linearised(sides),
                _ACCURACY * whole * max(residual, _OF_GAP * gap),
            )
            _, _, mass, price = move(0.0, _PREDICTOR * accuracy)
            primal, dual = pairs.lengths(mass, price, 1.0)
            # Mehrotra's rule: aim at μ times the cube of the share of it that the predictor leaves.
            aim = pairs.mu() * min(pairs.mu(primal * mass, dual * price) / pairs.mu(), 1) ** 3
            f, g, mass, price = move((aim * pairs.unit - mass * price) / pairs.mass, accuracy)
            primal, dual = pairs.lengths(mass, price, _TO_BOUNDARY)

            before, self._f, self._g = (
                self._g,
                self._f + dual * f,
                self._target.plus(self._g, dual * g),
            )
            # Reduced costs are updated, not recomputed, so that they keep their digits.
            pairs.reduced -= dual * f[pairs.rows] + (self._g - before).ravel()[pairs.columns]
            pairs.mass, pairs.price = pairs.mass + primal * mass, pairs.price + dual * price
            self._mu, drift = pairs.mu(), drift + dual * (f.max() + g.max())
            if drift > self._margin / _MARGIN_PARTS:
                self._pairs, drift = pairs.joined(self._near(self._margin / 2, pairs.keys)), 0.0

    def _linearised(self, sides: Sequence[tuple[Floats, Floats]]) -> Callable[..., list[Floats]]:
        """The optimality conditions about this iterate. Eliminating x, z and f leaves a system in g."""
        (row_lack, row_stiffness), (column_lack, column_stiffness) = sides
        pairs, dual, weights = self._pairs, self._dual, self._dual.weights
        slopes = 1 / (pairs.reg * self._phi.curvature(pairs.mass) + pairs.price / pairs.mass)
        pull = -pairs.reduced - pairs.reg * self._phi.slope(pairs.mass)
        stiffness = column_stiffness + _DAMPING * self._mu * self._column_units / self._margin**2
        parts = weights, self._matrices(slopes), self._split(row_stiffness), stiffness
        systems = [Schur(w * links, w * r, w * c) for w, links, r, c in zip(*parts, strict=True)]
        normal = self._target.normal(self._g.high)
        solver = dual.task.backend.schur_solver(systems, normal, self._ill_conditioned)

        def move(push: Floats | float, accuracy: float) -> list[Floats]:
            """The changes of f, g, x and z in the Newton step towards x · z = push · x."""
            rows, columns = self._sums(own := slopes * (pull + push))
            needs = [
                w * need for w, need in zip(weights, self._split(row_lack - rows), strict=True)
            ]
            rhs = weights[:, None] * (column_lack - columns)
            rhs -= [system.to_columns(needs[k]) for k, system in enumerate(systems)]
            share = min(accuracy / len(systems) / (np.abs(rhs).sum() + _NOTHING), _LOOSEST)
            g = solver.solve(rhs, share * dual.evenness)
            self._ill_conditioned = solver.ill_conditioned
            f = np.concatenate(
                [(needs[k] - s.weights @ g[k]) / s.rows for k, s in enumerate(systems)]
            )
            mass = own + slopes * (f[pairs.rows] + g.ravel()[pairs.columns])
            return [f, g, mass, push - pairs.price * (1 + mass / pairs.mass)]

        return move

    def _sums(self, values: Floats) -> tuple[Floats, Floats]:
        columns = np.bincount(self._pairs.columns, values, self._g.high.size)
        rows = np.bincount(self._pairs.rows, values, self._firsts[-1])
        return rows.astype(np.float64), columns.reshape(self._g.high.shape).astype(np.float64)

    def _split(self, of_rows: Floats) -> list[Floats]:
        return np.split(of_rows, self._firsts[1:-1])

    def _matrices(self, values: Floats) -> list[sparse.csr_array]:
        """One for each plan."""
        pairs, n, m = self._pairs, self._firsts[-1], self._g.high.shape[1]
        starts = np.searchsorted(pairs.rows, np.arange(n + 1)).astype(np.int32)
        whole = sparse.csr_array((values, (pairs.columns % m).astype(np.int32), starts), (n, m))
        return [whole[first:end] for first, end in pairwise(self._firsts)]

    def _potentials(self) -> tuple[list[Precise], Precise]:
        """Without any spare bins."""
        shapes = [side.ground.shape for side in self._dual.rows]
        f = [self._f[self._firsts[k] :][:n] for k, (n, _) in enumerate(shapes)]
        return f, self._g[:, : shapes[0][1]]

    def _plans(self) -> Callable[[], list[Plan]]:
        plans: Callable[[], list[Any]] = self._dual.plans(*self._potentials())
        own = self._matrices(self._pairs.mass)
        return lambda: [
            replace(p, given=own[k][: len(p.f), : len(p.g)]) for k, p in enumerate(plans())
        ]

    def _near(self, width: float, known: Ints) -> _Pairs:
        """New pairs that carry mass, or are near the least of a row or a column; on the central path."""
        (f, g), found = self._potentials(), []
        sums = self._split(self._transform.slack_sum(self._row_units))
        for k, sides in enumerate(zip(self._dual.rows, self._dual.columns, strict=True)):
            sides[0].gather(f[k], g[k], width, floor=-self._transform.least, slack_sum=sums[k])
            sides[1].gather(g[k], f[k], width / 2)
            for near in (
                sides[0].candidates.reduced().tocoo(),
                sides[1].candidates.reduced().tocoo().T,
            ):
                rows = self._firsts[k] + near.row.astype(np.int64)
                found.append((rows, k * g.high.shape[1] + near.col.astype(np.int64), near.data))
        rows, columns, reduced = map(np.concatenate, zip(*found, strict=True))
        keys, new = np.unique(rows << 32 | columns, return_index=True)
        new = new[known[np.searchsorted(known[:-1], keys)] != keys]
        rows, columns, reduced = rows[new], columns[new], reduced[new]
        # x solves x · (reg · φ′(x) + reduced) = μ · unit, but takes no more than its row holds.
        mass = self._row_units[rows]
        unit = _SHARE * np.minimum(mass, self._column_units.ravel()[columns])
        for step in np.exp(-_LOG_RANGE / 2 ** np.arange(1, _BISECTIONS + 1)):
            price = self._reg * self._phi.slope(mass * step) + reduced
            mass = np.where(mass * step * price > self._mu * unit, mass * step, mass)
        reg = np.full_like(mass, self._reg)
        return _Pairs(rows, columns, reduced, unit, mass, self._mu * unit / mass, reg)

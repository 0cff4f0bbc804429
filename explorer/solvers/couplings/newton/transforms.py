"""The regularised c-transforms: the f that maximises the dual while g is held, exact over all pairs.

For a row of mass a, and with fixed marginals, that f solves

    Σ response((f + g − cost) / reg) = a.

Under KL the row is then a softmax, and under L2 a sparsemax. Those two have kernels of their own.
A sweep is the transform of the rows, and then that of the columns.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.couplings.candidates import Candidates, row_sums
from explorer.backends.couplings.pairs import c_transform
from explorer.backends.couplings.tree import Tree
from explorer.backends.precise import Precise
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Space
from explorer.solvers.couplings.marginals import Marginal, PowerLaw
from explorer.solvers.couplings.plans import Entropic, Plan, Response
from explorer.solvers.couplings.task import Task

# Costs that no tree can search are stored, up to this many: 400 MB for each direction.
_MOST_STORED = 5 * 10**7
# Entropic candidates reach this many ε deeper than they must, so that they serve for a few steps.
_SPARE = 2.0
# Others reach this share of a row's width past its support, for the same reason.
_SPARE_SHARE = 0.2
# Potentials that have moved this many margins would cost the stored reduced costs their digits.
_FAR_MOVE = 100
# Bounds on loops that end much sooner: each search doubles its reach, and Newton's method is quadratic.
_MOST_SEARCHES, _MOST_STEPS = 60, 50
# A transform may be off by this share of the error that it is tightened to, or this share of the tolerance.
_OF_ERROR, _OF_TOL = 1e-3, 0.1
# Below this share of the mass, a step that is no shorter than the last is rounding.
_ROUNDING = 1e-6
# A step that turns back is at most this share of the last. That limit then grows by this factor a step.
_SHORTER, _LONGER = 0.5, 1.2
# A row whose sum is this many times off the usual is taken to be one pair, with that share of the usual.
_OUT_OF_RANGE = 1e12


@dataclass
class Side:
    """One plan, seen from the bins of `own`. `slack_sum` is each row's, at its last transform."""

    ground: Ground
    own: Space
    other: Space
    opposite: "Side | None" = None
    candidates: Any = None
    slack_sum: Floats | float = 0.0

    @property
    def tree(self) -> Tree | None:
        return self.other.tree_for(self.ground)

    @cached_property
    def searched(self) -> Ground:
        """The costs, in the form that is quickest to search."""
        if self.tree or np.prod(self.ground.shape) > _MOST_STORED:
            return self.ground
        if self.opposite is None:
            return self.ground.stored()
        return Ground(np.ascontiguousarray(self.opposite.searched.dense().T))

    def least(self, other: Floats) -> Floats:
        """The unregularised c-transform: each row's least of cost − `other`."""
        return c_transform(self.searched, self.tree, other)

    def gather(self, own: Precise, other: Precise, width: float, **search: Any) -> None:
        self.candidates = None  # Frees the old ones first.
        self.candidates = Candidates(
            self.ground, self.tree, own, other, width, stored=self.searched, **search
        )

    def is_near(self, own: Precise, other: Precise, margin: float) -> bool:
        """Whether the potentials are near enough to the candidates' own for those to be worth trying."""
        if self.candidates is None:
            return False
        shift = other - self.candidates.g
        moved = max(np.abs(shift).max(), np.abs(own - self.candidates.f).max())
        return bool(np.ptp(shift) <= margin and moved <= _FAR_MOVE * margin)


# Each side, the other's potentials, and how far its own have moved since it gathered its candidates.
_Rows = list[tuple[Side, Precise, Floats]]


@dataclass(frozen=True)
class Row:
    """A typical row of the answer: its `mass`, and the sum of its slacks above the threshold.

    It is about `blur` wide, in cost units, and grows as about this `power` of that width.
    """

    mass: float
    slack_sum: float
    blur: float
    power: float


class Entries(NamedTuple):
    """A `plan`, how fast each entry grows with f + g, and the conjugate that the dual subtracts."""

    plan: sparse.csr_array
    rates: Floats
    conjugate: float


class Transform:
    """Under one regulariser, at the strength `reg`. `kind` makes a `Plan` of its potentials.

    No column is damped as if it were due less than the share `lightest` of the mean.
    """

    kind: Callable[..., Plan]
    reg: float
    blur: float
    lightest: float

    def respond(
        self, sides: Sequence[Side], marginal: Marginal, own: Precise, others: Sequence[Precise]
    ) -> Precise:
        """The potentials, one row for each of the `sides`, that maximise the dual."""
        raise NotImplementedError

    def entries(self, side: Side, own: Precise, other: Precise) -> Entries:
        """Those of the potentials that `respond` has just returned for this side alone."""
        raise NotImplementedError

    def links(
        self, side: Side, own: Precise, other: Precise, rates: sparse.csr_array, amounts: Floats
    ) -> sparse.csr_array:
        """The `rates` of those entries, and a secant for each candidate that carries nothing: the mean
        rate at which it would reach its share of its column's `amounts`."""
        return rates

    def tighten(self, error: float) -> None:
        """From now on, be exact well beyond this share of the mass."""
        raise NotImplementedError


class GeneralTransform(Transform):
    """Newton's method on each row, whose sum is fitted by a power law at every step.

    For a power of the slack, as Tsallis's response is, the root of that sum is a norm, and so convex.
    """

    # A light bin's pairs are as stiff as any, so with less damping the system is all but singular.
    lightest = 1.0

    def __init__(self, task: Task, reg: float, row: Row) -> None:
        self.regulariser, self.reg, self.blur, self._row = task.regulariser, reg, row.blur, row
        self.kind = partial(Response, reg=reg, phi=task.regulariser, threshold=task.threshold)
        # A pair with no more slack than this carries nothing.
        self.least, self._tol = reg * task.threshold, task.tol
        self._accuracy = max(_OF_ERROR**2, _OF_TOL * task.tol)

    def tighten(self, error: float) -> None:
        enough = max(_OF_ERROR * error, _OF_TOL * min(self._tol, error))
        self._accuracy = min(self._accuracy, enough)

    def slack_sum(self, mass: Floats) -> Floats:
        """About what the slacks of a row of this mass come to, above `least`."""
        row = self._row
        return row.slack_sum * (np.maximum(mass, 0) / row.mass) ** (2 / (1 + row.power))

    def respond(
        self, sides: Sequence[Side], marginal: Marginal, own: Precise, others: Sequence[Precise]
    ) -> Precise:
        potentials, change = marginal.relative(own), np.zeros_like(own.high)
        stale = [not side.is_near(own[k], others[k], self.blur) for k, side in enumerate(sides)]
        reach = self.slack_sum(marginal.due(np.zeros_like(change), potentials))
        for attempt in range(_MOST_SEARCHES):
            for k in np.flatnonzero(stale).tolist():
                reach[k] = np.maximum(reach[k], sides[k].slack_sum) * (2 if attempt > 1 else 1)
                sides[k].gather(own[k], others[k], _SPARE_SHARE * self.blur, slack_sum=reach[k])
            rows = [(s, others[k], own[k] - s.candidates.f) for k, s in enumerate(sides)]
            change = self._best(rows, marginal, potentials, change)
            edges = change - self.least
            stale = [not s.candidates.cover(g, at + edges[k]) for k, (s, g, at) in enumerate(rows)]
            if not any(stale):
                break
        return marginal.plus(own, change)

    def _best(self, rows: _Rows, marginal: Marginal, potentials: Floats, change: Floats) -> Floats:
        """Over the candidates alone."""
        last, offsets, power = np.inf, np.array([at for *_, at in rows]), self._row.power
        tried, step, longest = change, np.zeros_like(change), np.full_like(change, np.inf)
        for _ in range(_MOST_STEPS):
            fits = [self._fit(side, g, at + tried[k]) for k, (side, g, at) in enumerate(rows)]
            zero, rate, count, mean = np.array(fits).transpose(1, 0, 2)
            law = PowerLaw(zero - offsets, rate, power)
            before, change = law(tried), marginal.best(law, potentials)
            both = before + (after := law(change)) + 1e-300
            size = (both * (np.abs(after - before) / both) ** min(power, 2)).sum() / both.sum()
            if size <= self._accuracy or last <= size < _ROUNDING:
                break
            # A sum that is not convex can send the steps back and forth. Then they bisect.
            wanted = change - tried
            longest = np.where(wanted * step < 0, np.abs(step) * _SHORTER, longest * _LONGER)
            step = np.clip(wanted, -longest, longest)
            tried, last = tried + step, size
        for k, (side, _, at) in enumerate(rows):
            side.slack_sum = np.fmax(count[k] * (at + change[k] - self.least - mean[k]), 0)
        return change

    def _fit(self, side: Side, g: Precise, rise: Floats) -> tuple[Floats, ...]:
        """The zero and the rate of each row's law, where its potential has had this `rise`; and the
        count and the mean reduced cost of the pairs that it uses."""
        count, mean = side.candidates.active(g, rise - self.least)
        usual, power = self._row.mass, self._row.power
        slacks = side.candidates.slacks(g, rise, self.least)
        amounts, rates = self.regulariser._response_and_rate(slacks.data / self.reg)
        sums, growth = row_sums(amounts, slacks.indptr), row_sums(rates, slacks.indptr) / self.reg
        lost = ~((sums > 0) & (sums < usual * _OUT_OF_RANGE) & (growth > 0))
        if lost.any():
            little = np.array([usual / _OUT_OF_RANGE])
            rise = np.where(lost, mean + self.reg * self.regulariser.slope(little), rise)
            sums[lost], growth[lost] = little, 1 / (self.reg * self.regulariser.curvature(little))
        above = power * sums / growth
        return rise - above, sums ** (1 / power) / above, count, mean

    def entries(self, side: Side, own: Precise, other: Precise) -> Entries:
        plan = side.candidates.slacks(other, own - side.candidates.f, self.least)
        s = plan.data / self.reg
        plan.data, rates = self.regulariser._response_and_rate(s)
        conjugate = self.reg * float(self.regulariser._conjugate_at(plan.data, s).sum())
        return Entries(plan, rates / self.reg, conjugate)

    def links(
        self, side: Side, own: Precise, other: Precise, rates: sparse.csr_array, amounts: Floats
    ) -> sparse.csr_array:
        near = side.candidates
        shares = amounts / np.maximum(near.per_column, 1)
        rises = self.reg * self.regulariser._stiffness(shares)
        return near.secants(other, own - near.f, self.least, rates.data, shares, rises)


class QuadraticTransform(GeneralTransform):
    """A row's sum is a broken line, and Newton's method on it is Michelot's projection onto a simplex."""

    def _fit(self, side: Side, g: Precise, rise: Floats) -> tuple[Floats, ...]:
        count, mean = side.candidates.active(g, rise)
        return mean, count / self.reg, count, mean


class EntropicTransform(Transform):
    """Sinkhorn's update, on the entries that can matter. A plan that is returned has the given `depth`."""

    lightest = 1e-6

    def __init__(self, reg: float, depth: float | None) -> None:
        self.reg = self.blur = reg
        self.kind, self._depth = partial(Entropic, reg=reg, depth=depth), 0.0
        self._last: Any = None

    def tighten(self, error: float) -> None:
        self._depth = max(self._depth, -self.reg * math.log(_OF_ERROR * max(error, 1e-16)))

    def respond(
        self, sides: Sequence[Side], marginal: Marginal, own: Precise, others: Sequence[Precise]
    ) -> Precise:
        logs, reg = np.empty_like(own.high), self.reg
        for k, (side, other) in enumerate(zip(sides, others, strict=True)):
            fresh = not side.is_near(own[k], other, 2 * _SPARE * reg)
            for gathers in (True,) if fresh else (False, True):
                if gathers:
                    bias = reg * side.other.log_reference
                    side.gather(own[k], other, self._depth + _SPARE * reg, bias=bias)
                self._last = kernel, least = side.candidates.kernel(other, reg)
                if side.candidates.cover(other, least + self._depth):
                    break
            logs[k] = np.log(kernel @ np.ones(kernel.shape[1])) + self._log_top(side, own[k], least)
        return marginal.plus(own, reg * marginal.proxdiv(logs, marginal.relative(own), reg))

    def _log_top(self, side: Side, own: Precise, least: Floats) -> Floats:
        return ((own - side.candidates.f) - least) / self.reg + side.own.log_reference

    def entries(self, side: Side, own: Precise, other: Precise) -> Entries:
        (plan, least), self._last = self._last, None
        plan.data *= np.repeat(np.exp(self._log_top(side, own, least)), np.diff(plan.indptr))
        return Entries(plan, plan.data / self.reg, self.reg * float(plan.data.sum()))

"""The regularised c-transforms: the f that maximises the dual while g is held, exact over all pairs.

For a row of mass a, and with fixed marginals, that f solves

    Σ ρ · exp((f + g − cost) / ε) = a   under KL, so that the row is a softmax;
    Σ max(f + g − cost, 0) / α = a      under L2, so that it is a sparsemax.

A sweep is the transform of the rows, and then that of the columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.couplings.candidates import Candidates
from explorer.backends.couplings.pairs import near_best
from explorer.backends.couplings.tree import Tree
from explorer.backends.precise import Precise
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Space
from explorer.solvers.couplings.newton.marginals import Marginal

# Costs that no tree can search are stored, up to this many: 400 MB for each direction.
_MOST_STORED = 5 * 10**7
# Entropic candidates reach this many ε deeper than they must, so that they serve for a few steps.
_SPARE = 2.0
# Quadratic ones reach this share of a row's width past its support, for the same reason.
_SPARE_SHARE = 0.2
# Potentials that have moved this many margins would cost the stored reduced costs their digits.
_FAR_MOVE = 100
# Bounds on loops that end much sooner: each search doubles its reach, and each piece is met once.
_MOST_SEARCHES, _MOST_PIECES = 60, 50


@dataclass
class Side:
    """One plan, seen from the bins of `own`."""

    ground: Ground
    own: Space
    other: Space
    opposite: "Side | None" = None
    candidates: Any = None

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
        return near_best(self.searched, self.tree, other, 0).least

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


class Transform:
    """For a regulariser of strength `reg`. A plan's rows are about `blur` wide, in cost units."""

    smooth = False

    def __init__(self, reg: float, blur: float) -> None:
        self.reg, self.blur = reg, blur

    def respond(
        self, sides: Sequence[Side], marginal: Marginal, own: Precise, others: Sequence[Precise]
    ) -> Precise:
        """The potentials, one row for each of the `sides`, that maximise the dual."""
        raise NotImplementedError

    def plan(self, side: Side, own: Precise, other: Precise) -> sparse.csr_array:
        """The plan of the potentials that `respond` has just returned for this side alone."""
        raise NotImplementedError

    def conjugate(self, plan: sparse.csr_array) -> float:
        """The regulariser's convex conjugate, which the dual objective subtracts."""
        raise NotImplementedError

    def slopes(self, plan: sparse.csr_array) -> Floats:
        """How fast each entry grows with f + g."""
        raise NotImplementedError


class QuadraticTransform(Transform):
    """Each row is a projection onto the simplex, by Michelot's iteration."""

    def respond(
        self, sides: Sequence[Side], marginal: Marginal, own: Precise, others: Sequence[Precise]
    ) -> Precise:
        slack_sum = self.reg * marginal.due(own.high, np.zeros_like(own.high))
        change = np.zeros_like(slack_sum)
        stale = [not side.is_near(own[k], others[k], self.blur) for k, side in enumerate(sides)]
        for attempt in range(_MOST_SEARCHES):
            for k in np.flatnonzero(stale).tolist():
                sides[k].gather(own[k], others[k], _SPARE_SHARE * self.blur, slack_sum=slack_sum[k])
            offsets = [own[k] - side.candidates.f for k, side in enumerate(sides)]
            kept = [(s.candidates, g, at) for s, g, at in zip(sides, others, offsets, strict=True)]
            counted = None
            # Newton's method on a convex broken line, which ends once it stays on one piece.
            for _ in range(_MOST_PIECES):
                pieces = [c.active(g, at + change[k]) for k, (c, g, at) in enumerate(kept)]
                count, mean = np.array(pieces).transpose(1, 0, 2)
                change = marginal.quadratic(own.high, count, mean - offsets, self.reg)
                if np.array_equal(count, counted):  # type: ignore[arg-type]
                    break
                counted = count
            stale = [not c.cover(g, at + change[k]) for k, (c, g, at) in enumerate(kept)]
            if not any(stale):
                break
            held = np.nan_to_num(count * (change + offsets - mean))
            slack_sum = np.maximum(slack_sum, held) * (2 if attempt else 1)
        return own + change

    def plan(self, side: Side, own: Precise, other: Precise) -> sparse.csr_array:
        plan = side.candidates.slacks(other, own - side.candidates.f)
        plan.data /= self.reg
        return plan

    def conjugate(self, plan: sparse.csr_array) -> float:
        return self.reg / 2 * float(np.square(plan.data).sum())

    def slopes(self, plan: sparse.csr_array) -> Floats:
        return np.full(plan.nnz, 1 / self.reg)


class EntropicTransform(Transform):
    """Sinkhorn's update, on the entries above e^−`depth` of their row's largest."""

    smooth = True

    def __init__(self, reg: float, depth: float) -> None:
        super().__init__(reg, reg)
        self._depth = depth * reg
        self._last: Any = None

    def reach(self, depth: float) -> None:
        """From now on, go at least this deep."""
        self._depth = max(self._depth, depth * self.reg)

    def respond(
        self, sides: Sequence[Side], marginal: Marginal, own: Precise, others: Sequence[Precise]
    ) -> Precise:
        logs, reg = np.empty_like(own.high), self.reg
        for k, (side, other) in enumerate(zip(sides, others, strict=True)):
            for fresh in (
                (False, True) if side.is_near(own[k], other, 2 * _SPARE * reg) else (True,)
            ):
                if fresh:
                    bias = reg * side.other.log_reference
                    side.gather(own[k], other, self._depth + _SPARE * reg, bias=bias)
                self._last = kernel, least = side.candidates.kernel(other, reg)
                if side.candidates.cover(other, least + self._depth):
                    break
            logs[k] = np.log(kernel @ np.ones(kernel.shape[1])) + self._log_top(side, own[k], least)
        return own + marginal.entropic(own.high, logs, reg)

    def _log_top(self, side: Side, own: Precise, least: Floats) -> Floats:
        return ((own - side.candidates.f) - least) / self.reg + side.own.log_reference

    def plan(self, side: Side, own: Precise, other: Precise) -> sparse.csr_array:
        (kernel, least), self._last = self._last, None
        kernel.data *= np.repeat(np.exp(self._log_top(side, own, least)), np.diff(kernel.indptr))
        return kernel

    def conjugate(self, plan: sparse.csr_array) -> float:
        return self.reg * float(plan.data.sum())

    def slopes(self, plan: sparse.csr_array) -> Floats:
        return plan.data / self.reg

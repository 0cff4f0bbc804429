"""The scaling loop (Schmitzer, Algorithms 1, 2 and 7): each side in turn takes its proximal step,

    u ← proxdiv(K v),  v ← proxdiv(Kᵀ u)     (eq. 2.18).

With fixed marginals that is Sinkhorn's u ← a / (K v), v ← b / (Kᵀ u), eq. 2.20. Everything here is a
logarithm: `rows` is log u, `columns` is log v, and `sums` is log K v or log Kᵀ u.

The kernels decide whether it is plain, stabilised or truncated, and the proximal steps decide
whether it finds a coupling, a barycenter or a step of a gradient flow.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from explorer._arrays import Floats
from explorer.backends.couplings.softmin import Softmin
from explorer.solvers.couplings.proximal import Proximal, Soft
from explorer.solvers.couplings.relaxation import OverRelaxation, overshoot

# A plan's kernel towards its rows or its columns, made for the log-scalings of the other side.
Kernels = Callable[[int, bool, Floats], Softmin]

# Testing whether a kernel needs absorbing costs a pass over its scalings, so it is done at one step
# in this many. While some scaling changes by more than e^_LARGE_MOVE it is done at each.
_CHECK_PERIOD, _LARGE_MOVE = 4, 5
# At one step in this many, an over-relaxed run tries whether a plain step would reach its goal.
_PLAIN_PERIOD = 8
# After an answer has failed its check, the goal falls to this share, so that the next one differs.
_TIGHTER = 0.9


@dataclass(slots=True)
class LogScalings:
    """One array over each source, and for the target one row a plan. `error` is in units of mass."""

    rows: Sequence[Floats]
    columns: Floats
    error: float = 0.0
    entries: int = 0
    absorbed: bool = False


class Scaling:
    """One stage: one level, and one ε."""

    def __init__(self, kernels: Kernels, sources: Sequence[Proximal], target: Proximal) -> None:
        self._make, self._sources, self._target = kernels, sources, target
        self._kernels: dict[tuple[int, bool], Softmin] = {}
        self._absorbed = False

    def start(self, columns: Floats) -> LogScalings:
        """The iterate before the first step, with only the rows put right."""
        rows = self._row_step(columns)[0]
        best, sums = self._column_step(rows)
        error = float(self._target.error(best - columns, best, sums))
        return self._noted(LogScalings(rows, columns, error))

    def columns_for(self, rows: Sequence[Floats]) -> Floats:
        return self._column_step(rows)[0]

    def steps(
        self, columns: Floats, goal: float, *, relax: bool, monotone: bool, translate: bool
    ) -> Iterator[LogScalings]:
        """With the three switches off, these are the steps of Algorithm 2.

        `relax` over-relaxes them. `monotone` is Algorithm 7, in which v may only fall. `translate` adds
        the best shift (f + t, g − t) of soft potentials (Séjourné, Vialard and Peyré, 2022).

        A caller who asks for more after an error below `goal` has found the kernels to be stale.
        """
        best_rows, row_sums = self._row_step(columns)
        moves, relaxation, moving_far = best_rows, OverRelaxation(enabled=relax), True
        for step in count(1):
            share, check = relaxation.share, moving_far or step % _CHECK_PERIOD == 0
            rows = best_rows
            if share:
                rows = [b + overshoot(m, share) for b, m in zip(best_rows, moves, strict=True)]

            best, sums = self._column_step(rows, check=check)
            if share:
                columns = best + overshoot(best - columns, share)
            else:
                columns = np.minimum(columns, best) if monotone else best
            error = 0.0 if columns is best else self._target.error(best - columns, best, sums)

            best_rows, row_sums = self._row_step(columns, check=check)
            shift = self._translation(best_rows[0], columns) if translate and check else 0.0
            if shift:
                rows, columns = [rows[0] + shift], columns - shift
                best_rows, row_sums = self._row_step(columns)
                # The plan is unchanged, but soft marginals now ask for other column sums.
                best = self._target.best(sums + shift)
                error = self._target.error(best - columns, best, sums + shift)

            moves = [b - row for b, row in zip(best_rows, rows, strict=True)]
            at = LogScalings(
                rows, columns, float(error + self._row_error(moves, best_rows, row_sums))
            )
            relaxation.note(at.error)
            if check:
                largest = max(abs(shift), *(float(np.abs(move).max()) for move in moves))
                moving_far = largest > _LARGE_MOVE
            if share and step % _PLAIN_PERIOD == 0 and at.error > goal:
                plain = self._plain_step(best_rows)
                at = plain if plain.error <= goal else at
            yield self._noted(at)

            if at.error <= goal:
                for (plan, to_rows), kernel in self._kernels.items():
                    kernel.absorb((columns if to_rows else rows)[plan])
                self._absorbed, goal = True, _TIGHTER * goal

    def _row_step(
        self, columns: Floats, *, check: bool = True
    ) -> tuple[list[Floats], list[Floats]]:
        """log proxdiv(K v), and log K v."""
        sums = self._sums(columns, to_rows=True, check=check)
        return [side.best(s) for side, s in zip(self._sources, sums, strict=True)], sums

    def _column_step(self, rows: Sequence[Floats], *, check: bool = True) -> tuple[Floats, Floats]:
        """log proxdiv(Kᵀ u), and log Kᵀ u."""
        found = self._sums(rows, to_rows=False, check=check)
        sums = found[0][None] if len(found) == 1 else np.stack(found)
        return self._target.best(sums), sums

    def _sums(
        self, other: Sequence[Floats] | Floats, *, to_rows: bool, check: bool
    ) -> list[Floats]:
        """To `check` is to absorb first any scaling that has grown too far (Algorithm 2, line 4)."""
        found = []
        for plan, log_scaling in enumerate(other):
            kernel = self._kernels.get((plan, to_rows))
            if kernel is None:
                kernel = self._kernels[plan, to_rows] = self._make(plan, to_rows, log_scaling)
            elif check and kernel.stale(log_scaling):
                kernel.absorb(log_scaling)
                self._absorbed = True
            floor = (self._sources[plan] if to_rows else self._target).floor
            sums = kernel(log_scaling)
            found.append(sums if floor == -np.inf else np.where(sums == -np.inf, floor, sums))
        return found

    def _row_error(
        self, moves: Sequence[Floats], best: Sequence[Floats], sums: Sequence[Floats]
    ) -> float:
        return sum(
            side.error(*parts)
            for side, *parts in zip(self._sources, moves, best, sums, strict=True)
        )

    def _translation(self, rows: Floats, columns: Floats) -> float:
        """The t / ε at which both soft marginals ask for the same total mass.

        Where λ ≫ ε, a plain step would cover only about the share ε / λ of that shift.
        """
        source, target = self._sources[0], self._target
        if not isinstance(source, Soft) or type(target) is not Soft:
            return 0.0
        return (source.log_due(rows) - target.log_due(columns)) * source.stiffness / 2

    def _plain_step(self, rows: Sequence[Floats]) -> LogScalings:
        """An over-relaxed step overshoots on purpose, so a plain one often has a smaller error."""
        columns = self._column_step(rows, check=False)[0]
        best, sums = self._row_step(columns, check=False)
        moves = [b - row for b, row in zip(best, rows, strict=True)]
        return LogScalings(rows, columns, float(self._row_error(moves, best, sums)))

    def _noted(self, at: LogScalings) -> LogScalings:
        at.entries = sum(
            kernel.entries for (_, to_rows), kernel in self._kernels.items() if to_rows
        )
        at.absorbed, self._absorbed = self._absorbed, False
        return at

"""The scaling loop (Schmitzer, Algorithms 1, 2 and 7): each side in turn takes its proximal step.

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
from explorer.solvers.couplings.relaxation import Momentum, overshoot

# A plan's kernel towards its rows or its columns, made for the heights of the other side.
Kernels = Callable[[int, bool, Floats], Softmin]


@dataclass(slots=True)
class Heights:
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

    def _sums(self, to_rows: bool, heights: Sequence[Floats] | Floats, check: bool) -> list[Floats]:
        found = []
        for plan, height in enumerate(heights):
            kernel = self._kernels.get((plan, to_rows))
            if kernel is None:
                kernel = self._kernels[plan, to_rows] = self._make(plan, to_rows, height)
            elif check and kernel.stale(height):
                kernel.absorb(height)
                self._absorbed = True
            floor = (self._sources[plan] if to_rows else self._target).floor
            sums = kernel(height)
            found.append(sums if floor == -np.inf else np.where(sums == -np.inf, floor, sums))
        return found

    def _row_targets(self, columns: Floats, check: bool) -> tuple[list[Floats], list[Floats]]:
        sums = self._sums(True, columns, check)
        return [side.best(s) for side, s in zip(self._sources, sums, strict=True)], sums

    def _column_targets(self, rows: Sequence[Floats], check: bool) -> tuple[Floats, Floats]:
        found = self._sums(False, rows, check)
        sums = found[0][None] if len(found) == 1 else np.stack(found)
        return self._target.best(sums), sums

    def _row_error(
        self, moves: Sequence[Floats], best: Sequence[Floats], sums: Sequence[Floats]
    ) -> float:
        return sum(
            side.error(*parts)
            for side, *parts in zip(self._sources, moves, best, sums, strict=True)
        )

    def opening(self, columns: Floats) -> Heights:
        """The position before the first step, with only the rows put right."""
        rows = self._row_targets(columns, True)[0]
        wanted, offered = self._column_targets(rows, True)
        return self._noted(
            Heights(rows, columns, float(self._target.error(wanted - columns, wanted, offered)))
        )

    def columns_for(self, rows: Sequence[Floats]) -> Floats:
        return self._column_targets(rows, True)[0]

    def steps(
        self, columns: Floats, goal: float, relax: bool, monotone: bool, translate: bool
    ) -> Iterator[Heights]:
        """`monotone` is Algorithm 7: the columns' heights may only fall. `translate` adds the best
        shift of one side's potentials against the other's (Séjourné, Vialard and Peyré, 2022).

        A caller who asks for more after an error below `goal` has found the kernels to be stale.
        """
        best, sums = self._row_targets(columns, True)
        moves, momentum, wild = best, Momentum(relax), True
        for step in count(1):
            share, check, error = momentum.share, wild or step % 4 == 0, 0.0
            rows = (
                [b + overshoot(m, share) for b, m in zip(best, moves, strict=True)]
                if share
                else best
            )
            wanted, offered = self._column_targets(rows, check)
            if share or monotone:
                columns = (
                    wanted + overshoot(wanted - columns, share)
                    if share
                    else np.minimum(columns, wanted)
                )
                error = self._target.error(wanted - columns, wanted, offered)
            else:
                columns = wanted
            best, sums = self._row_targets(columns, check)
            shift = self._translation(best[0], columns) if translate and check else 0.0
            if shift:
                rows, columns = [rows[0] + shift], columns - shift
                best, sums = self._row_targets(columns, True)
                # The columns' sums are as they were, but no longer as they are due.
                wanted = self._target.best(offered + shift)
                error = self._target.error(wanted - columns, wanted, offered + shift)
            moves = [b - row for b, row in zip(best, rows, strict=True)]
            at = Heights(rows, columns, float(error + self._row_error(moves, best, sums)))
            momentum.note(at.error)
            if check:
                wild = max(abs(shift), *(float(np.abs(move).max()) for move in moves)) > 5
            if (
                share
                and step % 8 == 0
                and at.error > goal
                and (settled := self._settled(best)).error <= goal
            ):
                at = settled
            yield self._noted(at)
            if at.error <= goal:
                for (plan, to_rows), kernel in self._kernels.items():
                    kernel.absorb((columns if to_rows else rows)[plan])
                self._absorbed, goal = True, 0.9 * goal

    def _translation(self, rows: Floats, columns: Floats) -> float:
        """The rise of the rows' heights, and fall of the columns', that makes both sides' dues equal.
        Under stiff soft marginals, sweeps would cover only a share ε / λ of it at each step."""
        source, target = self._sources[0], self._target
        if not isinstance(source, Soft) or type(target) is not Soft:
            return 0.0
        return (source.log_due(rows) - target.log_due(columns)) * source.stiffness / 2

    def _noted(self, at: Heights) -> Heights:
        at.entries = sum(
            kernel.entries for (_, to_rows), kernel in self._kernels.items() if to_rows
        )
        at.absorbed, self._absorbed = self._absorbed, False
        return at

    def _settled(self, rows: Sequence[Floats]) -> Heights:
        """A plain step from here. Momentum shows as error, which this sheds."""
        columns = self._column_targets(rows, False)[0]
        best, sums = self._row_targets(columns, False)
        moves = [b - row for b, row in zip(best, rows, strict=True)]
        return Heights(rows, columns, float(self._row_error(moves, best, sums)))

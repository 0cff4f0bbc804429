"""A partial problem as a balanced one, for the methods that need both marginals fixed.

What a limited side keeps goes to a spare bin on the other, along pairs that have no cost and no penalty.
"""

from collections.abc import Sequence

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.solvers.couplings.marginals import AtMost, Marginal


class SpareBins:
    """`masses` has both sides', with any spare bin last. `shape` is that without them."""

    def __init__(self, source: Marginal, target: Marginal, shape: Sequence[int]) -> None:
        self.shape, self._sides = shape, (source, target)
        self._limits = [side if isinstance(side, AtMost) else None for side in self._sides]

    def __bool__(self) -> bool:
        return any(self._limits)

    @property
    def masses(self) -> list[Floats]:
        spare = [[side.mass.sum() - side.total] if side else [] for side in self._limits]
        return [np.r_[side.mass, spare[1 - k]] for k, side in enumerate(self._sides)]

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """The rows and the columns of the pairs that end at a spare bin."""
        n, m = self.shape
        rows, columns = (
            np.arange(size if side else 0) for size, side in zip((n, m), self._limits, strict=True)
        )
        return np.r_[rows, np.full_like(columns, n)], np.r_[np.full_like(rows, m), columns]

    def potentials(self, f: Floats, g: Floats) -> list[Floats]:
        """The same with the spare bins', and with none above its side's cap."""
        caps = [[side.cap(u)] if side else [] for side, u in zip(self._limits, (f, g), strict=True)]
        return [
            np.r_[np.minimum(u, caps[k] or np.inf), np.negative(caps[1 - k])]
            for k, u in enumerate((f, g))
        ]

    def cost(self, cost: Floats) -> Floats:
        """The matrix with the spare bins. No mass may go from one of them to the other."""
        padded = np.pad(cost, [(0, int(bool(side))) for side in self._limits[::-1]])
        padded[self.shape[0] :, self.shape[1] :] = np.inf
        return padded

"""The proximal steps: what each kind of marginal asks of a side's heights.

`sums` is the softmin of the other side's heights, so that the marginal is exp(heights + sums).
Arrays over the target have one row for each plan.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import wrightomega

from explorer._arrays import Floats


def exp(logs: Floats) -> Floats:
    return np.exp(np.minimum(logs, 300))


class Proximal:
    # The sum that stands in for log 0, where a bin can reach nothing.
    floor = -np.inf

    def best(self, sums: Floats) -> Floats:
        """The heights that maximise the dual."""
        raise NotImplementedError

    def error(self, move: Floats, best: Floats, sums: Floats) -> Any:
        """The L1 distance of the marginal from its due, for heights that lack `move` to be `best`."""
        return np.abs(exp(best + sums - move) - exp(best + sums)).sum()


class Fixed(Proximal):
    def __init__(self, mass: Floats) -> None:
        self._mass, self._log_mass = mass, np.log(mass)

    def best(self, sums: Floats) -> Floats:
        return self._log_mass - sums

    def error(self, move: Floats, best: Floats, sums: Floats) -> Any:
        return (np.abs(exp(-move) - 1) @ self._mass).sum()


class Soft(Proximal):
    """λ KL(marginal | mass). Eq. 5.1, which should divide by σ where it has ν."""

    def __init__(self, log_mass: Any, log_reference: Floats, softness: float, reg: float) -> None:
        self._log_mass, self._log_reference = log_mass, log_reference
        self._give = reg / (softness + reg)
        self.floor, self.stiffness = -80 / self._give, softness / reg

    def log_due(self, heights: Floats) -> float:
        """The logarithm of the whole mass that is due at these heights."""
        logs = self._log_mass - (heights - self._log_reference) / self.stiffness
        top = logs.max()
        return float(top + np.log(np.exp(logs - top).sum()))

    def best(self, sums: Floats) -> Floats:
        return (1 - self._give) * (self._due(sums) - sums) + self._give * self._log_reference

    def _due(self, sums: Floats) -> Floats:
        return self._log_mass

    def error(self, move: Floats, best: Floats, sums: Floats) -> Any:
        return super().error(move, best, sums) / (1 - self._give)


class Shared(Proximal):
    """All plans have one marginal, the barycenter: the geometric mean of what they offer."""

    def __init__(self, weights: Floats, log_reference: Floats) -> None:
        self._weights, self._log_reference = weights, log_reference

    def best(self, sums: Floats) -> Floats:
        return self._weights @ sums + self._log_reference - sums


class SoftShared(Soft):
    """Each plan's marginal is softly tied to the barycenter, a power mean of what they offer."""

    def __init__(self, weights: Floats, log_reference: Floats, softness: float, reg: float) -> None:
        super().__init__(None, log_reference, softness, reg)
        self._weights = weights

    def _due(self, sums: Floats) -> Floats:
        top = sums.max(axis=0)
        # The power is tiny, so the mean is near 1 and its digits lie in the difference.
        mean = np.maximum(self._weights @ np.expm1(self._give * (sums - top)), -1 + 1e-16)
        return top + np.log1p(mean) / self._give + self._log_reference


@dataclass
class Porous(Proximal):
    """2τ Σ (σ² / volume + potential · σ). Its step solves log σ + kσ = z, by Wright's ω."""

    volume: Floats
    potential: Floats
    log_reference: Floats
    tau: float
    reg: float

    def best(self, sums: Floats) -> Floats:
        free = self.log_reference - 2 * self.tau / self.reg * self.potential
        return free - wrightomega(free + sums + np.log(4 * self.tau / (self.reg * self.volume)))

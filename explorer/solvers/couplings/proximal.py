"""The proxdiv operator of each kind of marginal (Schmitzer, eq. 2.17), on logarithms.

`sums` is log K v, from the other side's scalings, so that this side's marginal is exp(log u + sums).
What that marginal must be at the optimum is said to be *due*. Arrays over the target have one row
for each plan.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer._arrays import Floats

# Sums and products of two numbers up to e^300 are still finite.
_LARGEST_LOG = 300
# A soft bin that can reach nothing gets the potential of this many λ, at which it is due no mass.
UNREACHABLE = 80.0


def exp(logs: Floats) -> Floats:
    """Capped, so that a poor early step has a large error, not an infinite one."""
    return np.exp(np.minimum(logs, _LARGEST_LOG))


class Proximal:
    # The sum that stands in for log 0, where a bin can reach nothing.
    floor = -np.inf

    def best(self, sums: Floats) -> Floats:
        """The log u that maximises the dual while v is held (eq. 2.14)."""
        raise NotImplementedError

    def error(self, move: Floats, best: Floats, sums: Floats) -> Any:
        """The L1 distance of the marginal from its due, where log u is `best` − `move`."""
        return np.abs(exp(best + sums - move) - exp(best + sums)).sum()


class Fixed(Proximal):
    """u = mass / K v (eq. 2.20a)."""

    def __init__(self, mass: Floats) -> None:
        self._mass, self._log_mass = mass, np.log(mass)

    def best(self, sums: Floats) -> Floats:
        return self._log_mass - sums

    def error(self, move: Floats, best: Floats, sums: Floats) -> Any:
        shares = np.negative(move)
        np.exp(np.minimum(shares, _LARGEST_LOG, out=shares), out=shares)
        shares -= 1
        return (np.abs(shares, out=shares) @ self._mass).sum()


class AtMost(Proximal):
    """The marginal may fall short of `mass`, so f ≤ 0: u = min(mass / K v, ρ)."""

    # A bin that can reach nothing sends nothing, whatever its sum.
    floor = -1e4

    def __init__(self, log_mass: Floats, log_reference: Floats) -> None:
        self._log_mass, self._log_reference = log_mass, log_reference

    def best(self, sums: Floats) -> Floats:
        return np.minimum(self._log_mass - sums, self._log_reference)


class Soft(Proximal):
    """The price λ KL(marginal | mass), for which u = (mass / K v)^(λ / (λ + ε)).

    This is eq. 5.1, which should divide by σ where it has ν.
    """

    def __init__(self, log_mass: Any, log_reference: Floats, softness: float, reg: float) -> None:
        self._log_mass, self._log_reference = log_mass, log_reference
        self._damping = reg / (softness + reg)
        self.floor, self.stiffness = -UNREACHABLE / self._damping, softness / reg

    def log_due(self, log_scalings: Floats) -> float:
        """The logarithm of the whole mass that is due at this log u."""
        logs = self._log_mass - (log_scalings - self._log_reference) / self.stiffness
        top = logs.max()
        return float(top + np.log(np.exp(logs - top).sum()))

    def best(self, sums: Floats) -> Floats:
        return (1 - self._damping) * (self._due(sums) - sums) + self._damping * self._log_reference

    def _due(self, sums: Floats) -> Floats:
        return self._log_mass

    def error(self, move: Floats, best: Floats, sums: Floats) -> Any:
        return super().error(move, best, sums) / (1 - self._damping)


class Shared(Proximal):
    """All plans have one marginal, the barycenter (eq. 5.2): the weighted geometric mean of their Kᵀ u."""

    def __init__(self, weights: Floats, log_reference: Floats) -> None:
        self._weights, self._log_reference = weights, log_reference

    def best(self, sums: Floats) -> Floats:
        return self._weights @ sums + self._log_reference - sums


class SoftShared(Soft):
    """Each plan's marginal is softly tied to the barycenter, a power mean of their Kᵀ u."""

    def __init__(self, weights: Floats, log_reference: Floats, softness: float, reg: float) -> None:
        super().__init__(log_mass=None, log_reference=log_reference, softness=softness, reg=reg)
        self._weights = weights

    def _due(self, sums: Floats) -> Floats:
        top = sums.max(axis=0)
        # The power is tiny, so the mean is near 1 and its digits lie in the difference.
        mean = np.maximum(self._weights @ np.expm1(self._damping * (sums - top)), -1 + 1e-16)
        return top + np.log1p(mean) / self._damping + self._log_reference


@dataclass
class Porous(Proximal):
    """The energy 2τ Σ (σ² / volume + potential · σ) of the marginal σ (eq. 5.3).

    Its step has the form log σ + kσ = z, which Wright's ω solves.
    """

    volume: Floats
    potential: Floats
    log_reference: Floats
    tau: float
    reg: float
    omega: Callable[[Floats], Floats]

    def best(self, sums: Floats) -> Floats:
        free = self.log_reference - 2 * self.tau / self.reg * self.potential
        return free - self.omega(free + sums + np.log(4 * self.tau / (self.reg * self.volume)))

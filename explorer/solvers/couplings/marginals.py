"""What each side of a plan asks of its sums: the function F of Schmitzer's Definition 4.

A sweep puts one side right while the other is held, and for that a `Marginal` gives the best change of
its potentials: `proxdiv` under the entropy, and `best` under any other regulariser. What its sums must
be at the optimum is said to be *due*. Arrays over the target have one row for each plan.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel, kl_div, wrightomega

from explorer._arrays import Floats, Mask
from explorer.backends.precise import Precise
from explorer.problems.regulariser import LARGEST_LOG

# A soft bin that can reach nothing gets the potential of this many λ, at which it is due no mass.
_UNREACHABLE = 80.0
# Newton's method on one bin's mass converges quadratically, long before this many steps.
_MOST_STEPS, _CONVERGED = 50, 1e-9
# A sum of masses is known to about this share, and a single number to this.
_ROUNDING, _LAST_DIGIT = 1e-13, 1e-15


def exp(logs: Floats) -> Floats:
    """Capped, so that a poor early step has a large error, not an infinite one."""
    return np.exp(np.minimum(logs, LARGEST_LOG))


@dataclass(frozen=True)
class PowerLaw:
    """Each bin's sum as a function of the change of its potential: max(rate (change − zero), 0)^power."""

    zero: Floats
    rate: Floats
    power: float

    def __call__(self, change: Floats) -> Floats:
        return np.maximum(self.rate * (change - self.zero), 0) ** self.power


class Marginal:
    """`softness` is the λ at which a sum is due `mass` · exp(−potential / λ). A free side has no mass."""

    mass: Floats
    softness = np.inf
    is_fixed = is_limit = False

    def proxdiv(self, log_sums: Floats, potentials: Floats, reg: float) -> Floats:
        """The best change / ε, where a sum is exp(log_sums + change / ε). This is eq. 3.4."""
        raise NotImplementedError

    def best(self, sums: PowerLaw, potentials: Floats) -> Floats:
        """The best change, where the sums follow this law."""
        raise NotImplementedError

    def due(self, sums: Floats, potentials: Floats, entropy: float = 0.0) -> Floats:
        """What these sums should be. `entropy` is ε, if the plan is entropic."""
        raise NotImplementedError

    def stiffness(self, due: Floats) -> Floats:
        """How fast what is due falls as the potential rises."""
        return due / self.softness

    def linearised(self, sums: Floats, potentials: Floats) -> tuple[Floats, Floats]:
        """(lack, stiffness): these positive sums must grow by lack − stiffness · change."""
        due = self.due(sums, potentials)
        return due - sums, self.stiffness(due)

    def primal(self, sums: Floats) -> Any:
        """This side's term of each plan's objective."""
        return 0.0

    def dual(self, potentials: Floats) -> Any:
        """Its term of each plan's dual objective."""
        return 0.0

    def gain(self, potentials: Floats, change: Floats) -> Any:
        """How much that term rises, without the rounding of a difference."""
        return 0.0

    def relative(self, potentials: Precise) -> Floats:
        """The potentials in plain floats, with the digits that matter to this side."""
        return potentials.high

    def plus(self, potentials: Precise, change: Floats) -> Precise:
        """The sum, with whatever ties the potentials together kept exactly."""
        return potentials + change

    def tied(self, potentials: Floats) -> Floats:
        """The nearest potentials that keep those ties."""
        return self.plus(Precise.of(np.zeros_like(potentials)), potentials).high

    def normal(self, potentials: Floats) -> Floats | None:
        """If the plans' potentials are tied, a small change must be orthogonal to this at each bin."""
        return None

    def capped(self, sums: Floats, potentials: Floats) -> Mask:
        """The bins that fall short of a limit, and so share one potential."""
        return np.zeros(sums.shape[-1], bool)


class Fixed(Marginal):
    """The sums must be `mass`, so u = mass / K v (eq. 2.20a)."""

    is_fixed = True

    def __init__(self, mass: Floats) -> None:
        self.mass, self._log_mass = mass, np.log(mass)

    def proxdiv(self, log_sums: Floats, potentials: Floats, reg: float) -> Floats:
        return self._log_mass - log_sums

    def best(self, sums: PowerLaw, potentials: Floats) -> Floats:
        return sums.zero + self.mass ** (1 / sums.power) / sums.rate

    def due(self, sums: Floats, potentials: Floats, entropy: float = 0.0) -> Floats:
        return np.broadcast_to(self.mass, sums.shape)

    def dual(self, potentials: Floats) -> Any:
        return potentials @ self.mass

    def gain(self, potentials: Floats, change: Floats) -> Any:
        return change @ self.mass


class _Priced(Marginal):
    """A side that pays λ KL(sums | mass), for some mass."""

    def _scaled_to(
        self, log_mass: Floats, log_sums: Floats, potentials: Floats, reg: float
    ) -> Floats:
        """u = (mass / K v)^(λ / (λ + ε)). This is eq. 5.1, which should divide by σ where it has ν."""
        if self.softness == np.inf:
            return log_mass - log_sums
        change = (log_mass - potentials / self.softness - log_sums) / (1 + reg / self.softness)
        return np.fmin(change, (_UNREACHABLE * self.softness - potentials) / reg)

    def _finite(self, change: Floats, potentials: Floats) -> Floats:
        return np.fmin(change, _UNREACHABLE * self.softness - potentials)

    def _raised_to(self, root: Floats, sums: PowerLaw, potentials: Floats) -> Floats:
        """The same under a power law, for the mass root^power, by Wright's ω."""
        zero, length = self._finite(sums.zero, potentials), sums.power * self.softness
        if length == np.inf:
            return zero + root / sums.rate
        logs = np.log(root / (sums.rate * length)) - (potentials + zero) / length
        return zero + length * wrightomega(logs)

    def _divergence(self, sums: Floats, mass: Floats) -> Any:
        if self.softness == np.inf:
            return 0.0
        return self.softness * kl_div(sums, np.maximum(mass, 1e-300)).sum(axis=-1)


class Soft(_Priced):
    """The sums pay λ KL(sums | mass)."""

    def __init__(self, mass: Floats, softness: float) -> None:
        self.mass, self._log_mass, self.softness = mass, np.log(mass), softness

    def proxdiv(self, log_sums: Floats, potentials: Floats, reg: float) -> Floats:
        return self._scaled_to(self._log_mass, log_sums, potentials, reg)

    def best(self, sums: PowerLaw, potentials: Floats) -> Floats:
        return self._raised_to(self.mass ** (1 / sums.power), sums, potentials)

    def due(self, sums: Floats, potentials: Floats, entropy: float = 0.0) -> Floats:
        return self.mass * exp(potentials / -self.softness)

    def linearised(self, sums: Floats, potentials: Floats) -> tuple[Floats, Floats]:
        """About the sums: the exponential of a poor potential would mislead. Where they must fall, the
        tangent would take them below zero, and so the chord to what is due stands in for it."""
        logs = np.log(sums) - self._log_mass + potentials / self.softness
        slopes = sums * exprel(-np.maximum(logs, 0))
        return -slopes * logs, slopes / self.softness

    def primal(self, sums: Floats) -> Any:
        return self._divergence(sums, self.mass)

    def dual(self, potentials: Floats) -> Any:
        return self.gain(np.zeros_like(potentials), np.maximum(potentials, -300 * self.softness))

    def gain(self, potentials: Floats, change: Floats) -> Any:
        larger = exp(-(potentials + np.minimum(change, 0)) / self.softness)
        lost = np.sign(change) * np.expm1(-np.abs(change) / self.softness)
        return -self.softness * (larger * lost) @ self.mass


class Shared(_Priced):
    """All plans share a free mass ν, the barycenter (eq. 5.2), exactly or at the price λ.

    That ties their potentials at each bin: Σ w g = 0, or if soft Σ w exp(−g / λ) = 1.
    """

    def __init__(self, weights: Floats, softness: float) -> None:
        self._weights, self.softness = weights[:, None], softness

    def proxdiv(self, log_sums: Floats, potentials: Floats, reg: float) -> Floats:
        """ν is the geometric mean of the plans' Kᵀ u, or if soft a power mean."""
        log_mass = -_mean(self._weights, potentials / reg - log_sums, 1 + self.softness / reg)
        return self._scaled_to(log_mass, log_sums, potentials, reg)

    def best(self, sums: PowerLaw, potentials: Floats) -> Floats:
        """Newton's method on the root of ν, from 0. The tie is concave in that, and if exact, linear."""
        shares, softness, length = (
            self.normal(potentials),
            self.softness,
            sums.power * self.softness,
        )
        change = zero = self._finite(sums.zero, potentials)
        root = np.zeros(zero.shape[1])
        for _ in range(1 if softness == np.inf else _MOST_STEPS):
            excess = _mean(shares, change, softness)
            rates = (
                exp(-(potentials + change) / length) / sums.rate / (1 + (change - zero) / length)
            )
            slope = (shares * exp((excess - change) / softness) * rates).sum(axis=0)
            step = np.where(excess < 0, -excess / slope, 0)
            root += step
            change = self._raised_to(root, sums, potentials)
            if (step <= _CONVERGED * root).all():
                break
        return self._keeping_tie(change, potentials)

    def due(self, sums: Floats, potentials: Floats, entropy: float = 0.0) -> Floats:
        return (self._weights * sums).sum(axis=0) * exp(potentials / -self.softness)

    def primal(self, sums: Floats) -> Any:
        return self._divergence(sums, (self._weights * sums).sum(axis=0))

    def plus(self, potentials: Precise, change: Floats) -> Precise:
        return potentials + self._keeping_tie(change, potentials.high)

    def normal(self, potentials: Floats) -> Floats:
        shares = self._weights * exp((potentials.min(axis=0) - potentials) / self.softness)
        return np.maximum(shares / shares.sum(axis=0), 1e-100)

    def _keeping_tie(self, change: Floats, potentials: Floats) -> Floats:
        change = self._finite(change, potentials)
        excess = _mean(self.normal(potentials), change, self.softness)
        return self._finite(change - excess, potentials)


def _mean(shares: Floats, values: Floats, softness: float) -> Floats:
    """−softness · log Σ shares · exp(−values / softness), which tends to the plain mean."""
    if softness == np.inf:
        return (shares * values).sum(axis=0)
    powers = values / -softness
    near = np.log1p((shares * np.expm1(np.minimum(powers, 1))).sum(axis=0))
    terms = powers + np.log(np.maximum(shares, 1e-300))
    top = np.maximum(terms.max(axis=0), -1e300)
    far = top + np.log(np.exp(terms - top).sum(axis=0))
    return -softness * np.where(np.abs(powers).max(axis=0) < 1, near, far)


class AtMost(Marginal):
    """The sums may fall short of `mass`, but come to `total` in all.

    The bins that do fall short share the highest potential, the *cap*: u = min(mass / K v, cap). Each
    step finds the cap anew, since one that is held takes many steps to move the total.
    """

    is_limit = True

    def __init__(self, mass: Floats, total: float) -> None:
        # No limit binds at twice the total, and a huge one would cost the rest their digits.
        self.mass, self.total = np.minimum(mass, 2 * total), total
        self._log_mass = np.log(self.mass)

    def proxdiv(self, log_sums: Floats, potentials: Floats, reg: float) -> Floats:
        filling = self._log_mass - log_sums
        full_at, mass, before, last = self._in_order(np.ravel(potentials / reg + filling))
        # The total is a broken line in exp(cap / ε), with a corner wherever a bin fills.
        rates = np.exp(np.minimum(np.maximum(full_at[last] - full_at, -LARGEST_LOG), LARGEST_LOG))
        slopes = np.cumsum((mass * rates)[::-1])[::-1]
        piece = np.minimum((before + slopes / rates < self.total).sum(), last)
        cap = full_at[last] + np.log((self.total - before[piece]) / slopes[piece])
        return np.minimum(filling, cap - potentials / reg)

    def best(self, sums: PowerLaw, potentials: Floats) -> Floats:
        rise = self.mass ** (1 / sums.power) / sums.rate
        full_at, _, _, last = self._in_order(np.ravel(potentials + sums.zero + rise))

        def surplus(cap: float) -> float:
            return np.minimum(sums(cap - potentials), self.mass).sum() - self.total

        low, cap = (potentials + sums.zero).min(), full_at[last]
        if surplus(cap) > 0 > surplus(low):
            cap = brentq(surplus, low, cap, xtol=_LAST_DIGIT * np.median(rise), disp=False)
        return np.minimum(sums.zero + rise, cap - potentials)

    def _in_order(self, prices: Floats) -> tuple[Floats, Floats, Floats, Any]:
        """Cheapest first: the prices, the masses, the mass before each, and the last bin that is needed."""
        order = np.argsort(prices)
        mass = self.mass[order]
        before = np.cumsum(mass) - mass
        return prices[order], mass, before, (before < (1 - _ROUNDING) * self.total).sum() - 1

    def due(self, sums: Floats, potentials: Floats, entropy: float = 0.0) -> Floats:
        if entropy:
            return _after_a_step(self, sums, potentials, entropy)
        capped = potentials == potentials.max()
        due = np.where(capped, np.minimum(sums, self.mass), self.mass)
        lack = self.total - due.sum()
        shares = capped * ((self.mass - due if lack > 0 else due) + 1e-300)
        return due + lack * (shares / shares.sum())

    def cap(self, potentials: Floats) -> float:
        """The potential of the last bin that is needed, if the cheapest are used first."""
        prices, _, _, last = self._in_order(np.ravel(potentials))
        return float(prices[last])

    def dual(self, potentials: Floats) -> Any:
        cap = self.cap(potentials)
        return np.minimum(potentials - cap, 0) @ self.mass + cap * self.total

    def gain(self, potentials: Floats, change: Floats) -> Any:
        rise = (potentials + change).max() - potentials.max()
        return (change - rise) @ self.mass + rise * self.total

    def relative(self, potentials: Precise) -> Floats:
        below = potentials - potentials[..., [potentials.high.argmax()]]
        return below - below.max()

    def plus(self, potentials: Precise, change: Floats) -> Precise:
        before, total = self.relative(potentials), potentials + change
        after = before + change
        capped = after >= after.max() - _LAST_DIGIT * (np.abs(before) + np.abs(change))
        return total[..., np.where(capped.ravel(), after.argmax(), np.arange(after.size))]

    def capped(self, sums: Floats, potentials: Floats) -> Mask:
        return np.ravel((potentials == potentials.max()) & (sums <= self.mass))


@dataclass
class Porous(Marginal):
    """The energy 2τ Σ (σ² / volume + height · σ) of the sums σ (eq. 5.3)."""

    volume: Floats
    height: Floats
    tau: float
    omega: Callable[[Floats], Floats]

    def __post_init__(self) -> None:
        # σ is due `_rate` times how far the potential is below that of an empty bin.
        self._rate, self._empty = self.volume / (4 * self.tau), -2 * self.tau * self.height

    def proxdiv(self, log_sums: Floats, potentials: Floats, reg: float) -> Floats:
        """It has the form log σ + kσ = z, which Wright's ω solves."""
        free = (self._empty - potentials) / reg
        return free - self.omega(free + log_sums - np.log(reg * self._rate))

    def best(self, sums: PowerLaw, potentials: Floats) -> Floats:
        """Newton's method on the root of σ, from above."""
        free, power = self._empty - potentials, sums.power
        room = np.maximum(free - sums.zero, 0)
        root = np.minimum(sums.rate * room, (self._rate * room) ** (1 / power))
        for _ in range(_MOST_STEPS):
            fall = root ** (power - 1) / self._rate
            step = (root * (1 / sums.rate + fall) - room) / (1 / sums.rate + power * fall)
            root -= step
            if (step <= _CONVERGED * root).all():
                break
        return np.minimum(free, sums.zero + root / sums.rate)

    def due(self, sums: Floats, potentials: Floats, entropy: float = 0.0) -> Floats:
        if entropy:
            return _after_a_step(self, sums, potentials, entropy)
        return self._rate * (self._empty - potentials)

    def stiffness(self, due: Floats) -> Floats:
        return np.broadcast_to(self._rate, due.shape)

    def primal(self, sums: Floats) -> Any:
        return (sums * (sums / (2 * self._rate) - self._empty)).sum(axis=-1)

    def dual(self, potentials: Floats) -> Any:
        return np.maximum(self._empty - potentials, 0) ** 2 @ self._rate / -2

    def gain(self, potentials: Floats, change: Floats) -> Any:
        return (change * (self._empty - potentials - change / 2)) @ self._rate


def _after_a_step(marginal: Marginal, sums: Floats, potentials: Floats, reg: float) -> Floats:
    """What a sweep would make these entropic sums. Where a side is all but empty, that is far less
    touchy than what its potentials alone call for."""
    log_sums = np.log(np.maximum(sums, 1e-300))
    return exp(log_sums + marginal.proxdiv(log_sums, potentials, reg))

"""What each kind of marginal asks of a side's potentials.

Arrays have one row for each plan. A marginal of softness λ is due mass · exp(−potential / λ), and
a fixed one is the case λ = ∞. Answers are changes of the potentials, which keep their digits.
"""

import numpy as np
from scipy.special import logsumexp, wrightomega

from explorer._arrays import Floats
from explorer.solvers.couplings.proximal import UNREACHABLE, exp

# Newton's method on a barycenter's mass converges quadratically, long before this many steps.
_MOST_STEPS, _CONVERGED = 30, 1e-9


class Marginal:
    def __init__(self, softness: float | None) -> None:
        self.softness = softness or np.inf

    def due(self, potentials: Floats, marginals: Floats) -> Floats:
        """What the `marginals` should be."""
        raise NotImplementedError

    def gain(self, potentials: Floats, change: Floats) -> Floats:
        """How much this side's term of each plan's dual rises."""
        return np.zeros(len(change))

    def normal(self, potentials: Floats) -> Floats | None:
        """If the plans' potentials are tied, a small change must be orthogonal to this at each bin."""
        return None

    def allowed(self, potentials: Floats, change: Floats) -> Floats:
        """The change, moved so that the tie holds exactly."""
        return change

    def linearised(self, potentials: Floats, marginals: Floats) -> tuple[Floats, Floats]:
        """(lack, stiffness): these positive marginals must grow by lack − stiffness · change."""
        due = self.due(potentials, marginals)
        return due - marginals, due / self.softness

    def entropic(self, potentials: Floats, log_marginals: Floats, reg: float) -> Floats:
        """The best change, where it multiplies a marginal by exp(change / reg)."""
        raise NotImplementedError

    def quadratic(self, potentials: Floats, count: Floats, mean: Floats, reg: float) -> Floats:
        """The best change, where it makes a marginal count · (change − mean) / reg."""
        raise NotImplementedError

    def _finite(self, potentials: Floats, change: Floats) -> Floats:
        if self.softness == np.inf:
            return change
        return np.fmin(change, UNREACHABLE * self.softness - potentials)

    def _scaled_to(self, log_mass: Floats, potentials: Floats, logs: Floats, reg: float) -> Floats:
        change = (log_mass - potentials / self.softness - logs) / (1 / reg + 1 / self.softness)
        return self._finite(potentials, change)

    def _mean_slack(self, mass: Floats, floor: Floats, count: Floats, reg: float) -> Floats:
        """The mean slack d, with count · d / reg = mass · exp(−(floor + d) / λ), by Wright's ω."""
        slack, softness = reg * mass / count, self.softness
        if softness == np.inf:
            return slack
        return softness * wrightomega(np.log(slack / softness) - floor / softness)


class Prescribed(Marginal):
    """A given `mass`."""

    def __init__(self, mass: Floats, softness: float | None) -> None:
        super().__init__(softness)
        self._mass = mass

    def due(self, potentials: Floats, marginals: Floats) -> Floats:
        return self._mass * exp(-potentials / self.softness)

    def gain(self, potentials: Floats, change: Floats) -> Floats:
        if self.softness == np.inf:
            return change @ self._mass
        larger = exp(-(potentials + np.minimum(change, 0)) / self.softness)
        lost = np.sign(change) * np.expm1(-np.abs(change) / self.softness)
        return -self.softness * (larger * lost) @ self._mass

    def linearised(self, potentials: Floats, marginals: Floats) -> tuple[Floats, Floats]:
        """If it is soft, about the marginal: the exponential of a poor potential would mislead."""
        if self.softness == np.inf:
            return super().linearised(potentials, marginals)
        logs = np.log(marginals / self._mass) + potentials / self.softness
        return -marginals * logs, marginals / self.softness

    def entropic(self, potentials: Floats, log_marginals: Floats, reg: float) -> Floats:
        return self._scaled_to(np.log(self._mass), potentials, log_marginals, reg)

    def quadratic(self, potentials: Floats, count: Floats, mean: Floats, reg: float) -> Floats:
        mean = self._finite(potentials, mean)
        return mean + self._mean_slack(self._mass, potentials + mean, count, reg)


class Barycentric(Marginal):
    """All plans share a free mass ν. Its price is the tie Σ w g = 0, or if soft Σ w exp(−g / λ) = 1."""

    def __init__(self, weights: Floats, softness: float | None) -> None:
        super().__init__(softness)
        self._weights = weights[:, None]

    def due(self, potentials: Floats, marginals: Floats) -> Floats:
        return (self._weights * marginals).sum(axis=0) * exp(-potentials / self.softness)

    def normal(self, potentials: Floats) -> Floats:
        shares = self._weights * exp((potentials.min(axis=0) - potentials) / self.softness)
        return np.maximum(shares / shares.sum(axis=0), 1e-100)

    def allowed(self, potentials: Floats, change: Floats) -> Floats:
        change = self._finite(potentials, change)
        return self._finite(
            potentials, change - self._mean(self.normal(potentials), change, self.softness)
        )

    @staticmethod
    def _mean(shares: Floats, values: Floats, softness: float) -> Floats:
        """−softness · log Σ shares · exp(−values / softness), which tends to the plain mean."""
        if softness == np.inf:
            return (shares * values).sum(axis=0)
        powers = -values / softness
        near = np.log1p((shares * np.expm1(np.clip(powers, -1, 1))).sum(axis=0))
        far = logsumexp(powers + np.log(shares), axis=0)
        return -softness * np.where(np.abs(powers).max(axis=0) < 1, near, far)

    def entropic(self, potentials: Floats, log_marginals: Floats, reg: float) -> Floats:
        log_sums = log_marginals + potentials / self.softness
        log_mass = -self._mean(self.normal(potentials), -log_sums, 1 + self.softness / reg)
        change = self._scaled_to(log_mass, potentials, log_marginals, reg)
        return self.allowed(potentials, change)

    def quadratic(self, potentials: Floats, count: Floats, mean: Floats, reg: float) -> Floats:
        """Newton's method on ν, from 0. The tie is concave in ν, and if the marginals are fixed, linear."""
        mean, shares, softness = (
            self._finite(potentials, mean),
            self.normal(potentials),
            self.softness,
        )
        mass, change = np.zeros(mean.shape[1]), mean
        for _ in range(1 if softness == np.inf else _MOST_STEPS):
            excess = self._mean(shares, change, softness)
            rates = (
                reg
                / count
                * exp(-(potentials + change) / softness)
                / (1 + (change - mean) / softness)
            )
            slope = (shares * exp((excess - change) / softness) * rates).sum(axis=0)
            step = np.where(excess < 0, -excess / slope, 0)
            mass += step
            change = mean + self._mean_slack(mass, potentials + mean, count, reg)
            if (step <= _CONVERGED * mass).all():
                break
        return self.allowed(potentials, change)

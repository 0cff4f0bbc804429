"""What each regulariser adds to the cost of an arc."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from explorer._arrays import Floats, Ints, Mask

# Flows are capped at e^300, so that their sums and products stay finite while the potentials are far off.
_LARGEST_LOG = 300.0


@dataclass(frozen=True)
class Entropy:
    """reg · x (log(x / z) − 1), where z is the reference flow."""

    reg: float
    log_reference: Floats

    def __getitem__(self, arcs: Mask | Ints) -> "Entropy":
        return Entropy(self.reg, self.log_reference[arcs])

    def value(self, flow: Floats) -> float:
        return self.reg * float((xlogy(flow, flow) - flow * (self.log_reference + 1)).sum())

    def slope(self, flow: Floats) -> Floats:
        return self.reg * (np.log(flow) - self.log_reference)

    def curvature(self, flow: Floats) -> Floats:
        return self.reg / flow

    def response(self, slack: Floats) -> Floats:
        """The flow whose slope is `slack`, before any bounds."""
        return np.exp(np.minimum(self.log_reference + slack / self.reg, _LARGEST_LOG))


@dataclass(frozen=True)
class Quadratic:
    """reg / 2 · x². With reg = 0 it is no penalty, and an arc carries all or nothing."""

    reg: float

    def __getitem__(self, arcs: Mask | Ints) -> "Quadratic":
        return self

    def value(self, flow: Floats) -> float:
        return self.reg / 2 * float(np.square(flow).sum())

    def slope(self, flow: Floats) -> Floats:
        return self.reg * flow

    def curvature(self, flow: Floats) -> float:
        return self.reg

    def response(self, slack: Floats) -> Floats:
        """The flow whose slope is `slack`, before any bounds."""
        return slack / self.reg if self.reg else np.where(slack > 0, np.inf, -np.inf)


Penalty = Entropy | Quadratic

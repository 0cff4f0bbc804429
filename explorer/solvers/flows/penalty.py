"""What a regulariser, at one strength, adds to the cost of each arc."""

from dataclasses import dataclass, replace

import numpy as np

from explorer._arrays import Floats, Ints, Mask
from explorer.problems.regulariser import Regulariser


@dataclass(frozen=True)
class Penalty:
    """reg · (φ(x) − x log z), where z is the reference flow, if there is one.

    With reg = 0 it is no penalty, and an arc carries all or nothing.
    """

    regulariser: Regulariser
    reg: float
    log_reference: Floats | None = None

    def __getitem__(self, arcs: Mask | Ints) -> "Penalty":
        logs = self.log_reference
        return self if logs is None else replace(self, log_reference=logs[arcs])

    @property
    def exact_zeros(self) -> bool:
        return not self.reg or self.regulariser.exact_zeros

    @property
    def steep(self) -> bool:
        """Whether the curvature grows without bound as the flow nears 0, as the entropy's does."""
        near, nearer = self.regulariser.curvature(np.array([1e-100, 1e-200])) + np.zeros(2)
        return bool(nearer > 2 * near) or not self.exact_zeros

    @property
    def tilt(self) -> Floats | float:
        """log z, which is 0 without a reference."""
        return 0.0 if self.log_reference is None else self.log_reference

    def value(self, flow: Floats) -> Floats:
        if not self.reg:
            return np.zeros_like(flow)
        return self.reg * (self.regulariser._value(flow) - flow * self.tilt)

    def slope(self, flow: Floats) -> Floats:
        slope = self.regulariser.slope(flow)
        return self.reg * (slope if self.log_reference is None else slope - self.log_reference)

    def curvature(self, flow: Floats) -> Floats:
        return self.reg * self.regulariser.curvature(flow)

    def stiffness(self, flow: float) -> float:
        """The rise of the slack that multiplies this flow by e."""
        return self.reg * float(self.regulariser._stiffness(flow))

    def response(self, slack: Floats) -> Floats:
        """The flow whose slope is `slack`, before any bounds but 0."""
        if not self.reg:
            return np.where(slack > 0, np.inf, 0.0)
        s = slack / self.reg
        return self.regulariser.response(s if self.log_reference is None else s + self.tilt)

"""The error of a balance, weighed by what it costs.

The residual is an average over mass, and a bin with a thousandth of the mass can pay nearly all of
the cost. A potential is the price of a unit of its bin's mass, and so says how much its error matters.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div

from explorer._arrays import Floats

# Where no bin stands out, the weighed errors are within about this factor of the residual. Only what
# exceeds that counts, so that the residual alone judges an ordinary problem.
_ALLOWANCE = 4.0
# A sum of masses is known to about this share.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Balance:
    """What a set of bins or nodes `has`, what it is `due`, and its `potentials`. If soft, its λ."""

    has: Floats
    due: Floats
    potentials: Floats
    softness: float = np.inf

    @property
    def error(self) -> Floats:
        return self.has - self.due

    @property
    def prices(self) -> Floats:
        """The potentials, counted from that of the middle of the mass."""
        return self.potentials - self.potentials[weighted_median(self.potentials, np.abs(self.due))]


def weighted_median(values: Floats, weights: Floats) -> int:
    """Its index."""
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return int(order[np.searchsorted(total[:-1], total[-1] / 2)])


def weighed_error(balances: Sequence[Balance], paid: float, wasted: float = 0.0) -> float:
    """The worse of the error weighed by price, and the duality gap as a share of what is `paid`.

    `wasted` is any part of the gap that the balances do not show.
    """
    weighed = worth = gap = 0.0
    for balance in balances:
        prices = balance.prices
        weighed += np.abs(balance.error) @ np.abs(prices)
        worth += np.abs(balance.due) @ np.abs(prices)
        if balance.softness < np.inf:
            gap += balance.softness * _divergence(balance.has, balance.due)
        else:
            gap += float(balance.error @ prices)
    shares = (
        weighed / (worth + paid or 1.0),
        (abs(gap) + wasted - _ROUNDING * worth) / (paid or 1.0),
    )
    return float(max(shares)) / _ALLOWANCE


def _divergence(has: Floats, due: Floats) -> float:
    """KL(has | due). Where the two are close its leading term has more digits."""
    due = np.maximum(due, 1e-300)
    error = np.minimum(has - due, due)
    return float(
        np.where(np.abs(error) < 1e-3 * due, error * (error / due) / 2, kl_div(has, due)).sum()
    )

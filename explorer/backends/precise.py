"""Potentials to twice the usual digits.

A plan depends on f + g − cost, which can be 10¹⁵ times smaller than f and g: where the
regularisation is slight, or where some mass must pay a penalty.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer._arrays import Floats, compiled_in_order


@dataclass(frozen=True)
class Precise:
    """The unrounded sum of `high`, the nearest float, and the remainder `low`."""

    high: Floats
    low: Floats

    @classmethod
    def of(cls, values: Floats) -> "Precise":
        return cls(np.array(values, np.float64), np.zeros(np.shape(values)))

    def __getitem__(self, index: Any) -> "Precise":
        return Precise(self.high[index], self.low[index])

    @classmethod
    def joined(cls, parts: Sequence["Precise"], how: Any = np.concatenate) -> "Precise":
        return cls(how([part.high for part in parts]), how([part.low for part in parts]))

    def __add__(self, change: Floats) -> "Precise":
        high, low = _two_sum(self.high, change)
        return Precise(*_two_sum(high, low + self.low))

    def __sub__(self, other: "Precise") -> Floats:
        return (self.high - other.high) + (self.low - other.low)


def reduced_costs(cost: Floats, f: Precise, g: Precise) -> Floats:
    """cost − f − g over a whole matrix, correct to the last digit."""
    return _reduced_costs(np.array(cost, order="C"), f.high, f.low, g.high, g.low)


def reduced_pairs(costs: Floats, f: Precise, g: Precise) -> Floats:
    """The same for a list of pairs, given the potentials at each one's ends."""
    total, lost = _two_sum(f.high, g.high)
    return (costs - total) - (lost + f.low + g.low)


@compiled_in_order
def less(cost: float, f: float, f_low: float, g: float, g_low: float) -> float:
    """cost − f − g, with the rounding error of f + g recovered."""
    total = f + g
    part = total - f
    lost = (f - (total - part)) + (g - part)
    return (cost - total) - (lost + f_low + g_low)


@compiled_in_order
def _reduced_costs(cost: Floats, f: Floats, f_low: Floats, g: Floats, g_low: Floats) -> Floats:
    for i in range(len(f)):
        for j in range(len(g)):
            cost[i, j] = less(cost[i, j], f[i], f_low[i], g[j], g_low[j])
    return cost


def _two_sum(first: Any, second: Any) -> tuple[Any, Any]:
    """A sum and its rounding error (Knuth)."""
    total = first + second
    part = total - first
    return total, (first - (total - part)) + (second - part)


# The same, for two numbers inside a kernel.
two_sum = compiled_in_order(_two_sum)

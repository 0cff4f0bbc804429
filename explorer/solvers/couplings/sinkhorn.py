"""Sinkhorn's algorithm, as in Schmitzer (2019). It solves

    min ⟨cost, P⟩ + ε KL(P | ρ),  whose plan is  P = diag(u) K diag(v),  K = exp(−cost / ε),

by putting the rows right, then the columns, and so on. With fixed marginals a and b that is

    u ← a / (K v),   v ← b / (Kᵀ u)     (eq. 2.20),

and for any other kind, `proxdiv` takes the place of the division (eq. 2.18). Everything here is a
logarithm: `K(log_v)` is log K v, and a fixed side's `proxdiv` subtracts that from log a.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.couplings.kernels import Kernel
from explorer.solvers.couplings.marginals import Marginal, exp


class Scalings(NamedTuple):
    """`error` is the marginals' L1 error, in units of mass."""

    log_u: Floats
    log_v: Floats
    error: float


def scaling(
    K: Kernel, Kt: Kernel, source: "Side", target: "Side", log_v: Floats
) -> Iterator[Scalings]:
    """Algorithm 1. At a small ε, K underflows and the scalings overflow."""
    log_Kv = K(log_v)
    while True:
        log_u = source.proxdiv(log_Kv)
        log_v = target.proxdiv(Kt(log_u))
        log_Kv = K(log_v)
        yield Scalings(log_u, log_v, source.error(log_u, log_Kv))


def stabilised_scaling(
    K: Kernel, Kt: Kernel, source: "Side", target: "Side", log_v: Floats
) -> Iterator[Scalings]:
    """Algorithm 2: the same steps, but a scaling that passes τ is absorbed into the kernel (eq. 3.3).

    Only its change since then is ever exponentiated. A truncated kernel is chosen anew at the same time.
    """
    log_Kv = K(log_v)
    while True:
        log_u = source.proxdiv(log_Kv)
        Kt.absorb_if_far(log_u)
        log_v = target.proxdiv(Kt(log_u))
        K.absorb_if_far(log_v)
        log_Kv = K(log_v)
        yield Scalings(log_u, log_v, source.error(log_u, log_Kv))


def asymmetric_scaling(
    K: Kernel, Kt: Kernel, source: "Side", target: "Side", log_v: Floats
) -> Iterator[Scalings]:
    """Algorithm 7, stabilised: v may only fall, as an auction's prices may only rise."""
    log_Kv = K(log_v)
    while True:
        log_u = source.proxdiv(log_Kv)
        Kt.absorb_if_far(log_u)
        log_Ktu = Kt(log_u)
        log_v = np.minimum(log_v, target.proxdiv(log_Ktu))
        K.absorb_if_far(log_v)
        log_Kv = K(log_v)
        yield Scalings(log_u, log_v, source.error(log_u, log_Kv) + target.error(log_v, log_Ktu))


@dataclass
class Side:
    """A marginal at one ε. Its scaling holds its share of the reference ρ: u = ρ · exp(f / ε)."""

    marginal: Marginal
    log_reference: Floats
    reg: float

    def __post_init__(self) -> None:
        self._unscaled = -self.reg * self.log_reference

    def proxdiv(self, log_sums: Floats) -> Floats:
        """The log u that maximises the dual while v is held (eq. 2.17), given log K v."""
        return self.marginal.proxdiv(log_sums, self._unscaled, self.reg)

    def potentials(self, log_scaling: Floats) -> Floats:
        """Eq. 2.16. The paper writes α and β for these."""
        return self.reg * (log_scaling - self.log_reference)

    def error(self, log_scaling: Floats, log_sums: Floats) -> float:
        """The L1 distance of the marginal, u · K v, from what it must be."""
        sums = exp(log_scaling + log_sums)
        potentials = log_scaling if self.marginal.is_fixed else self.potentials(log_scaling)
        sums -= self.marginal.due(sums, potentials, self.reg)
        return np.abs(sums, out=sums).sum()

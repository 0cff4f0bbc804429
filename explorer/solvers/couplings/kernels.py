"""Which kernel each variant of Sinkhorn's algorithm multiplies by. The variants differ in little else.

| Variant                | Kernel                                        | Schmitzer (2019)  |
|------------------------|-----------------------------------------------|-------------------|
| sinkhorn               | K = exp(−cost / ε)                            | eq. 2.9           |
| stabilized, asymmetric | K with the potentials absorbed into it        | eq. 3.3           |
| sparse                 | That, without its entries below θ             | eq. 3.9           |
| multiscale             | The same entries, found by a search of a tree | Algorithm 4       |

On a grid, `multiscale` takes a wide kernel one axis at a time, and with `bands` a narrow one too.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.backends.backend import CPU, Backend
from explorer.backends.couplings.softmin import DRIFT, Plain, Softmin
from explorer.errors import InputError
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Level

# `sparse` tries every pair each time that it rebuilds its kernel. So its θ is lower by e^this, and
# the kernel lasts longer.
_SPARSE_MARGIN = 4
# Much past e^250, the product of a scaling and a kernel's least entry could no longer be neglected.
_MOST_DRIFT = 250.0
# Scalings that take this share of their way to τ a step, or less, are tested at one step in so many.
_CALM, _CHECK_PERIOD = 1 / 6, 4


@dataclass(frozen=True, kw_only=True)
class Variant:
    """A method and its options. `truncation` is Schmitzer's θ, and `drift` the logarithm of his τ.

    A `rough` run is itself the start of another.
    """

    name: str
    relaxation: bool = False
    newton: bool = False
    bands: bool = False
    truncation: float | None = None
    drift: float = DRIFT
    rough: bool = False

    @classmethod
    def of(
        cls,
        name: str,
        truncation: float | None = None,
        absorption: float | None = None,
        bands: bool = False,
        **switches: bool,
    ) -> "Variant":
        """From the options as a caller gives them."""
        if truncation is not None and truncation >= 1:
            raise InputError(
                f"truncation is {truncation:g}: it is a share of a row's largest entry, so below 1."
            )
        drift = DRIFT if absorption is None else math.log(absorption)
        if not 0 < drift <= _MOST_DRIFT:
            raise InputError(
                f"absorption is {absorption:g}: it bounds the scalings, and must be above 1 and at "
                f"most {math.exp(_MOST_DRIFT):.0e}."
            )
        bands = bands and truncation is None
        return cls(name=name, bands=bands, truncation=truncation, drift=drift, **switches)

    @property
    def truncates(self) -> bool:
        return self.name in ("sparse", "multiscale")

    def is_wide(self, level: Level, reg: float) -> bool:
        return self.name == "multiscale" and level.is_separable(reg)

    def is_banded(self, level: Level, reg: float) -> bool:
        return self.truncates and self.bands and bool(level.boxes) and not self.is_wide(level, reg)


class Kernel:
    """log K v or log Kᵀ u, for all plans at once. Each plan's part is made when it is first used.

    `runs` says where each plan's scalings are. `absorbed` is set whenever some are absorbed.
    """

    def __init__(
        self, make: Callable[[int, Floats], Softmin], runs: Sequence[Any], join: Callable[..., Any]
    ) -> None:
        self._make, self._runs, self._join = make, runs, join
        self._parts: list[Softmin] = []
        self.absorbed, self.entries = False, 0
        self._since, self._wait, self._staleness = 0, 1, 0.0

    def __call__(self, log_scaling: Floats) -> Floats:
        if not self._parts:
            self._parts = [self._make(k, log_scaling[own]) for k, own in enumerate(self._runs)]
        self.entries = sum(part.entries for part in self._parts)
        return self._join([part(log_scaling[own]) for part, own in self._each()])

    def absorb_if_far(self, log_scaling: Floats, now: bool = False) -> None:
        """The test costs a pass over the scalings. So while they move little it is mostly skipped,
        unless it is wanted `now`."""
        self._since += 1
        if self._since < self._wait and not now:
            return
        shares = [part.staleness(log_scaling[own]) for part, own in self._each()]
        worst = max(shares, default=np.inf)
        calm = worst - self._staleness <= _CALM * self._since
        self._since, self._wait, self._staleness = 0, _CHECK_PERIOD if calm else 1, worst
        if worst > 1:
            self.absorb(log_scaling)

    def absorb(self, log_scaling: Floats) -> None:
        self._staleness = 0.0
        for part, own in self._each():
            part.absorb(log_scaling[own])
            self.absorbed = True

    def clear(self) -> None:
        self._parts = []

    def _each(self) -> Iterator[tuple[Softmin, Any]]:
        return zip(self._parts, self._runs, strict=False)


def kernels(
    backend: Backend, variant: Variant, level: Level, reg: float, depth: float
) -> tuple[Kernel, Kernel]:
    """K and its transpose. `depth` is −log θ, unless the caller has chosen a θ."""
    if variant.truncation is not None:
        depth = -math.log(variant.truncation)
    elif variant.name == "sparse":
        depth += _SPARSE_MARGIN

    @cache
    def ground_of(plan: int) -> Ground:
        ground = level.tilted(plan, reg)
        # Both directions of a stored kernel share one matrix of costs.
        return ground.stored() if backend is CPU and not variant.truncates else ground

    def make(to_rows: bool, plan: int, log_scaling: Floats) -> Softmin:
        ground = ground_of(plan) if to_rows else ground_of(plan).transposed
        if variant.name == "sinkhorn":
            return Plain(backend.put(ground.dense() / -reg))
        if not variant.truncates:
            kernel = backend.dense(ground, reg, log_scaling)
        elif variant.is_wide(level, reg):
            kernel = backend.wide(ground, reg)
        elif variant.is_banded(level, reg):
            assert level.boxes
            ends = level.boxes[plan], level.boxes[-1]
            rows, columns = ends if to_rows else ends[::-1]
            kernel = backend.banded(rows, columns, reg, depth, log_scaling)
        else:
            searched = level.target if to_rows else level.sources[plan]
            tree = searched.tree if variant.name == "multiscale" else None
            kernel = backend.truncated(ground, tree, reg, depth, log_scaling)
        kernel.drift = variant.drift
        return kernel

    return (
        Kernel(partial(make, True), range(len(level.sources)), _joined),
        Kernel(partial(make, False), level.runs, _stacked),
    )


def _joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _stacked(parts: list[Floats]) -> Floats:
    return parts[0][None] if len(parts) == 1 else np.stack(parts)

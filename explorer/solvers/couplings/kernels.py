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
from dataclasses import dataclass
from functools import cache

from explorer._arrays import Floats
from explorer.backends.backend import CPU, Backend
from explorer.backends.couplings.softmin import DRIFT, Plain, Softmin
from explorer.problems.ground import Ground
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.scaling import Kernels

# `sparse` tries every pair each time that it rebuilds its kernel. So its θ is lower by e^this, and
# the kernel lasts longer.
_SPARSE_MARGIN = 4


@dataclass(frozen=True, kw_only=True)
class Variant:
    """A method and its options. `truncation` is Schmitzer's θ, and `drift` the logarithm of his τ.

    A `rough` run is itself the start of another.
    """

    name: str
    relaxation: bool
    newton: bool
    bands: bool = False
    truncation: float | None = None
    drift: float = DRIFT
    rough: bool = False

    @property
    def truncates(self) -> bool:
        return self.name in ("sparse", "multiscale")

    def is_wide(self, level: Level, reg: float) -> bool:
        return self.name == "multiscale" and level.is_separable(reg)

    def is_banded(self, level: Level, reg: float) -> bool:
        return self.truncates and self.bands and bool(level.boxes) and not self.is_wide(level, reg)


def kernels(backend: Backend, variant: Variant, level: Level, reg: float, depth: float) -> Kernels:
    """`depth` is −log θ, unless the caller has chosen a θ."""
    if variant.truncation is not None:
        depth = -math.log(variant.truncation)
    elif variant.name == "sparse":
        depth += _SPARSE_MARGIN

    @cache
    def ground_of(plan: int) -> Ground:
        ground = level.tilted(plan, reg)
        # Both directions of a stored kernel share one matrix of costs.
        return ground.stored() if backend is CPU and not variant.truncates else ground

    def make(plan: int, to_rows: bool, log_scaling: Floats) -> Softmin:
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

    return make

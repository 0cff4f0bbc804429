"""One time step of the porous-medium equation, as a transport problem."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.coupling import OnGround
from explorer.problems.ground import Ground


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PorousStep(OnGround):
    """Find the μ that minimises W₂²(`mass`, μ) / 2τ + ∫ (μ² + `potential` · μ).

    `mass` is the mass of each cell of a grid, and the potential is infinite on the barriers.
    """

    mass: Floats
    potential: Floats
    tau: float

    def __init__(
        self, mass: ArrayLike, tau: float, potential: ArrayLike | None, barriers: ArrayLike | None
    ) -> None:
        mass = checks.masses("mass", mass)
        height = np.zeros(mass.shape)
        for name, given in (("potential", potential), ("barriers", barriers)):
            if given is not None:
                values = checks.numbers(name, given, unlimited=True)
                if values.shape != mass.shape:
                    raise InputError(f"{name} has shape {values.shape}, but mass has {mass.shape}.")
                height += values if name == "potential" else np.where(values != 0, np.inf, 0)
        checks.refuse("mass", mass, np.isinf(height) & (mass > 0), "a barrier cannot hold mass")
        ground = Ground.of_grid(mass.shape, "sqeuclidean", unbalanced=None)
        self.__setstate__(
            {
                "mass": mass.ravel(),
                "potential": height.ravel(),
                "tau": checks.positive("tau", tau),
                "_ground": ground,
            }
        )

    @property
    def _sources(self) -> Floats:
        return self.mass[None]

    @property
    def _target(self) -> Floats:
        """The volume of each cell that is no barrier."""
        shape = self.shape or ()
        return np.isfinite(self.potential) / max(shape) ** len(shape)

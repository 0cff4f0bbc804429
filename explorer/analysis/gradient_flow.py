"""The porous-medium equation, as a gradient flow in the transport distance."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer._arrays import Floats
from explorer.problems import checks
from explorer.problems.porous import PorousStep
from explorer.solvers.loop import solve
from explorer.solvers.state import Result


def gradient_flow(
    mass: ArrayLike,
    tau: float,
    steps: int | None = None,
    *,
    potential: ArrayLike | None = None,
    barriers: ArrayLike | None = None,
    reg: float | None = None,
    **arguments: Any,
) -> Iterator[Floats]:
    """Yield the mass in each cell after each time step `tau` of ∂μ/∂t = Δ(μ²) + div(μ ∇potential).

    The grid's step is h = 1 / max(shape), and the density μ is mass / hᵈ. No mass enters the
    `barriers`, though it may leap one that is thinner than a step's travel. `reg` defaults to
    0.6 h²: less pins the mass to the grid, and more adds diffusion. `arguments` go to `solve`.

    >>> *_, last = gradient_flow([0, 0, 0, 1, 1, 0, 0, 0], tau=0.002, steps=3)
    >>> float(last.sum().round(6)), bool(last[2] > 0.1)
    (2.0, True)
    """
    first = PorousStep(mass, tau, potential, barriers)
    results = time_steps(
        first, None if steps is None else checks.whole("steps", steps), reg, arguments
    )
    return map(mass_after, results)


def time_steps(
    problem: PorousStep, steps: int | None, reg: float | None, arguments: dict[str, Any]
) -> Iterator[Result]:
    shape = problem.shape or ()
    reg = 0.6 / max(shape) ** 2 if reg is None else reg
    arguments = {"tol": 1e-4, "progress": False} | arguments
    for _ in count() if steps is None else range(steps):
        result = solve(problem, reg, **arguments)
        yield result
        problem = PorousStep(
            mass_after(result), problem.tau, problem.potential.reshape(shape), None
        )


def mass_after(result: Any) -> Floats:
    """Specks are dropped, so that the support stays compact, and the total is kept exact."""
    problem, mass = result.problem, result.marginals[1]
    mass = np.where(mass > 1e-12 * mass.max(), mass, 0)
    return (mass * (problem.mass.sum() / mass.sum())).reshape(problem.shape)

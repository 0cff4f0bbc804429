"""The porous-medium equation, as a gradient flow in the transport distance."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer._arrays import Floats
from explorer.problems import checks
from explorer.problems.images import warn_of_colour
from explorer.problems.porous import PorousStep
from explorer.solvers.history import History
from explorer.solvers.loop import solve_quietly, warned
from explorer.solvers.state import Result, State

# The default ε, in units of h²: less pins the mass to the grid, and more adds diffusion.
_REG = 0.6
# There are many time steps, so each is solved only to this residual.
_TOL = 1e-4
# A cell with less than this share of the fullest is emptied.
_SPECK = 1e-12


def gradient_flow(
    mass: ArrayLike,
    tau: float,
    steps: int | None = None,
    *,
    potential: ArrayLike | None = None,
    barriers: ArrayLike | None = None,
    reg: float | None = None,
    volume: bool = False,
    **arguments: Any,
) -> Iterator[Floats]:
    """Follow the porous-medium equation, ∂μ/∂t = Δ(μ²) + div(μ ∇potential).

    Each time step is a transport problem, that of the Jordan-Kinderlehrer-Otto scheme:

        μ ← argmin W₂²(μ, the last μ) / 2τ + ∫ (μ² + potential · μ).

    Parameters
    ----------
    mass : array_like
        The mass of each cell at the start, in 1, 2 or 3 dimensions. The grid's step is h = 1 / max(shape),
        and the density μ is mass / hᵈ.
    tau : float
        The time step τ.
    steps : int, optional
        How many. By default there is no end.
    potential : array_like, optional
        A value for each cell. Mass flows towards the lower ones.
    barriers : array_like of bool, optional
        Cells that no mass enters. It may leap a barrier that is thinner than a step's travel.
    reg : float, optional
        ε. The default is 0.6 h²: less pins the mass to the grid, and more adds diffusion.
    volume : bool, default False
        Says that an array shaped like a colour image is a volume. Otherwise it draws a warning.
    **arguments
        For `iterate`.

    Yields
    ------
    ndarray
        The mass of each cell after each time step.

    References
    ----------
    .. [1] B. Schmitzer, Stabilized Sparse Scaling Algorithms for Entropy Regularized Transport Problems,
       eqs. 5.3 and 5.4.

    Examples
    --------
    >>> import explorer as ex
    >>> *_, last = ex.gradient_flow([0, 0, 0, 1, 1, 0, 0, 0], tau=0.002, steps=3)
    >>> float(last.sum().round(6)), bool(last[2] > 0.1)
    (2.0, True)
    """
    first = PorousStep(mass, tau, potential, barriers)
    if not volume:
        warn_of_colour("mass", np.shape(mass), stacklevel=2)
    arguments = {
        "reg": _REG / max(np.shape(mass)) ** 2 if reg is None else reg,
        "tol": _TOL,
    } | arguments
    results = time_steps(first, None if steps is None else checks.whole("steps", steps), arguments)
    return (mass_after(warned(result)) for result in results)


def time_steps(
    problem: PorousStep, steps: int | None, arguments: dict[str, Any]
) -> Iterator[Result]:
    for _ in count() if steps is None else range(steps):
        result = solve_quietly(problem, **arguments)
        yield result
        mass = mass_after(result)
        arguments = arguments | {"init": result, "schedule": None}
        problem = PorousStep(
            mass, problem.tau, problem.potential.reshape(mass.shape), barriers=None
        )


def mass_after(result: Any) -> Floats:
    """Specks are dropped, so that the support stays compact, and the total is kept exact."""
    problem, mass = result.problem, result.marginals[1]
    mass = np.where(mass > _SPECK * mass.max(), mass, 0)
    return (mass * (problem.mass.sum() / mass.sum())).reshape(problem.shape)


def as_one_run(problem: PorousStep, steps: int, arguments: dict[str, Any]) -> Iterator[State]:
    """The time steps as one run, to be played and scrubbed: `n_iters` counts them."""
    history = History()
    for k, result in enumerate(time_steps(problem, steps + 1, arguments)):
        yield result._renumbered(k, history, ends=k == steps or not result.converged)
        if not result.converged:
            return

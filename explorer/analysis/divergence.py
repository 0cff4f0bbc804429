"""The Sinkhorn divergence: the entropic cost between two measures, without its bias."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from explorer._arrays import Floats
from explorer.errors import InputError, UnsupportedError
from explorer.problems.coupling import CouplingProblem
from explorer.problems.ground import Ground
from explorer.solvers.couplings.symmetric import symmetric_potential
from explorer.solvers.loop import Problem, solve_quietly, warned

# The costs of a matrix that was computed may be off by this share of a typical one.
_ROUNDING = 1e-6


def divergence(
    problem: CouplingProblem,
    reg: float,
    *,
    tol: float | None = None,
    max_iter: int | None = None,
    backend: str = "auto",
) -> float:
    """The Sinkhorn divergence between a problem's two measures.

        S(a, b) = OT(a, b) − ½ OT(a, a) − ½ OT(b, b)

    OT is the `value` of `solve(problem, reg)`, which includes the penalty ε KL(P | a⊗b). Unlike OT, the
    divergence is 0 at b = a. Under the distance or its square it is positive elsewhere, so it can serve
    as a loss. With soft marginals it has one more term, ε/2 (Σa − Σb)², which keeps it positive.

    Parameters
    ----------
    problem : CouplingProblem
        Of points with a named cost, or of images. A matrix of costs will do if both measures lie on the
        same bins: it must then be symmetric, 0 on its diagonal, and nowhere negative.
    reg : float
        The strength ε of the entropy. At 0 the divergence is the exact cost.
    tol, max_iter, backend
        As for `solve`, for each of the three terms.

    Returns
    -------
    float

    Raises
    ------
    UnsupportedError
        If the problem is no coupling, does not give the costs within each measure, is partial, or has
        different prices on its two sides.

    Warns
    -----
    ConvergenceWarning
        If one of the three terms has not converged.

    Notes
    -----
    POT gives the same number as `ot.solve_sample(x, y, a, b, reg=reg, debias=True).value`, but for the
    extra term of soft marginals. Its `empirical_sinkhorn_divergence` leaves the penalty out of each term.

    References
    ----------
    .. [1] J. Feydy et al., Interpolating between Optimal Transport and MMD using Sinkhorn Divergences,
       2019.
    .. [2] T. Séjourné et al., Sinkhorn Divergences for Unbalanced Optimal Transport, 2019.

    Examples
    --------
    Between a cloud and a shifted copy, it is the square of the shift, however large the blur.

    >>> import explorer as ex
    >>> shifted = ex.CouplingProblem.from_points([0, 1, 3], [2, 3, 5])
    >>> round(ex.solve(shifted, 1.0).value, 2), round(ex.divergence(shifted, 1.0), 6)
    (4.88, 4.0)
    """
    grounds = _costs_within(problem)
    # Between fixed marginals it is in proportion to the mass, whose square would swamp each term.
    unit = 1.0 if problem.unbalanced else problem.a.sum()
    a, b, ground = problem.a / unit, problem.b / unit, problem._ground
    coupling = partial(CouplingProblem, unbalanced=problem.unbalanced)
    solved = partial(solve_quietly, reg=reg, tol=tol, max_iter=max_iter, backend=backend)
    between = warned(solved(coupling(a, b, ground)))
    if not between.reg:
        return float(unit * between.value)
    if np.array_equal(a, b) and np.array_equal(ground.x, ground.y):
        return 0.0  # The terms would cancel only to within the tolerance.
    # The dual's error is of second order in the residual, and the primal's of first.
    value = between.value_dual + between.reg / 2 * (a.sum() - b.sum()) ** 2
    for own in map(coupling, (a, b), (a, b), grounds):
        start = symmetric_potential(own, between.reg, tol)
        value -= warned(solved(own, init=start)).value_dual / 2
    cannot_be_negative = ground.matrix is None and ground.metric != "wfr"
    return float(unit * (max(value, 0) if cannot_be_negative else value))


def _costs_within(problem: CouplingProblem) -> tuple[Ground, Ground]:
    """From a to a, and from b to b. It refuses a problem that has no divergence."""
    if not isinstance(problem, CouplingProblem):
        error = UnsupportedError if isinstance(problem, Problem) else InputError
        raise error(
            f"The Sinkhorn divergence needs a CouplingProblem, but got {type(problem).__name__}."
        )
    if any(problem._limited):
        raise UnsupportedError(
            "A partial problem has no Sinkhorn divergence. To compare measures of different mass, "
            "give unbalanced a price instead."
        )
    if len(set(problem._softness)) > 1:
        raise UnsupportedError(
            "The Sinkhorn divergence treats both measures alike. Give unbalanced one price."
        )
    ground = problem._ground
    if ground.matrix is None:
        return replace(ground, y=ground.x), replace(ground, x=ground.y)
    if not _is_within_one_set(ground.matrix):
        raise UnsupportedError(
            "The Sinkhorn divergence also needs the costs within each measure, and this problem has only "
            "those between them. Use from_points with a named cost, or from_images, or put both measures "
            "on the same bins, with a cost that is symmetric, 0 on its diagonal and nowhere negative."
        )
    return ground, ground


def _is_within_one_set(cost: Floats) -> bool:
    if cost.shape != cost.T.shape or np.isinf(cost.diagonal()).any():
        return False
    noise = _ROUNDING * np.median(np.abs(cost[np.isfinite(cost)]))
    symmetric = np.allclose(cost, cost.T, rtol=_ROUNDING, atol=noise)
    return symmetric and cost.min() >= -noise and cost.diagonal().max() <= noise

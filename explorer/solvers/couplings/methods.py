"""The registry of solvers for couplings, barycenters and gradient flows."""

from functools import partial

import numpy as np

from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.limits import MOST_PAIRS
from explorer.solvers.couplings.auction import auction
from explorer.solvers.couplings.auto.entropic import scaling_method
from explorer.solvers.couplings.auto.general import dual_newton, quadratic
from explorer.solvers.couplings.exact import exact
from explorer.solvers.couplings.task import Problem
from explorer.solvers.registry import EXACT, GENERAL, GPU, KL, L2, PARTIAL, Method, Option

UNBALANCED, FREE, MATRIX = (
    "soft marginals",
    "a free marginal (a barycenter)",
    "a matrix of costs or references",
)
WEIGHTED, LARGE, ENERGY = (
    "unequal masses or counts",
    "over 200 million pairs",
    "a gradient flow's energy",
)
_ANY_MARGINAL = frozenset({UNBALANCED, FREE, ENERGY, WEIGHTED, PARTIAL, GPU})


_ABSORPTION = Option("absorption", "Absorb a scaling past τ", expert=True)
_TRUNCATION = Option("truncation", "Truncate entries below θ", expert=True)
_NEWTON = Option(
    "newton", "Newton steps if stalled", default=False, choices=(False, True), automatic=True
)
_BANDS = Option(
    "bands", "On a grid, one axis at a time", False, (False, True), automatic=True, expert=True
)


def _variant(
    name: str, summary: str, takes: set[str], *thresholds: Option, relaxed: bool = False
) -> Method:
    options = [
        Option("relaxation", "Over-relax", default=relaxed, choices=(False, True), automatic=True)
    ]
    if thresholds:
        options += [_NEWTON, *thresholds]
    return Method(
        name,
        partial(scaling_method, name),
        summary,
        _ANY_MARGINAL | {KL} | takes,
        50_000,
        tuple(options),
    )


METHODS = (
    Method(
        "exact",
        exact,
        "The network simplex: the linear program itself.",
        frozenset({EXACT, MATRIX, WEIGHTED, PARTIAL, LARGE}),
        100_000,
    ),
    _variant(
        "multiscale",
        "Coarse to fine, with a tree search for the entries that matter.",
        {LARGE},
        _ABSORPTION,
        _TRUNCATION,
        _BANDS,
        relaxed=True,
    ),
    _variant(
        "stabilized",
        "Sinkhorn that absorbs its scalings before they overflow.",
        {MATRIX},
        _ABSORPTION,
    ),
    _variant(
        "sparse",
        "Stabilized, keeping only the kernel's entries that matter.",
        {MATRIX, LARGE},
        _ABSORPTION,
        _TRUNCATION,
    ),
    _variant(
        "sinkhorn", "Rescale the rows, then the columns. It overflows at a small ε.", {MATRIX}
    ),
    Method(
        "asymmetric",
        partial(scaling_method, "asymmetric"),
        "Sinkhorn in which prices only rise, as at an auction.",
        frozenset({KL, MATRIX, WEIGHTED, GPU}),
        50_000,
    ),
    Method(
        "quadratic",
        quadratic,
        "Newton steps on the potentials, with each row cut off at the threshold that gives it its mass.",
        _ANY_MARGINAL | {L2, MATRIX, LARGE},
        50_000,
        # Its searches stay on the host, so the device may not repay its transfers.
        prefers_cpu=True,
    ),
    Method(
        "dual-newton",
        dual_newton,
        "Newton steps on the potentials. Each pair carries the regulariser's response to its slack.",
        _ANY_MARGINAL | {GENERAL, MATRIX, LARGE},
        50_000,
        prefers_cpu=True,
    ),
    Method(
        "auction",
        auction,
        "Each source bids for a target until all have one.",
        frozenset({EXACT, MATRIX}),
        1_000_000,
        (
            Option("increment", "First increment"),
            Option("bid", "Bid up to", "second best", ("second best", "best")),
        ),
    ),
)
# These lower their regularisation in stages, unless given a schedule or a warm start.
STAGED = ("multiscale", "sparse")


def features(problem: Problem) -> set[str]:
    ground = problem._ground
    present = {
        MATRIX: ground.matrix is not None,
        UNBALANCED: bool(getattr(problem, "unbalanced", None)),
    }
    rows, columns = ground.shape
    if isinstance(problem, CouplingProblem):
        a, b = problem.a[problem.a > 0], problem.b[problem.b > 0]
        rows, columns = len(a), len(b)
        present[PARTIAL] = any(problem._limited)
        present[WEIGHTED] = rows != columns or np.ptp(np.r_[a, b]) > 1e-12 * a[0]
    else:
        present[FREE if isinstance(problem, BarycenterProblem) else ENERGY] = True
        given = problem.measures if isinstance(problem, BarycenterProblem) else problem.mass
        rows = int(np.count_nonzero(given))
    present[LARGE] = ground.matrix is None and rows * columns > MOST_PAIRS
    return {name for name, has in present.items() if has}

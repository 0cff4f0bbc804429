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

UNBALANCED, FREE = "soft marginals", "a free marginal (a barycenter)"
MATRIX, WEIGHTED = "a matrix of costs or references", "unequal masses or counts"
LARGE, ENERGY = "over 200 million pairs", "a gradient flow's energy"
_ANY_MARGINAL = frozenset({UNBALANCED, FREE, ENERGY, WEIGHTED, PARTIAL, GPU})

_SWITCH = False, True
_NEWTON = Option("newton", "Newton steps if stalled", False, _SWITCH, automatic=True)
_ABSORPTION = Option("absorption", "Absorb a scaling past τ", expert=True)
_TRUNCATION = Option("truncation", "Truncate entries below θ", expert=True)
_BANDS = Option("bands", "On a grid, one axis at a time", False, _SWITCH, True, expert=True)


def _variant(name: str, summary: str, takes: set[str], *thresholds: Option) -> Method:
    relaxation = Option("relaxation", "Over-relax", name == "multiscale", _SWITCH, automatic=True)
    options = (relaxation, _NEWTON, *thresholds) if thresholds else (relaxation,)
    run = partial(scaling_method, name)
    return Method(name, run, summary, _ANY_MARGINAL | {KL} | takes, 50_000, options)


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
    a, b = (mass[mass > 0] for mass in (problem._sources, problem._target))
    if isinstance(problem, CouplingProblem):
        present[PARTIAL] = any(problem._limited)
        present[WEIGHTED] = len(a) != len(b) or np.ptp(np.r_[a, b]) > 1e-12 * a[0]
    else:
        present[FREE if isinstance(problem, BarycenterProblem) else ENERGY] = True
    present[LARGE] = ground.matrix is None and len(a) * len(b) > MOST_PAIRS
    return {name for name, has in present.items() if has}

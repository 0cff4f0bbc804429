"""Quadratic couplings, against RegOT's globalised semismooth Newton method."""

from functools import partial
from pathlib import Path

import numpy as np

import explorer as ex
from benchmarks.instances import marginal_error, mixture
from benchmarks.report import (
    alternated,
    finished,
    geometric_mean,
    ratio,
    row,
    seconds,
    table,
    timed,
)

_TOL = 1e-7
# RegOT stops on another norm. At this it reaches about the same residual.
_PEER_TOL, _PEER_STEPS = 2e-9, 3000


def _problems() -> dict[str, ex.CouplingProblem]:
    rng, points = np.random.default_rng(0), ex.CouplingProblem.from_points
    x, y = rng.normal(size=(2, 1000, 2))
    return {
        "1,000 points in 2 dimensions": points(0.1 * x, 0.5 + y * [0.3, 0.05]),
        "1,000 points in 20 dimensions": points(*rng.normal(size=(2, 1000, 20))),
        "32² images": ex.CouplingProblem.from_images(mixture(32, 1), mixture(32, 2)),
    }


def regot(_: Path | None) -> None:
    from regot import qrot_grssn

    columns = (
        "Problem",
        "reg / mean cost",
        "Ours",
        "Steps",
        "RegOT",
        "Its residual",
        "Faster",
    )
    table("L2 couplings to residual 1e-7", *columns, "Plans differ")
    gains = []
    for name, problem in _problems().items():
        a, b, cost = problem.a.copy(), problem.b.copy(), np.asfortranarray(problem.cost)
        for multiple in (1, 100, 3000):
            reg = multiple * cost.mean()
            (ours, result), (theirs, peer) = alternated(
                partial(ex.solve, problem, reg, "L2", tol=_TOL),
                partial(qrot_grssn, cost, a, b, reg, tol=_PEER_TOL, max_iter=_PEER_STEPS),
            )
            gains.append(theirs / ours)
            row(
                name,
                f"{multiple:,}",
                finished(ours, result),
                result.n_iters,
                seconds(theirs) + ", unfinished" * (peer.niter >= _PEER_STEPS),
                f"{marginal_error(problem, peer.plan):.0e}",
                ratio(gains[-1]),
                f"{np.abs(result.plan - peer.plan).sum():.0e}",
            )
    mean = geometric_mean(gains)
    row("Geometric mean", *[""] * 5, ratio(mean), "")

    table("A wide L2 plan between 64² images, at the default tolerance", "reg", "Ours", "Steps")
    problem = ex.CouplingProblem.from_images(mixture(64, 1), mixture(64, 2))
    taken, result = timed(partial(ex.solve, problem, 1e4, "L2"))
    row("10,000", seconds(taken), result.n_iters)

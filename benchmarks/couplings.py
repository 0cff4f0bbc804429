"""Couplings between Gaussian-mixture images, against POT."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import ot

import explorer as ex
from benchmarks.instances import marginal_error, mixture
from benchmarks.report import alternated, finished, ratio, row, seconds, table, timed
from benchmarks.scale import apart, gigabytes

# POT's lazy emd takes minutes on more points than this.
_MOST_LAZY = 8000


def _lazy(problem: ex.CouplingProblem) -> float:
    """POT's network simplex, working out each cost when it needs it."""
    x, y, a, b = map(np.array, (problem._ground.x, problem._ground.y, problem.a, problem.b))
    return ot.lp.emd2_lazy(x, y, a, b, numItermax=10**9, return_matrix=False)


def _problem(side: int) -> ex.CouplingProblem:
    return ex.CouplingProblem.from_images(mixture(side, 1), mixture(side, 2))


def _sharp(side: int) -> Callable[[], ex.Result]:
    return partial(ex.solve, _problem(side), 0.25 / side**2, tol=1e-4)


def _memory(side: int) -> float:
    _sharp(side)()
    return gigabytes()


def images(_: Path | None) -> None:
    table(
        "Images at reg = 0.25 h², to residual 1e-4",
        "Pixels a side",
        "Ours",
        "Ratio to the row above",
        "Memory",
    )
    sides = (64, 128, 256, 512)
    runs = dict(zip(sides, alternated(*map(_sharp, sides), budget=20), strict=True))
    for side, (taken, result) in runs.items():
        growth = ratio(taken / runs[side // 2][0]) if side // 2 in runs else ""
        row(side, finished(taken, result), growth, f"{apart(_memory, side):.2f} GB")

    table(
        "Exact couplings, against POT's emd",
        "Problem",
        "Ours",
        "Longest step",
        "emd",
        "Faster",
        "Costs differ",
    )
    points = np.random.default_rng(0).normal(size=(2, 3000, 2))
    many = np.random.default_rng(0).normal(size=(2, 8000, 2))
    for name, problem in {
        "3,000 points in 2 dimensions": ex.CouplingProblem.from_points(*points),
        "3,000 points in 4 dimensions": ex.CouplingProblem.from_points(
            *np.dstack([points, points[::-1, ::-1]])
        ),
        "8,000 points in 2 dimensions": ex.CouplingProblem.from_points(*many),
        **{f"{side}² images": _problem(side) for side in (64, 80, 128, 256)},
    }.items():
        cells, works = ["", "", ""], [partial(ex.solve, problem)]
        if len(problem.a) <= 64**2:
            works.append(partial(ot.emd2, problem.a, problem.b, problem.cost, numItermax=10**9))
        elif len(problem.a) <= _MOST_LAZY:
            works.append(partial(_lazy, problem))
            name += ", against the lazy emd"
        (ours, result), *peers = alternated(*works, budget=5)
        for theirs, optimum in peers:
            cells = [
                seconds(theirs),
                ratio(theirs / ours),
                f"{abs(result.value / optimum - 1):.0e}",
            ]
        row(name, finished(ours, result), seconds(np.diff(result.history.seconds).max()), *cells)


def dense(_: Path | None) -> None:
    """POT runs first. We must then reach the residual that it reached, on the same cost matrix."""
    table(
        "On a 32² cost matrix, at equal residual",
        "Ours",
        "reg",
        "Residual",
        "Our time",
        "POT's best",
        "Its time",
        "Faster",
    )
    grid = _problem(32)
    problem = ex.CouplingProblem(grid.a, grid.b, grid.cost)
    a, b, cost = problem.a.copy(), problem.b.copy(), problem.cost.copy()
    with warnings.catch_warnings(action="ignore"):
        for reg in (10 / 32**2, 1 / 32**2):
            peers = {
                name: partial(ot.sinkhorn, a, b, cost, reg, name, 10**4, 1e-7)
                for name in ("sinkhorn", "sinkhorn_stabilized")
            }
            tried = {name: timed(peer, 15) for name, peer in peers.items()}
            sound = [name for name in peers if marginal_error(problem, tried[name][1]) < 1e-3]
            name = min(sound, key=lambda name: tried[name][0])
            _versus(problem, reg, "KL", "stabilized", name, peers[name])
        for reg in (30.0, 1.0):
            peer = partial(ot.smooth.smooth_ot_dual, a, b, cost, reg, numItermax=5000)
            _versus(problem, reg, "L2", "quadratic", "smooth_ot_dual", peer)


def _versus(
    problem: ex.CouplingProblem,
    reg: float,
    kind: str,
    method: str,
    name: str,
    peer: Callable[[], np.ndarray],
) -> None:
    residual = marginal_error(problem, peer())
    (ours, result), (theirs, _) = alternated(
        partial(ex.solve, problem, reg, kind, method=method, tol=residual), peer
    )
    row(
        method,
        f"{reg:.2g}",
        f"{residual:.0e}",
        finished(ours, result),
        name,
        seconds(theirs),
        ratio(theirs / ours),
    )


def ladder(_: Path | None) -> None:
    """Schmitzer's Figure 3, with the paper's plain updates and halving of ε in all but the last column."""
    rungs = {
        "sinkhorn": {"method": "sinkhorn"},
        "stabilized": {"method": "stabilized"},
        "with ε-scaling": {"method": "stabilized", "schedule": "geometric"},
        "sparse": {"method": "sparse", "schedule": "geometric"},
        "multiscale": {"method": "multiscale", "schedule": "geometric", "relaxation": False},
        "the default": {},
    }
    table("The ladder at 64², to residual 1e-3: steps and time", "reg / h²", *rungs)
    problem = _problem(64)
    for blur in (30, 3, 0.3):
        cells = []
        for arguments in rungs.values():
            with warnings.catch_warnings(action="ignore"):
                taken, result = timed(
                    partial(ex.solve, problem, blur / 64**2, tol=1e-3, **arguments), 1
                )
            cells.append(
                f"{result.n_iters:,}, {seconds(taken)}" if result.converged else str(result.status)
            )
        row(blur, *cells)

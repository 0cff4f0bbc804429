"""Couplings between Gaussian-mixture images, against POT."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import ot

import explorer as ex
from benchmarks.instances import marginal_error, mixture
from benchmarks.report import alternated, ratio, row, seconds, table, timed, verdict
from benchmarks.scale import apart, gigabytes


def _problem(side: int) -> ex.CouplingProblem:
    return ex.CouplingProblem.from_images(mixture(side, 1), mixture(side, 2))


def _sharp(side: int) -> Callable[[], ex.Result]:
    return partial(ex.solve, _problem(side), 0.1 / side**2, tol=1e-3)


def _memory(side: int) -> float:
    _sharp(side)()
    return gigabytes()


def images(_: Path | None) -> None:
    table(
        "Images at reg = 0.1 h², to residual 1e-3",
        "Side",
        "Ours",
        "Over half the side (6×)",
        "Memory (3 GB)",
    )
    sides = (64, 128, 256, 512)
    runs = alternated(*map(_sharp, sides), budget=60)
    times = {side: taken for side, (taken, _result) in zip(sides, runs, strict=True)}
    for side, taken in times.items():
        growth, memory = taken / times.get(side // 2, np.nan), apart(_memory, side)
        row(
            side,
            seconds(taken),
            ratio(growth, growth <= 6) if side > 64 else "",
            f"{memory:.2f} GB{verdict(memory <= 3)}",
        )
    table(
        "The same at 64², against POT's emd", "Ours", "emd", "Faster (60×)", "Cost differs (0.1%)"
    )
    problem = _problem(64)
    (ours, result), (theirs, optimum) = alternated(
        _sharp(64),
        partial(ot.emd2, problem.a, problem.b, problem.cost, numItermax=10**9),
        budget=20,
    )
    excess = result.value_linear / optimum - 1
    row(
        seconds(ours),
        seconds(theirs),
        ratio(theirs / ours, theirs / ours >= 60),
        f"{excess:+.3%}{verdict(abs(excess) <= 1e-3)}",
    )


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
            _versus(problem, reg, "KL", "stabilized", name, peers[name], 1)
        for reg in (30.0, 1.0):
            peer = partial(ot.smooth.smooth_ot_dual, a, b, cost, reg, numItermax=5000)
            _versus(problem, reg, "L2", "quadratic", "smooth_ot_dual", peer, 3)


def _versus(
    problem: ex.CouplingProblem,
    reg: float,
    kind: str,
    method: str,
    name: str,
    peer: Callable[[], np.ndarray],
    target: float,
) -> None:
    residual = marginal_error(problem, peer())
    (ours, result), (theirs, _) = alternated(
        partial(ex.solve, problem, reg, kind, method=method, tol=residual), peer
    )
    met = result.converged and theirs / ours >= target
    row(
        f"{method} ({target}×)",
        f"{reg:.2g}",
        f"{residual:.0e}",
        seconds(ours),
        name,
        seconds(theirs),
        ratio(theirs / ours, met),
    )


def ladder(_: Path | None) -> None:
    """Schmitzer's Figure 3, with the paper's plain updates and halving of ε in all but the last column."""
    rungs = {
        "sinkhorn": {"method": "sinkhorn"},
        "stabilized": {"method": "stabilized"},
        "with ε-scaling": {"method": "stabilized", "schedule": "geometric"},
        "sparse": {"method": "sparse", "schedule": "geometric"},
        "multiscale": {"method": "multiscale", "schedule": "geometric", "relaxation": False},
        "the default": {"method": "multiscale"},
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

"""Regularisers without kernels of their own, against POT's smooth dual and Clarabel's power cone."""

import time
from functools import partial
from pathlib import Path

import numpy as np

import explorer as ex
from benchmarks import instances
from benchmarks.flows import against_clarabel
from benchmarks.report import alternated, finished, geometric_mean, ratio, row, seconds, table
from explorer.solvers.loop import reg_scale
from tests.oracles import pot_tsallis

_ORDERS = (1.2, 1.6)


def tsallis(roads: Path | None) -> None:
    _plans()
    _slider()
    table(
        "Tsallis flows to 1e-8",
        "Graph",
        "q",
        "reg / scale",
        "Ours",
        "Clarabel",
        "Faster",
        "Flows differ",
    )
    gains = []
    for name, problem in instances.graphs(roads).items():
        for q in _ORDERS:
            gain, cells = against_clarabel(problem, 0.1, ex.Tsallis(q))
            gains += [gain] * (gain > 0)
            row(name, q, *cells)
    row("Geometric mean", "", "", "", "", ratio(geometric_mean(gains)), "")


def _plans() -> None:
    """POT runs first. We must then reach the residual that it reached, on the same cost matrix."""
    columns = "q", "Nonzeros a row", "Residual", "Ours", "POT", "Faster", "Plans differ"
    table("Tsallis plans between 1,000 points, at equal residual", *columns)
    x, y = np.random.default_rng(0).normal(size=(2, 1000, 2))
    clouds = ex.CouplingProblem.from_points(0.1 * x, 0.5 + y * [0.3, 0.05])
    problem = ex.CouplingProblem(clouds.a, clouds.b, clouds.cost)
    a, b, cost = problem.a.copy(), problem.b.copy(), problem.cost.copy()
    for q in _ORDERS:
        for share in (0.1, 0.003):
            reg = share * reg_scale(problem, ex.Tsallis(q))
            peer = partial(pot_tsallis, a, b, cost, reg, q, tol=1e-9)
            residual = instances.marginal_error(problem, peer())
            (ours, result), (theirs, plan) = alternated(
                partial(ex.solve, problem, reg, ex.Tsallis(q), tol=residual), peer
            )
            row(
                *(q, f"{result.plan.nnz / len(a):.0f}", f"{residual:.0e}"),
                *(finished(ours, result), seconds(theirs), ratio(theirs / ours)),
                f"{np.abs(result.plan - plan).sum():.0e}",
            )


def _slider() -> None:
    """Each solve starts from the last, at the app's tolerance."""
    table(
        "Dragging the strength, between 64² images",
        "q",
        "Nonzeros a row",
        "First solve",
        "Each later solve",
    )
    problem = ex.CouplingProblem.from_images(instances.mixture(64, 1), instances.mixture(64, 2))
    for q in _ORDERS:
        reg, result, times = reg_scale(problem, ex.Tsallis(q)) / 30, None, []
        for step in range(6):
            started = time.perf_counter()
            result = ex.solve(problem, reg * 0.9**step, ex.Tsallis(q), tol=1e-3, init=result)
            times.append(time.perf_counter() - started)
        row(q, f"{result.plan.nnz / 64**2:.0f}", seconds(times[0]), seconds(np.median(times[1:])))

"""Entropic problems on which Sinkhorn stalls, each beside a tame twin of the same size."""

from functools import partial
from pathlib import Path

import numpy as np

import explorer as ex
from benchmarks.report import alternated, finished, ratio, row, seconds, table


def twins(_: Path | None) -> None:
    rng, points = np.random.default_rng(0), ex.CouplingProblem.from_points
    line, (x, y) = rng.normal(size=(2, 12_000)), rng.normal(size=(2, 1500, 2))
    even, groups = np.full(1500, 1 / 1500), np.resize([[0, 0], [3.5, 0], [0, 4]], (1500, 2))
    uneven = even * (1 + 0.003 * rng.normal(size=1500))
    uneven /= uneven.sum()
    pairs = {
        "12,000 points on a line, one of them at 1,000": (
            *(points(np.r_[first, line[0, 1:]], line[1]) for first in (1000, 0)),
            *(1e-3, None),
        ),
        "1,500 points of masses 1 and 2, at λ = 1e5 against 1": (
            *(points(x, y, even, 2 * even, unbalanced=softness) for softness in (1e5, 1)),
            *(0.1, None),
        ),
        "1,500 points in three groups, against one": (
            *(points(0.2 * x + apart, 0.2 * y + apart, b=uneven) for apart in (groups, 0)),
            *(0.03, 1e-8),
        ),
    }
    table("`auto` on stalls", "Problem", "reg", "Awkward", "Tame", "Ratio")
    for name, (awkward, tame, reg, tol) in pairs.items():
        runs = alternated(*(partial(ex.solve, each, reg, tol=tol) for each in (awkward, tame)))
        (slow, result), (quick, _result) = runs
        row(name, f"{reg:g}", finished(slow, result), seconds(quick), ratio(slow / quick))

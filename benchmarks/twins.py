"""Hard problems, each beside an easy one of the same size."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import wasserstein_distance

import explorer as ex
from benchmarks.instances import mixture
from benchmarks.report import alternated, finished, ratio, row, seconds, table


def twins(_: Path | None) -> None:
    rng, points = np.random.default_rng(0), ex.CouplingProblem.from_points
    line, (x, y) = rng.normal(size=(2, 12_000)), rng.normal(size=(2, 1500, 2))
    even, groups = np.full(1500, 1 / 1500), np.resize([[0, 0], [3.5, 0], [0, 4]], (1500, 2))
    uneven = even * (1 + 0.003 * rng.normal(size=1500))
    uneven /= uneven.sum()
    images, repeated = ex.CouplingProblem.from_images, rng.integers(1, 6, (2, 2000, 3))
    t = np.linspace(0, 1, 1000)
    tails = np.exp(-np.square((t - [[0.3], [0.7]]) / [[0.05], [0.1]]))
    pairs = {
        "12,000 points on a line with an outlier at 1,000, against none": (
            *(points(np.r_[first, line[0, 1:]], line[1]) for first in (1000, 0)),
            *(1e-3, None),
        ),
        "1,500 points with total masses 1 and 2, at λ = 1e5 against 1": (
            *(points(x, y, even, 2 * even, unbalanced=softness) for softness in (1e5, 1)),
            *(0.1, None),
        ),
        "1,500 points in three clusters, against one": (
            *(points(0.2 * x + apart, 0.2 * y + apart, b=uneven) for apart in (groups, 0)),
            *(0.03, 1e-8),
        ),
        "Two 256² fields of noise, against smooth images": (
            *(images(*rng.random((2, 256, 256))), images(mixture(256, 1), mixture(256, 2))),
            *(0.25 / 256**2, None),
        ),
        "L2: 2,000 points in 125 places, against distinct ones": (
            *(points(*repeated + spread * rng.random(repeated.shape)) for spread in (0, 1)),
            *(100.0, None),
        ),
        "L2: soft marginals on 1,000 bins with Gaussian tails, against a floor of 0.001": (
            *(
                images(a / a.sum(), 1.3 * b / b.sum(), unbalanced=0.1)
                for a, b in (tails, tails + 1e-3)
            ),
            *(40.0, None),
        ),
    }
    table("`auto` on stalls", "Hard problem, against easy", "reg", "Hard", "Easy", "Ratio")
    for name, (awkward, tame, reg, tol) in pairs.items():
        kind = "L2" if name.startswith("L2") else "KL"
        works = (partial(ex.solve, each, reg, kind, tol=tol) for each in (awkward, tame))
        runs = alternated(*works)
        (slow, result), (quick, _result) = runs
        row(name, f"{reg:.3g}", finished(slow, result), seconds(quick), ratio(slow / quick))


def _solved(make: Callable[[], ex.CouplingProblem], *arguments: object) -> ex.Result:
    """A problem keeps what has been measured of it, so each run makes its own."""
    return ex.solve(make(), *arguments, progress=False)


def _against(pairs: dict[str, tuple]) -> None:
    """Each has the makers of the hard and the easy problem, and then any arguments of `solve`."""
    for name, (hard, easy, *arguments) in pairs.items():
        runs = alternated(*(partial(_solved, make, *arguments) for make in (hard, easy)), budget=4)
        (slow, result), (quick, _) = runs
        row(name, finished(slow, result), seconds(quick), ratio(slow / quick))


def exact_twins(_: Path | None) -> None:
    rng, pairs = np.random.default_rng(0), {}
    points, images = (
        partial(partial, make)
        for make in (ex.CouplingProblem.from_points, ex.CouplingProblem.from_images)
    )
    for n in (2000, 15_000):
        x, y = rng.normal(size=(2, n, 2))
        for name, clouds in {
            "a copy moved by 0.001": (x, x + 1e-3 * y),
            "100 apart": (x, y + 100),
            "one outlier at 1,000": (np.r_[[[1000, 1000]], x[1:]], y + 1),
        }.items():
            pairs[f"{n:,} points: {name}"] = points(*clouds), points(x, y + 1)
    for side in (64, 128):
        both = mixture(side, 1), mixture(side, 2)
        pairs[f"{side}² images: distance, against its square"] = (
            images(*both, cost="euclidean"),
            images(*both),
        )
    table("Exact couplings", "Hard problem, against easy", "Hard", "Easy", "Ratio")
    _against(pairs)


def line(_: Path | None) -> None:
    def whole(x: np.ndarray, y: np.ndarray) -> ex.Result:
        result = _solved(partial(ex.CouplingProblem.from_points, x, y, cost="euclidean"))
        _ = result.plan, result.potentials
        return result

    rng, n = np.random.default_rng(0), 10**6
    table("A million samples a side", "Samples", "Ours", "SciPy", "Ours / SciPy", "Values differ")
    for name, samples in {
        "Normal": (rng.normal(size=n), rng.normal(1, size=n)),
        "Ten values, with ties": (1.0 * rng.integers(10, size=n), 1.0 * rng.binomial(9, 0.5, n)),
        "Cauchy": (rng.standard_cauchy(n), 2 * rng.standard_cauchy(n)),
    }.items():
        works = partial(whole, *samples), partial(wasserstein_distance, *samples)
        (ours, result), (theirs, value) = alternated(*works, budget=4)
        differ = f"{abs(result.value / value - 1):.0e}"
        row(name, finished(ours, result), seconds(theirs), ratio(ours / theirs), differ)

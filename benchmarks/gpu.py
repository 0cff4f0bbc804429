"""The CuPy back end against the SciPy one, where there is a GPU."""

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import explorer as ex
from benchmarks.instances import mixture
from benchmarks.report import ratio, row, seconds, table, timed
from explorer.backends.cuda import device


def works(shrink: int = 1) -> dict[str, partial[ex.Result]]:
    """For a test, each side is divided by `shrink`, and the runs are cut short."""
    grid, graph = ex.generators.grid(501 // shrink), ex.generators.netgen(2**17 // shrink**2)
    side, count, steps = 256 // shrink, 3000 // shrink, 500 // shrink
    images = ex.CouplingProblem.from_images(mixture(side, 1), mixture(side, 2))
    points = np.random.default_rng(0).normal(size=(2, count, 2))
    clouds, part = (ex.CouplingProblem.from_points(*points, moved=moved) for moved in (None, 0.6))
    solve = partial(ex.solve, progress=False, max_iter=steps if shrink > 1 else None)
    return {
        f"{steps} steps of flow-sinkhorn, {grid.n_arcs:,} arcs": partial(
            solve, grid, 0.1, method="flow-sinkhorn", max_iter=steps
        ),
        f"{steps} steps of oft-sinkhorn, {graph.n_arcs:,} arcs": partial(
            solve, graph, 50.0, method="oft-sinkhorn", max_iter=steps
        ),
        f"interior-point, {graph.n_arcs:,} arcs": partial(solve, graph, 50.0, tol=1e-6),
        f"multiscale, {side}²": partial(solve, images, 0.1 / side**2, tol=1e-3),
        f"multiscale, {side}², a wide kernel": partial(solve, images, 30 / side**2, tol=1e-3),
        f"KL, 60% moved, {count:,} points": partial(solve, part, 0.1, tol=1e-4),
        f"quadratic, {count:,} points": partial(solve, clouds, count, "L2", tol=1e-7),
        f"Tsallis(1.5), {count:,} points": partial(
            solve, clouds, count**0.5, ex.Tsallis(1.5), tol=1e-6
        ),
    }


def gpu(_: Path | None, shrink: int = 1) -> None:
    if isinstance(reason := device.found(False), str):
        print(f"\nThe GPU benchmarks are skipped: {reason}.")
        return
    table("On the GPU", "Work", "CuPy", "SciPy", "Faster")
    for name, work in works(shrink).items():
        with warnings.catch_warnings(action="ignore", category=ex.ConvergenceWarning):
            there, here = (
                timed(partial(work, backend=backend), 2, 60)[0] for backend in ("cupy", "scipy")
            )
        row(name, seconds(there), seconds(here), ratio(here / there))


def main() -> None:
    """Unlike the suite, this fails if there is no device."""
    if isinstance(reason := device.found(False), str):
        sys.exit(f"No GPU works: {reason}.")
    if "--probe" not in sys.argv:
        gpu(None)


if __name__ == "__main__":
    main()

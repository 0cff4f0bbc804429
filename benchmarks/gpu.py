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


def gpu(_: Path | None) -> None:
    if isinstance(reason := device.found(False), str):
        print(f"\nThe GPU benchmarks are skipped: {reason}.")
        return
    table("On the GPU", "Work", "CuPy", "SciPy", "Faster")
    graph, side = ex.generators.netgen(2**17), 256
    images = ex.CouplingProblem.from_images(mixture(side, 1), mixture(side, 2))
    clouds = ex.CouplingProblem.from_points(*np.random.default_rng(0).normal(size=(2, 3000, 2)))
    for name, work in {
        "500 steps of flow-sinkhorn, 1M arcs": partial(
            ex.solve, ex.generators.grid(501), 0.1, method="flow-sinkhorn", max_iter=500
        ),
        "500 steps of oft-sinkhorn, 1M arcs": partial(
            ex.solve, graph, 50.0, method="oft-sinkhorn", max_iter=500
        ),
        "interior-point, 1M arcs": partial(ex.solve, graph, 50.0, tol=1e-6),
        "multiscale, 256²": partial(ex.solve, images, 0.1 / side**2, tol=1e-3),
        "multiscale, 256², a wide kernel": partial(ex.solve, images, 30 / side**2, tol=1e-3),
        "quadratic, 3,000 points": partial(ex.solve, clouds, 3000.0, "L2", tol=1e-7),
    }.items():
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

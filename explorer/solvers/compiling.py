"""Compiling the kernels before anybody waits for them. Run as a script, it fills Numba's cache."""

import os
import subprocess
import sys
import threading
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba
import numpy as np
from filelock import FileLock
from numba.core.registry import cpu_target

from explorer.backends import precise
from explorer.backends.couplings.splat import splat
from explorer.backends.flows.shortest_paths import ShortestPaths
from explorer.problems import generators, presets
from explorer.problems.coupling import CouplingProblem
from explorer.problems.regularisers import Tsallis
from explorer.solvers.loop import solve_quietly


def exercise() -> None:
    """Small solves that reach every kernel, with those of the app's first scenes first."""
    splat(np.zeros((1, 2)), (2, 2), np.ones(1))
    discs = presets.discs(40)
    for reg, kind in ((0, "KL"), (0.008, "KL"), (700, "L2"), (1, "L2")):
        result = solve_quietly(discs, reg, kind, tol=1e-3 if reg else None)
        _ = result.displacement, result.potentials, result.plan
    solve_quietly(presets.planar(), 0.5, method="flow-sinkhorn", max_iter=2)
    solve_quietly(presets.planar(), 0.1, "L2", method="active-set", max_iter=40)
    solve_quietly(presets.bottleneck(), 0.2)
    rng = np.random.default_rng(0)
    images = CouplingProblem.from_images(*rng.random((2, 44, 44)))
    for blur in (0.3, 0, 6):
        solve_quietly(images, blur / 44**2, tol=1e-3 if blur else None)
    solve_quietly(presets.points(), 1e-4)
    for axes in (1, 2, 3):
        clouds = CouplingProblem.from_points(*rng.random((2, 400, axes)))
        solve_quietly(clouds, 1e-3, method="multiscale", tol=1e-3)
        solve_quietly(clouds, 10.0, "L2")
    solve_quietly(CouplingProblem.from_points([0, 1], [2, 3]), 0)
    solve_quietly(discs, 0.1, Tsallis(1.5), tol=1e-3)
    for reg, kind in ((0, "KL"), (0.3, "KL"), (0.1, "L2")):
        solve_quietly(presets.two_by_three(), reg, kind)
    for large in (generators.grid(66), generators.netgen(2048)):
        solve_quietly(large, 0.01 * float(large.cost.mean()), tol=1e-4)
    one = np.zeros(1, np.int64)
    ShortestPaths(1, one, one, np.ones(1), one).between(one, one, np.full((1, 2), -1))


def compile_now() -> bool:
    """Says whether the result is kept on disk."""
    exercise()
    if stamp := _stamp():
        stamp.touch()
    return bool(stamp)


@cache
def compile_ahead(load: bool) -> None:
    """Once a process. Compiling holds the GIL, so it is left to another, at a low priority.

    With `load`, this process then takes the kernels in, or compiles its own if none can be kept.
    """
    stamp, child = _stamp(), None
    if stamp and not stamp.exists():
        quiet = subprocess.DEVNULL
        child = subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet)

    def finish() -> None:
        if child:
            child.wait()
        if not stamp or stamp.exists():
            exercise()

    if load:
        threading.Thread(target=finish, name="explorer-compile", daemon=True).start()


def _stamp() -> Path | None:
    """The file that marks this code as compiled for this CPU. None if Numba has no place for its cache."""
    folder = precise.less.stats.cache_path  # type: ignore[attr-defined]
    sources = sorted(Path(precise.__file__).parent.rglob("*.py"))
    cpu = cpu_target.target_context.codegen().magic_tuple()  # Numba files its cache under this.
    facts = sys.version, numba.__version__, cpu, [source.stat().st_mtime for source in sources]
    return Path(folder, f"kernels-{zlib.crc32(repr(facts).encode()):08x}.done") if folder else None


def _compile_once(stamp: Path) -> None:
    """Of several servers that start together, one compiles. The lock ends with its process."""
    with FileLock(stamp.with_suffix(".lock")):
        if not stamp.exists():
            compile_now()


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    with suppress(KeyboardInterrupt):
        if found := _stamp():
            _compile_once(found)

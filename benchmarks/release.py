"""This code against the last release, each in a process of its own."""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.report import ratio, row, seconds, table

_COMMIT, _ROOT = "173b0f7", Path(__file__).parents[1]
# Run in a folder, it imports that folder's code. A small solve first compiles what the large one needs.
_SCRIPT = """
import time
import explorer as ex
from benchmarks.instances import mixture

def images(side, seed=1):
    return ex.CouplingProblem.from_images(mixture(side, seed), mixture(side, seed + 1)), 0.25 / side**2, 1e-4

def netgen(power):
    problem = ex.generators.netgen(2**power)
    return problem, 0.01 * problem.cost.mean(), 1e-6

for problem, reg, tol in ({small}, {large}):
    started = time.perf_counter()
    assert ex.solve(problem, reg, tol=tol).converged
print(time.perf_counter() - started)
"""
_WORK = {
    **{
        f"512² images, pair {k + 1}": ("images(256)", f"images(512, {2 * k + 1})") for k in range(3)
    },
    "NETGEN-style, 2^16 nodes": ("netgen(11)", "netgen(16)"),
}


def release(_: Path | None) -> None:
    archive = subprocess.run(["git", "archive", _COMMIT], cwd=_ROOT, capture_output=True)
    if archive.returncode:
        print(f"\nThe comparison with the last release is skipped: git does not have {_COMMIT}.")
        return
    table("Against the last release", "Work", "Now", "The release", "Faster")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        for name, (small, large) in _WORK.items():
            command = sys.executable, "-c", _SCRIPT.format(small=small, large=large)
            now, then = (float(subprocess.check_output(command, cwd=at)) for at in (_ROOT, folder))
            row(name, seconds(now), seconds(then), ratio(then / now))

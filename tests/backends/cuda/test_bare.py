"""A machine with a GPU may have neither the app's packages nor the readers'."""

import subprocess
import sys
from pathlib import Path

from benchmarks.gpu import works


def test_the_checks_of_a_gpu_need_only_the_numerical_packages(cupy):
    """All of them are collected, and a few are run."""
    some = "real and device and (wrights_omega or tsallis_barycenter)"
    words = ["-m", "tests.backends.cuda.bare", "-q", "tests/backends/cuda", "-k", some]
    run = subprocess.run(
        [sys.executable, "-X", "utf8", *words],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        encoding="utf-8",
    )
    assert not run.returncode, run.stdout + run.stderr
    assert "2 passed" in run.stdout
    assert all(f"| {name} |" in run.stdout for name in works(64))

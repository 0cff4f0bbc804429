"""python -m benchmarks [--roads FOLDER] [SUITE...]"""

import argparse
import os
import platform
from pathlib import Path

from benchmarks import (
    classroom,
    couplings,
    flows,
    frames,
    gpu,
    quadratic,
    release,
    scale,
    tsallis,
    twins,
    waiting,
)
from explorer.solvers.compiling import exercise

SUITES = {
    "quadratic": flows.quadratic,
    "entropic": flows.entropic,
    "exact": flows.exact,
    "warm": flows.warm,
    "step": flows.step,
    "cure": flows.cure,
    "scale": scale.scale,
    "images": couplings.images,
    "release": release.release,
    "dense": couplings.dense,
    "regot": quadratic.regot,
    "tsallis": tsallis.tsallis,
    "twins": twins.twins,
    "exact-twins": twins.exact_twins,
    "line": twins.line,
    "ladder": couplings.ladder,
    "gpu": gpu.gpu,
    "loading": classroom.loading,
    "waiting": waiting.waiting,
    "classroom": classroom.classroom,
    "frames": frames.frames,
}
ON_REQUEST = {"paper-scale": scale.paper_scale}


def main() -> None:
    every = SUITES | ON_REQUEST
    parser = argparse.ArgumentParser(description="Time us and each peer in the same run.")
    parser.add_argument("suites", nargs="*", help=f"any of: {', '.join(every)}")
    parser.add_argument("--roads", type=Path, help="a folder with ChicagoRegional_net.tntp")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - every.keys():
        parser.error(f"there is no suite {unknown.pop()!r}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    exercise()  # Compiles.
    for name in arguments.suites or SUITES:
        every[name](arguments.roads)


if __name__ == "__main__":
    main()

"""Run as a script, it hides all but the numerical packages, and runs pytest with its arguments.

The stand-in takes the place of a device, and the benchmark follows on small problems.
"""

import os
import re
import sys
from importlib import metadata

# With CuPy and what these themselves require, all that a machine needs for `make gpu-here`.
PACKAGES = (
    "numpy",
    "scipy",
    "numba",
    "pandas",
    "pillow",
    "pot",
    "pylmcf",
    "qdldl",
    "clarabel",
    "pytest",
)


def plain(name):
    return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")


def hide_the_rest():
    owners = metadata.packages_distributions()
    installed = {plain(name) for names in owners.values() for name in names}
    kept = [*PACKAGES, *map(plain, owners["cupy"])]
    for name in kept:
        needs = {plain(need) for need in metadata.requires(name) or () if "extra" not in need}
        kept += needs & installed - set(kept)
    for module, names in owners.items():
        if module != "explorer" and not set(map(plain, names)) & set(kept):
            sys.modules.setdefault(module, None)


if __name__ == "__main__":
    hide_the_rest()
    os.environ |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "EXPLORER_NEEDS_GPU": "1"}

    import ot  # noqa: F401  It needs the real CuPy, if any.
    import pytest

    from benchmarks import gpu
    from tests.backends.cuda import stand_in

    sys.modules["cupy"] = stand_in
    failed = pytest.main(sys.argv[1:])
    gpu.gpu(None, shrink=64)
    sys.exit(failed)

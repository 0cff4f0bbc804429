import importlib
import os
import sys

import pytest

from explorer.backends.cuda import device


@pytest.fixture
def cupy():
    """The real one. The tests install it on Linux, so there a failed import is a failure."""
    if sys.platform == "linux":
        return importlib.import_module("cupy")
    return pytest.importorskip("cupy", reason="CuPy is not installed")


@pytest.fixture
def host(cupy, monkeypatch):
    """Puts the stand-in in CuPy's place."""
    from tests.backends.cuda import stand_in

    monkeypatch.setitem(sys.modules, "cupy", stand_in)
    device.found.cache_clear()
    assert isinstance(device.found(False), device.Device), device.found(False)
    stand_in.counts.clear()
    yield stand_in
    device.found.cache_clear()


@pytest.fixture(params=["host build", "real device"])
def gpu(request):
    """Runs a test on the host build of the kernels, and on a GPU if there is one. `make gpu` needs one."""
    if request.param == "host build":
        request.getfixturevalue("host")
    elif isinstance(reason := device.found(False), str):
        (pytest.fail if os.environ.get("EXPLORER_NEEDS_GPU") else pytest.skip)(f"no GPU: {reason}")

"""Finding a GPU, moving arrays to it, and launching kernels on it."""

import importlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

BLOCK = 64
# Reading a residual waits for the device, so conjugate gradients do it only every so many steps.
STRIDE = 10
INSTALL = 'pip install "transport-explorer[cuda13]" (or [cuda12], for an older driver)'


def source(name: str) -> str:
    return "\n".join(
        Path(__file__).with_name(f"{part}.cu").read_text(encoding="utf-8")
        for part in ("common", name)
    )


def options(single: bool) -> tuple[str, ...]:
    """Without fused multiply-adds, the search's counting pass and writing pass must agree."""
    return ("--std=c++17", "--fmad=false", *["-DSINGLE"] * single)


class Device:
    def __init__(self, single: bool) -> None:
        self.cupy: Any = importlib.import_module("cupy")
        self.real = np.float32 if single else np.float64
        self._modules = {
            name: self.cupy.RawModule(code=source(name), options=options(single))
            for name in ("graphs", "softmin")
        }
        self._kernels: dict[str, Any] = {}

    def put(self, array: Any, dtype: Any = None) -> Any:
        return self.cupy.asarray(np.ascontiguousarray(array, dtype))

    def empty(self, count: int, dtype: Any = np.float64) -> Any:
        return self.cupy.empty(count, dtype)

    def launch(self, module: str, name: str, count: int, *arguments: Any) -> None:
        """One thread for each of `count` items, which is the kernel's first argument."""
        if name not in self._kernels:
            self._kernels[name] = self._modules[module].get_function(name)
        if count:
            self._kernels[name](
                (-(-count // BLOCK),), (BLOCK,), tuple(map(self._argument, (count, *arguments)))
            )

    def _argument(self, value: Any) -> Any:
        """A raw kernel checks no types and knows no strides."""
        if isinstance(value, (int, np.integer)):
            return np.int32(value)
        return np.float64(value) if isinstance(value, float) else self.cupy.ascontiguousarray(value)


def _probe(device: Device) -> None:
    """One use of each part of CUDA that a solver needs. CuPy loads each only when it is first used.

    Raw kernels need NVRTC. CuPy's own operations also need the toolkit's headers, and `@` needs cuBLAS.
    """
    places, values, out = device.put([1, 0], np.int32), device.put([1.0, 2.0]), device.empty(2)
    device.launch("graphs", "drop", 2, places, places, values, out)
    device.launch("softmin", "gather", 2, places, values, out)
    rows = np.stack([np.exp(0 * out), np.cumsum(values[places])])
    found = np.concatenate([rows @ values, values @ rows, rows.max(axis=0)])
    if device.cupy.asnumpy(found).tolist() != [3, 8, 5, 7, 2, 3] or float(out.sum()) != 3:
        raise RuntimeError("a test sum came out wrong")


@cache
def found(single: bool) -> Device | str:
    """A working device, or the reason that there is none."""
    try:
        cupy = importlib.import_module("cupy")
    except ImportError as error:
        return (
            "CuPy is not installed"
            if error.name == "cupy"
            else f"CuPy does not load ({str(error).strip()[:200]})"
        )
    try:
        if not cupy.cuda.runtime.getDeviceCount():
            return "there is no CUDA device"
        _probe(device := Device(single))
    # The driver, the runtime, the compiler and each library fail in their own way.
    except Exception as error:
        return f"CUDA does not work here ({str(error).strip()[:200]})"
    return device

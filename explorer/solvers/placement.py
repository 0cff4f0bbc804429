"""Which back end runs a solve."""

from collections.abc import Iterator

from explorer.backends.backend import CPU, Backend, CuPy
from explorer.backends.cuda import device
from explorer.errors import UnsupportedError
from explorer.solvers.arguments import Arguments
from explorer.solvers.registry import GPU, Method
from explorer.solvers.step import Step

# float32 exponentials are good to about 1e-7, so a run that asks for them is held to no less.
_SINGLE_TOL = 1e-5


def needs(arguments: Arguments) -> set[str]:
    return {GPU} if arguments.backend == "cupy" else set()


def default_tol(arguments: Arguments, tol: float) -> float:
    return arguments.tol or (max(tol, _SINGLE_TOL) if arguments.precision == "float32" else tol)


def backend_for(arguments: Arguments, method: Method, is_large: bool) -> Backend:
    """A small problem never imports CuPy unless it is asked for."""
    asked = arguments.backend == "cupy"
    pays = is_large and GPU in method.takes and not method.prefers_cpu
    if not (asked or (arguments.backend == "auto" and pays)):
        return CPU
    gpu = device.found(arguments.precision == "float32")
    if isinstance(gpu, device.Device):
        return CuPy(gpu)
    if asked:
        raise UnsupportedError(
            f"backend='cupy' needs a GPU, but {gpu}. With an NVIDIA GPU and its driver, run "
            f"{device.INSTALL}. backend='scipy' runs anywhere."
        )
    return CPU


def guarded(steps: Iterator[Step], backend: Backend) -> Iterator[Step]:
    try:
        yield from steps
    except MemoryError as error:
        if backend is CPU or not type(error).__module__.startswith("cupy"):
            raise
        raise UnsupportedError(
            f"The GPU ran out of memory ({error}). Use backend='scipy', or a smaller problem."
        ) from None

"""The boundary between the solvers and a device.

It is only these few kernels. Solvers do the rest with NumPy's functions, which hand CuPy's arrays
on to CuPy.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import wrightomega

from explorer._arrays import Floats
from explorer.backends.couplings import softmin
from explorer.backends.couplings.bands import Banded, Box
from explorer.backends.couplings.schur import Schur, SchurSolver
from explorer.backends.couplings.tree import Tree
from explorer.backends.cuda import device
from explorer.backends.cuda.graphs import DeviceArcs, DeviceLaplacian
from explorer.backends.cuda.grids import DeviceBanded, DeviceSeparable
from explorer.backends.cuda.schur import DeviceSchurSolver
from explorer.backends.cuda.softmin import DeviceTruncated, OnTheFly
from explorer.backends.flows.arcs import Arcs
from explorer.backends.flows.sinkhorn_step import balance
from explorer.backends.laplacian.system import Laplacian
from explorer.problems.ground import Ground


class Backend:
    """NumPy, SciPy and Numba, on the CPU."""

    name = "scipy"

    def put(self, array: Any) -> Any:
        return array

    def get(self, array: Any) -> Any:
        return array

    def arcs(self, arcs: Arcs) -> Any:
        return arcs

    def laplacian(self, arcs: Any) -> Any:
        return Laplacian(arcs)

    def balance(
        self, arcs: Any, log_kernel: Floats, supply: Floats, log_scaling: Floats
    ) -> Iterator[tuple[float, Callable[[], Floats]]]:
        return balance(arcs, log_kernel, supply, log_scaling)

    def dense(self, ground: Ground, reg: float, log_scaling: Floats) -> softmin.Softmin:
        return softmin.Dense(ground.dense(), reg, log_scaling)

    def wide(self, ground: Ground, reg: float) -> softmin.Softmin:
        """For a grid's kernel that is too wide to truncate and too large to store."""
        return softmin.Separable(ground, reg)

    def truncated(
        self, ground: Ground, tree: Tree | None, reg: float, depth: float, log_scaling: Floats
    ) -> softmin.Softmin:
        return softmin.Truncated(ground, tree, reg, depth, log_scaling)

    def banded(
        self, rows: Box, columns: Box, reg: float, depth: float, log_scaling: Floats
    ) -> softmin.Softmin:
        return Banded(rows, columns, reg, depth, log_scaling)

    def schur_solver(
        self, systems: Sequence[Schur], normal: Floats | None, ill_conditioned: bool
    ) -> SchurSolver:
        """It takes and gives NumPy's arrays."""
        return SchurSolver(systems, normal, ill_conditioned)

    def wright_omega(self, z: Floats) -> Floats:
        return wrightomega(z)


class CuPy(Backend):
    name = "cupy"

    def __init__(self, gpu: device.Device) -> None:
        self._gpu = gpu

    def put(self, array: Any) -> Any:
        return self._gpu.put(array)

    def get(self, array: Any) -> Any:
        return self._gpu.cupy.asnumpy(array)

    def arcs(self, arcs: Arcs) -> Any:
        return DeviceArcs(self._gpu, arcs)

    def laplacian(self, arcs: Any) -> Any:
        return DeviceLaplacian(self._gpu, arcs)

    def balance(
        self, arcs: Any, log_kernel: Floats, supply: Floats, log_scaling: Floats
    ) -> Iterator[tuple[float, Callable[[], Floats]]]:
        return arcs.balance(log_kernel, supply, log_scaling)

    def dense(self, ground: Ground, reg: float, log_scaling: Floats) -> softmin.Softmin:
        return OnTheFly(self._gpu, ground, reg)

    def wide(self, ground: Ground, reg: float) -> softmin.Softmin:
        rows, columns = (Box.of(points, max(ground.grid or ())) for points in (ground.x, ground.y))
        return DeviceSeparable(self._gpu, rows, columns, reg)

    def truncated(
        self, ground: Ground, tree: Tree | None, reg: float, depth: float, log_scaling: Floats
    ) -> softmin.Softmin:
        return DeviceTruncated(self._gpu, ground, tree, reg, depth, log_scaling)

    def banded(
        self, rows: Box, columns: Box, reg: float, depth: float, log_scaling: Floats
    ) -> softmin.Softmin:
        return DeviceBanded(self._gpu, rows, columns, reg, depth, log_scaling)

    def schur_solver(
        self, systems: Sequence[Schur], normal: Floats | None, ill_conditioned: bool
    ) -> SchurSolver:
        return DeviceSchurSolver(self._gpu, systems, normal, ill_conditioned)

    def wright_omega(self, z: Floats) -> Floats:
        out = self._gpu.cupy.empty(z.shape, np.float64)
        self._gpu.launch("softmin", "wright_omega", z.size, z, out)
        return out


CPU = Backend()

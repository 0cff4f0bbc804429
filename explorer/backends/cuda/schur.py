"""The products of Newton's linear system for plans, on the device."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.backends.couplings.schur import Schur, SchurSolver
from explorer.backends.cuda.device import STRIDE, Device
from explorer.backends.laplacian.conjugate_gradients import Linear, improve


class DeviceSchur:
    def __init__(self, device: Device, host: Schur) -> None:
        self._device, self.diagonal = device, device.put(host.diagonal)
        self._rows, self._columns = device.put(host.rows), device.put(host.columns)
        self._weights, self._transposed = map(self._put, (host.weights, host.weights.T.tocsr()))

    def __matmul__(self, change: Any) -> Any:
        need = self._times(self._weights, change) / self._rows
        return self._columns * change - self._times(self._transposed, need)

    def _put(self, matrix: sparse.csr_array) -> tuple[Any, ...]:
        put = self._device.put
        return put(matrix.indptr, np.int64), put(matrix.indices, np.int32), put(matrix.data)

    def _times(self, matrix: tuple[Any, ...], x: Any) -> Any:
        out = self._device.empty(len(matrix[0]) - 1)
        self._device.launch("softmin", "sparse_product", len(out), *matrix, x, out)
        return out


class DeviceSchurSolver(SchurSolver):
    """The steps that the diagonal scales are taken on the device. A factor is sequential, so any that
    need one are left to the host."""

    def __init__(
        self, device: Device, systems: Sequence[Schur], normal: Floats | None, ill_conditioned: bool
    ) -> None:
        super().__init__(systems, normal, ill_conditioned)
        self._device = device

    @cached_property
    def _placed(self) -> SchurSolver:
        systems: list[Any] = [DeviceSchur(self._device, system) for system in self._systems]
        normal = None if self._normal is None else self._device.put(self._normal)
        return SchurSolver(systems, normal, ill_conditioned=False)

    def _improve(
        self, precondition: Linear, solution: Floats, rhs: Floats, accuracy: float, steps: int
    ) -> bool:
        if self.ill_conditioned:
            return super()._improve(precondition, solution, rhs, accuracy, steps)
        placed, found = self._placed, self._device.put(solution)
        given = self._device.put(rhs), float(accuracy), steps
        arrived = improve(placed._product, placed._scaled, found, *given, STRIDE)
        solution[:] = self._device.cupy.asnumpy(found)
        return arrived

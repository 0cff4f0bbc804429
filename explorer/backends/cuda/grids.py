"""The kernels of a grid, one axis at a time, on the device."""

import math
from typing import Any

import numpy as np

from explorer.backends.couplings.bands import PATCH, Banded, Box
from explorer.backends.couplings.softmin import UNEVEN, Softmin
from explorer.backends.cuda.device import Device


class DeviceSeparable(Softmin):
    """Each output sums a whole line, so nothing is stored and there is never anything to absorb."""

    def __init__(self, device: Device, rows: Box, columns: Box, reg: float) -> None:
        self._device, self._out = device, device.put(rows.cells, np.int32)
        held = np.full(math.prod(columns.shape), -1)
        held[columns.cells] = np.arange(len(columns.cells))
        self._in = device.put(held, np.int32)
        self._axes = [
            (device.put(x / reg**0.5), device.put(y / reg**0.5))
            for x, y in zip(rows.axes[::-1], columns.axes[::-1], strict=True)
        ]
        self._windows = [(0, self._out, self._out)] * len(self._axes)

    def __call__(self, log_scaling: Any) -> Any:
        field = self._gather(self._in, log_scaling)
        for (x, y), window in zip(self._axes, self._windows, strict=True):
            lines = len(field) // len(y)
            out = self._device.empty(lines * len(x))
            self._device.launch(
                "softmin", "along_lines", len(out), lines, len(y), x, y, *window, field, out
            )
            field = out
        return self._gather(self._out, field)

    def _gather(self, places: Any, values: Any) -> Any:
        out = self._device.empty(len(places))
        self._device.launch("softmin", "gather", len(out), places, values, out)
        return out


class DeviceBanded(DeviceSeparable):
    """Each output sums only its band. The host finds the bands, as it does for the CPU."""

    def __init__(
        self, device: Device, rows: Box, columns: Box, reg: float, depth: float, log_scaling: Any
    ) -> None:
        super().__init__(device, rows, columns, reg)
        self._given = rows, columns, reg, depth
        begins = np.arange(0, len(log_scaling), PATCH)
        patches = np.c_[begins, np.minimum(begins + PATCH, len(log_scaling)), 0 * begins]
        self._patches, self._depth = device.put(patches, np.int32), depth
        self.absorb(log_scaling)

    def absorb(self, log_scaling: Any) -> None:
        put, banded = self._device.put, Banded(*self._given, self._device.cupy.asnumpy(log_scaling))
        self._windows = [(1, put(low), put(high)) for low, high in banded.windows()]
        self._absorbed, self.entries = log_scaling, banded.entries

    def staleness(self, log_scaling: Any) -> float:
        shift, spread = log_scaling - self._absorbed, self._device.empty(len(self._patches))
        self._device.launch("softmin", "unevenness", len(spread), self._patches, shift, spread)
        return float(
            np.maximum(np.abs(shift).max() / self.drift, spread.max() / (UNEVEN * self._depth))
        )

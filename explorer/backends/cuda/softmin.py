"""The softmins of the scaling loop, on the device."""

from typing import Any

import numpy as np

from explorer.backends.couplings.softmin import UNEVEN, Softmin
from explorer.backends.couplings.tree import Tree
from explorer.backends.cuda.device import Device
from explorer.problems.ground import METRICS, Ground

# A tile of shared memory must hold at least one point and its log-scaling.
_MOST_AXES = 1000


class _Costs:
    """A ground as the kernels take it. What it does not have is a placeholder."""

    def __init__(self, device: Device, ground: Ground) -> None:
        self.n, self.m = ground.shape
        self.softness = float(ground.softness)
        self.x = self.y = self.matrix = device.empty(1)
        if ground.matrix is None and ground.x.shape[1] <= _MOST_AXES:
            self.d, self.metric = ground.x.shape[1], METRICS.index(ground.metric)
            self.x, self.y = device.put(ground.x), device.put(ground.y)
        else:
            self.d, self.metric, self.matrix = 0, -1, device.put(ground.dense().T)


class OnTheFly(Softmin):
    """Every term is exponentiated at every call, so there is never anything to absorb."""

    def __init__(self, device: Device, ground: Ground, reg: float) -> None:
        self._device, self._costs, self._reg = device, _Costs(device, ground), float(reg)
        self.entries = self._costs.n * self._costs.m

    def __call__(self, log_scaling: Any) -> Any:
        c, out = self._costs, self._device.empty(self._costs.n)
        name, given = (
            ("matrix", (c.matrix,))
            if c.metric < 0
            else ("points", (c.d, c.x, c.y, c.metric, c.softness))
        )
        self._device.launch(
            "softmin", f"softmin_of_{name}", c.n, c.m, *given, self._reg, log_scaling, out
        )
        return out


class DeviceTruncated(Softmin):
    def __init__(
        self,
        device: Device,
        ground: Ground,
        tree: Tree | None,
        reg: float,
        depth: float,
        log_scaling: Any,
    ) -> None:
        self._device, self._costs, self._reg, self._depth = (
            device,
            _Costs(device, ground),
            float(reg),
            depth,
        )
        # Without a tree, one leaf holds every column.
        nodes, boxes = (
            (tree.nodes, tree.boxes)
            if tree and self._costs.metric >= 0
            else (np.array([[0, self._costs.m, 0]]), np.zeros(1))
        )
        self._count, self._nodes, self._boxes = (
            len(nodes),
            device.put(nodes, np.int32),
            device.put(boxes),
        )
        self.absorb(log_scaling)

    def absorb(self, log_scaling: Any) -> None:
        device, c, potential = self._device, self._costs, self._reg * log_scaling
        planes, self._least = device.empty(self._count * (c.d + 1)), device.empty(c.n)
        if self._count > 1:
            device.launch(
                "softmin",
                "fit_planes",
                self._count,
                c.d,
                c.y,
                self._nodes,
                self._boxes,
                potential,
                planes,
            )
        self._starts, self._absorbed = device.cupy.zeros(c.n + 1, np.int64), log_scaling
        self._columns, self._values = device.empty(1, np.int32), device.empty(1, device.real)
        shared = (
            c.d,
            c.x,
            c.y,
            c.matrix,
            c.metric,
            c.softness,
            self._nodes,
            self._boxes,
            planes,
            potential,
            self._reg * self._depth,
            self._reg,
        )
        for turn in range(3):
            if turn == 2:
                self._starts = np.cumsum(self._starts)
                self.entries = int(self._starts[-1])
                self._columns, self._values = (
                    device.empty(self.entries, np.int32),
                    device.empty(self.entries, device.real),
                )
            device.launch(
                "softmin",
                "search",
                c.n,
                turn,
                *shared,
                self._least,
                self._starts,
                self._columns,
                self._values,
            )

    def __call__(self, log_scaling: Any) -> Any:
        out, scalings = self._device.empty(self._costs.n), np.exp(log_scaling - self._absorbed)
        self._device.launch(
            "softmin",
            "truncated_softmin",
            len(out),
            self._starts,
            self._columns,
            self._values,
            scalings,
            self._least,
            self._reg,
            out,
        )
        return out

    def staleness(self, log_scaling: Any) -> float:
        shift, spread = log_scaling - self._absorbed, self._device.empty(self._count)
        self._device.launch("softmin", "unevenness", self._count, self._nodes, shift, spread)
        return float(
            np.maximum(np.abs(shift).max() / self.drift, spread.max() / (UNEVEN * self._depth))
        )

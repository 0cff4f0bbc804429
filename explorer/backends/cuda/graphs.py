"""A graph on the device, with the same methods as `Arcs` and `Laplacian`."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from explorer.backends.cuda.device import STRIDE, Device
from explorer.backends.flows.arcs import Arcs
from explorer.backends.laplacian.conjugate_gradients import improve
from explorer.backends.laplacian.system import LEAK, Laplacian

_MOST_STEPS = 3000


class DeviceArcs:
    def __init__(self, device: Device, host: Arcs) -> None:
        self._device, self.host, self.n_nodes = device, host, host.n_nodes
        self.tails, self.heads = (device.put(ends, np.int32) for ends in (host.tails, host.heads))
        self._leaving, self._entering = (self._by_node(ends) for ends in (host.tails, host.heads))

    def _by_node(self, ends: np.ndarray) -> tuple[Any, Any]:
        starts = np.r_[0, np.cumsum(np.bincount(ends, minlength=self.n_nodes))]
        return self._device.put(starts, np.int32), self._device.put(
            np.argsort(ends, kind="stable"), np.int32
        )

    def __len__(self) -> int:
        return len(self.host)

    def _run(self, name: str, count: int, *arguments: Any, outputs: int = 1) -> Any:
        results = [self._device.empty(count) for _ in range(outputs)]
        self._device.launch("graphs", name, count, *arguments, *results)
        return results if outputs > 1 else results[0]

    def _over_neighbours(self, name: str, *arguments: Any, outputs: int = 1) -> Any:
        return self._run(
            name,
            self.n_nodes,
            *self._leaving,
            *self._entering,
            self.tails,
            self.heads,
            *arguments,
            outputs=outputs,
        )

    def drop(self, potentials: Any) -> Any:
        return self._run("drop", len(self), self.tails, self.heads, potentials)

    def outflow(self, flow: Any) -> Any:
        return self._run("sums", self.n_nodes, *self._leaving, flow)

    def inflow(self, flow: Any) -> Any:
        return self._run("sums", self.n_nodes, *self._entering, flow)

    def divergence(self, flow: Any) -> Any:
        return self._run("divergence", self.n_nodes, *self._leaving, *self._entering, flow)

    def capped_flow(self, log_kernel: Any, log_u: Any, log_v: Any, capacity: Any) -> Any:
        return self._run(
            "capped_flow", len(self), self.tails, self.heads, log_kernel, log_u, log_v, capacity
        )

    def throughput(
        self,
        out: Any,
        into: Any,
        log_u: Any,
        log_v: Any,
        supply: Any,
        most_out: Any,
        virtual: float,
    ) -> Any:
        return self._run(
            "throughput",
            self.n_nodes,
            out,
            into,
            log_u,
            log_v,
            supply,
            most_out,
            float(virtual),
            outputs=2,
        )

    def laplacian_product(self, weights: Any, leak: Any, x: Any) -> Any:
        return self._over_neighbours("laplacian", weights, leak, x)

    def balance(
        self, log_kernel: Any, supply: Any, log_scaling: Any
    ) -> Iterator[tuple[float, Callable[[], Any]]]:
        while True:
            moved, imbalance = self._over_neighbours(
                "balance", log_kernel, supply, log_scaling, outputs=2
            )
            yield float(imbalance.sum()), log_scaling.copy
            log_scaling = moved


class DeviceLaplacian:
    """Conjugate gradients, preconditioned by the diagonal.

    That can be too weak near the linear program. From the first system that it fails on, the rest
    of the run's systems are solved on the host.
    """

    def __init__(self, device: Device, arcs: DeviceArcs) -> None:
        self._device, self._arcs = device, arcs
        self._on_host: Laplacian | None = None

    def factor(self, weights: Any) -> None:
        self._weights = weights
        if self._on_host:
            self._on_host.factor(self._device.cupy.asnumpy(weights))
            return
        degree = self._arcs.outflow(weights) + self._arcs.inflow(weights)
        self._leak = np.where(degree > 0, LEAK * degree, 1.0)
        self._inverse = 1 / (degree + self._leak)

    def solve(self, rhs: Any, accuracy: float = 0.0) -> Any:
        if not self._on_host:
            solution, steps = np.zeros_like(rhs), min(_MOST_STEPS, 100 + 10 * len(rhs))
            if improve(
                self._product, self._inverse.__mul__, solution, rhs, accuracy, steps, STRIDE
            ):
                return solution
            self._on_host = Laplacian(self._arcs.host)
            self.factor(self._weights)
        return self._device.put(self._on_host.solve(self._device.cupy.asnumpy(rhs), accuracy))

    def _product(self, x: Any) -> Any:
        return self._arcs.laplacian_product(self._weights, self._leak, x)

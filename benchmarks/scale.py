"""Large capacitated networks, each solved in a process of its own so that its memory is its own."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import explorer as ex
from benchmarks import peers
from benchmarks.report import row, seconds, table


def apart(function: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def gigabytes() -> float:
    """This process's peak memory. Linux's other count would include the parent's."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def _solve(power: int, ours: bool) -> tuple[float, float, float, float]:
    problem = ex.generators.netgen(2**power)
    lemon = None if ours else peers.lemon(problem)
    started = time.perf_counter()
    if lemon:
        value, residual = lemon(), 0.0
    else:
        result = ex.solve(problem, 0.01 * float(problem.cost.mean()), tol=1e-6)
        value, residual = result.value_linear, result.residual
    return time.perf_counter() - started, gigabytes(), value, residual


def _rows(*powers: int) -> None:
    table(
        "NETGEN-style, KL at reg = 0.01 × mean cost",
        "Nodes, arcs",
        "Ours",
        "Memory",
        "Residual",
        "Above the optimum",
        "LEMON",
        "Its memory",
    )
    for power in powers:
        (ours, memory, value, residual), (theirs, their_memory, optimum, _) = (
            apart(_solve, power, side) for side in (True, False)
        )
        excess = value / optimum - 1
        row(
            f"2^{power}, 2^{power + 3}",
            seconds(ours),
            f"{memory:.2f} GB",
            f"{residual:.0e}",
            f"{excess:.2%}",
            seconds(theirs),
            f"{their_memory:.2f} GB",
        )


def scale(_: Path | None) -> None:
    _rows(14, 16, 17)


def paper_scale(_: Path | None) -> None:
    _rows(20)

"""Timing, and tables in Markdown."""

import math
import time
from collections.abc import Callable
from operator import itemgetter
from typing import Any


def timed(work: Callable[[], Any], repeats: int = 3, budget: float = 6.0) -> tuple[float, Any]:
    """The best time of up to `repeats` runs within `budget` seconds, and the last answer."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < budget:
        started = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - started)
    return min(times), answer


def alternated(*works: Callable[[], Any], budget: float = 8.0) -> list[tuple[float, Any]]:
    """The best time of each, taking turns, so that a slow spell of the machine falls on all."""
    best: list[tuple[float, Any]] = [(math.inf, None)] * len(works)
    started = time.perf_counter()
    for _ in range(5):
        turn = [timed(work, 10, 1.0) for work in works]
        best = [min(pair, key=itemgetter(0)) for pair in zip(best, turn, strict=True)]
        if time.perf_counter() - started > budget:
            break
    return best


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def seconds(value: float) -> str:
    return (
        f"{1000 * value:.2g} ms"
        if value < 0.0995
        else f"{value:.2f} s"
        if value < 10
        else f"{value:.0f} s"
    )


def ratio(value: float) -> str:
    return f"{value:.{0 if value >= 20 else 1 if value >= 2 else 2}f}×"


def finished(taken: float, result: Any) -> str:
    """A time counts only if the run converged."""
    return seconds(taken) + ", unfinished" * (not result.converged)


def geometric_mean(values: list[float]) -> float:
    return math.exp(sum(map(math.log, values)) / len(values))

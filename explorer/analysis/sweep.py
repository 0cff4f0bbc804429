"""Many solves: along the regularisation path, or over many problems."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from functools import cached_property, partial
from typing import Any, overload

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints, Mask
from explorer.analysis.support import allowed, has_no_zeros, support, visible_flow
from explorer.errors import InputError, UnsupportedError
from explorer.problems import checks
from explorer.problems.flow import FlowProblem
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import Tsallis
from explorer.solvers.loop import Problem, reg_scale, solve, solve_quietly, warned
from explorer.solvers.state import Result

# A result is a good start for a strength down to this many times smaller.
_WARM_RANGE = 4
# The searches for a strength stay within these multiples of the problem's own scale.
_LEAST_REG, _MOST_REG = 1e-9, 1e6
# `match_excess` starts this many times below that scale, and strides by this factor until the answer is
# bracketed. It stops within this share of the excess, or after so many solves.
_MATCH_STRIDE, _MATCH_SHARE, _MOST_SOLVES = 4, 0.004, 40
# Secants can crawl beside a kink, so after this many only bisection is used.
_MOST_SECANTS = 8
# `exact_below` starts lower and strides further, since the threshold is often tiny. It stops when its
# bounds are in this ratio.
_THRESHOLD_START, _THRESHOLD_STRIDE, _THRESHOLD_RATIO = 100, 30, 1.0001
# A cost within this share of the optimum is optimal. To tell that, the solves must be tighter still.
_OPTIMAL, _TIGHT = 1e-9, {"tol": 1e-11, "max_iter": 5000}


def _exact(problem: Problem) -> Result:
    try:
        return solve(problem, progress=False)
    except UnsupportedError:
        raise UnsupportedError(
            "This needs the unregularised optimum, which is found only for flows, and for couplings "
            "whose marginals are not soft."
        ) from None


class Sweep(Sequence[Result]):
    """The results of `sweep`, as a sequence in the order of its `regs`. Each array has a row for each.

    Attributes
    ----------
    problem, results
        What was solved, and the list of results.
    regs, value_linear : ndarray
        Each result's strength, and the cost that it pays.
    flows : ndarray
        Each result's flow, or its plan as a dense matrix.
    active : ndarray of bool
        Where mass is carried. Under KL that is wherever it may be, though `flows` may have left out an
        entry or rounded it to 0.
    support : ndarray of int
        How many arcs or pairs that is.
    optimum : float
        The least cost, without regularisation. It is found when first read.
    excess_cost : ndarray
        `value_linear` − `optimum`, in cost units.
    exact_below : float
        As the function `exact_below` gives it.

    Examples
    --------
    >>> import explorer as ex
    >>> path = ex.sweep(ex.presets.two_routes(), [0.5, 1.0], "L2")
    >>> path.optimum, path.excess_cost.round(6)
    (10.0, array([0.5 , 0.75]))
    """

    def __init__(self, problem: Problem, results: list[Result]) -> None:
        self.problem, self.results = problem, results
        self.regs: Floats = np.array([result.reg for result in results])
        self.value_linear: Floats = np.array([result.value_linear for result in results])

    def __len__(self) -> int:
        return len(self.results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        return self.results[index]

    @cached_property
    def flows(self) -> Floats:
        """Each result's flow, or its plan as a dense matrix."""
        found = [r.flow if isinstance(self.problem, FlowProblem) else r.plan for r in self.results]
        return np.array([each.toarray() if sparse.issparse(each) else each for each in found])  # type: ignore[union-attr]

    @property
    def active(self) -> Mask:
        if isinstance(self.problem, FlowProblem):
            return np.array(list(map(visible_flow, self.results))) > 0
        positive = np.array(list(map(has_no_zeros, self.results)))
        return np.where(positive[:, None, None], allowed(self.problem), self.flows > 0)

    @cached_property
    def support(self) -> Ints:
        return np.array(list(map(support, self.results)))

    @cached_property
    def optimum(self) -> float:
        return _exact(self.problem).value_linear

    @property
    def excess_cost(self) -> Floats:
        """In cost units."""
        return self.value_linear - self.optimum

    @cached_property
    def exact_below(self) -> float:
        return exact_below(self.problem)

    def __repr__(self) -> str:
        return f"Sweep({len(self)} results, reg from {self.regs.min():g} to {self.regs.max():g})"


def warm_started(
    problem: Problem, regs: Iterable[float], reg_type: str | Regulariser, arguments: dict[str, Any]
) -> Iterator[Result]:
    """Each result is the start of the next, unless that is so far off that a cold start is quicker."""
    last = None
    for reg in regs:
        near = (
            last is not None
            and last.converged
            and last.method != "multiscale"
            and reg > last.reg / _WARM_RANGE
        )
        warm = {"init": last, "schedule": None} if near else {}
        yield (last := solve_quietly(problem, reg, reg_type, **(arguments | warm)))


def along_q(
    problem: Problem,
    orders: Iterable[float],
    strength: Callable[[Regulariser], float],
    arguments: dict[str, Any],
    excess: float | None = None,
) -> Iterator[Result]:
    """Tsallis's answer for each q, at its `strength`. Given an `excess`, that is only the first guess."""
    optimum, factor, last = excess and _exact(problem).value_linear, 1.0, None
    for phi in map(Tsallis, orders):
        warm = arguments | {"init": last if isinstance(problem, FlowProblem) else None}
        if excess:
            start = factor * strength(phi)
            *_, last = search_excess(problem, excess, phi, warm, optimum=optimum, start=start)
            factor = last.reg / strength(phi)
        else:
            last = solve_quietly(problem, strength(phi), phi, **warm)
        yield last


def _stretch(
    problem: Problem, reg_type: str | Regulariser, arguments: dict[str, Any], regs: list[float]
) -> list[Result]:
    return list(warm_started(problem, regs, reg_type, arguments))


def sweep(
    problem: Problem,
    regs: Iterable[float],
    reg_type: str | Regulariser = "KL",
    *,
    executor: Executor | None = None,
    chunks: int | None = None,
    **arguments: Any,
) -> Sweep:
    """Solve along the regularisation path: from the largest strength down, with warm starts.

    Parameters
    ----------
    problem : FlowProblem, CouplingProblem or BarycenterProblem
        What to solve.
    regs : iterable of float
        The strengths, in any order. 0 is the linear program.
    reg_type : {"KL", "L2"} or Regulariser, default "KL"
        The regulariser.
    executor : concurrent.futures.Executor, optional
        Where to solve, such as a process pool or Dask's `client.get_executor()`.
    chunks : int, optional
        With an executor, the path is cut into this many stretches. The default is one for each local core.
    **arguments
        For `solve`.

    Returns
    -------
    Sweep
        The results in the order of `regs`, with `flows`, `support`, `excess_cost` and more as arrays.

    Examples
    --------
    >>> import explorer as ex
    >>> ex.sweep(ex.presets.two_routes(), [0.1, 0.5], "L2").support
    array([2, 4])
    """
    values = checks.vector("regs", list(regs))
    checks.refuse("regs", values, values < 0, "it must be 0 or more")
    if not len(values):
        raise InputError("regs is empty: it needs at least one value.")
    order = np.argsort(-values, kind="stable")
    count = 1 if executor is None else checks.whole("chunks", chunks or os.cpu_count() or 1, 1)
    stretches = [part.tolist() for part in np.array_split(values[order], min(count, len(order)))]
    work = partial(_stretch, problem, reg_type, arguments)
    results = [
        result for part in (executor.map if executor else map)(work, stretches) for result in part
    ]
    return Sweep(problem, [warned(results[k]) for k in np.argsort(order)])


def solve_many(
    problems: Iterable[Problem],
    reg: float = 0.0,
    reg_type: str | Regulariser = "KL",
    *,
    executor: Executor | None = None,
    **arguments: Any,
) -> list[Result]:
    """Solve several problems with the same arguments.

    Parameters
    ----------
    problems : iterable
        What to solve.
    reg, reg_type, **arguments
        As for `solve`.
    executor : concurrent.futures.Executor, optional
        Where to solve, such as a process pool or Dask's `client.get_executor()`.

    Returns
    -------
    list of Result
        In the order of `problems`.

    Examples
    --------
    >>> import explorer as ex
    >>> routes = ex.presets.two_routes()
    >>> [result.value for result in ex.solve_many([routes, routes.replace(cost=1)])]
    [10.0, 4.0]
    """
    work = partial(solve_quietly, reg=reg, reg_type=reg_type, **arguments)
    return [warned(result) for result in (executor.map if executor else map)(work, list(problems))]


def match_excess(
    problem: Problem, excess: float, reg_type: str | Regulariser = "KL", **arguments: Any
) -> Result:
    """Find the strength at which the cost is a given share above the optimum:

        ⟨cost, x⟩ − optimum = excess · |optimum|.

    ε and α have different units, so this is how to compare regularisers fairly.

    Parameters
    ----------
    problem : FlowProblem or CouplingProblem
        Without soft marginals.
    excess : float
        The share, such as 0.02. It is met to within 0.4% of itself.
    reg_type : {"KL", "L2"} or Regulariser, default "KL"
        The regulariser.
    **arguments
        For `solve`.

    Returns
    -------
    Result
        Its `reg` is the strength.

    Raises
    ------
    UnsupportedError
        If the problem has no exact solver, its optimum is 0, or no strength costs that much.

    Examples
    --------
    >>> import explorer as ex
    >>> round(ex.match_excess(ex.presets.two_routes(), 0.02, "L2").value_linear, 2)
    10.2
    """
    return warned(list(search_excess(problem, excess, reg_type, arguments))[-1])


def _between(low: float, high: float, stride: float) -> float:
    """The next strength to try: the geometric mean, or a stride past the only bound that is known."""
    if low and high < math.inf:
        return math.sqrt(low * high)
    return low * stride if low else high * (1 / stride)


def search_excess(
    problem: Problem,
    excess: float,
    reg_type: str | Regulariser,
    arguments: dict[str, Any],
    *,
    optimum: float | None = None,
    start: float | None = None,
) -> Iterator[Result]:
    """Yield each solve of a search from the strength `start`. The linear cost never falls as reg rises.

    The excess is nearly a power of reg, so the search is by secants of their logarithms, and by
    bisection where a secant would leave the bracket.
    """
    optimum = _exact(problem).value_linear if optimum is None else optimum
    wanted = checks.positive("excess", excess) * abs(optimum)
    if not wanted:
        raise UnsupportedError("The optimum is 0, so no cost is a share above it.")
    scale = reg_scale(problem, reg_type)
    reg, low, high, last = start or scale / _MATCH_STRIDE, 0.0, math.inf, None
    tried: list[tuple[float, float]] = []
    for turn in range(_MOST_SOLVES):
        warm: dict[str, Any] = {"init": last} if last and isinstance(problem, FlowProblem) else {}
        yield (last := solve_quietly(problem, reg, reg_type, **(arguments | warm)))
        found = last.value_linear - optimum
        if abs(found - wanted) <= _MATCH_SHARE * wanted:
            return
        low, high = (reg, high) if found < wanted else (low, reg)
        tried += [(math.log(reg), math.log(found / wanted))] if found > 0 else []
        guess = _secant(tried) if found > 0 and turn < _MOST_SECANTS else 0.0
        reg = guess if low < guess < high else _between(low, high, _MATCH_STRIDE)
        if reg > _MOST_REG * scale:
            break
    raise UnsupportedError(
        f"No {reg_type} strength is {100 * excess:g}% above the optimum: the nearest is "
        f"{100 * found / abs(optimum):.3g}%."
    )


def _secant(tried: list[tuple[float, float]]) -> float:
    """The next strength, from pairs of log reg and log(excess / wanted). A lone pair has slope 1."""
    (x0, y0), (x1, y1) = tried[-2] if len(tried) > 1 else np.subtract(tried[-1], 1), tried[-1]
    step = -y1 * (x1 - x0) / (y1 - y0) if (y1 - y0) * (x1 - x0) > 0 else -y1 * math.inf
    longest = 2 * math.log(_MATCH_STRIDE)
    return math.exp(x1 + min(max(step, -longest), longest))


def exact_below(problem: Problem) -> float:
    """The α up to which the L2 solution also solves the linear program.

    Parameters
    ----------
    problem : FlowProblem or CouplingProblem
        Without soft marginals.

    Returns
    -------
    float
        To about 4 digits. It is `inf` if the solution is optimal at every α, and 0 if the threshold is too
        small to tell from rounding.

    Raises
    ------
    UnsupportedError
        If the problem has no exact solver.

    References
    ----------
    .. [1] M. Essid and J. Solomon, Quadratically Regularized Optimal Transport on Graphs,
       Proposition 5, which shows that it is above 0.

    Examples
    --------
    >>> import explorer as ex
    >>> round(ex.exact_below(ex.presets.two_routes()), 3)
    0.25
    """
    return list(bisect_exact_below(problem))[-1]


def bisect_exact_below(problem: Problem) -> Iterator[float]:
    """Yield the largest α so far at which the solution is optimal, after each solve."""
    best, scale = _exact(problem), reg_scale(problem, "L2")
    size = (
        float(np.abs(problem.cost) @ best.flow)
        if isinstance(problem, FlowProblem)
        else abs(best.value_linear)
    )
    alpha, low, high, last = scale / _THRESHOLD_START, 0.0, math.inf, None
    while high > _THRESHOLD_RATIO * low and _LEAST_REG * scale < alpha < _MOST_REG * scale:
        last = solve_quietly(problem, alpha, "L2", init=last, **_TIGHT)
        low, high = (
            (alpha, high)
            if last.value_linear - best.value_linear <= _OPTIMAL * size
            else (low, alpha)
        )
        alpha = _between(low, high, _THRESHOLD_STRIDE)
        yield low
    yield low if high < math.inf else high

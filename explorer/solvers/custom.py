"""A user's own solver: a generator function of (problem, reg), run through the one loop.

For a flow it yields flows, potentials, or dicts with the keys "flow" and "potentials". For a
coupling it yields pairs of potentials. The loop decides when it has converged.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.errors import InputError, UnsupportedError
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.regulariser import Regulariser
from explorer.solvers.arguments import Arguments
from explorer.solvers.couplings.answer import CouplingAnswer
from explorer.solvers.couplings.plans import Entropic, Plan, Response
from explorer.solvers.couplings.task import Task
from explorer.solvers.flows.answer import FlowAnswer
from explorer.solvers.flows.network import bounds, network_of, network_potentials
from explorer.solvers.flows.penalty import Penalty
from explorer.solvers.step import Breakdown, Exhausted, Run, Step

_MAX_ITER = 1_000_000


def prepare(problem: Any, arguments: Arguments, solve: Callable[..., Any]) -> Run:
    solver: Any = arguments.method
    reg, regulariser, tol = arguments.reg, arguments.regulariser, arguments.tol or 1e-8
    if (
        arguments.init is not None
        or arguments.reference is not None
        or (arguments.schedule and arguments.schedule.stages(reg) != (reg,))
    ):
        raise UnsupportedError("A solver of your own is given no schedule, init or reference.")
    if isinstance(problem, FlowProblem):
        read = _flow_reader(
            problem,
            reg,
            regulariser,
            cache(lambda: solve(problem, reg, regulariser, progress=False)),
        )
        start: Any = {"flow": np.zeros(problem.n_arcs), "potentials": np.zeros(problem.n_nodes)}
    elif isinstance(problem, CouplingProblem) and reg:
        read, start = (
            _coupling_reader(Task(problem, regulariser, (reg,), tol, tol)),
            (0 * problem.a, 0 * problem.b),
        )
    else:
        raise UnsupportedError("A solver of your own takes a flow, or a coupling with reg above 0.")

    def steps() -> Iterator[Step]:
        for given in chain([start], solver(problem, reg, **arguments.options)):
            yield _step(read(given), reg, tol, final=given is not start)
        raise Exhausted

    budget = _MAX_ITER if arguments.max_iter is None else arguments.max_iter
    return Run(problem, name_of(solver), regulariser, (reg,), tol, budget, steps())


def _step(answer: Any, reg: float, tol: float, final: bool) -> Step:
    return Step(answer.residual, lambda: answer, reg, final=final, gap=answer.violation(tol))


def name_of(solver: Callable[..., Any]) -> str:
    return str(getattr(solver, "__name__", "your solver"))


def _array(name: str, given: Any, count: int) -> Floats:
    """A copy, since a solver may well update its arrays in place."""
    values = np.array(given, np.float64)
    if values.shape != (count,):
        raise InputError(f"Your solver yielded {name} of shape {values.shape}, not ({count},).")
    if not np.isfinite(values).all():
        raise Breakdown(f"It yielded {name} with {values[~np.isfinite(values)][0]} in it.")
    return values


def _flow_reader(
    problem: FlowProblem, reg: float, regulariser: Regulariser, default: Callable[[], Any]
) -> Callable[[Any], Any]:
    """A flow that comes without potentials is judged by those of the default solver."""
    network, n, m = network_of(problem), problem.n_nodes, problem.n_arcs
    penalty = Penalty(regulariser, reg)
    nothing = np.zeros(0, np.int64)

    def read(given: Any) -> FlowAnswer:
        if not isinstance(given, Mapping):
            if n == m:
                raise InputError(
                    'There are as many arcs as nodes, so yield {"flow": x} or {"potentials": p}.'
                )
            given = {"potentials" if np.shape(given) == (n,) else "flow": given}
        if not given or given.keys() - {"flow", "potentials"}:
            raise InputError(
                f'Your solver yielded the keys {list(given)}, not "flow" or "potentials".'
            )
        if "potentials" in given:
            potentials = network_potentials(problem, _array("potentials", given["potentials"], n))
        else:
            potentials = default()._answer._warm[1]
        if "flow" in given:
            flow = _array("a flow", given["flow"], m)
        elif reg:
            flow = np.clip(
                penalty.response(network.arcs.drop(potentials)[:m] - problem.cost), *bounds(problem)
            )
        else:
            raise InputError("At reg = 0 potentials do not fix a flow. Yield the flow as well.")
        exponential = "flow" not in given and not penalty.exact_zeros
        active = bounds(problem)[1] > 0 if exponential else None
        return FlowAnswer(problem, penalty, flow, potentials, (nothing, nothing), active)

    return read


def _coupling_reader(task: Task) -> Callable[[Any], Any]:
    level, reg = task.finest, task.stages[0]
    source, target = level.sources[0], level.target

    def read(given: Any) -> CouplingAnswer:
        if len(given) != 2:
            raise InputError("For a coupling, your solver must yield the two potentials (f, g).")
        f, g = (
            _array("f", given[0], source.size)[source.bins],
            _array("g", given[1], target.size)[target.bins],
        )
        plan: Plan = Response(level, 0, f, g, reg, task.regulariser, task.threshold)
        if task.regulariser._has_reference:
            plan = Entropic(level, 0, f, g, reg)
        return CouplingAnswer(task, [plan], len(f) * len(g))

    return read

"""Check a request for a flow, and run its stages."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.backends.backend import Backend
from explorer.errors import InputError, UnsupportedError
from explorer.problems import checks
from explorer.problems.flow import FlowProblem
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import is_ours
from explorer.problems.surplus import supply_in_play
from explorer.solvers import placement, registry
from explorer.solvers.arguments import Arguments
from explorer.solvers.flows import feasibility
from explorer.solvers.flows.answer import FlowAnswer
from explorer.solvers.flows.conditioning import Conditioned, conditioned
from explorer.solvers.flows.methods import METHODS, REDUCED_COSTS, features
from explorer.solvers.flows.network import (
    Iterate,
    Network,
    Task,
    network_of,
    network_potentials,
    residual_scale,
)
from explorer.solvers.flows.penalty import Penalty
from explorer.solvers.flows.reduction import Reduction
from explorer.solvers.flows.simplex import by_simplex
from explorer.solvers.flows.zeros import with_exact_zeros
from explorer.solvers.schedule import Schedule
from explorer.solvers.state import State
from explorer.solvers.step import Run, Step

_TOL = 1e-8
# A cost this many times the usual is there to close its arc, and is no part of the scale.
_PENALTY = 1e4
# `auto` takes the GPU from this size. It is an estimate: no GPU has been timed.
GPU_ARCS = 500_000


def reg_scale(problem: FlowProblem, regulariser: Regulariser) -> float:
    """A `reg` at which the penalty rivals the cost."""
    sizes = np.abs(problem.cost[problem.cost != 0])
    # Most nodes have some ordinary arc, so their cheapest ones show the usual cost.
    cheapest = np.full(problem.n_nodes, np.inf)
    for ends in (problem.tails, problem.heads):
        np.minimum.at(cheapest, ends[problem.cost != 0], sizes)
    cost = 1.0
    if len(sizes):
        usual = np.quantile(cheapest[cheapest < np.inf], 0.75, method="lower")
        penalties = sizes > _PENALTY * usual
        cost = float(sizes[~penalties].sum() / (problem.n_arcs - penalties.sum()))
    return cost / regulariser._stiffness(float(np.abs(supply_in_play(problem)).max()) or 1.0)


def prepare(problem: FlowProblem, arguments: Arguments) -> Run:
    schedule, regulariser = arguments.schedule or Schedule.constant(), arguments.regulariser
    regulariser._check(residual_scale(problem))
    scale = reg_scale(problem, regulariser) if arguments.schedule else 1.0
    stages = schedule.stages(arguments.reg, scale)
    needs = features(problem) | {registry.need(stages[-1], regulariser)}
    method = registry.choose(METHODS, arguments.method, needs | placement.needs(arguments))
    options = method.settings(arguments.options)
    tol = placement.default_tol(arguments, _TOL)
    on_cpu = _reason_for_cpu(arguments)
    if on_cpu and arguments.backend == "cupy":
        raise UnsupportedError(f"{on_cpu}, on the CPU only.")
    backend = placement.backend_for(arguments, method, problem.n_arcs >= GPU_ARCS and not on_cpu)
    log_reference = _log_reference(arguments.reference, problem)
    penalties = [Penalty(regulariser, reg, log_reference) for reg in stages]
    feasibility.refuse_overfull_node(problem)
    whole = network_of(problem)
    warm = _warm_start(arguments.init, problem, whole)
    steps = _steps(
        problem, whole, method, options, penalties, warm, tol, max(schedule.stage_tol, tol), backend
    )
    budget = method.max_iter * len(stages) if arguments.max_iter is None else arguments.max_iter
    return Run(
        problem,
        method.name,
        regulariser,
        stages,
        tol,
        budget,
        placement.guarded(steps, backend),
        backend.name,
        method is registry.fitting(METHODS, needs)[0],
    )


def _reason_for_cpu(arguments: Arguments) -> str:
    if arguments.options.get("form") == "scaling":
        return "The scaling form is there to be watched overflowing"
    return "" if is_ours(arguments.regulariser) else "A regulariser of your own is evaluated"


def _steps(
    problem: FlowProblem,
    whole: Network,
    method: registry.Method,
    options: dict[str, Any],
    penalties: list[Penalty],
    warm: tuple[Floats | None, Floats | None],
    tol: float,
    stage_tol: float,
    backend: Backend,
) -> Iterator[Step]:
    (flow, potentials), solver = warm, partial(method.run, **options)
    try:
        costs = conditioned(whole, penalties) if REDUCED_COSTS in method.takes else None
        if costs and potentials is not None:
            potentials = potentials - costs.base
        # The simplex needs no interior, and finds out for itself whether there is a flow.
        reduction = Reduction(costs.network if costs else whole) if penalties[-1].reg else None
        network = reduction.inner if reduction else whole
        placed = network.on(backend)
        if reduction and flow is not None:
            flow = flow[reduction.free]
        for stage, penalty in enumerate(penalties):
            final = stage + 1 == len(penalties)
            inner = reduction.penalty(penalty) if reduction else penalty
            task = Task(network, inner, tol if final else stage_tol, potentials, flow).on(placed)
            events: tuple[str, ...] = ("stage",) if stage else ()
            for at in solver(task) if network.n_penalised or not reduction else _nothing(task):
                read = partial(_answer, problem, reduction, costs, penalty, at, backend, tol)
                yield Step(at.residual, read, penalty.reg, stage, final, at.gap, events)
                events = ()
                if not final and at.error <= stage_tol:
                    break
            flow, potentials = map(backend.get, at.arrays())
    except feasibility.Blocked as blocked:
        raise feasibility.explain(problem, whole, blocked.inside) from None


def _nothing(task: Task) -> Iterator[Iterate]:
    """The flow on each of the problem's own arcs was known beforehand."""
    network = task.host.network
    arrays = by_simplex(network) if len(network.arcs) else (np.zeros(0), task.host.start())
    flow, potentials = map(task.network.backend.put, arrays)
    yield Iterate(0.0, flow, potentials)


def _answer(
    problem: FlowProblem,
    reduction: Reduction | None,
    costs: Conditioned | None,
    penalty: Penalty,
    at: Iterate,
    backend: Backend,
    tol: float,
) -> FlowAnswer:
    flow, potentials = map(backend.get, at.arrays())
    at = replace(at, flow=flow, potentials=potentials)
    if reduction and penalty.exact_zeros and at.error <= tol:
        at = with_exact_zeros(at, reduction.inner, penalty, tol)
    (flow, potentials), (entered, left), active = at.arrays(), at.changes(), at.active
    if reduction:
        flow, potentials = reduction.restore(flow, potentials, penalty)
        if active is not None:
            free = np.flatnonzero(reduction.free)
            entered, left, active = free[entered], free[left], flow[: problem.n_arcs] > 0
            active[free] = at.active
        if not penalty.exact_zeros:  # It is positive wherever it may be, even if it underflows.
            loops = (problem.tails == problem.heads) & (reduction.whole.upper[: problem.n_arcs] > 0)
            active = (reduction.free | (flow > 0))[: problem.n_arcs] | loops
    if costs:
        flow, potentials = costs.restore(flow, potentials, penalty)
    return FlowAnswer(problem, penalty, flow, potentials, (entered, left), active)


def _log_reference(reference: Any, problem: FlowProblem) -> Floats | None:
    if reference is None:
        return None
    values = checks.one_each("reference", reference, problem.n_arcs, "arc")
    checks.refuse("reference", values, values <= 0, "a reference flow must be above 0")
    return np.log(values)


def _warm_start(
    init: Any, problem: FlowProblem, whole: Network
) -> tuple[Floats | None, Floats | None]:
    """A flow and potentials over the network, as far as `init` tells them."""
    if init is None:
        return None, None
    if isinstance(init, State):
        if not isinstance(init._answer, FlowAnswer):
            raise InputError(f"init is a state of a {type(init.problem).__name__}, not of a flow.")
        flow, potentials = init._answer._warm
        if init.problem.n_nodes == problem.n_nodes and len(potentials) == whole.arcs.n_nodes:
            return flow if len(flow) == len(whole.arcs) else None, potentials
        init = init.potentials
    potentials = checks.one_each("init", init, problem.n_nodes, "node")
    return None, network_potentials(problem, potentials)

"""Check a request for a coupling, a barycenter or a step of a gradient flow."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.regulariser import Regulariser
from explorer.solvers import placement, registry
from explorer.solvers.arguments import Arguments
from explorer.solvers.couplings.answer import BarycenterAnswer, CouplingAnswer
from explorer.solvers.couplings.default_stages import WIDE, default_schedule
from explorer.solvers.couplings.feasibility import refuse_infeasible
from explorer.solvers.couplings.levels import FEW_AXES
from explorer.solvers.couplings.methods import LARGE, MATRIX, METHODS, STAGED, features
from explorer.solvers.couplings.scale import scale_of
from explorer.solvers.couplings.task import Iterate, Problem, Task, mass_of, measures_of
from explorer.solvers.schedule import Schedule
from explorer.solvers.state import State
from explorer.solvers.step import Run, Step

# `auto` takes the GPU from this size. It is an estimate: no GPU has been timed.
GPU_PAIRS = 4 * 10**6
# A truncated kernel's work grows with the points, not the pairs, so it takes this many times as many.
_GPU_FACTOR_IF_TRUNCATED = 200
# A quadratic plan looks blurred from about this many pairs a row.
_WIDE_ROW = 30
# The default tolerance up to each number of pairs: a large, sharp plan gains each further digit slowly.
_TOLERANCES = ((4e4, 1e-8), (1e6, 1e-6), (np.inf, 1e-4))
# A dense kernel always beats the tree up to the first number of pairs, and never past the second.
_FEW_PAIRS, _MOST_DENSE = 1e5, 5e7
# Past this share of the range of the costs, ε blurs so widely that truncation would drop little.
_BLURRED = 0.003


def reg_scale(problem: Problem, regulariser: Regulariser) -> float:
    """A `reg` at which the entropy blurs widely, and the square over some `_WIDE_ROW` pairs a row."""
    m = (
        np.count_nonzero(problem.b)
        if isinstance(problem, CouplingProblem)
        else problem._ground.shape[1]
    )
    pairs = min(_WIDE_ROW, m)
    entry = mass_of(problem) / (np.count_nonzero(measures_of(problem)[0]) * pairs)
    order = regulariser._order(entry)
    share = (pairs / (8 * m)) ** order / WIDE ** (1 - order)
    return float(scale_of(problem).bulk * share / regulariser._stiffness(entry))


def default_tol(problem: Problem) -> float:
    pairs = np.prod(problem._ground.shape, dtype=float)
    return next(tol for most, tol in _TOLERANCES if pairs <= most)


def prepare(problem: Problem, arguments: Arguments) -> Run:
    regulariser, costs = arguments.regulariser, scale_of(problem)
    regulariser._check(mass_of(problem))
    # A geometric schedule starts high enough for all of the mass to find its way.
    scale = reg_scale(problem, regulariser) * costs.reach / costs.bulk
    reg = (arguments.schedule or Schedule.constant()).stages(arguments.reg, scale)[-1]
    needs = (
        features(problem)
        | {registry.need(reg, regulariser)}
        | ({MATRIX} if np.ndim(arguments.reference) else set())
    )
    needs |= placement.needs(arguments)
    automatic = arguments.method == "auto"
    name = (
        "stabilized"
        if automatic and registry.KL in needs and _dense_is_faster(problem, reg, needs)
        else arguments.method
    )
    method = registry.choose(METHODS, name, needs)
    options = method.settings(arguments.options, automatic)
    staged = (
        registry.KL in needs and arguments.init is None and (automatic or method.name in STAGED)
    )
    tol = placement.default_tol(arguments, default_tol(problem) if reg else 1e-8)
    pairs = np.prod(problem._ground.shape, dtype=float) / (
        _GPU_FACTOR_IF_TRUNCATED if method.name == "multiscale" else 1
    )
    backend = placement.backend_for(arguments, method, bool(pairs >= GPU_PAIRS))
    schedule = arguments.schedule or (
        default_schedule(problem, reg) if staged else Schedule.constant()
    )
    stages = schedule.stages(arguments.reg, scale)
    reference = arguments.reference
    if registry.KL in needs and isinstance(problem, CouplingProblem):
        reference = reference if regulariser._has_reference else 1.0
    task = Task(
        problem,
        regulariser,
        stages,
        tol,
        max(schedule.stage_tol, tol),
        reference,
        _warm_start(arguments.init, problem),
        backend,
    )
    task.finest  # noqa: B018  It checks the reference.
    steps = _steps(task, method.run(task, **options))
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
        automatic or options.get("newton", method.name in ("exact", "quadratic", "dual-newton")),
    )


def _dense_is_faster(problem: Problem, reg: float, needs: set[str]) -> bool:
    """The tree pays off where there are many pairs, few dimensions, and little blur."""
    ground = problem._ground
    if ground.matrix is not None or LARGE in needs:
        return False
    pairs = np.prod(ground.shape, dtype=float)
    separable = ground.grid is not None and ground.metric == "sqeuclidean"
    return bool(
        pairs <= _FEW_PAIRS
        or (
            pairs <= _MOST_DENSE
            and not separable
            and (ground.x.shape[1] > FEW_AXES or reg > _BLURRED * scale_of(problem).bulk)
        )
    )


def _steps(task: Task, iterates: Iterator[Iterate]) -> Iterator[Step]:
    refuse_infeasible(task)
    for at in iterates:
        final = at.stage + 1 == len(task.stages)
        yield Step(
            at.residual,
            partial(_answer, task, at),
            task.stages[at.stage],
            at.stage,
            final,
            at.gap,
            at.events,
        )


def _answer(task: Task, at: Iterate) -> CouplingAnswer | BarycenterAnswer:
    kind = BarycenterAnswer if isinstance(task.problem, BarycenterProblem) else CouplingAnswer
    return kind(task, at.plans(), at.entries)


def _warm_start(init: Any, problem: Problem) -> Floats | None:
    """The target's potentials, from a state, from a pair of potentials, or given alone."""
    if init is None:
        return None
    if isinstance(init, State):
        if isinstance(init.problem, FlowProblem):
            raise InputError("init is a state of a FlowProblem, not of this kind of problem.")
        init = init.potentials
    if isinstance(init, (tuple, list)) and len(init) == 2 and np.ndim(init[1]):
        init = init[1]
    g = np.atleast_2d(checks.numbers("init", init))
    wanted = (
        len(problem.weights) if isinstance(problem, BarycenterProblem) else 1,
        problem._ground.shape[1],
    )
    if g.shape != wanted:
        raise InputError(f"init has potentials of shape {g.shape} for the target, not {wanted}.")
    return g

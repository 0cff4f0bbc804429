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
from explorer.solvers.couplings.task import Iterate, Problem, Task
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
# The methods that run just as they would under `auto`.
_AS_AUTO = ("exact", "quadratic", "dual-newton")


def reg_scale(problem: Problem, regulariser: Regulariser) -> float:
    """A `reg` at which the entropy blurs widely, and the square over some `_WIDE_ROW` pairs a row."""
    m = int(np.count_nonzero(problem._target))
    pairs = min(_WIDE_ROW, m)
    entry = problem._moved / (np.count_nonzero(problem._sources[0]) * pairs)
    order = regulariser._order(entry)
    share = (pairs / (8 * m)) ** order / WIDE ** (1 - order)
    return float(scale_of(problem).bulk * share / regulariser._stiffness(entry))


def prepare(problem: Problem, arguments: Arguments) -> Run:
    regulariser, scale = arguments.regulariser, 1.0
    regulariser._check(problem._moved)
    # A geometric schedule starts high enough for all of the mass to find its way.
    if arguments.reg or arguments.schedule:
        scale = reg_scale(problem, regulariser) * scale_of(problem).reach / scale_of(problem).bulk
    reg = (arguments.schedule or Schedule.constant()).stages(arguments.reg, scale)[-1]
    needs = features(problem) | {registry.need(reg, regulariser)} | placement.needs(arguments)
    needs |= {MATRIX} if np.ndim(arguments.reference) else set()
    automatic, entropic = arguments.method == "auto", registry.KL in needs
    dense = automatic and entropic and _dense_is_faster(problem, reg, needs)
    method = registry.choose(METHODS, "stabilized" if dense else arguments.method, needs)
    options, pairs = method.settings(arguments.options, automatic), problem._ground.pairs
    usual = next(tol for most, tol in _TOLERANCES if pairs <= most or not reg)
    tol = placement.default_tol(arguments, usual)
    large = GPU_PAIRS * (_GPU_FACTOR_IF_TRUNCATED if method.name == "multiscale" else 1)
    backend = placement.backend_for(arguments, method, pairs >= large)
    staged = entropic and arguments.init is None and (automatic or method.name in STAGED)
    schedule = arguments.schedule or (
        default_schedule(problem, reg) if staged else Schedule.constant()
    )
    stages, stage_tol = schedule.stages(arguments.reg, scale), max(schedule.stage_tol, tol)
    # Tsallis(1) has the entropy's kernels, and no reference measure.
    reference = (
        1.0 if entropic and not regulariser._has_reference else _reference(arguments, problem)
    )
    warm = _warm_start(arguments.init, problem)
    task = Task(problem, regulariser, stages, tol, stage_tol, reference, warm, backend)
    steps = placement.guarded(_steps(task, method.run(task, **options)), backend)
    budget = method.max_iter * len(stages) if arguments.max_iter is None else arguments.max_iter
    is_default = automatic or options.get("newton", method.name in _AS_AUTO)
    return Run(
        problem, method.name, regulariser, stages, tol, budget, steps, backend.name, is_default
    )


def _reference(arguments: Arguments, problem: Problem) -> Floats | None:
    if arguments.reference is None:
        return None
    if not isinstance(problem, CouplingProblem):
        raise InputError("reference belongs to couplings. Other problems use a uniform one.")
    given, shape = checks.numbers("reference", arguments.reference), problem._ground.shape
    if given.shape not in ((), shape):
        raise InputError(f"reference has shape {given.shape}, but must be one number or {shape}.")
    in_play = np.outer(problem.a > 0, problem.b > 0) if given.ndim else True
    checks.refuse("reference", given, (given <= 0) & in_play, "it must be above 0")
    return given


def _dense_is_faster(problem: Problem, reg: float, needs: set[str]) -> bool:
    """The tree pays off where there are many pairs, few dimensions, and little blur."""
    ground = problem._ground
    if ground.matrix is not None or LARGE in needs:
        return False
    separable = ground.grid is not None and ground.metric == "sqeuclidean"
    unsuited = ground.x.shape[1] > FEW_AXES or reg > _BLURRED * scale_of(problem).bulk
    return ground.pairs <= (_MOST_DENSE if unsuited and not separable else _FEW_PAIRS)


def _steps(task: Task, iterates: Iterator[Iterate]) -> Iterator[Step]:
    refuse_infeasible(task)
    for at in iterates:
        read, reg = partial(_answer, task, at), task.stages[at.stage]
        final = at.stage + 1 == len(task.stages)
        yield Step(at.residual, read, reg, at.stage, final, at.gap, at.events)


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
    wanted = len(problem._weights), problem._ground.shape[1]
    if g.shape != wanted:
        raise InputError(f"init has potentials of shape {g.shape} for the target, not {wanted}.")
    return g

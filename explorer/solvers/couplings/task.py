"""A request to a coupling solver, and what each kind of problem makes of it."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.backends.backend import CPU, Backend
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.porous import PorousStep
from explorer.problems.regulariser import Regulariser
from explorer.solvers.couplings.levels import Lattice, Level, Space
from explorer.solvers.couplings.marginals import AtMost, Fixed, Marginal, Porous, Shared, Soft
from explorer.solvers.couplings.plans import Plan
from explorer.solvers.couplings.scale import scale_of
from explorer.solvers.couplings.spare_bins import SpareBins

Problem = CouplingProblem | BarycenterProblem | PorousStep
# The last stage aims at this share of the tolerance, so that the check of the full plan passes.
AIM = 0.75
# No residual much below this can be reached, so no goal is quite as low.
ROUNDING = 1e-13
LEAST_GOAL = 10 * ROUNDING
# An early stage must balance mass that has far to go to within one part in this many.
_FAR_MASS_PARTS = 10
# What a plan leaves out is bounded by one part in this many of the tolerance.
_LEFT_OUT_PARTS = 100
# An entry below this share of a bin's mass is lost in rounding. Such entries are left out if they take
# up more than one part in this many of a row's width, as they do close to the entropy.
_NEGLIGIBLE, _WORTH_LEAVING_OUT = 1e-16, 3


@dataclass(frozen=True)
class Task:
    """`warm` holds potentials over the target's bins, one row a plan."""

    problem: Problem
    regulariser: Regulariser
    stages: tuple[float, ...]
    tol: float
    stage_tol: float
    reference: Any = None
    warm: Floats | None = None
    backend: Backend = CPU

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.problem._ground)

    @cached_property
    def mass(self) -> float:
        """What the residual is divided by."""
        return self.problem._moved

    @cached_property
    def threshold(self) -> float:
        """The slack / reg at or below which a pair carries nothing.

        That is the slope at 0, unless the pairs just above it carry less than rounding can show.
        """
        usual = self.mass / max(self.problem._ground.shape)
        least, slope = self.regulariser.slope(usual * np.array([_NEGLIGIBLE, 1.0]))
        zero = self.regulariser._slope_at_zero
        return zero if slope - least > _WORTH_LEAVING_OUT * (least - zero) else float(least)

    @property
    def plan_depth(self) -> float:
        """−log θ for a plan that is returned, from the bound of Schmitzer's Proposition 11."""
        tol = min(self.goal(len(self.stages) - 1) / AIM, 1)
        return math.log(_LEFT_OUT_PARTS * len(self.finest.target.mass) / tol)

    def rough(self, stages: tuple[float, ...], tol: float) -> "Task":
        """The same problem at other stages, all to about `tol`."""
        tol = self._early(tol)
        task = replace(self, stages=stages, tol=tol, stage_tol=tol, warm=None)
        vars(task).update(lattice=self.lattice, finest=self.finest)
        return task

    def goal(self, stage: int) -> float:
        """The residual that a stage aims at."""
        if stage + 1 < len(self.stages):
            return self._early(self.stage_tol)
        return AIM * min(self.tol, max(scale_of(self.problem).far_mass or 1.0, LEAST_GOAL))

    def _early(self, tol: float) -> float:
        """A step moves a potential by about ε, so one that has far to go must get there while ε is large."""
        far_mass = scale_of(self.problem).far_mass or np.inf
        return min(tol, max(far_mass / _FAR_MASS_PARTS, ROUNDING))

    @cached_property
    def finest(self) -> Level:
        problem, ground, space = self.problem, self.problem._ground, self.lattice.space
        (n, m), given, tilt = ground.shape, self.reference, None
        rows, columns = np.ones(n), np.ones(m)
        if np.ndim(given):
            tilt = np.log(np.maximum(given, 1e-300))
        elif given is not None:
            rows *= given
        elif isinstance(problem, CouplingProblem):
            rows, columns = problem.a, problem.b
        sources = tuple(space(ground.x, measure, rows) for measure in problem._sources)
        target = space(ground.y, problem._target, columns, getattr(problem, "potential", None))
        return Level(sources, target, ground, tilt=tilt)

    def marginal_of_rows(self, sources: Sequence[Space], backend: Backend = CPU) -> Marginal:
        """Of these sources' cells, end to end."""
        return self._given(0, backend.put(np.concatenate([source.mass for source in sources])))

    def marginal_of_columns(self, target: Space, backend: Backend = CPU) -> Marginal:
        problem, put = self.problem, backend.put
        if isinstance(problem, BarycenterProblem):
            return Shared(put(problem.weights), problem._softness[1])
        if isinstance(problem, PorousStep):
            height = put(target.potential)
            return Porous(put(target.mass), height, problem.tau, backend.wright_omega)
        return self._given(1, put(target.mass))

    def marginals(self, level: Level) -> tuple[Marginal, Marginal]:
        return self.marginal_of_rows(level.sources), self.marginal_of_columns(level.target)

    def _given(self, side: int, mass: Floats) -> Marginal:
        if self.problem._limited[side]:
            return AtMost(mass, self.mass)
        softness = self.problem._softness[side]
        return Fixed(mass) if softness == np.inf else Soft(mass, softness)

    @property
    def spare_bins(self) -> SpareBins:
        return SpareBins(*self.marginals(self.finest), self.finest.grounds[0].shape)

    def in_stage(
        self, stage: int, steps: Iterator["Iterate"], goal: float, events: tuple[str, ...] = ()
    ) -> Generator["Iterate", None, list[Plan]]:
        """Yield a stage's steps, and return its plans. The last stage goes on while more is asked."""
        events = ("stage", *events) if stage else ()
        for at in steps:
            at.stage, at.events, events = stage, events + at.events, ()
            yield at
            if stage + 1 < len(self.stages) and max(at.residual, at.gap) <= goal:
                break
        return at.plans()

    def __getstate__(self) -> dict[str, Any]:
        """An answer keeps its task, and must unpickle where there is no GPU."""
        return vars(self) | {"backend": CPU}


@dataclass(slots=True)
class Iterate:
    """Where a solver is after a step. `plans` is called only if somebody looks.

    Its progress is judged by `error`, which is the residual unless the solver has a better measure.
    """

    residual: float
    plans: Callable[[], list[Plan]]
    stage: int = 0
    gap: float = 0.0
    entries: int = 0
    events: tuple[str, ...] = ()
    error: float = math.nan

    def __post_init__(self) -> None:
        if math.isnan(self.error):
            self.error = self.residual

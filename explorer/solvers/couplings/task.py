"""A request to a coupling solver, and what each kind of problem makes of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.backends.backend import CPU, Backend
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.porous import PorousStep
from explorer.solvers.couplings import proximal
from explorer.solvers.couplings.levels import Lattice, Level
from explorer.solvers.couplings.plans import Plan
from explorer.solvers.couplings.scale import scale_of

Problem = CouplingProblem | BarycenterProblem | PorousStep
# The last stage aims at this share of the tolerance, so that the check of the full plan passes.
AIM = 0.75
# No residual much below this can be reached, so no goal is quite as low.
ROUNDING = 1e-13
LEAST_GOAL = 10 * ROUNDING
# An early stage must balance mass that has far to go to within one part in this many.
_STRANDED_PARTS = 10
# What a plan leaves out is bounded by one part in this many of the tolerance.
_LEFT_OUT_PARTS = 100


@dataclass(frozen=True)
class Task:
    """`warm` holds potentials over the target's bins, one row a plan."""

    problem: Problem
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
    def measures(self) -> Floats:
        """The given marginal of each plan."""
        problem = self.problem
        if isinstance(problem, BarycenterProblem):
            return problem.measures
        return (problem.a if isinstance(problem, CouplingProblem) else problem.mass)[None]

    @cached_property
    def limited(self) -> int | None:
        """The side of a partial problem whose masses are upper limits: 0 or 1."""
        return getattr(self.problem, "_limited", None)

    @cached_property
    def mass(self) -> float:
        """What the residual is divided by."""
        if isinstance(self.problem, CouplingProblem):
            totals = self.problem.a.sum(), self.problem.b.sum()
            return float(sum(totals) / 2 if self.limited is None else min(totals))
        return float(self.measures.sum(axis=1).mean())

    @property
    def plan_depth(self) -> float:
        """−log θ for a plan that is returned, from the bound of Schmitzer's Proposition 11."""
        return math.log(
            _LEFT_OUT_PARTS
            * len(self.finest.target.mass)
            / min(self.goal(len(self.stages) - 1) / AIM, 1)
        )

    def rough(self, stages: tuple[float, ...], tol: float, warm: Floats | None) -> "Task":
        """The same problem at other stages, all to about `tol`, but not overlooking stranded mass."""
        if stranded := scale_of(self.problem).stranded:
            tol = min(tol, max(stranded / _STRANDED_PARTS, ROUNDING))
        task = replace(self, stages=stages, tol=tol, stage_tol=tol, warm=warm)
        vars(task).update(lattice=self.lattice, finest=self.finest)
        return task

    def goal(self, stage: int) -> float:
        """The residual that a stage aims at."""
        scale = scale_of(self.problem)
        if stage + 1 == len(self.stages):
            return AIM * min(self.tol, max(scale.stranded or 1.0, LEAST_GOAL))
        if scale.stranded:
            # A step moves a potential by about ε, so those of stranded mass must be right while ε is large.
            return min(self.stage_tol, max(scale.stranded / _STRANDED_PARTS, ROUNDING))
        return self.stage_tol

    @cached_property
    def finest(self) -> Level:
        problem, ground, space = self.problem, self.problem._ground, self.lattice.space
        n, m = ground.shape
        is_coupling, potential, tilt = isinstance(problem, CouplingProblem), None, None
        rows, columns = (
            (problem.a, problem.b)
            if isinstance(problem, CouplingProblem)
            else (np.ones(n), np.ones(m))
        )
        target = columns
        if isinstance(problem, PorousStep):
            target, potential = (
                np.isfinite(problem.potential) / max(ground.grid or ()) ** ground.x.shape[1],
                problem.potential,
            )
        if self.reference is not None:
            if not is_coupling:
                raise InputError(
                    "reference belongs to couplings. Other problems use a uniform one."
                )
            given = checks.numbers("reference", self.reference)
            if given.shape not in ((), (n, m)):
                raise InputError(
                    f"reference has shape {given.shape}, but must be one number or ({n}, {m})."
                )
            in_play = np.outer(rows > 0, columns > 0) if given.ndim else True
            checks.refuse("reference", given, (given <= 0) & in_play, "it must be above 0")
            rows, columns = np.full(n, 1.0 if given.ndim else given), np.ones(m)
            tilt = np.log(np.maximum(given, 1e-300)) if given.ndim else None
        sources = tuple(space(ground.x, measure, rows) for measure in self.measures)
        return Level(sources, space(ground.y, target, columns, potential), ground, tilt=tilt)

    def proximal_steps(
        self, level: Level, reg: float, backend: Backend
    ) -> tuple[list[proximal.Proximal], proximal.Proximal]:
        """For each source, and for the target."""
        problem, target, put = self.problem, level.target, backend.put
        softness = getattr(problem, "unbalanced", None)
        given: list[proximal.Proximal] = [
            proximal.Soft(put(np.log(s.mass)), put(s.log_reference), softness, reg)
            if softness
            else proximal.Fixed(put(s.mass))
            for s in (*level.sources, target)
        ]
        if self.limited is not None:
            side = (*level.sources, target)[self.limited]
            given[self.limited] = proximal.AtMost(put(np.log(side.mass)), put(side.log_reference))
        elif isinstance(problem, PorousStep):
            assert target.potential is not None
            volume, height, reference = map(
                put, (target.mass, target.potential, target.log_reference)
            )
            given[-1] = proximal.Porous(
                volume, height, reference, problem.tau, reg, backend.wright_omega
            )
        elif isinstance(problem, BarycenterProblem):
            shared = put(problem.weights), put(target.log_reference)
            given[-1] = (
                proximal.SoftShared(*shared, softness, reg)
                if softness
                else proximal.Shared(*shared)
            )
        return given[:-1], given[-1]

    def __getstate__(self) -> dict[str, Any]:
        """An answer keeps its task, and must unpickle where there is no GPU."""
        return vars(self) | {"backend": CPU}


@dataclass(slots=True)
class Iterate:
    """Where a solver is after a step. `plans` is called only if somebody looks."""

    residual: float
    plans: Callable[[], list[Plan]]
    stage: int = 0
    gap: float = 0.0
    entries: int = 0
    events: tuple[str, ...] = ()

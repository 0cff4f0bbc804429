"""One stage of an entropic solve: one ε on one level, with its kernels, its marginals and its goal."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.couplings import sinkhorn
from explorer.solvers.couplings.kernels import Variant, kernels
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.plans import Entropic, Plan
from explorer.solvers.couplings.sinkhorn import Scalings, Side
from explorer.solvers.couplings.stall import until_stalled
from explorer.solvers.couplings.task import AIM, Iterate, Task
from explorer.solvers.step import Breakdown

# The threshold θ is the stage's tolerance times e^−margin. In the last stage that is about a thousandth
# of it, since a row leaves out many entries just below θ. An earlier stage only starts the next one,
# and can do with less.
_FINAL_MARGIN, _EARLIER_MARGIN = 7, 1
# A tolerance counts as no looser than e^−this, or a row would keep too few entries to move its mass.
_LEAST_DEPTH = 4
# After an answer has failed its check, the goal falls to this share, so that the next one differs.
_TIGHTER = 0.9
# A given θ is to blame for a stall within this factor of it. Plain sweeps have stalled if the goal is
# this many steps away.
_LEFT_OUT, _HOPELESS = 30, 10**4

_STEPS = {"sinkhorn": sinkhorn.scaling, "asymmetric": sinkhorn.asymmetric_scaling}


class Stage:
    """The rows of all plans are one array, and the columns have one row a plan."""

    def __init__(self, task: Task, variant: Variant, number: int, level: Level) -> None:
        self.task, self.variant, self.number, self.level = task, variant, number, level
        self.reg, self.goal, put = task.stages[number], self._goal(), task.backend.put
        self.mass = task.mass * len(level.sources)
        self.source = Side(
            task.marginal_of_rows(level.sources, task.backend),
            put(np.concatenate([source.log_reference for source in level.sources])),
            self.reg,
        )
        target = task.marginal_of_columns(level.target, task.backend)
        self.target = Side(target, put(level.target.log_reference), self.reg)
        self.K, self.Kt = kernels(task.backend, variant, level, self.reg, self._depth())

    def scaling_from(self, plans: list[Plan]) -> Floats:
        """log v at this ε, from the potentials of these plans. Without any, from the task's own start."""
        target = self.level.target
        if plans:
            g = np.array([plan.g for plan in plans])
        elif self.task.warm is None:
            g = np.zeros((len(self.level.sources), len(target.mass)))
        else:
            g = self.task.marginal_of_columns(target).tied(
                self.task.warm[:, target.bins[target.starts]]
            )
        return self.task.backend.put(g / self.reg + target.log_reference)

    def run(self, log_v: Floats, *events: str) -> Generator[Iterate, None, list[Plan]]:
        """Yield its steps, and return the plans that it ends with."""
        try:
            steps = self._finished(self._iterates(log_v))
            return (yield from self.task.in_stage(self.number, steps, self.goal, events))
        except FloatingPointError:
            raise Breakdown(
                "Plain Sinkhorn overflowed: it stores exp(potential / epsilon) and "
                "exp(-cost / epsilon), and these passed e^±709, the limit of floating point. The "
                "stabilized method takes the same steps."
            ) from None
        finally:
            self.free()

    def free(self) -> None:
        """Let go of the kernels' memory."""
        self.K.clear()
        self.Kt.clear()

    def _goal(self) -> float:
        return self.task.goal(self.number)

    def _sweeps(self, log_v: Floats) -> Iterator[Scalings]:
        steps = _STEPS.get(self.variant.name, sinkhorn.stabilised_scaling)
        return steps(self.K, self.Kt, self.source, self.target, log_v)

    def _finished(self, sweeps: Iterator[Iterate]) -> Iterator[Iterate]:
        """The sweeps, for as long as a given θ does not keep them from the goal."""
        while truncation := self.variant.truncation:
            best = yield from until_stalled(sweeps, self.goal, _HOPELESS)
            if best.residual < _LEFT_OUT * truncation:
                raise Breakdown(
                    f"truncation={truncation:g} leaves out more mass than the tolerance allows. "
                    "Give a lower truncation, or none."
                )
        yield from sweeps

    def _iterates(self, log_v: Floats) -> Iterator[Iterate]:
        K, Kt, goal = self.K, self.Kt, self.goal
        backend, kept = self.task.backend, self.task.plan_depth if self.variant.truncates else None
        for at in chain([] if self.number else [self._start(log_v)], self._sweeps(log_v)):
            residual, events = float(at.error) / self.mass, ("absorption",)
            plans = partial(_plans, backend.get, self.level, self.reg, at, kept)
            yield Iterate(
                residual, plans, entries=K.entries, events=events * (K.absorbed or Kt.absorbed)
            )
            K.absorbed = Kt.absorbed = False
            if residual <= goal:  # More is asked only if the kernels have proved to be stale.
                K.absorb(at.log_v)
                Kt.absorb(at.log_u)
                goal *= _TIGHTER

    def _start(self, log_v: Floats) -> Scalings:
        """The state before the first step, with only the rows put right."""
        K, Kt = self.K, self.Kt
        if self.variant.name == "sinkhorn":  # Its first step may overflow, and step 0 must not.
            safe = replace(self.variant, name="stabilized")
            K, Kt = kernels(self.task.backend, safe, self.level, self.reg, self._depth())
        log_u = self.source.proxdiv(K(log_v))
        self.K.entries = K.entries
        return Scalings(log_u, log_v, self.target.error(log_v, Kt(log_u)))

    def _depth(self) -> float:
        """−log θ, for a truncated kernel (eq. 3.8)."""
        if self.number + 1 < len(self.task.stages):
            return max(-math.log(self.goal), _LEAST_DEPTH) + _EARLIER_MARGIN
        return max(-math.log(min(self.task.tol, self.goal / AIM)), _LEAST_DEPTH) + _FINAL_MARGIN


def _plans(get: Any, level: Level, reg: float, at: Scalings, depth: float | None) -> list[Plan]:
    rows, g = get(at.log_u), reg * (get(at.log_v) - level.target.log_reference)
    return [
        Entropic(level, k, reg * (rows[own] - source.log_reference), g[k], reg, depth)
        for k, (source, own) in enumerate(zip(level.sources, level.runs, strict=True))
    ]

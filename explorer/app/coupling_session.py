"""A visitor's work on the Couplings page."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import param

from explorer._arrays import Floats
from explorer.analysis.gradient_flow import as_one_run
from explorer.app.brush import TOOLS, Brush
from explorer.app.session import Notice, Painter, Session
from explorer.app.sketch import PRESETS, Sketch, Unfinished
from explorer.app.worker import Job
from explorer.errors import InputError
from explorer.problems.coupling import CouplingProblem
from explorer.problems.porous import PorousStep
from explorer.solvers import registry
from explorer.solvers.couplings.methods import METHODS, features
from explorer.solvers.loop import solve
from explorer.solvers.state import State
from explorer.views.coupling import CouplingViews

# The methods that try every pair are offered up to this many, and the optimum is worked out
# beside each run up to far fewer.
_MOST_DENSE, _MOST_FOR_OPTIMUM = 17 * 10**6, 10**6
_TIME_STEPS = 150
_SECONDS_A_TRIP = 3.0


class CouplingSession(Session):
    brush = param.Number(0.05, bounds=(0.01, 0.15))
    time = param.Number(0.5, bounds=(0, 1))
    animated = param.Boolean(True)
    presets = PRESETS
    decades = {"KL": (-4.5, 0), "L2": (-4, 1.5)}  # noqa: RUF012

    def __init__(self) -> None:
        super().__init__(Sketch("images"))
        self.views = CouplingViews([])
        self.player.pace = 2.5
        self._brush, self._stroking = Brush(), False
        self._features: set[str] = set()
        self._pairs = 0
        self.configure({"schedule": "geometric", "factor": 0.5})
        self.param.watch(lambda _: self.touch(), ["time", "animated"])

    @property
    def sketch(self) -> Sketch:
        return self.drafts.value

    def open_preset(self, name: str, **settings: Any) -> None:
        self.open_draft(PRESETS[name][1](), name, **settings)

    def open_draft(self, draft: Sketch, preset: str = "", **settings: Any) -> None:
        self._brush.cancel()
        self.open(draft, preset, lambda: self._strengths() | settings)
        shown = "Interpolation" if preset == "growth" else self.views.names[0]
        self.param.update(view=shown, tool=next(iter(TOOLS[draft.kind])))

    def _strengths(self) -> dict[str, Any]:
        shape = getattr(self.problem, "shape", None)
        epsilon = (
            (0.6 if len(shape) > 1 else 16) / max(shape) ** 2
            if shape
            else self.reg_scale("KL") / 30
        )
        found: dict[str, Any] = {
            "epsilon": float(f"{epsilon:.2g}"),
            "alpha": float(f"{self.reg_scale('L2') / 30:.1g}"),
        }
        return found | ({} if self.methods(self.settings.regulariser) else {"regulariser": "KL"})

    def change(self, **fields: Any) -> None:
        if any(getattr(self.sketch, name) != value for name, value in fields.items()):
            self.edit(replace(self.sketch, **fields))

    def build(self, draft: Sketch) -> None:
        self.views, self.has_modes = draft.views(), draft.kind != "flow"
        if self.view not in self.views.names or self.tool not in TOOLS[draft.kind]:
            with param.discard_events(self):
                self.view = self.view if self.view in self.views.names else self.views.names[0]
                self.tool = (
                    self.tool if self.tool in TOOLS[draft.kind] else next(iter(TOOLS[draft.kind]))
                )
            self.framing += 1
        try:
            self.problem = problem = draft.problem()
        except InputError as error:
            self.fault = Notice(str(error), "hint" if isinstance(error, Unfinished) else "alarm")
            return
        self._features = features(problem)
        is_coupling = isinstance(problem, CouplingProblem)
        self._pairs = int(
            np.count_nonzero(problem.a) * np.count_nonzero(problem.b)
            if is_coupling
            else np.prod(problem._ground.shape)
        )
        if is_coupling and not problem.unbalanced and self._pairs <= _MOST_FOR_OPTIMUM:
            self.later(
                "optimum",
                Job.call(partial(solve, problem, progress=False), self._pairs > 10**5),
                self._take_optimum,
                delay=0.3,
            )

    def _take_optimum(self, job: Job) -> None:
        self.optimum = job.value and job.value.value_linear

    def methods(self, regulariser: str) -> list[registry.Method]:
        fit = registry.fitting(
            METHODS, self._features | {registry.regulariser(regulariser != "exact", regulariser)}
        )
        dense = self._pairs <= _MOST_DENSE or self.sketch.kind == "given"
        return [method for method in fit if dense or method.name in ("multiscale", "quadratic")]

    def scheduled(self, regulariser: str) -> bool:
        return regulariser == "KL"

    def view_names(self) -> list[str]:
        return list(self.views.names)

    def chart_names(self) -> list[str]:
        is_coupling = isinstance(self.problem, CouplingProblem)
        return [
            "Error",
            *["Bracket"] * (is_coupling and not self.problem.unbalanced),
            *["Barcode"] * is_coupling,
        ]

    def path(self) -> Floats:
        """Between large images, the sharpest end of the slider would take too long for a whole path."""
        regs = super().path()
        return np.geomspace(regs[0], regs[-1] * (10 if self._pairs > 10**5 else 1), len(regs))

    def state_bytes(self) -> int:
        """Dense methods are counted as heavy, though their states are as small as any."""
        bins = sum(self.problem._ground.shape) * (3 if self.sketch.kind == "barycenter" else 1)
        return 60 * bins + (
            10**6
            if self._pairs > 2 * 10**6 and self.settings.method not in ("auto", "multiscale")
            else 0
        )

    def arguments(self, regulariser: str, name: str) -> dict[str, Any]:
        arguments = super().arguments(regulariser, name)
        if arguments["reg"] and not arguments["tol"]:
            arguments["tol"] = 1e-3 if self._pairs > 10**5 else 1e-6
        return arguments

    def source(self, arguments: dict[str, Any]) -> Callable[[], Iterator[State]]:
        if isinstance(self.problem, PorousStep):
            return partial(as_one_run, self.problem, _TIME_STEPS, arguments)
        return super().source(arguments)

    def can_start_from(self, state: State | None) -> bool:
        """At a small ε, the potentials of another picture are a worse start than a coarse level."""
        return (
            state is not None
            and state.problem is self.problem
            and state.method != "multiscale"
            and not state.level
        )

    def restart(self, follow: bool = False, play: bool = True) -> None:
        if (
            self.sketch.kind == "flow"
        ):  # Its steps are time itself, and so are never hurried through.
            follow, play = False, play and not self._stroking
        super().restart(follow, play)

    def command(self, name: str, value: Any = None) -> None:
        if name in ("undo", "redo"):
            self._brush.cancel()
        super().command(name, value)

    def gesture(self, kind: str, point: Floats, pixel: float) -> None:
        starting, alone = kind in ("click", "grab"), self.pane_size != self.size
        if starting:
            self._stroking = False
        sketch = self._brush.gesture(
            self.tool, starting, point, pixel, self.brush, self.sketch, self.views, self.view, alone
        )
        if sketch is not self.sketch:
            self.drafts.push(sketch, self._stroking)
            self._stroking = self._unbuilt = True
        if kind in ("click", "drop") and self._stroking:
            self._stroking, self._unbuilt = False, True

    def hover(self, pointer: tuple[Floats, float, int] | None) -> None:
        if pointer is not None or self.pointer is not None:
            self.revision += 1
        super().hover(pointer)

    def poll(self) -> float | None:
        wait = super().poll()
        if self.view == "Interpolation" and self.animated and any(self.player.shown):
            self.revision += 1
            return min(wait or 0.04, 0.04)
        return wait

    def about(self, state: State | None, point: Floats, pixel: float) -> str:
        return self.views.tip(self.view, state, point, pixel, self.pane_size != self.size)

    def painter(self) -> Painter:
        views, view, moment, alone = self.views, self.view, self.time, self.pane_size != self.size
        if self.animated:  # There and back, resting a little at each end.
            moment = float(
                np.clip(0.5 - 0.56 * np.cos(np.pi * time.monotonic() / _SECONDS_A_TRIP), 0, 1)
            )
        pointer = self.pointer and self.pointer[0]
        return lambda shown: [views.picture(view, state, moment, pointer, alone) for state in shown]

"""What a visitor's draft amounts to."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from explorer.app.playback.worker import Job
from explorer.app.workspace.notice import Notice
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import is_ours, regulariser_of
from explorer.solvers import registry
from explorer.solvers.loop import iterate, reg_scale
from explorer.solvers.registry import Method
from explorer.solvers.state import State


@dataclass(frozen=True, kw_only=True)
class Instance:
    """A problem, with all that the session needs to know of its kind. Each edit makes a new one.

    Attributes
    ----------
    draft, problem, fault
        The draft, and its problem or else the notice that says why it is not one.
    views
        A `FlowViews` or a `CouplingViews`.
    opening_view, compared_view
        The view to open in, if not the first, and the one that replaces the first in a grid of panes.
    tools, opening_tool
        A hint for each tool, and the tool to take up if the draft has just been opened.
    editable
        The views in which the tools other than Inspect work.
    charts
        The names of the charts that can stand beside the picture.
    methods
        Those that take the problem under some regulariser, the default first.
    scheduled
        The regularisers under which a schedule applies.
    decades
        The powers of ten, about the problem's own scale, that ε ranges over, and those for α.
    path_floor
        The regularisation path ends at this many times its usual least strength.
    strengths
        Given the instance, the ε and α to open with.
    tol
        For regularised runs whose tolerance is not set, in place of the solver's default.
    state_bytes
        About the size of a state.
    quick_methods
        If given, any other method is heavy work, however small its states.
    can_start_from
        Whether a state of an earlier run is a good warm start.
    run
        Called like `iterate`.
    in_time
        Whether the steps of a run are time itself. There are then no modes, and no step is skipped.
    exact, exact_delay
        Makes a job whose value is the exact result, if that is cheap; and the seconds that it waits.
    shared
        Whether it is an untouched preset's, and so the very one that other visitors have.
    """

    draft: Any
    problem: Any = None
    fault: Notice | None = None
    views: Any
    opening_view: str | None = None
    compared_view: str | None = None
    tools: Mapping[str, str]
    opening_tool: str | None = None
    editable: Sequence[str]
    charts: Sequence[str]
    methods: Sequence[Method]
    scheduled: Sequence[str]
    decades: tuple[tuple[float, float], tuple[float, float]]
    path_floor: float = 1.0
    strengths: Callable[["Instance"], dict[str, float]]
    tol: float | None = None
    state_bytes: int = 0
    quick_methods: Sequence[str] | None = None
    can_start_from: Callable[[State], bool] = lambda _: False
    run: Callable[..., Iterator[State]] = iterate
    in_time: bool = False
    exact: Callable[[], Job] | None = None
    exact_delay: float = 0.0
    shared: bool = False
    _scales: dict[Regulariser, float] = field(default_factory=dict, init=False)

    def methods_under(self, regulariser: str | Regulariser) -> list[Method]:
        exact = regulariser == "exact"
        need = registry.EXACT if exact else registry.need(1.0, regulariser_of(regulariser))
        return registry.fitting(self.methods, {need})

    def views_for(self, tool: str) -> Sequence[str]:
        """Those in which it works."""
        if tool == "Inspect":
            return self.views.names
        return self.editable if tool in self.tools else ()

    def reg_scale(self, regulariser: str | Regulariser) -> float:
        phi = regulariser_of(regulariser)
        if not (self.problem and is_ours(phi)):
            return reg_scale(self.problem, phi) if self.problem else 1.0
        if phi not in self._scales:
            self._scales[phi] = reg_scale(self.problem, phi)
        return self._scales[phi]

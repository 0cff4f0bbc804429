"""The pictures of problems and states outside the app: for notebooks and for export."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.flow import FlowProblem
from explorer.solvers.given import is_given
from explorer.solvers.state import State
from explorer.views.canvas.colours import shared_ranges
from explorer.views.canvas.picture import Picture
from explorer.views.couplings.registry import CouplingViews, measures_of
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.registry import FlowViews
from explorer.views.flows.scales import FlowScales
from explorer.views.flows.view import DEFAULT_LAYERS, Frame
from explorer.views.options import Options, checked
from explorer.views.render.sheet import Size
from explorer.views.render.styling import recoloured

_MOST_FRAMES = 40
# The frames of an interpolation.
TIMES = np.linspace(0, 1, 21).tolist()
# In pixels. Below these widths, a picture among others and a lone one leave out the measures beside them.
_NARROW_AMONG, _NARROW = 500, 300
# A flow from elsewhere has its imbalance marked if that is above this share of the mass.
_UNBALANCED = 1e-3
_OF_POTENTIALS = "Potentials", "Dual geometry"


class Stills:
    """Draws problems and states. Flows are on the scales of all the states that they are `like`."""

    def __init__(self, like: Sequence[Any], options: Options) -> None:
        self._options = options
        self._views: dict[int, Any] = {}
        flows = [s for s in like if isinstance(s, State) and isinstance(s.problem, FlowProblem)]
        self._scales = FlowScales.of(*flows) if flows else None

    def side_by_side(self, subjects: Sequence[Any], size: Size, **frame: Any) -> list[Picture]:
        """On shared scales. `frame` is as for `picture`."""
        if len(subjects) == 1:
            return [self.picture(subjects[0], size, **frame)]
        with shared_ranges():
            for _ in range(2):  # The first round finds the ranges.
                pictures = [self.picture(each, size, among=True, **frame) for each in subjects]
        return pictures

    def picture(
        self,
        subject: Any,
        size: Size,
        trail: Sequence[State] = (),
        time: float | None = None,
        among: bool = False,
    ) -> Picture:
        """`trail` has the states of its run so far. It may stand `among` others."""
        options, problem = self._options, problem_of(subject)
        state = subject if isinstance(subject, State) else None
        views = self.views_of(subject, among)
        view = options.view or views.names[0]
        if state and is_given(state) and view in _OF_POTENTIALS:
            raise InputError(
                f"{view} needs potentials, and a flow or plan from elsewhere has none."
            )
        if isinstance(problem, FlowProblem):
            scales = self._scales or FlowScales.guessed(problem)
            frame = Frame(state, scales, self._layers(state), size=size, trail=trail)
            picture = views.view(view).draw(views.embedding.fitted(size), frame)
        else:
            picture = views.picture(
                view,
                state,
                alone=size[0] < (_NARROW_AMONG if among else _NARROW),
                time=next(t for t in (time, options.time, 0.5) if t is not None),
                source=_source(problem, options.source),
                trail=trail,
                size=size,
            )
        return recoloured(picture, options.cmap) if options.cmap else picture

    def views_of(self, subject: Any, among: bool = False) -> Any:
        """Couplings that stand side by side each have their own, since those remember a scale."""
        options, problem = self._options, problem_of(subject)
        is_flow = isinstance(problem, FlowProblem)
        if (options.axes if is_flow else options.layout) is not None:
            raise InputError(
                "axes chooses the coordinates of clouds, and this is a graph. Matplotlib's go in as ax=."
                if is_flow
                else "layout is for graphs, and this problem is not one."
            )
        key = id(subject if among and not is_flow else problem)
        if key not in self._views:
            self._views[key] = (
                FlowViews(Embedding(problem, options.layout))
                if is_flow
                else CouplingViews(measures_of(problem, options.axes), problem)
            )
        return self._views[key]

    def tiers_of(self, subject: Any) -> Sequence[Any]:
        is_graph = isinstance(problem_of(subject), FlowProblem) and self._options.view in (
            None,
            "Graph",
        )
        return self.views_of(subject).embedding.tiers if is_graph else ()

    def _layers(self, state: State | None) -> list[str]:
        layers = self._options.layers
        if not (state and is_given(state)):
            return list(DEFAULT_LAYERS if layers is None else layers)
        if layers is None:
            layers = [*DEFAULT_LAYERS, *["imbalance"] * (state.residual > _UNBALANCED)]
        return [layer for layer in layers if layer not in ("potentials", "active")]


def problem_of(subject: Any) -> Any:
    problem = subject.problem if isinstance(subject, State) else subject
    if not (isinstance(problem, FlowProblem) or hasattr(problem, "_ground")):
        raise InputError(f"Expected a problem or its states, but got {type(problem).__name__}.")
    return problem


def _source(problem: Any, source: Any) -> int | None:
    if source is None:
        return None
    masses = getattr(problem, "a", np.zeros(0))
    source = int(checks.indices("source", [source], len(masses))[0])
    if not masses[source]:
        raise InputError(f"source is {source}, but that bin has no mass.")
    return int(source)


def pictures_of(
    subjects: Sequence[Any], view: str | None = None, size: Size = (800, 560), **options: Any
) -> Iterator[Picture]:
    """For panes of `size` pixels. The `options` are those of `plot`."""
    stills = Stills(subjects, replace(checked(options), view=view))
    return iter(stills.side_by_side(subjects, size))


def spaced(states: Iterable[Any]) -> list[Any]:
    """A few of a run's states, the first and last among them, without ever holding many."""
    kept: list[tuple[int, Any]] = []
    for k, state in enumerate(states):
        if len(kept) > 1 and kept[-1][0] < 1.05 * kept[-2][0]:
            kept.pop()
        kept.append((k, state))
    return (
        [
            kept[k][1]
            for k in np.unique(np.linspace(0, len(kept) - 1, _MOST_FRAMES).round().astype(int))
        ]
        if kept
        else []
    )

"""The default pictures of states, for notebooks and for export."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.flow import FlowProblem
from explorer.solvers.state import State
from explorer.views import words
from explorer.views.canvas.picture import Picture
from explorer.views.couplings.registry import CouplingViews, measures_of
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.registry import FlowViews
from explorer.views.flows.scales import FlowScales
from explorer.views.flows.view import DEFAULT_LAYERS, LAYERS, Frame
from explorer.views.render.sheet import Sheet

_MOST_FRAMES = 40


def pictures_of(
    subjects: Sequence[Any],
    view: str | None = None,
    layers: Collection[str] = DEFAULT_LAYERS,
    time: float = 0.5,
    source: int | None = None,
    size: tuple[float, float] = (800, 560),
    like: Sequence[State] = (),
    earlier: Sequence[State] | None = None,
) -> Iterator[Picture]:
    """States of one problem, or the problem itself, on the scales of the states `like` or their own.

    Given the `earlier` states of their run, they are its next steps, and a picture may show its trail.
    """
    states = [subject if isinstance(subject, State) else None for subject in subjects]
    problem = states[0].problem if states[0] else subjects[0]
    trails = [
        () if earlier is None else [*earlier, *subjects[: k + 1]] for k in range(len(subjects))
    ]
    if unknown := set(layers) - LAYERS.keys():
        raise InputError(f"There is no layer {min(unknown)!r}. The layers: {', '.join(LAYERS)}.")
    if isinstance(problem, FlowProblem):
        views, given = FlowViews(Embedding(problem)), like or list(filter(None, states))
        scales = FlowScales.of(*given) if given else FlowScales.guessed(problem)
        return (
            views.picture(
                view or views.names[0], Frame(state, scales, layers, size=size, trail=trail)
            )
            for state, trail in zip(states, trails, strict=True)
        )
    if not hasattr(problem, "_ground"):
        raise InputError(f"Expected a problem or its states, but got {type(problem).__name__}.")
    if source is not None:
        masses = getattr(problem, "a", np.zeros(0))
        source = int(checks.indices("source", [source], len(masses))[0])
        if not masses[source]:
            raise InputError(f"source is {source}, but that bin has no mass.")
    others = CouplingViews(measures_of(problem), problem)
    return (
        others.picture(
            view or others.names[0],
            state,
            alone=size[0] < 500,
            time=time,
            source=source,
            trail=trail,
        )
        for state, trail in zip(states, trails, strict=True)
    )


def last_of_run(states: Sequence[State], view: str, **options: Any) -> Picture:
    return next(pictures_of(states[-1:], view, earlier=states[:-1], **options))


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


def sheets_of(
    states: Sequence[State], earlier: Sequence[State] = (), **options: Any
) -> Iterator[Sheet]:
    for state, picture in zip(
        states, pictures_of(states, like=states[-1:], earlier=earlier, **options), strict=True
    ):
        yield Sheet(
            [picture],
            f"Step {state.n_iters:,}: " * (len(states) > 1) + words.sentence(state, optimum=None),
        )
